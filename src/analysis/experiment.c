#include "analysis/experiment.h"

#include "train/histograms.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { SAMPLED_DECISIONS = 200000 };

static const char *const sweep_texts[] = {
    "ml-clock:threshold=0.1", "ml-clock:threshold=0.2", "ml-clock:threshold=0.3",
    "ml-clock:threshold=0.4", "ml-clock:threshold=0.5", "ml-clock:threshold=0.6",
    "ml-clock:threshold=0.7", "ml-clock:threshold=0.8",
};

/* One policy at one size, from the journal or from a job. */
typedef struct item {
    mlc_policy_spec spec;
    size_t size_index;
    mlc_role role;
    uint64_t hash; /* 0 if it cannot be journalled */
    bool is_journalled;
    mlc_job *job; /* NULL if it is journalled, or does not suit the trace */
} item;

/* The work for one trace. */
typedef struct trace_work {
    const mlc_experiment *experiment;
    size_t trace_index;
    mlc_input input;
    bool is_journalled_as_kv;
    item *items;
    mlc_job *jobs;
    size_t item_count, job_count, pending_count;
    const mlc_trained *explored; /* NULL unless a model is to be explored */
    mlc_examples examples;
} trace_work;

static bool is_in_shard(const mlc_experiment *experiment, size_t trace, size_t size,
                        size_t policy) {
    size_t per_trace = experiment->plan.sizes.count * experiment->policies.count;
    size_t run = trace * per_trace + size * experiment->policies.count + policy;
    return !experiment->shard_count ||
           run * experiment->shard_count / (per_trace * experiment->trace_count) ==
               experiment->shard;
}

static void add_item(trace_work *work, const mlc_policy_spec *spec, size_t size_index,
                     mlc_role role) {
    const mlc_experiment *experiment = work->experiment;
    if (work->is_journalled_as_kv && (spec->needs & MLC_NEEDS_FUTURE))
        return;
    item *added = &work->items[work->item_count++];
    *added = (item){*spec, size_index, role};
    if (experiment->journal) {
        uint64_t hash = mlc_journal_stir(experiment->settings_hash,
                                         experiment->plan.sizes.items[size_index].label);
        if (work->is_journalled_as_kv)
            hash = mlc_journal_stir(hash, "kv");
        added->hash = mlc_journal_stir_file(mlc_journal_stir(hash, spec->text),
                                            experiment->traces[work->trace_index]);
        added->is_journalled = added->hash && mlc_journal_find(experiment->journal, added->hash,
                                                               mlc_spec_iterations(spec));
    }
    if (!added->is_journalled)
        work->pending_count++;
}

static mlc_status add_extra_item(trace_work *work, const char *text, size_t size_index,
                                 mlc_role role, mlc_error *error) {
    mlc_policy_spec spec;
    MLC_TRY(mlc_spec_parse(text, &spec, error));
    MLC_TRY(mlc_spec_bind(&spec, work->explored, error));
    add_item(work, &spec, size_index, role);
    return MLC_OK;
}

static mlc_status add_items_at_size(trace_work *work, size_t size_index, mlc_error *error) {
    const mlc_experiment *experiment = work->experiment;
    bool has_any = false, has_baseline = false;
    for (size_t i = 0; i < experiment->policies.count; i++) {
        bool is_ours = is_in_shard(experiment, work->trace_index, size_index, i);
        has_any |= is_ours;
        has_baseline |= is_ours && mlc_spec_is_baseline(&experiment->policies.items[i]);
    }
    if (has_any && !has_baseline && experiment->adds_baseline)
        MLC_TRY(add_extra_item(work, "clock", size_index, MLC_ROLE_BASELINE, error));
    for (size_t i = 0; i < experiment->policies.count; i++)
        if (is_in_shard(experiment, work->trace_index, size_index, i))
            add_item(work, &experiment->policies.items[i], size_index, MLC_ROLE_REQUESTED);
    for (size_t i = 0; has_any && work->explored && i < MLC_COUNT(sweep_texts); i++)
        MLC_TRY(add_extra_item(work, sweep_texts[i], size_index, MLC_ROLE_SWEEP, error));
    return MLC_OK;
}

static const mlc_trained *only_model(const mlc_spec_list *policies) {
    const mlc_trained *only = NULL;
    for (size_t i = 0; i < policies->count; i++) {
        const mlc_trained *model = policies->items[i].model;
        if (model && only && model != only)
            return NULL;
        only = model ? model : only;
    }
    return only;
}

static bool is_pipe(const char *path) {
    struct stat file;
    return strcmp(path, "-") == 0 || (stat(path, &file) == 0 && !S_ISREG(file.st_mode));
}

/* The journal must tell the two replays apart, and the trace's format may be what chooses one. A
 * trace that cannot be opened fails later, when it is needed. */
static bool is_journalled_as_kv(const mlc_experiment *experiment, const char *path) {
    mlc_trace_options quiet = experiment->plan.trace;
    mlc_trace *trace = NULL;
    mlc_error error;
    quiet.observer = NULL;
    if (!experiment->journal || is_pipe(path))
        return false;
    if (quiet.replay != MLC_REPLAY_BY_FORMAT)
        return quiet.replay == MLC_REPLAY_KV;
    bool is_kv = mlc_trace_open(path, &quiet, &trace, &error) == MLC_OK &&
                 mlc_trace_summary_of(trace)->is_kv;
    mlc_trace_close(trace);
    return is_kv;
}

static mlc_status list_items(trace_work *work, mlc_error *error) {
    const mlc_experiment *experiment = work->experiment;
    size_t most =
        experiment->plan.sizes.count * (experiment->policies.count + MLC_COUNT(sweep_texts) + 1) +
        1;
    work->items = calloc(most, sizeof *work->items);
    work->jobs = calloc(most, sizeof *work->jobs);
    if (!work->items || !work->jobs)
        return mlc_fail_memory(error);
    work->is_journalled_as_kv =
        is_journalled_as_kv(experiment, experiment->traces[work->trace_index]);
    work->explored = experiment->explores_model ? only_model(&experiment->policies) : NULL;
    for (size_t i = 0; i < experiment->plan.sizes.count; i++)
        MLC_TRY(add_items_at_size(work, i, error));
    return MLC_OK;
}

static mlc_status check_policy(const mlc_policy_spec *spec, const mlc_trace_summary *trace,
                               mlc_error *error) {
    if (trace->is_kv && (spec->needs & MLC_NEEDS_FUTURE))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "%s: %s needs the future, so it runs only under --replay reads",
                        trace->name, spec->text);
    return mlc_spec_check_trace(spec, trace, error);
}

static mlc_status open_checked(const mlc_experiment *experiment, const mlc_plan *plan,
                               const char *path, mlc_input *input, mlc_error *error) {
    MLC_TRY(mlc_input_open(input, path, plan, error));
    for (size_t i = 0; i < experiment->policies.count; i++) {
        const mlc_policy_spec *spec = &experiment->policies.items[i];
        mlc_status status = check_policy(spec, mlc_input_summary(input), error);
        /* A model that the user gave must run, although ml-clock is then among the defaults. */
        bool is_default_oracle =
            experiment->policies_are_defaults && spec->needs & MLC_NEEDS_FUTURE;
        if (status != MLC_OK && !spec->is_optional && !is_default_oracle)
            return status;
        if (status != MLC_OK)
            mlc_observe_notice(plan->trace.observer, "left out of %s: %s",
                               spec->is_optional ? "all" : "the default policies", error->message);
    }
    return MLC_OK;
}

mlc_status mlc_experiment_check(const mlc_experiment *experiment, size_t trace_index,
                                mlc_error *error) {
    const char *path = experiment->traces[trace_index];
    if (is_pipe(path))
        return MLC_OK;
    mlc_plan quiet = experiment->plan;
    quiet.trace.observer = NULL;
    mlc_input input;
    mlc_status status = open_checked(experiment, &quiet, path, &input, error);
    mlc_input_close(&input);
    return status;
}

static mlc_status journal_job(void *context, const mlc_job *job, mlc_error *error) {
    const trace_work *work = context;
    const item *own = work->items;
    while (own->job != job)
        own++;
    for (unsigned i = 0; own->hash && i < job->outcome_count; i++) {
        mlc_journal_entry entry = {
            own->hash,
            i + 1,
            mlc_input_full_capacity(&work->input, own->size_index, job->capacity),
            mlc_input_counts_bytes(&work->input, own->size_index),
            job->outcomes[i].counts,
            job->outcomes[i].threshold};
        MLC_TRY(mlc_journal_add_breakdown(work->experiment->journal, own->hash,
                                          job->outcomes[i].breakdown,
                                          mlc_input_summary(&work->input), error));
        MLC_TRY(mlc_journal_add(work->experiment->journal, entry, error));
    }
    return MLC_OK;
}

/* On a tiny trace, several default sizes come to the same capacity. */
static mlc_status add_job(trace_work *work, item *own, mlc_error *error) {
    uint64_t capacity, previous = 0;
    MLC_TRY(mlc_input_capacity(&work->input, own->size_index, &capacity, error));
    if (work->experiment->plan.sizes_are_defaults && own->size_index > 0)
        MLC_TRY(mlc_input_capacity(&work->input, own->size_index - 1, &previous, error));
    if (capacity == previous ||
        check_policy(&own->spec, mlc_input_summary(&work->input), error) != MLC_OK)
        return MLC_OK;
    own->job = &work->jobs[work->job_count++];
    *own->job =
        (mlc_job){.spec = own->spec, .capacity = capacity, .finished = journal_job, .owner = work};
    return MLC_OK;
}

static mlc_status replay_pending(trace_work *work, mlc_results *results, mlc_error *error) {
    const mlc_plan *plan = &work->experiment->plan;
    mlc_input *input = &work->input;
    MLC_TRY(open_checked(work->experiment, plan, work->experiment->traces[work->trace_index], input,
                         error));
    bool is_kv = mlc_input_summary(input)->is_kv;
    unsigned needs = 0;
    for (size_t i = 0; i < work->item_count; i++)
        needs |= work->items[i].spec.needs;
    if (is_kv)
        needs &= ~(unsigned)MLC_NEEDS_FUTURE;
    if ((needs & MLC_NEEDS_FUTURE) || mlc_size_list_has_share(&plan->sizes))
        MLC_TRY(mlc_input_store(input, needs, MLC_STORE_BUDGET_BYTES, error));
    for (size_t i = 0; i < work->item_count; i++)
        if (!work->items[i].is_journalled)
            MLC_TRY(add_job(work, &work->items[i], error));
    /* The histograms are of labels, which only a replay of reads gives. */
    if (work->explored && !is_kv) {
        uint64_t capacity;
        MLC_TRY(mlc_input_capacity(input, (plan->sizes.count - 1) / 2, &capacity, error));
        mlc_examples_init(&work->examples, &work->explored->features, SAMPLED_DECISIONS,
                          plan->replay.warmup_requests);
        work->jobs[work->job_count++] = mlc_labelling_job(&work->examples.labelling, capacity);
    }
    if (work->job_count == 0)
        return MLC_OK;
    MLC_TRY(mlc_input_replay(input, work->jobs, work->job_count, error));
    MLC_TRY(mlc_results_add_trace(results, mlc_input_summary(input), error));
    return mlc_results_add_histograms(results, mlc_input_summary(input)->name, &work->examples,
                                      error);
}

static mlc_status add_journalled_rows(const trace_work *work, const item *own, mlc_results *results,
                                      mlc_error *error) {
    const mlc_experiment *experiment = work->experiment;
    const mlc_journal_entry *entry;
    for (unsigned i = 1; (entry = mlc_journal_find(experiment->journal, own->hash, i)); i++) {
        mlc_row row = mlc_row_for(&own->spec, &experiment->plan, own->size_index, own->role);
        row.iteration = i;
        row.cache_size = entry->cache_size;
        row.in_bytes = entry->in_bytes;
        row.outcome = (mlc_outcome){entry->counts, (float)entry->threshold};
        MLC_TRY(mlc_journal_restore_breakdown(experiment->journal, own->hash, &row, error));
        MLC_TRY(mlc_results_add_row(results, &row,
                                    mlc_text_of(experiment->traces[work->trace_index]),
                                    mlc_text_of(own->spec.text), error));
    }
    return MLC_OK;
}

static mlc_status run_trace(trace_work *work, mlc_results *results, mlc_error *error) {
    MLC_TRY(list_items(work, error));
    if (work->pending_count > 0)
        MLC_TRY(replay_pending(work, results, error));
    for (const item *own = work->items; own < work->items + work->item_count; own++) {
        if (own->job)
            MLC_TRY(mlc_results_add_job(results, &work->input, own->size_index, own->job, own->role,
                                        error));
        else if (own->is_journalled)
            MLC_TRY(add_journalled_rows(work, own, results, error));
    }
    results->resumed_runs += work->item_count - work->pending_count;
    return MLC_OK;
}

mlc_status mlc_experiment_run(const mlc_experiment *experiment, size_t trace_index,
                              mlc_results *results, mlc_error *error) {
    trace_work work = {.experiment = experiment, .trace_index = trace_index};
    mlc_status status = run_trace(&work, results, error);
    for (size_t i = 0; i < work.job_count; i++)
        mlc_job_free(&work.jobs[i]);
    free(work.jobs);
    free(work.items);
    mlc_examples_free(&work.examples);
    mlc_input_close(&work.input);
    return status;
}
