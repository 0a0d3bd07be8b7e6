#include "train/fit.h"

#include <float.h>
#include <linear.h>
#include <math.h>
#include <stdlib.h>

enum { STRETCHES = 50, STRETCHES_PER_HELD_OUT = 5, USEFUL = 0, WASTED = 1 };

bool mlc_is_held_out(size_t index, size_t count) {
    return index * STRETCHES / count % STRETCHES_PER_HELD_OUT == STRETCHES_PER_HELD_OUT - 1;
}

/* Centres each feature on its median, and scales it by its interquartile range. A few hot objects
 * would stretch a standard deviation so far that regularisation flattened the feature's weight. */
static void choose_scaling(const mlc_examples *examples, float *sorted, mlc_linear *linear) {
    for (size_t f = 0; f < linear->input_count; f++) {
        size_t count = 0;
        for (size_t i = 0; i < examples->count; i++)
            if (!mlc_is_held_out(i, examples->count))
                sorted[count++] = mlc_example_at(examples, i)->values[f];
        mlc_sort_floats(sorted, count);
        float spread = sorted[count * 3 / 4] - sorted[count / 4];
        if (spread < FLT_MIN)
            spread = sorted[count - 1] - sorted[0];
        linear->offsets[f] = sorted[count / 2];
        linear->scales[f] = spread < FLT_MIN ? 1 : 1 / spread;
    }
}

/* LIBLINEAR's rows hold the features from index 1, then a constant for the intercept, then -1. */
static void fill_problem(const mlc_examples *examples, const mlc_linear *linear,
                         struct feature_node *nodes, struct problem *problem) {
    for (size_t i = 0; i < examples->count; i++) {
        if (mlc_is_held_out(i, examples->count))
            continue;
        const mlc_example *example = mlc_example_at(examples, i);
        problem->y[problem->l] = example->is_wasted ? WASTED : USEFUL;
        problem->x[problem->l++] = nodes;
        for (size_t f = 0; f < linear->input_count; f++)
            *nodes++ = (struct feature_node){(int)f + 1, (example->values[f] - linear->offsets[f]) *
                                                             linear->scales[f]};
        *nodes++ = (struct feature_node){problem->n, problem->bias};
        *nodes++ = (struct feature_node){-1, 0};
    }
}

static void stay_silent(const char *message) {
    (void)message;
}

static void solve(const struct problem *problem, double wasted_weight, mlc_linear *linear) {
    struct parameter settings = {.solver_type = L2R_LR,
                                 .eps = 1e-8,
                                 .C = 1,
                                 .nr_weight = 1,
                                 .weight_label = &(int){WASTED},
                                 .weight = &wasted_weight};
    set_print_string_function(stay_silent);
    struct model *model = train(problem, &settings);
    int labels[2];
    get_labels(model, labels);
    int wasted = labels[0] == WASTED ? 0 : 1;
    for (size_t f = 0; f < linear->input_count; f++)
        linear->weights[f] = (float)get_decfun_coef(model, (int)f + 1, wasted);
    linear->intercept = (float)get_decfun_bias(model, wasted);
    free_and_destroy_model(&model);
}

static mlc_status check_classes(const mlc_examples *examples, mlc_error *error) {
    size_t counts[2] = {0};
    for (size_t i = 0; i < examples->count; i++)
        if (!mlc_is_held_out(i, examples->count))
            counts[mlc_example_at(examples, i)->is_wasted]++;
    if (counts[USEFUL] == 0 || counts[WASTED] == 0)
        return mlc_fail(error, MLC_BAD_INPUT,
                        "cannot train on %zu useful and %zu wasted promotions: both kinds are "
                        "needed; try a longer trace or another cache size",
                        counts[USEFUL], counts[WASTED]);
    return MLC_OK;
}

mlc_status mlc_fit(const mlc_examples *examples, double wasted_weight, mlc_linear *linear,
                   mlc_error *error) {
    MLC_TRY(check_classes(examples, error));
    *linear = (mlc_linear){.input_count = examples->features->count};
    float *sorted = calloc(examples->count, sizeof *sorted);
    struct feature_node *nodes = calloc(examples->count * (linear->input_count + 2), sizeof *nodes);
    struct problem problem = {.n = (int)linear->input_count + 1,
                              .y = calloc(examples->count, sizeof(double)),
                              .x = calloc(examples->count, sizeof(struct feature_node *)),
                              .bias = 1};
    bool has_memory = sorted && nodes && problem.y && problem.x;
    /* LIBLINEAR does not check its allocations, so make sure of room for a few vectors first. */
    mlc_array room = {0};
    has_memory =
        has_memory && mlc_array_reserve(&room, examples->count + 4096, 12 * sizeof(double));
    mlc_array_free(&room);
    if (has_memory) {
        choose_scaling(examples, sorted, linear);
        fill_problem(examples, linear, nodes, &problem);
        solve(&problem, wasted_weight, linear);
    }
    free(problem.x);
    free(problem.y);
    free(nodes);
    free(sorted);
    return has_memory ? MLC_OK : mlc_fail_memory(error);
}

typedef struct scored {
    float score;
    bool is_wasted;
} scored;

static int compare_scores(const void *left, const void *right) {
    const scored *a = left, *b = right;
    return (a->score > b->score) - (a->score < b->score);
}

/* The chance that a wasted example outscores a useful one, with ties counting half. */
static double area_under_roc(scored *items, size_t count) {
    qsort(items, count, sizeof *items, compare_scores);
    double below[2] = {0}, wins = 0;
    for (size_t i = 0; i < count;) {
        double tied[2] = {0};
        float score = items[i].score;
        do
            tied[items[i++].is_wasted]++;
        while (i < count && items[i].score == score);
        wins += tied[WASTED] * (below[USEFUL] + tied[USEFUL] / 2);
        below[USEFUL] += tied[USEFUL];
        below[WASTED] += tied[WASTED];
    }
    return below[USEFUL] > 0 && below[WASTED] > 0 ? wins / (below[USEFUL] * below[WASTED]) : NAN;
}

mlc_status mlc_fit_judge(const mlc_examples *examples, const mlc_linear *linear, float threshold,
                         mlc_quality *quality, mlc_error *error) {
    scored *items = malloc(examples->count * sizeof *items);
    if (!items)
        return mlc_fail_memory(error);
    size_t count = 0, wasted = 0, skipped = 0, rightly_skipped = 0;
    for (size_t i = 0; i < examples->count; i++) {
        if (!mlc_is_held_out(i, examples->count))
            continue;
        const mlc_example *example = mlc_example_at(examples, i);
        scored item = {mlc_linear_score(linear, example->values), example->is_wasted};
        items[count++] = item;
        if (item.is_wasted)
            wasted++;
        if (item.score >= threshold)
            skipped++;
        if (item.is_wasted && item.score >= threshold)
            rightly_skipped++;
    }
    *quality = (mlc_quality){.held_out = count,
                             .threshold = threshold,
                             .precision = skipped ? mlc_ratio(rightly_skipped, skipped) : NAN,
                             .recall = wasted ? mlc_ratio(rightly_skipped, wasted) : NAN,
                             .auc = area_under_roc(items, count)};
    free(items);
    return MLC_OK;
}
