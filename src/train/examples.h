/* A uniform sample of labelled decisions, of bounded size and in their original order. Each example
 * comes with a random draw; when the sample is full, the rate halves and higher draws go. */
#ifndef MLC_TRAIN_EXAMPLES_H
#define MLC_TRAIN_EXAMPLES_H

#include "train/labeller.h"

typedef struct mlc_example {
    float draw;
    bool is_wasted;
    float values[];
} mlc_example;

typedef struct mlc_examples {
    const mlc_features *features;
    size_t count, limit;
    mlc_array rows;
    mlc_labelling labelling; /* a job made from this fills the sample */
} mlc_examples;

/* The sample must not move afterwards. */
void mlc_examples_init(mlc_examples *examples, const mlc_features *features, size_t limit,
                       uint64_t warmup_requests);
void mlc_examples_free(mlc_examples *examples);

mlc_status mlc_examples_add(mlc_examples *examples, const float *values, bool is_wasted, float draw,
                            mlc_error *error);
/* Adds all of `from`, whatever the limit. */
mlc_status mlc_examples_merge(mlc_examples *examples, const mlc_examples *from, mlc_error *error);

void mlc_sort_floats(float *values, size_t count);

static inline size_t mlc_example_bytes(const mlc_examples *examples) {
    return sizeof(mlc_example) + examples->features->count * sizeof(float);
}

static inline mlc_example *mlc_example_at(const mlc_examples *examples, size_t index) {
    return (void *)((char *)examples->rows.data + index * mlc_example_bytes(examples));
}

#endif
