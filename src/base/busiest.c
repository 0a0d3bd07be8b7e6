#include "base/busiest.h"

enum { MIN_COUNT_FOR_ROW = 3, HALVING_PERIOD = 1 << 14, CANDIDATE_WAYS = 4 };

static void halve_counts(mlc_busiest *table) {
    for (int row = 0; row < table->row_count; row++)
        table->rows[row].count /= 2;
    for (int i = 0; i < MLC_BUSIEST_CANDIDATES; i++)
        table->candidates[i].count /= 2;
}

/* An id may be in any of a few places. If others have them all, it counts those down and returns
 * NULL, so the places go to ids that come often. This is the method of Misra and Gries (1982). */
static mlc_counted_id *vote_for(mlc_busiest *table, uint32_t id) {
    size_t set = id % (MLC_BUSIEST_CANDIDATES / CANDIDATE_WAYS);
    mlc_counted_id *ways = &table->candidates[set * CANDIDATE_WAYS], *own = NULL;
    for (int way = 0; way < CANDIDATE_WAYS; way++)
        if (ways[way].id == id || (!own && ways[way].count == 0))
            own = &ways[way];
    if (own) {
        *own = (mlc_counted_id){id, own->count + 1};
        return own;
    }
    for (int way = 0; way < CANDIDATE_WAYS; way++)
        ways[way].count--;
    return NULL;
}

static int take_row(mlc_busiest *table, uint32_t count) {
    if (table->row_count < table->max_rows)
        return table->row_count++;
    int idlest = 0;
    for (int row = 1; row < table->row_count; row++)
        idlest = table->rows[row].count < table->rows[idlest].count ? row : idlest;
    return count > 2 * table->rows[idlest].count ? idlest : MLC_NO_ROW;
}

int mlc_busiest_count(mlc_busiest *table, uint32_t id, bool *is_new) {
    assert(table->max_rows >= 1 && table->max_rows <= MLC_BUSIEST_MAX_ROWS);
    if (++table->counted % HALVING_PERIOD == 0)
        halve_counts(table);
    *is_new = false;
    for (int row = 0; row < table->row_count; row++) {
        if (table->rows[row].id == id) {
            table->rows[row].count++;
            return row;
        }
    }
    mlc_counted_id *candidate = vote_for(table, id);
    bool is_eager = table->row_count < table->eager_rows;
    if (!candidate || (candidate->count < MIN_COUNT_FOR_ROW && !is_eager))
        return MLC_NO_ROW;
    int row = take_row(table, candidate->count);
    if (row != MLC_NO_ROW) {
        table->rows[row] = *candidate;
        candidate->count = 0;
        *is_new = true;
    }
    return row;
}
