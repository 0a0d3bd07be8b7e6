/* Turns ONNX's lists of tree nodes into the layout of forest.h. ONNX gives the nodes in any
 * order, under (tree, node) numbers, and nothing in the file is trusted.
 *
 * 1. list_nodes sorts the nodes, so that any one can be found by its numbers.
 * 2. link_children checks every reference and counts each node's parents.
 * 3. lay_out places each tree breadth first, which puts siblings side by side. Each node has at
 *    most one parent by now, so one that no root reaches must hang from a cycle.
 * 4. read_weights and read_link give the leaves their weights, and say how sums become scores.
 *
 * An ensemble that is sound but of another kind goes on to ONNX Runtime. So the structure is
 * checked to the end before MLC_UNSUPPORTED is returned, and `unsupported` holds the reason
 * until then. */
#include "base/text.h"
#include "model/forest.h"

#include <math.h>
#include <stdlib.h>

enum { TRUE_SIDE, FALSE_SIDE, SIDES };

typedef struct listed_node {
    int64_t tree, id;
    size_t index;   /* in the attributes */
    uint32_t place; /* in the new layout; 0 until it is reached, since that is the padding leaf */
    uint32_t parent_count;
} listed_node;

typedef struct builder {
    const mlc_onnx_node *onnx;
    size_t count, input_count;
    const int64_t *features, *true_ids, *false_ids;
    ProtobufCBinaryData *modes;
    mlc_numbers thresholds, weights, base;
    listed_node *listed; /* sorted by tree and id */
    listed_node **queue; /* by place */
    uint32_t placed;
    const char *unsupported;
    mlc_forest *forest;
    mlc_error *error;
} builder;

bool mlc_node_is_forest(const mlc_onnx_node *node) {
    return mlc_node_is(node, "TreeEnsembleClassifier") ||
           mlc_node_is(node, "TreeEnsembleRegressor");
}

static int compare_listed(const void *left, const void *right) {
    const listed_node *a = left, *b = right;
    if (a->tree != b->tree)
        return a->tree < b->tree ? -1 : 1;
    if (a->id != b->id)
        return a->id < b->id ? -1 : 1;
    return 0;
}

static listed_node *find(const builder *b, int64_t tree, int64_t id) {
    return bsearch(&(listed_node){tree, id}, b->listed, b->count, sizeof *b->listed,
                   compare_listed);
}

static mlc_status fail_node(const builder *b, const listed_node *node, const char *fault) {
    return mlc_fail(b->error, MLC_BAD_INPUT, "tree %lld, node %lld: %s", (long long)node->tree,
                    (long long)node->id, fault);
}

static bool has_mode(const builder *b, const listed_node *node, const char *modes) {
    ProtobufCBinaryData mode = b->modes[node->index];
    return mode.len && mlc_name_in((mlc_text){(const char *)mode.data, mode.len}, modes, NULL);
}

/* NULL unless the attribute has `count` of them. */
static const int64_t *integers(const builder *b, const char *name, size_t count) {
    const mlc_onnx_attribute *attribute = mlc_node_attribute(b->onnx, name);
    return attribute->n_ints == count ? attribute->ints : NULL;
}

static mlc_status list_nodes(builder *b) {
    b->count = mlc_node_attribute(b->onnx, "nodes_modes")->n_strings;
    b->modes = mlc_node_attribute(b->onnx, "nodes_modes")->strings;
    b->features = integers(b, "nodes_featureids", b->count);
    b->true_ids = integers(b, "nodes_truenodeids", b->count);
    b->false_ids = integers(b, "nodes_falsenodeids", b->count);
    const int64_t *trees = integers(b, "nodes_treeids", b->count),
                  *ids = integers(b, "nodes_nodeids", b->count);
    MLC_TRY(mlc_node_numbers(b->onnx, "nodes_values", &b->thresholds, b->error));
    if (!b->count || !b->features || !b->true_ids || !b->false_ids || !trees || !ids ||
        b->thresholds.count != b->count)
        return mlc_fail(b->error, MLC_BAD_INPUT,
                        "the lists of tree nodes are empty or differ in length");

    b->listed = calloc(b->count, sizeof *b->listed);
    b->queue = calloc(b->count + 1, sizeof(listed_node *));
    b->forest->nodes = calloc(b->count + 1, sizeof *b->forest->nodes);
    b->forest->weights = calloc(b->count + 1, sizeof *b->forest->weights);
    b->forest->groups = calloc(b->count / MLC_TREE_LANES + 1, sizeof *b->forest->groups);
    if (!b->listed || !b->queue || !b->forest->nodes || !b->forest->weights || !b->forest->groups)
        return mlc_fail_memory(b->error);
    for (size_t i = 0; i < b->count; i++)
        b->listed[i] = (listed_node){trees[i], ids[i], i};
    qsort(b->listed, b->count, sizeof *b->listed, compare_listed);
    return MLC_OK;
}

static listed_node *child_of(const builder *b, const listed_node *node, int side) {
    const int64_t *children = side == TRUE_SIDE ? b->true_ids : b->false_ids;
    return find(b, node->tree, children[node->index]);
}

/* LightGBM spells a set of categories as branches that share a child. That is sound unless some
 * node is left over after taking away, again and again, those that have no parent. */
static mlc_status judge_shared_children(builder *b) {
    size_t queued = 0;
    for (listed_node *node = b->listed; node < b->listed + b->count; node++)
        if (node->parent_count == 0)
            b->queue[queued++] = node;
    for (size_t i = 0; i < queued; i++)
        for (int side = 0; side < SIDES && !has_mode(b, b->queue[i], "LEAF"); side++) {
            listed_node *child = child_of(b, b->queue[i], side);
            child->parent_count--;
            if (child->parent_count == 0)
                b->queue[queued++] = child;
        }
    for (const listed_node *node = b->listed; node < b->listed + b->count; node++)
        if (node->parent_count)
            return fail_node(b, node, "the tree has a cycle");
    return mlc_fail(b->error, MLC_UNSUPPORTED, "%s with shared branches", b->onnx->op_type);
}

static mlc_status link_children(builder *b) {
    bool shares_children = false;
    for (listed_node *node = b->listed; node < b->listed + b->count; node++) {
        if (node > b->listed && compare_listed(node - 1, node) == 0)
            return fail_node(b, node, "it is listed twice");
        if (has_mode(b, node, "LEAF"))
            continue;
        if ((uint64_t)b->features[node->index] >= b->input_count)
            return fail_node(b, node, "its feature index is out of range");
        for (int side = 0; side < SIDES; side++) {
            listed_node *child = child_of(b, node, side);
            if (!child)
                return fail_node(b, node, "its child's index is out of range");
            child->parent_count++;
            if (child->parent_count > 1)
                shares_children = true;
        }
    }
    return shares_children ? judge_shared_children(b) : MLC_OK;
}

static void enqueue(builder *b, listed_node *node) {
    assert(node->place == 0 && b->placed < b->count);
    b->placed++;
    node->place = b->placed;
    b->queue[node->place] = node;
}

/* Every comparison becomes `value > threshold`: x < t is x <= the number just below t. */
static mlc_tree_node place_children(builder *b, const listed_node *node) {
    double threshold = b->thresholds.values[node->index];
    bool is_reversed = has_mode(b, node, "BRANCH_GT|BRANCH_GTE");
    if (has_mode(b, node, "BRANCH_LT|BRANCH_GTE"))
        threshold = nextafter(threshold, -INFINITY);
    else if (!has_mode(b, node, "BRANCH_LEQ|BRANCH_GT") || isnan(threshold))
        b->unsupported = "a split by equality";
    mlc_tree_node laid = {threshold, (uint32_t)b->features[node->index], b->placed + 1};
    enqueue(b, child_of(b, node, is_reversed ? FALSE_SIDE : TRUE_SIDE));
    enqueue(b, child_of(b, node, is_reversed ? TRUE_SIDE : FALSE_SIDE));
    return laid;
}

/* The places are the queue of the search: a node's children take the next two that are free.
 * Returns the tree's depth. */
static uint32_t lay_out_tree(builder *b, listed_node *root) {
    uint32_t depth = 0;
    enqueue(b, root);
    for (uint32_t place = root->place, level_end = place; place <= b->placed; place++) {
        const listed_node *node = b->queue[place];
        b->forest->nodes[place] = has_mode(b, node, "LEAF") ? (mlc_tree_node){INFINITY, 0, place}
                                                            : place_children(b, node);
        if (place == level_end && b->placed > place) {
            level_end = b->placed;
            depth++;
        }
    }
    return depth;
}

static mlc_status lay_out(builder *b) {
    mlc_forest *forest = b->forest;
    size_t trees = 0;
    const listed_node *last_root = NULL;
    /* Place 0 is a leaf with no weight. The unused lanes of the last group start and stay there. */
    forest->nodes[0].threshold = INFINITY;
    for (listed_node *node = b->listed; node < b->listed + b->count; node++) {
        if (node->parent_count)
            continue;
        if (last_root && last_root->tree == node->tree)
            return fail_node(b, node, "the tree has a second root");
        mlc_tree_group *group = &forest->groups[trees / MLC_TREE_LANES];
        uint32_t depth = lay_out_tree(b, node);
        group->depth = MLC_MAX(group->depth, depth);
        group->roots[trees++ % MLC_TREE_LANES] = node->place;
        last_root = node;
    }
    for (const listed_node *node = b->listed; node < b->listed + b->count; node++)
        if (!node->place)
            return fail_node(b, node, "the tree has a cycle");
    forest->group_count = (trees + MLC_TREE_LANES - 1) / MLC_TREE_LANES;
    forest->scale =
        mlc_node_text_is(b->onnx, "aggregate_function", "SUM", "AVERAGE") ? 1 / (double)trees : 1;
    return MLC_OK;
}

static mlc_status read_weights(builder *b, bool is_classifier) {
    MLC_TRY(mlc_node_numbers(b->onnx, is_classifier ? "class_weights" : "target_weights",
                             &b->weights, b->error));
    size_t count = b->weights.count;
    const int64_t *trees = integers(b, is_classifier ? "class_treeids" : "target_treeids", count);
    const int64_t *ids = integers(b, is_classifier ? "class_nodeids" : "target_nodeids", count);
    const int64_t *classes = integers(b, is_classifier ? "class_ids" : "target_ids", count);
    if (!count || !trees || !ids || !classes)
        return mlc_fail(b->error, MLC_BAD_INPUT,
                        "the lists of leaf weights are empty or differ in length");
    b->forest->has_one_score = true;
    for (size_t i = 0; i < count; i++) {
        const listed_node *leaf = find(b, trees[i], ids[i]);
        if (!leaf || (uint64_t)classes[i] > 1 || !isfinite(b->weights.values[i]))
            return fail_node(b, &(listed_node){trees[i], ids[i]},
                             "a weight has no such leaf or class, or is not finite");
        b->forest->weights[leaf->place][classes[i]] += b->weights.values[i];
        b->forest->has_one_score &= classes[i] == 0;
    }
    return MLC_OK;
}

static mlc_status read_link(builder *b, bool is_classifier) {
    mlc_forest *forest = b->forest;
    MLC_TRY(mlc_node_numbers(b->onnx, "base_values", &b->base, b->error));
    for (size_t c = 0; c < MLC_MIN(b->base.count, (size_t)2); c++)
        forest->base[c] = b->base.values[c];
    forest->output_count = is_classifier ? 2 : 1;
    forest->link = MLC_LINK_NONE;
    if (mlc_node_text_is(b->onnx, "post_transform", "NONE", "LOGISTIC"))
        forest->link = MLC_LINK_LOGISTIC;
    else if (mlc_node_text_is(b->onnx, "post_transform", "NONE", "SOFTMAX"))
        forest->link = MLC_LINK_SOFTMAX;
    bool is_known_link = forest->link != MLC_LINK_NONE ||
                         mlc_node_text_is(b->onnx, "post_transform", "NONE", "NONE");
    bool adds_up =
        forest->scale != 1 || mlc_node_text_is(b->onnx, "aggregate_function", "SUM", "SUM");
    bool fits_scores = forest->has_one_score
                           ? forest->link != MLC_LINK_SOFTMAX &&
                                 (b->base.count < 2 || forest->base[0] == forest->base[1])
                           : is_classifier && b->base.count != 1;
    if (!is_known_link || !adds_up || !fits_scores)
        b->unsupported = "this way of combining its trees";
    return MLC_OK;
}

static mlc_status build(builder *b) {
    bool is_classifier = mlc_node_is(b->onnx, "TreeEnsembleClassifier");
    MLC_TRY(list_nodes(b));
    MLC_TRY(link_children(b));
    MLC_TRY(lay_out(b));
    if (!is_classifier && mlc_node_attribute(b->onnx, "n_targets")->i > 1)
        return mlc_fail(b->error, MLC_UNSUPPORTED, "%s with several targets", b->onnx->op_type);
    MLC_TRY(read_weights(b, is_classifier));
    MLC_TRY(read_link(b, is_classifier));
    return b->unsupported
               ? mlc_fail(b->error, MLC_UNSUPPORTED, "%s with %s", b->onnx->op_type, b->unsupported)
               : MLC_OK;
}

mlc_status mlc_forest_build(const mlc_onnx_node *node, size_t input_count, mlc_forest *forest,
                            mlc_error *error) {
    builder b = {.onnx = node, .input_count = input_count, .forest = forest, .error = error};
    *forest = (mlc_forest){0};
    mlc_status status = build(&b);
    free(b.listed);
    free(b.queue);
    free(b.thresholds.values);
    free(b.weights.values);
    free(b.base.values);
    return status;
}

void mlc_forest_free(mlc_forest *forest) {
    free(forest->nodes);
    free(forest->weights);
    free(forest->groups);
}
