/* A file that a cache keeps for as long as it runs. Its first page starts with a label that marks
 * it as ours, and a lock on it shows that it is in use. No other file is ever changed.
 *
 * That page also holds a *stamp*. It is 0 while the cache runs. A clean stop gives all its files
 * the same random one, so the next start can tell that they belong together. */
#ifndef MLC_CACHE_OWN_FILE_H
#define MLC_CACHE_OWN_FILE_H

#include "base/error.h"

enum { MLC_FILE_HEADER_BYTES = 4096 };

/* All zero is no file. */
typedef struct mlc_own_file {
    char *path; /* absolute, in case the program changes its folder */
    int fd;
    const char *label;
    bool was_empty; /* or missing; these two are as it was found */
    uint64_t stamp;
    bool is_scratch; /* it is removed when it is closed */
} mlc_own_file;

/* Creates the file, or takes over one that is empty or has this label. It changes no content. */
mlc_status mlc_own_file_claim(mlc_own_file *file, const char *path, const char *label,
                              mlc_error *error);
void mlc_own_file_close(mlc_own_file *file);

/* The stamp reaches the disk after all earlier writes, and before the call returns. */
mlc_status mlc_own_file_stamp(const mlc_own_file *file, uint64_t stamp, mlc_error *error);
/* Leaves only the header, with no stamp. */
mlc_status mlc_own_file_empty(const mlc_own_file *file, mlc_error *error);
/* Sets its size, and turns on direct I/O if the file system has that. The page cache would
 * otherwise hold a second copy, outside the memory limit. */
mlc_status mlc_own_file_prepare_for_pages(const mlc_own_file *file, uint64_t bytes,
                                          mlc_error *error);

#endif
