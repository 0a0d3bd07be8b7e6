/* The finished jobs of a sweep, written as they finish, so that a run which was killed can go on
 * where it stopped. A job is known by a hash of all that decides its result, so one whose trace,
 * settings or program version has changed is simply run again. */
#ifndef MLC_SIM_JOURNAL_H
#define MLC_SIM_JOURNAL_H

#include "sim/results.h"

typedef struct mlc_journal mlc_journal;

/* One iteration of one job. Only this machine's own program reads it back. */
typedef struct mlc_journal_entry {
    uint64_t job, iteration;
    uint64_t cache_size, in_bytes;
    mlc_counts counts;
    double threshold;
    uint64_t checksum;
} mlc_journal_entry;

/* Unless it `resumes`, what `path` holds is kept for a later try, but not found by this one. */
mlc_status mlc_journal_open(const char *path, bool resumes, mlc_journal **journal,
                            mlc_error *error);
/* The file is removed if it is not to be kept, or holds nothing. */
void mlc_journal_close(mlc_journal *journal, bool keeps_file);

/* Among the entries that were there on opening; NULL if it is not. */
const mlc_journal_entry *mlc_journal_find(mlc_journal *journal, uint64_t job, unsigned iteration);
/* Any thread may call this. */
mlc_status mlc_journal_add(mlc_journal *journal, mlc_journal_entry entry, mlc_error *error);

/* For a key-value replay; a NULL `breakdown` adds nothing. Any thread may call this. It must do so
 * before it adds the job's entry, so that no entry is ever found without its breakdown. */
mlc_status mlc_journal_add_breakdown(mlc_journal *journal, uint64_t job,
                                     const mlc_breakdown *breakdown, const mlc_trace_summary *trace,
                                     mlc_error *error);
/* Gives the job's breakdown, if it has one, to a row that already has the job's counts. */
mlc_status mlc_journal_restore_breakdown(mlc_journal *journal, uint64_t job, mlc_row *row,
                                         mlc_error *error);

/* Stirs more into a job's hash. */
uint64_t mlc_journal_stir(uint64_t hash, const char *text);
/* As above, for a file by its size and time of change. 0 for anything but a regular file. */
uint64_t mlc_journal_stir_file(uint64_t hash, const char *path);

#endif
