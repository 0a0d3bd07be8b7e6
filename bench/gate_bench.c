/* Replays adaptive-clock under settings that the command line does not offer, for trials.py.
 *
 *     gate_bench TRACE LIMIT
 *
 * It decodes the trace once, sizes ignored, up to LIMIT requests (0 for all). Each line of standard
 * input is one replay, "CAPACITY GOAL NAME=VALUE... [prior=W,W,...]", and is answered by one line:
 * misses, promotions, and the model's final weights. */
#include "policy/learned/adaptive_clock.h"
#include "policy/spec.h"
#include "sim/replay.h"

#include <stdio.h>
#include <stdlib.h>

#define FITTED(name) \
    { #name, offsetof(mlc_gate_settings, fitted.name) }
#define SETTING(name) \
    { #name, offsetof(mlc_gate_settings, name) }

static const struct {
    const char *name;
    size_t offset;
} knobs[] = {
    FITTED(learning_rate),
    FITTED(rent_gain),
    FITTED(lease_budget),
    FITTED(idle_rent_share),
    FITTED(renewal_cost),
    FITTED(renewal_tolls),
    FITTED(toll),
    FITTED(toll_exponent),
    FITTED(margin),
    FITTED(aggressiveness_gain),
    FITTED(max_aggressiveness),
    SETTING(ghosts_per_resident),
    SETTING(debt_limit_turnovers),
    SETTING(lease_turnovers[0]),
    SETTING(lease_turnovers[1]),
    SETTING(lease_turnovers[2]),
    SETTING(lease_turnovers[3]),
};

/* An empty list stands for all zeros. */
static bool read_prior(mlc_text weights, mlc_prior *prior) {
    memset(prior, 0, sizeof *prior);
    if (weights.length == 0)
        return true;
    for (size_t i = 0; i < sizeof *prior; i++) {
        mlc_text weight;
        double value;
        if (!mlc_text_split(&weights, ',', &weight) || !mlc_parse_real(weight, &value))
            return false;
        (*prior)[i / MLC_FORECAST_OUTPUTS][i % MLC_FORECAST_OUTPUTS] =
            (int8_t)MLC_CLAMP(value, INT8_MIN, INT8_MAX);
    }
    return true;
}

static bool apply(mlc_text word, mlc_gate_settings *settings, mlc_prior *prior) {
    mlc_text name = word;
    double value;
    mlc_text_split(&word, '=', &name);
    if (mlc_name_is(name, "prior")) {
        settings->prior = (const mlc_prior *)prior;
        return read_prior(word, prior);
    }
    for (size_t i = 0; i < MLC_COUNT(knobs); i++) {
        if (mlc_name_is(name, knobs[i].name) && mlc_parse_real(word, &value)) {
            memcpy((char *)settings + knobs[i].offset, &(float){(float)value}, sizeof(float));
            return true;
        }
    }
    return false;
}

static bool read_job(mlc_text line, mlc_job *job, mlc_gate_trial *trial, mlc_prior *prior) {
    mlc_text word;
    size_t goal;
    if (!mlc_text_split(&line, ' ', &word) || !mlc_parse_digits(word, &job->capacity) ||
        !mlc_text_split(&line, ' ', &word) || !mlc_name_in(word, "writes|misses", &goal))
        return false;
    trial->settings = mlc_gate_settings_for((mlc_goal)goal);
    while (mlc_text_split(&line, ' ', &word))
        if (!apply(word, &trial->settings, prior))
            return false;
    return job->capacity > 0;
}

static mlc_status answer(const mlc_store *store, mlc_text line, mlc_error *error) {
    static mlc_gate_trial trial;
    static mlc_prior prior;
    mlc_job job = {.context = &trial};
    if (!read_job(line, &job, &trial, &prior))
        return mlc_fail(error, MLC_BAD_INPUT, "cannot read '%.*s'", MLC_QUOTE(line));
    MLC_TRY(mlc_spec_parse("adaptive-clock", &job.spec, error));
    MLC_TRY(
        mlc_replay_store(store, &job, 1, &(mlc_replay_options){.threads = 1, .seed = 1}, error));
    printf("%llu %llu", (unsigned long long)job.outcomes->counts.misses,
           (unsigned long long)job.outcomes->counts.promotions);
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++)
        for (int i = 0; i < MLC_FORECAST_OUTPUTS; i++)
            printf(" %.3f", trial.model.weights[row][i / MLC_LEASES][i % MLC_LEASES] *
                                (double)MLC_PRIOR_SCALE);
    putchar('\n');
    fflush(stdout);
    mlc_job_free(&job);
    return MLC_OK;
}

static mlc_status serve(int argc, char **argv, mlc_error *error) {
    static char line[64 * MLC_KIB];
    mlc_trace_options options = {.ignore_size = true};
    mlc_trace *trace;
    mlc_store *store;
    if (argc != 3 || !mlc_parse_digits(mlc_text_of(argv[2]), &options.limit_requests))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "usage: gate_bench TRACE LIMIT");
    MLC_TRY(mlc_trace_open(argv[1], &options, &trace, error));
    MLC_TRY(mlc_store_load(trace, &(mlc_store_options){.budget_bytes = MLC_STORE_BUDGET_BYTES},
                           &store, error));
    mlc_trace_close(trace);
    while (fgets(line, sizeof line, stdin))
        MLC_TRY(answer(store, (mlc_text){line, strcspn(line, "\n")}, error));
    mlc_store_free(store);
    return MLC_OK;
}

int main(int argc, char **argv) {
    mlc_error error;
    if (serve(argc, argv, &error) == MLC_OK)
        return EXIT_SUCCESS;
    fprintf(stderr, "gate_bench: %s\n", error.message);
    return EXIT_FAILURE;
}
