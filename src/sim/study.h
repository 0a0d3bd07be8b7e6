/* Policies against sizes on a trace: the work behind `mlclock run`. */
#ifndef MLC_SIM_STUDY_H
#define MLC_SIM_STUDY_H

#include "policy/spec.h"
#include "sim/results.h"

typedef struct mlc_study {
    mlc_plan plan;
    mlc_spec_list policies;
    bool adds_baseline; /* CLOCK runs too, if it is not among the policies */
    /* With a model: also try other thresholds, and sample its features, for the report's charts. */
    bool explores_model;
} mlc_study;

/* Finds what would stop the study on this trace, reading only its start. Pipes pass unread. */
mlc_status mlc_study_check(const mlc_study *study, const char *path, mlc_error *error);
mlc_status mlc_study_run(const mlc_study *study, const char *path, mlc_results *results,
                         mlc_error *error);

#endif
