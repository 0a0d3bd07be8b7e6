/* A replay of a short reference string, recorded step by step: the work behind `mlclock explain`.
 * It runs the same policy code as any other replay, and only asks it what it holds. */
#ifndef MLC_ANALYSIS_EXPLAIN_H
#define MLC_ANALYSIS_EXPLAIN_H

#include "policy/policy.h"

enum { MLC_EXPLAIN_MAX_STEPS = 2000, MLC_EXPLAIN_MAX_FRAMES = 64 };
#define MLC_NO_PAGE UINT32_MAX

/* All zero is an empty string. Pages are numbered as they first appear. */
typedef struct mlc_references {
    mlc_text names[MLC_EXPLAIN_MAX_STEPS]; /* by page; borrowed */
    uint32_t pages[MLC_EXPLAIN_MAX_STEPS];
    bool writes[MLC_EXPLAIN_MAX_STEPS];
    uint32_t page_count, count;
} mlc_references;

/* Adds the references in text such as "7, 0, 3w". */
mlc_status mlc_references_add(mlc_references *references, const char *text, mlc_error *error);

/* The state after one reference. */
typedef struct mlc_step {
    bool is_fault, wrote_back;
    uint32_t victims[MLC_EXPLAIN_MAX_FRAMES], victim_count;
    uint32_t hand; /* a page, or MLC_NO_PAGE */
    uint32_t frames[MLC_EXPLAIN_MAX_FRAMES];
    mlc_note notes[MLC_EXPLAIN_MAX_FRAMES];
    char judgements[512]; /* a learned policy's scores */
} mlc_step;

/* `steps` has one for each reference. A policy that iterates is shown in its last iteration. */
mlc_status mlc_explain(const mlc_references *references, const mlc_policy_spec *spec,
                       uint32_t frames, uint64_t seed, mlc_step *steps, mlc_counts *counts,
                       mlc_error *error);

#endif
