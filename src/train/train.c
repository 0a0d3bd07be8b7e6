#include "train/train.h"

#include "policy/spec.h"
#include "train/histograms.h"
#include "train/label_csv.h"

#include <math.h>
#include <stdlib.h>

/* Far more than a handful of weights need. Each input, and each size in it, gets an equal share. */
enum { MAX_EXAMPLES = 1000000, MIN_EXAMPLES_PER_SHARE = 1000 };

typedef struct trainer {
    const mlc_plan *plan;
    size_t path_count;
    unsigned label_iterations;
    mlc_examples examples;
    mlc_input *traces; /* kept for tuning */
    size_t trace_count;
} trainer;

mlc_train_options mlc_train_defaults(void) {
    /* The weight is the thesis's: a useful promotion skipped costs a miss, so it counts double. */
    mlc_train_options options = {.label_iterations = 1, .wasted_weight = 0.5, .threshold = NAN};
    mlc_features_parse(MLC_DEFAULT_FEATURES, &options.features, &(mlc_error){0});
    return options;
}

static void init_share(const trainer *t, mlc_examples *share, size_t shares_in_input) {
    size_t limit = MAX_EXAMPLES / t->path_count / shares_in_input;
    mlc_examples_init(share, t->examples.features, MLC_MAX(limit, (size_t)MIN_EXAMPLES_PER_SHARE),
                      t->plan->replay.warmup_requests);
}

static mlc_status gather_csv(trainer *t, mlc_source *source, mlc_error *error) {
    mlc_examples share;
    init_share(t, &share, 1);
    mlc_status status = mlc_labels_read(source, &share, t->plan->replay.seed, error);
    if (status == MLC_OK)
        status = mlc_examples_merge(&t->examples, &share, error);
    mlc_examples_free(&share);
    return status;
}

static mlc_status label_sizes(trainer *t, mlc_input *input, mlc_examples *shares, mlc_job *jobs,
                              mlc_error *error) {
    size_t count = t->plan->sizes.count;
    for (size_t s = 0; s < count; s++) {
        init_share(t, &shares[s], count);
        shares[s].labelling.iterations = t->label_iterations;
        jobs[s] = mlc_labelling_job(&shares[s].labelling, 0);
    }
    MLC_TRY(mlc_spec_check_trace(&jobs[0].spec, mlc_input_summary(input), error));
    MLC_TRY(
        mlc_input_store(input, jobs[0].spec.needs, MLC_STORE_BUDGET_BYTES / t->path_count, error));
    for (size_t s = 0; s < count; s++)
        MLC_TRY(mlc_input_capacity(input, s, &jobs[s].capacity, error));
    MLC_TRY(mlc_input_replay(input, jobs, count, error));
    for (size_t s = 0; s < count; s++)
        MLC_TRY(mlc_examples_merge(&t->examples, &shares[s], error));
    return MLC_OK;
}

static mlc_status gather_trace(trainer *t, mlc_source *source, mlc_error *error) {
    mlc_input *input = &t->traces[t->trace_count++];
    MLC_TRY(mlc_input_adopt(input, source, t->plan, error));
    size_t count = t->plan->sizes.count;
    mlc_examples *shares = calloc(count, sizeof *shares);
    mlc_job *jobs = calloc(count, sizeof *jobs);
    mlc_status status =
        shares && jobs ? label_sizes(t, input, shares, jobs, error) : mlc_fail_memory(error);
    for (size_t s = 0; shares && jobs && s < count; s++) {
        mlc_examples_free(&shares[s]);
        mlc_job_free(&jobs[s]);
    }
    free(shares);
    free(jobs);
    return status;
}

static mlc_status gather(trainer *t, const char *path, mlc_error *error) {
    mlc_source *source;
    bool is_labels;
    MLC_TRY(mlc_source_open(path, &source, error));
    mlc_status status = mlc_labels_probe(&source, &is_labels, error);
    if (status == MLC_OK)
        return is_labels ? gather_csv(t, source, error) : gather_trace(t, source, error);
    mlc_source_close(source);
    return status;
}

static mlc_status tune(trainer *t, mlc_training *training, mlc_results *results, mlc_error *error) {
    mlc_trained gate = {.features = training->features};
    for (size_t i = 0; i < t->trace_count; i++)
        MLC_TRY(mlc_results_add_trace(results, mlc_input_summary(&t->traces[i]), error));
    MLC_TRY(mlc_linear_install(&training->linear, &gate.model, error));
    mlc_status status = mlc_tune(t->traces, t->trace_count, &gate, training->tuned, results, error);
    training->tuned_count = t->plan->sizes.count;
    training->thresholds = gate.model.thresholds;
    mlc_trained_free(&gate);
    return status;
}

/* The median of those that skip anything: at 1, precision and recall would say nothing. */
static float typical_threshold(const mlc_training *training) {
    float usable[MLC_THRESHOLDS_MAX];
    size_t count = 0;
    for (size_t i = 0; i < training->tuned_count; i++)
        if (training->tuned[i].threshold < 1)
            usable[count++] = training->tuned[i].threshold;
    mlc_sort_floats(usable, count);
    if (count)
        return usable[count / 2];
    return training->thresholds.general < 1 ? training->thresholds.general : MLC_FALLBACK_THRESHOLD;
}

static void notice_constant_features(const trainer *t) {
    const mlc_examples *examples = &t->examples;
    for (size_t f = 0; f < examples->features->count; f++) {
        size_t i = 1;
        while (i < examples->count &&
               mlc_example_at(examples, i)->values[f] == mlc_example_at(examples, 0)->values[f])
            i++;
        if (i == examples->count)
            mlc_observe_notice(t->plan->replay.observer,
                               "%s never varies in this data, so it teaches nothing",
                               mlc_feature_name_of(examples->features->items[f]).text);
    }
}

static mlc_status learn(trainer *t, const mlc_train_options *options, mlc_training *training,
                        mlc_results *results, mlc_error *error) {
    size_t wasted = 0;
    for (size_t i = 0; i < t->examples.count; i++)
        if (mlc_example_at(&t->examples, i)->is_wasted)
            wasted++;
    training->trace_count = t->trace_count;
    training->examples = t->examples.count;
    training->wasted_share = mlc_ratio(wasted, t->examples.count);
    MLC_TRY(mlc_fit(&t->examples, options->wasted_weight, &training->linear, error));
    notice_constant_features(t);

    bool is_given = !isnan(options->threshold);
    training->thresholds.general = is_given ? (float)options->threshold : MLC_FALLBACK_THRESHOLD;
    if (!is_given && t->trace_count > 0)
        MLC_TRY(tune(t, training, results, error));
    MLC_TRY(mlc_fit_judge(&t->examples, &training->linear, typical_threshold(training),
                          &training->quality, error));
    return mlc_results_add_histograms(results, "", &t->examples, error);
}

mlc_status mlc_train(const char *const *paths, size_t path_count, const mlc_plan *plan,
                     const mlc_train_options *options, mlc_training *training, mlc_results *results,
                     mlc_error *error) {
    *training = (mlc_training){.features = options->features};
    if (plan->sizes.count > MLC_THRESHOLDS_MAX)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "train takes at most %d sizes",
                        MLC_THRESHOLDS_MAX);
    trainer t = {
        .plan = plan, .path_count = path_count, .label_iterations = options->label_iterations};
    t.traces = calloc(path_count, sizeof *t.traces);
    if (!t.traces)
        return mlc_fail_memory(error);
    mlc_examples_init(&t.examples, &training->features, SIZE_MAX, 0);
    mlc_status status = MLC_OK;
    for (size_t i = 0; status == MLC_OK && i < path_count; i++)
        status = gather(&t, paths[i], error);
    if (status == MLC_OK)
        status = learn(&t, options, training, results, error);
    for (size_t i = 0; i < t.trace_count; i++)
        mlc_input_close(&t.traces[i]);
    free(t.traces);
    mlc_examples_free(&t.examples);
    return status;
}

mlc_status mlc_training_write_model(const mlc_training *training, FILE *out, mlc_error *error) {
    char names[MLC_MODEL_MAX_INPUTS * sizeof(mlc_feature_name)], *end = names;
    for (size_t i = 0; i < training->features.count; i++)
        end = stpcpy(stpcpy(end, i ? "," : ""),
                     mlc_feature_name_of(training->features.items[i]).text);
    return mlc_linear_write(&training->linear, names, &training->thresholds, out, error);
}
