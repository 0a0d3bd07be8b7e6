/* The frame table of a textbook, drawn from the steps that mlc_explain recorded. */
#ifndef MLC_REPORT_FRAMES_H
#define MLC_REPORT_FRAMES_H

#include "analysis/explain.h"

#include <stdio.h>

typedef struct mlc_frame_table {
    const mlc_references *references;
    const mlc_policy_spec *spec;
    uint32_t frames;
    const mlc_step *steps;
    mlc_counts counts;
} mlc_frame_table;

/* A step to a line; or to a column, wrapped to `width` characters. */
void mlc_frames_print_lines(FILE *out, const mlc_frame_table *table);
void mlc_frames_print_columns(FILE *out, const mlc_frame_table *table, int width);

#endif
