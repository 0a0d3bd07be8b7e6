#include "sim/study.h"

#include <stdlib.h>
#include <sys/stat.h>

enum { SAMPLED_DECISIONS = 200000 };

static const char *const sweep_texts[] = {
    "ml-clock:threshold=0.1", "ml-clock:threshold=0.2", "ml-clock:threshold=0.3",
    "ml-clock:threshold=0.4", "ml-clock:threshold=0.5", "ml-clock:threshold=0.6",
    "ml-clock:threshold=0.7", "ml-clock:threshold=0.8",
};

typedef struct placement {
    size_t size_index;
    mlc_role role;
} placement;

/* The jobs for one trace. Those that give rows come first, each with a placement. */
typedef struct agenda {
    const mlc_trace_summary *trace;
    mlc_job *jobs;
    placement *placements;
    size_t count, placed_count;
    const mlc_trained *explored; /* NULL unless a model is to be explored */
    mlc_examples examples;
} agenda;

static mlc_status open_checked(const mlc_study *study, const mlc_plan *plan, const char *path,
                               mlc_input *input, mlc_error *error) {
    MLC_TRY(mlc_input_open(input, path, plan, error));
    for (const mlc_policy_spec *spec = study->policies.items;
         spec < study->policies.items + study->policies.count; spec++) {
        mlc_status status = mlc_spec_check_trace(spec, mlc_input_summary(input), error);
        if (status != MLC_OK && !spec->is_optional)
            return status;
        if (status != MLC_OK)
            mlc_observe_notice(plan->trace.observer, "left out of all: %s", error->message);
    }
    return MLC_OK;
}

mlc_status mlc_study_check(const mlc_study *study, const char *path, mlc_error *error) {
    struct stat file;
    if (strcmp(path, "-") == 0 || (stat(path, &file) == 0 && !S_ISREG(file.st_mode)))
        return MLC_OK;
    mlc_plan quiet = study->plan;
    quiet.trace.observer = NULL;
    mlc_input input;
    mlc_status status = open_checked(study, &quiet, path, &input, error);
    mlc_input_close(&input);
    return status;
}

static void add_job(agenda *work, const mlc_policy_spec *spec, uint64_t capacity, placement place) {
    work->jobs[work->count++] = (mlc_job){.spec = *spec, .capacity = capacity};
    work->placements[work->placed_count++] = place;
}

static mlc_status add_extra_job(agenda *work, const char *text, uint64_t capacity, placement place,
                                mlc_error *error) {
    mlc_policy_spec spec;
    MLC_TRY(mlc_spec_parse(text, &spec, error));
    MLC_TRY(mlc_spec_bind(&spec, work->explored, error));
    add_job(work, &spec, capacity, place);
    return MLC_OK;
}

static mlc_status add_jobs_at_size(agenda *work, const mlc_study *study, size_t size_index,
                                   uint64_t capacity, mlc_error *error) {
    bool lacks_baseline = study->adds_baseline;
    for (size_t i = 0; i < study->policies.count; i++)
        lacks_baseline = lacks_baseline && !mlc_spec_is_baseline(&study->policies.items[i]);
    if (lacks_baseline)
        MLC_TRY(add_extra_job(work, "clock", capacity, (placement){size_index, MLC_ROLE_BASELINE},
                              error));
    for (size_t i = 0; i < study->policies.count; i++)
        if (mlc_spec_check_trace(&study->policies.items[i], work->trace, error) == MLC_OK)
            add_job(work, &study->policies.items[i], capacity,
                    (placement){size_index, MLC_ROLE_REQUESTED});
    for (size_t i = 0; work->explored && i < MLC_COUNT(sweep_texts); i++)
        MLC_TRY(add_extra_job(work, sweep_texts[i], capacity,
                              (placement){size_index, MLC_ROLE_SWEEP}, error));
    return MLC_OK;
}

static mlc_status fill_agenda(agenda *work, const mlc_study *study, const mlc_input *input,
                              mlc_error *error) {
    const mlc_plan *plan = &study->plan;
    size_t most_jobs = plan->sizes.count * (study->policies.count + MLC_COUNT(sweep_texts) + 1) + 1;
    work->trace = mlc_input_summary(input);
    work->jobs = calloc(most_jobs, sizeof *work->jobs);
    work->placements = calloc(most_jobs, sizeof *work->placements);
    if (!work->jobs || !work->placements)
        return mlc_fail_memory(error);
    for (size_t i = 0; study->explores_model && !work->explored && i < study->policies.count; i++)
        work->explored = study->policies.items[i].model;

    uint64_t capacity = 0;
    for (size_t i = 0; i < plan->sizes.count; i++) {
        uint64_t previous = capacity;
        MLC_TRY(mlc_input_capacity(input, i, &capacity, error));
        if (capacity != previous || !plan->sizes_are_defaults)
            MLC_TRY(add_jobs_at_size(work, study, i, capacity, error));
    }
    if (work->explored) {
        MLC_TRY(mlc_input_capacity(input, (plan->sizes.count - 1) / 2, &capacity, error));
        mlc_examples_init(&work->examples, &work->explored->features, SAMPLED_DECISIONS,
                          plan->replay.warmup_requests);
        work->jobs[work->count++] = mlc_labelling_job(&work->examples.labelling, capacity);
    }
    return MLC_OK;
}

static mlc_status run_agenda(agenda *work, const mlc_study *study, mlc_input *input,
                             mlc_results *results, mlc_error *error) {
    unsigned needs = 0;
    for (size_t i = 0; i < study->policies.count; i++)
        needs |= study->policies.items[i].needs;
    if ((needs & MLC_NEEDS_FUTURE) || mlc_size_list_has_share(&study->plan.sizes))
        MLC_TRY(mlc_input_store(input, needs, MLC_STORE_BUDGET_BYTES, error));
    MLC_TRY(fill_agenda(work, study, input, error));
    MLC_TRY(mlc_input_replay(input, work->jobs, work->count, error));

    const mlc_trace_summary *trace = mlc_input_summary(input);
    MLC_TRY(mlc_results_add_trace(results, trace, error));
    for (size_t i = 0; i < work->placed_count; i++)
        MLC_TRY(mlc_results_add_job(results, input, work->placements[i].size_index, &work->jobs[i],
                                    work->placements[i].role, error));
    return mlc_results_add_histograms(results, trace->name, &work->examples, error);
}

mlc_status mlc_study_run(const mlc_study *study, const char *path, mlc_results *results,
                         mlc_error *error) {
    mlc_input input;
    agenda work = {0};
    mlc_status status = open_checked(study, &study->plan, path, &input, error);
    if (status == MLC_OK)
        status = run_agenda(&work, study, &input, results, error);
    for (size_t i = 0; i < work.count; i++)
        mlc_job_free(&work.jobs[i]);
    free(work.jobs);
    free(work.placements);
    mlc_examples_free(&work.examples);
    mlc_input_close(&input);
    return status;
}
