/* A model's precision says little about what its threshold will do to a cache, so thresholds are
 * tried by replay:
 *
 * 1. Replay CLOCK, as the baseline.
 * 2. Try a grid of thresholds, from the top down. A try is kept if it misses no more than CLOCK
 *    and saves more promotions than the best so far.
 * 3. Bisect between the best of the grid and the step below it.
 * 4. Replay the model with the chosen thresholds, for the figures to report. */
#include "train/tune.h"

#include "policy/spec.h"

#include <stdio.h>
#include <stdlib.h>

/* Thresholds are in hundredths. Misses do not fall steadily as the threshold rises, so a coarse
 * grid comes first, and bisection only refines its best step. */
enum { GRID_STEP = 10, TOP = 100, BISECTIONS = 4 };

/* The search at one size. All sizes take each step together, so that their replays share
 * threads. */
typedef struct search {
    int trying;
    int safe, unsafe; /* the best threshold so far, and the last that was not kept */
    char policy[48];
    mlc_tuned_threshold tried;
} search;

typedef struct tuner {
    mlc_input *inputs;
    size_t input_count, size_count;
    mlc_trained *gate;
    mlc_tuned_threshold *best;
    mlc_results *results;
    size_t first_row; /* CLOCK's rows start here, input by input and size by size */
    search searches[MLC_THRESHOLDS_MAX];
    mlc_job jobs[MLC_THRESHOLDS_MAX];
} tuner;

static double change(uint64_t count, uint64_t baseline) {
    return baseline ? mlc_ratio(count, baseline) - 1 : 0;
}

static mlc_status replay_input(tuner *t, size_t index, mlc_role role, mlc_error *error) {
    mlc_input *input = &t->inputs[index];
    for (size_t s = 0; s < t->size_count; s++) {
        mlc_job *job = &t->jobs[s];
        mlc_job_free(job);
        *job = (mlc_job){0};
        MLC_TRY(mlc_spec_parse(t->searches[s].policy, &job->spec, error));
        MLC_TRY(mlc_spec_bind(&job->spec, t->gate, error));
        MLC_TRY(mlc_input_capacity(input, s, &job->capacity, error));
    }
    MLC_TRY(mlc_input_replay(input, t->jobs, t->size_count, error));
    for (size_t s = 0; s < t->size_count; s++) {
        MLC_TRY(mlc_results_add_job(t->results, input, s, &t->jobs[s], role, error));
        const mlc_row *clock =
            mlc_results_row(t->results, t->first_row + index * t->size_count + s);
        const mlc_counts *own = &t->jobs[s].outcomes->counts, *base = &clock->outcome.counts;
        mlc_tuned_threshold *tried = &t->searches[s].tried;
        tried->threshold = t->jobs[s].outcomes->threshold;
        tried->miss_change += change(own->misses, base->misses) / (double)t->input_count;
        tried->promotion_change +=
            change(own->promotions, base->promotions) / (double)t->input_count;
    }
    return MLC_OK;
}

/* Replays `policy` everywhere or, if that is NULL, the threshold that each search is trying. */
static mlc_status measure(tuner *t, const char *policy, mlc_role role, mlc_error *error) {
    for (size_t s = 0; s < t->size_count; s++) {
        search *at = &t->searches[s];
        at->tried = t->best[s];
        at->tried.miss_change = at->tried.promotion_change = 0;
        if (policy)
            snprintf(at->policy, sizeof at->policy, "%s", policy);
        else
            snprintf(at->policy, sizeof at->policy, "ml-clock:threshold=%g",
                     at->trying / (double)TOP);
    }
    for (size_t i = 0; i < t->input_count; i++)
        MLC_TRY(replay_input(t, i, role, error));
    return MLC_OK;
}

static mlc_status step(tuner *t, mlc_error *error) {
    MLC_TRY(measure(t, NULL, MLC_ROLE_SWEEP, error));
    for (size_t s = 0; s < t->size_count; s++) {
        search *at = &t->searches[s];
        if (at->tried.miss_change <= 0 &&
            at->tried.promotion_change < t->best[s].promotion_change) {
            t->best[s] = at->tried;
            at->safe = at->trying;
        } else {
            at->unsafe = at->trying;
        }
    }
    return MLC_OK;
}

static mlc_status search_all(tuner *t, mlc_error *error) {
    for (int hundredths = TOP - GRID_STEP; hundredths > 0; hundredths -= GRID_STEP) {
        for (size_t s = 0; s < t->size_count; s++)
            t->searches[s].trying = hundredths;
        MLC_TRY(step(t, error));
    }
    for (size_t s = 0; s < t->size_count; s++)
        t->searches[s].unsafe = t->searches[s].safe - GRID_STEP;
    for (int i = 0; i < BISECTIONS; i++) {
        for (size_t s = 0; s < t->size_count; s++)
            t->searches[s].trying = (t->searches[s].safe + t->searches[s].unsafe) / 2;
        MLC_TRY(step(t, error));
    }
    return MLC_OK;
}

/* Thresholds are filed by size only if every size came to the same capacity on all the traces.
 * The general one, for any other size, is the highest of them, which is the nearest to CLOCK. */
static void set_thresholds(const tuner *t, mlc_thresholds *thresholds) {
    *thresholds = (mlc_thresholds){0};
    for (size_t s = 0; s < t->size_count; s++) {
        const mlc_row *clock = mlc_results_row(t->results, t->first_row + s);
        bool is_one_size = true;
        for (size_t i = 1; i < t->input_count; i++)
            is_one_size &=
                mlc_capacities_match(clock->cache_size, clock[i * t->size_count].cache_size);
        thresholds->general = MLC_MAX(thresholds->general, t->best[s].threshold);
        if (is_one_size) {
            thresholds->by_size[thresholds->count].capacity = clock->cache_size;
            thresholds->by_size[thresholds->count].in_bytes = clock->in_bytes;
            thresholds->by_size[thresholds->count++].threshold = t->best[s].threshold;
        }
    }
    thresholds->count = thresholds->count == t->size_count ? t->size_count : 0;
}

static mlc_status tune(tuner *t, mlc_error *error) {
    for (size_t s = 0; s < t->size_count; s++) {
        t->searches[s].safe = TOP;
        t->best[s] = (mlc_tuned_threshold){.threshold = 1};
        memcpy(t->best[s].size_label, t->inputs->plan->sizes.items[s].label,
               sizeof t->best->size_label);
    }
    MLC_TRY(measure(t, "clock", MLC_ROLE_BASELINE, error));
    MLC_TRY(search_all(t, error));
    set_thresholds(t, &t->gate->model.thresholds);
    /* The figures to report are those of the model as it will be saved. */
    MLC_TRY(measure(t, "ml-clock", MLC_ROLE_REQUESTED, error));
    for (size_t s = 0; s < t->size_count; s++)
        t->best[s] = t->searches[s].tried;
    return MLC_OK;
}

mlc_status mlc_tune(mlc_input *inputs, size_t input_count, mlc_trained *gate,
                    mlc_tuned_threshold *tuned, mlc_results *results, mlc_error *error) {
    tuner t = {.inputs = inputs,
               .input_count = input_count,
               .size_count = inputs->plan->sizes.count,
               .gate = gate,
               .best = tuned,
               .results = results,
               .first_row = results->row_count};
    mlc_status status = tune(&t, error);
    for (size_t s = 0; s < t.size_count; s++)
        mlc_job_free(&t.jobs[s]);
    return status;
}
