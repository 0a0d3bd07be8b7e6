#include "train/examples.h"

#include <stdlib.h>

static mlc_status take_decision(void *context, const mlc_decision *decision, mlc_error *error) {
    if (decision->is_censored)
        return MLC_OK;
    return mlc_examples_add(context, decision->values, decision->is_wasted, decision->draw, error);
}

void mlc_examples_init(mlc_examples *examples, const mlc_features *features, size_t limit,
                       uint64_t warmup_requests) {
    *examples = (mlc_examples){.features = features,
                               .limit = limit,
                               .labelling = {.features = features,
                                             .iterations = 1,
                                             .sample_rate = 1,
                                             .take = take_decision,
                                             .context = examples,
                                             .warmup_requests = warmup_requests}};
}

void mlc_examples_free(mlc_examples *examples) {
    mlc_array_free(&examples->rows);
    examples->count = 0;
}

static void halve(mlc_examples *examples) {
    size_t kept = 0;
    examples->labelling.sample_rate /= 2;
    for (size_t i = 0; i < examples->count; i++)
        if (mlc_example_at(examples, i)->draw <= examples->labelling.sample_rate)
            memmove(mlc_example_at(examples, kept++), mlc_example_at(examples, i),
                    mlc_example_bytes(examples));
    examples->count = kept;
}

mlc_status mlc_examples_add(mlc_examples *examples, const float *values, bool is_wasted, float draw,
                            mlc_error *error) {
    if (draw > examples->labelling.sample_rate)
        return MLC_OK;
    if (!mlc_array_reserve(&examples->rows, examples->count + 1, mlc_example_bytes(examples)))
        return mlc_fail_memory(error);
    mlc_example *example = mlc_example_at(examples, examples->count++);
    *example = (mlc_example){draw, is_wasted};
    memcpy(example->values, values, examples->features->count * sizeof *values);
    if (examples->count > examples->limit)
        halve(examples);
    return MLC_OK;
}

mlc_status mlc_examples_merge(mlc_examples *examples, const mlc_examples *from, mlc_error *error) {
    if (from->count == 0)
        return MLC_OK;
    if (!mlc_array_reserve(&examples->rows, examples->count + from->count, mlc_example_bytes(from)))
        return mlc_fail_memory(error);
    memcpy(mlc_example_at(examples, examples->count), from->rows.data,
           from->count * mlc_example_bytes(from));
    examples->count += from->count;
    return MLC_OK;
}

static int compare_floats(const void *left, const void *right) {
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

void mlc_sort_floats(float *values, size_t count) {
    qsort(values, count, sizeof *values, compare_floats);
}
