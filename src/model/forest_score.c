#include "model/forest.h"

#include <math.h>

/* Deep trees are mostly shallow, so it pays to look now and then whether all lanes have arrived. */
enum { STEPS_BETWEEN_CHECKS = 4, ALWAYS_WALKED_DEPTH = 10 };

MLC_INLINE void step(const mlc_tree_node *nodes, const double *inputs, uint32_t *at) {
#pragma GCC unroll 8
    for (int lane = 0; lane < MLC_TREE_LANES; lane++) {
        const mlc_tree_node *node = &nodes[at[lane]];
        at[lane] = node->left + (inputs[node->feature] > node->threshold);
    }
}

MLC_INLINE bool have_arrived(const mlc_tree_node *nodes, const uint32_t *at) {
    uint32_t moving = 0;
#pragma GCC unroll 8
    for (int lane = 0; lane < MLC_TREE_LANES; lane++)
        moving |= nodes[at[lane]].left ^ at[lane];
    return moving == 0;
}

static void sum_leaves(const mlc_forest *forest, const double *inputs, double *sums) {
    const mlc_tree_node *nodes = forest->nodes;
    double first = 0, second = 0;
    for (size_t g = 0; g < forest->group_count; g++) {
        mlc_tree_group group = forest->groups[g];
        for (uint32_t depth = 1; depth <= group.depth; depth++) {
            step(nodes, inputs, group.roots);
            if (depth >= ALWAYS_WALKED_DEPTH && depth % STEPS_BETWEEN_CHECKS == 0 &&
                have_arrived(nodes, group.roots))
                break;
        }
#pragma GCC unroll 8
        for (int lane = 0; lane < MLC_TREE_LANES; lane++) {
            first += forest->weights[group.roots[lane]][0];
            second += forest->weights[group.roots[lane]][1];
        }
    }
    sums[0] = first * forest->scale + forest->base[0];
    sums[1] = second * forest->scale + forest->base[1];
}

static double logistic(double x) {
    return 1 / (1 + exp(-x));
}

void mlc_forest_score(const mlc_forest *forest, const double *inputs, double *outputs) {
    double sums[2];
    sum_leaves(forest, inputs, sums);
    if (forest->has_one_score) {
        double score = forest->link == MLC_LINK_LOGISTIC ? logistic(sums[0]) : sums[0];
        outputs[0] = 1 - score;
        outputs[forest->output_count - 1] = score;
        return;
    }
    for (int c = 0; c < 2; c++) {
        if (forest->link == MLC_LINK_NONE)
            outputs[c] = sums[c];
        else if (forest->link == MLC_LINK_SOFTMAX)
            outputs[c] = logistic(sums[c] - sums[1 - c]);
        else
            outputs[c] = logistic(sums[c]);
    }
}
