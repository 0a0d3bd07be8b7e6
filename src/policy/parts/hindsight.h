/* What Offline CLOCK carries from one replay to the next: the promotions found wasted so far. A
 * promotion is known by the request that earned it, so this is a bit for each position. */
#ifndef MLC_POLICY_PARTS_HINDSIGHT_H
#define MLC_POLICY_PARTS_HINDSIGHT_H

#include "base/scratch.h"
#include "trace/store.h"

#define MLC_HINDSIGHT_BUDGET_BYTES (64 * MLC_MIB)

typedef struct mlc_hindsight {
    uint8_t *bits;
    size_t bytes;
} mlc_hindsight;

static inline mlc_status mlc_hindsight_start(mlc_hindsight *hindsight, const mlc_store *store,
                                             mlc_error *error) {
    void *bits = NULL;
    hindsight->bytes = mlc_store_summary(store)->requests / 8 + 1;
    mlc_status status = mlc_scratch_map(hindsight->bytes, MLC_HINDSIGHT_BUDGET_BYTES, &bits, error);
    hindsight->bits = bits;
    return status;
}

static inline void mlc_hindsight_stop(mlc_hindsight *hindsight) {
    mlc_scratch_unmap(hindsight->bits, hindsight->bytes);
}

MLC_INLINE bool mlc_hindsight_is_wasted(const mlc_hindsight *hindsight, uint64_t position) {
    return hindsight->bits[position / 8] >> position % 8 & 1;
}

MLC_INLINE void mlc_hindsight_mark(mlc_hindsight *hindsight, uint64_t position) {
    hindsight->bits[position / 8] |= (uint8_t)(1u << position % 8);
}

#endif
