/* Gives a row to each of the busiest ids in a stream, in fixed memory however many ids there are.
 *
 * An id without a row is counted as a candidate. It takes a free row once it has come a few times.
 * If none is free, it takes that of the idlest id once it is twice as busy, since whatever the user
 * keeps for that row is lost. All counts halve from time to time, so the table follows a change. */
#ifndef MLC_BASE_BUSIEST_H
#define MLC_BASE_BUSIEST_H

#include "base/common.h"

enum { MLC_BUSIEST_MAX_ROWS = 64, MLC_BUSIEST_CANDIDATES = 128, MLC_NO_ROW = -1 };

typedef struct mlc_counted_id {
    uint32_t id, count;
} mlc_counted_id;

/* Start it zeroed, with the first two fields set. */
typedef struct mlc_busiest {
    int max_rows;
    int eager_rows; /* the first this many go to any id at first sight */
    int row_count;
    uint32_t counted;
    mlc_counted_id rows[MLC_BUSIEST_MAX_ROWS];
    mlc_counted_id candidates[MLC_BUSIEST_CANDIDATES];
} mlc_busiest;

/* Counts one sighting of a well-mixed id, and returns its row or MLC_NO_ROW. `*is_new` says whether
 * it has just been given that row. */
int mlc_busiest_count(mlc_busiest *table, uint32_t id, bool *is_new);

#endif
