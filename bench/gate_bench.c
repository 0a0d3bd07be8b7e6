/* Replays adaptive-clock under settings that the command line does not offer, for trials.py.
 *
 *     gate_bench TRACE objects|bytes SAMPLE_RATE
 *
 * It decodes the trace once. Each line of standard input is one replay:
 *
 *     CAPACITY GOAL SEED [NAME=VALUE]... [prior=HAZARD,HAZARD,...]
 *
 * It is answered by one line: the misses and the promotions. If the gate was told to forget
 * nothing, the requests and then the ticks of waiting that it saw follow, for each profile and
 * band. */
#include "policy/learned/adaptive_clock.h"
#include "policy/spec.h"
#include "sim/replay.h"

#include <stdio.h>
#include <stdlib.h>

#define FITTED(name) \
    { #name, offsetof(mlc_gate_settings, fitted.name) }

static const struct {
    const char *name;
    size_t offset;
} knobs[] = {
    FITTED(lease_turnovers[0]),
    FITTED(lease_turnovers[1]),
    FITTED(lease_turnovers[2]),
    FITTED(lease_turnovers[3]),
    FITTED(hazard.shared_doubt),
    FITTED(hazard.own_doubt),
    FITTED(hazard.forgetting),
    FITTED(hazard.floor),
    FITTED(quiet_share),
    FITTED(planned_share),
    FITTED(stretch_exponent),
    FITTED(filling_rent_share),
    FITTED(toll),
    FITTED(toll_exponent),
    FITTED(hit_toll_share),
    FITTED(controller.margin),
    FITTED(controller.gain),
    FITTED(controller.min_aggressiveness),
    FITTED(controller.max_aggressiveness),
    FITTED(max_caution),
    FITTED(queue_tolls),
    {"ghosts_per_resident", offsetof(mlc_gate_settings, ghosts_per_resident)},
};

static bool read_prior(mlc_text hazards, mlc_gate_settings *settings) {
    static mlc_prior prior;
    settings->prior = (const mlc_prior *)&prior;
    for (int i = 0; i < MLC_PROFILES * MLC_BANDS; i++) {
        mlc_text hazard;
        double value;
        if (!mlc_text_split(&hazards, ',', &hazard) || !mlc_parse_real(hazard, &value))
            return false;
        prior[i / MLC_BANDS].at[i % MLC_BANDS] = (float)value;
    }
    return true;
}

static bool apply(mlc_text word, mlc_gate_trial *trial) {
    mlc_text name = word;
    double value;
    mlc_text_split(&word, '=', &name);
    if (mlc_name_is(name, "prior"))
        return read_prior(word, &trial->settings);
    for (size_t i = 0; i < MLC_COUNT(knobs); i++) {
        if (mlc_name_is(name, knobs[i].name) && mlc_parse_real(word, &value)) {
            memcpy((char *)&trial->settings + knobs[i].offset, &(float){(float)value},
                   sizeof(float));
            return true;
        }
    }
    return false;
}

static bool read_job(mlc_text line, mlc_job *job, mlc_gate_trial *trial, uint64_t *seed) {
    mlc_text word;
    size_t goal;
    if (!mlc_text_split(&line, ' ', &word) || !mlc_parse_digits(word, &job->capacity) ||
        !mlc_text_split(&line, ' ', &word) || !mlc_name_in(word, "writes|misses", &goal) ||
        !mlc_text_split(&line, ' ', &word) || !mlc_parse_digits(word, seed))
        return false;
    trial->settings = mlc_gate_settings_for((mlc_goal)goal);
    while (mlc_text_split(&line, ' ', &word))
        if (!apply(word, trial))
            return false;
    return job->capacity > 0;
}

static void print_counts(const mlc_hazards *hazards) {
    for (int profile = 0; profile < MLC_PROFILES; profile++)
        for (int band = 0; band < MLC_BANDS; band++)
            printf(" %g", (double)hazards->evidence[profile].seen.at[band]);
    for (int profile = 0; profile < MLC_PROFILES; profile++)
        for (int band = 0; band < MLC_BANDS; band++)
            printf(" %g", (double)(hazards->evidence[profile].expected.at[band] /
                                   (*hazards->prior)[profile].at[band]));
}

static mlc_status answer(const mlc_store *store, mlc_text line, mlc_error *error) {
    mlc_gate_trial trial = {0};
    mlc_job job = {.context = &trial};
    mlc_replay_options options = {.threads = 1};
    if (!read_job(line, &job, &trial, &options.seed))
        return mlc_fail(error, MLC_BAD_INPUT, "cannot read '%.*s'", MLC_QUOTE(line));
    MLC_TRY(mlc_spec_parse("adaptive-clock", &job.spec, error));
    MLC_TRY(mlc_replay_store(store, &job, 1, &options, error));
    printf("%llu %llu", (unsigned long long)job.outcomes->counts.misses,
           (unsigned long long)job.outcomes->counts.promotions);
    if (trial.settings.fitted.hazard.forgetting == 0)
        print_counts(&trial.hazards);
    putchar('\n');
    mlc_job_free(&job);
    return MLC_OK;
}

static mlc_status serve(int argc, char **argv, mlc_error *error) {
    static char line[64 * MLC_KIB];
    mlc_trace_options options = {0};
    mlc_trace *trace;
    mlc_store *store;
    if (argc != 4 || !mlc_parse_real(mlc_text_of(argv[3]), &options.sample_rate))
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "usage: gate_bench TRACE objects|bytes SAMPLE_RATE");
    options.ignore_size = strcmp(argv[2], "objects") == 0;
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
