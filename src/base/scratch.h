/* Room for data that grows with the length of a trace: memory up to a budget, then a nameless file
 * in $TMPDIR (/var/tmp by default, since /tmp is often memory itself). */
#ifndef MLC_BASE_SCRATCH_H
#define MLC_BASE_SCRATCH_H

#include "base/array.h"
#include "base/error.h"

/* A byte store, written by one thread and then read by any number. */
typedef struct mlc_scratch {
    size_t budget_bytes; /* offsets below this are in memory */
    char *memory;
    int fd; /* -1 until the budget is passed */
} mlc_scratch;

void mlc_scratch_init(mlc_scratch *scratch, size_t budget_bytes);
mlc_status mlc_scratch_write(mlc_scratch *scratch, uint64_t offset, const void *data, size_t bytes,
                             mlc_error *error);
/* Points `data` at the bytes: in place if they are in memory, else read into `spare`. */
mlc_status mlc_scratch_view(const mlc_scratch *scratch, uint64_t offset, size_t bytes,
                            mlc_array *spare, const void **data, mlc_error *error);
void mlc_scratch_free(mlc_scratch *scratch);

/* Zeroed bytes for random access. Past the budget they are backed by a file, so that the kernel can
 * page them out. */
mlc_status mlc_scratch_map(size_t bytes, size_t budget_bytes, void **data, mlc_error *error);
void mlc_scratch_unmap(void *data, size_t bytes);

#endif
