#include "sim/tune.h"

#include "policy/spec.h"

#include <stdio.h>
#include <stdlib.h>

/* Thresholds are in hundredths. Misses do not fall steadily as the threshold rises, so a coarse
 * grid comes first, and bisection only refines its best step. */
enum { GRID_STEP = 10, TOP = 100 };

typedef struct tuner {
    mlc_input *inputs;
    size_t input_count, size_count;
    const mlc_trained *gate;
    mlc_results *results;
    mlc_job *jobs;        /* one for each size */
    mlc_counts *clock;    /* for each input and size */
    double *miss_changes; /* for each size */
} tuner;

static double change(uint64_t count, uint64_t baseline) {
    return baseline ? mlc_ratio(count, baseline) - 1 : 0;
}

static mlc_status replay_input(tuner *t, size_t index, const mlc_policy_spec *spec,
                               mlc_error *error) {
    mlc_input *input = &t->inputs[index];
    for (size_t s = 0; s < t->size_count; s++) {
        mlc_job_free(&t->jobs[s]);
        t->jobs[s] = (mlc_job){.spec = *spec};
        MLC_TRY(mlc_input_capacity(input, s, &t->jobs[s].capacity, error));
    }
    MLC_TRY(mlc_input_replay(input, t->jobs, t->size_count, error));
    mlc_role role = spec->model ? MLC_ROLE_SWEEP : MLC_ROLE_BASELINE;
    for (size_t s = 0; s < t->size_count; s++)
        MLC_TRY(mlc_results_add_job(t->results, input, s, &t->jobs[s], role, error));
    return MLC_OK;
}

static mlc_status measure_baseline(tuner *t, mlc_error *error) {
    mlc_policy_spec spec;
    MLC_TRY(mlc_spec_parse("clock", &spec, error));
    for (size_t i = 0; i < t->input_count; i++) {
        MLC_TRY(replay_input(t, i, &spec, error));
        for (size_t s = 0; s < t->size_count; s++)
            t->clock[i * t->size_count + s] = t->jobs[s].outcomes[0].counts;
    }
    return MLC_OK;
}

static mlc_status measure(tuner *t, int hundredths, mlc_verdict *verdict, mlc_error *error) {
    char text[48];
    mlc_policy_spec spec;
    snprintf(text, sizeof text, "ml-clock:threshold=0.%02d", hundredths);
    MLC_TRY(mlc_spec_parse(text, &spec, error));
    MLC_TRY(mlc_spec_bind(&spec, t->gate, error));
    *verdict = (mlc_verdict){.threshold = (float)spec.values[0].number, .miss_change = -1};
    memset(t->miss_changes, 0, t->size_count * sizeof *t->miss_changes);

    double inputs = (double)t->input_count;
    for (size_t i = 0; i < t->input_count; i++) {
        MLC_TRY(replay_input(t, i, &spec, error));
        for (size_t s = 0; s < t->size_count; s++) {
            const mlc_counts *own = &t->jobs[s].outcomes[0].counts;
            const mlc_counts *clock = &t->clock[i * t->size_count + s];
            t->miss_changes[s] += change(own->misses, clock->misses) / inputs;
            verdict->promotion_change +=
                change(own->promotions, clock->promotions) / inputs / (double)t->size_count;
        }
    }
    for (size_t s = 0; s < t->size_count; s++)
        verdict->miss_change = MLC_MAX(verdict->miss_change, t->miss_changes[s]);
    return MLC_OK;
}

/* Sets `*best_hundredths` if this threshold is safe and saves more than the best so far. */
static mlc_status try_threshold(tuner *t, int hundredths, mlc_verdict *best, int *best_hundredths,
                                mlc_error *error) {
    mlc_verdict verdict;
    MLC_TRY(measure(t, hundredths, &verdict, error));
    if (verdict.miss_change <= 0 && verdict.promotion_change < best->promotion_change) {
        *best = verdict;
        *best_hundredths = hundredths;
    }
    return MLC_OK;
}

static mlc_status search(tuner *t, mlc_verdict *best, mlc_error *error) {
    int safe = TOP;
    *best = (mlc_verdict){.threshold = 1};
    MLC_TRY(measure_baseline(t, error));
    for (int hundredths = TOP - GRID_STEP; hundredths > 0; hundredths -= GRID_STEP)
        MLC_TRY(try_threshold(t, hundredths, best, &safe, error));
    for (int unsafe = safe - GRID_STEP; safe - unsafe > 1;) {
        int middle = (safe + unsafe) / 2;
        MLC_TRY(try_threshold(t, middle, best, &safe, error));
        unsafe = safe == middle ? unsafe : middle;
    }
    return MLC_OK;
}

mlc_status mlc_tune(mlc_input *inputs, size_t input_count, const mlc_trained *gate,
                    mlc_verdict *best, mlc_results *results, mlc_error *error) {
    size_t size_count = inputs[0].plan->sizes.count;
    tuner t = {.inputs = inputs,
               .input_count = input_count,
               .size_count = size_count,
               .gate = gate,
               .results = results,
               .jobs = calloc(size_count, sizeof *t.jobs),
               .clock = calloc(input_count * size_count, sizeof *t.clock),
               .miss_changes = calloc(size_count, sizeof *t.miss_changes)};
    mlc_status status =
        t.jobs && t.clock && t.miss_changes ? search(&t, best, error) : mlc_fail_memory(error);
    for (size_t s = 0; t.jobs && s < size_count; s++)
        mlc_job_free(&t.jobs[s]);
    free(t.jobs);
    free(t.clock);
    free(t.miss_changes);
    return status;
}
