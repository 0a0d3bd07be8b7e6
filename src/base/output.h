/* Output files that appear whole or not at all. Bytes go to a nameless file in the same folder,
 * which takes the real name on commit, so neither a failure nor a kill leaves anything behind. */
#ifndef MLC_BASE_OUTPUT_H
#define MLC_BASE_OUTPUT_H

#include "base/error.h"

#include <stdio.h>

/* All zero is a closed output, on which every call but open does nothing. */
typedef struct mlc_output {
    FILE *stream;
    const char *name; /* for messages; borrowed */
    char *final_path; /* NULL for standard output, a pipe or a device: those are written as is */
    char *temporary_path; /* NULL while the file has no name */
} mlc_output;

/* "-" is standard output. Open early, so that a bad path is named before any long work. */
mlc_status mlc_output_open(mlc_output *output, const char *path, mlc_error *error);
mlc_status mlc_output_write(mlc_output *output, const void *data, size_t bytes, mlc_error *error);
/* Reports a failure of any earlier write to `stream`. */
mlc_status mlc_output_check(const mlc_output *output, mlc_error *error);

/* Puts everything on the disk, short of publishing it. Committing does this too. */
mlc_status mlc_output_finish(mlc_output *output, mlc_error *error);
/* Publishes all the outputs, or none of them if any could not be written, and closes them. */
mlc_status mlc_output_commit(mlc_output *outputs, size_t count, mlc_error *error);
/* Closes the output and drops whatever was not committed. */
void mlc_output_discard(mlc_output *output);

/* "-", or any other name for the same file. */
bool mlc_is_standard_output(const char *path);
/* Whether two paths lead to one regular file, or would once it is made. */
bool mlc_same_file(const char *a, const char *b);

#endif
