/* Tree ensembles, as scikit-learn, LightGBM and XGBoost export them. */
#ifndef MLC_MODEL_FOREST_H
#define MLC_MODEL_FOREST_H

#include "model/graph.h"

/* A value above the threshold goes to the node after `left`. A leaf is its own left child, with a
 * threshold that nothing exceeds, so a walk may run on past it. */
typedef struct mlc_tree_node {
    double threshold;
    uint32_t feature, left;
} mlc_tree_node;

enum { MLC_TREE_LANES = 8 };

/* Trees that are walked together, so that their loads overlap and no step needs a branch. */
typedef struct mlc_tree_group {
    uint32_t roots[MLC_TREE_LANES];
    uint32_t depth;
} mlc_tree_group;

typedef enum mlc_tree_link { MLC_LINK_NONE, MLC_LINK_LOGISTIC, MLC_LINK_SOFTMAX } mlc_tree_link;

typedef struct mlc_forest {
    mlc_tree_node *nodes;
    double (*weights)[2]; /* by node, for each class */
    mlc_tree_group *groups;
    size_t group_count;
    double base[2], scale;
    mlc_tree_link link;
    bool has_one_score; /* that of the second class, from which the first's follows */
    size_t output_count;
} mlc_forest;

bool mlc_node_is_forest(const mlc_onnx_node *node);
/* Gives MLC_UNSUPPORTED for a sound ensemble of another kind, but only after checking its
 * structure. Free the forest afterwards, whatever the result. */
mlc_status mlc_forest_build(const mlc_onnx_node *node, size_t input_count, mlc_forest *forest,
                            mlc_error *error);
void mlc_forest_score(const mlc_forest *forest, const double *inputs, double *outputs);
void mlc_forest_free(mlc_forest *forest);

#endif
