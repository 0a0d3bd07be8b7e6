/* A limit on the bytes that are written each second. It is a bucket of credit, and the emptier that
 * is, the higher the price of a write. So the budget goes to the items that are worth most, and not
 * to those that come first. */
#ifndef MLC_CACHE_FLASH_BUDGET_H
#define MLC_CACHE_FLASH_BUDGET_H

#include "base/uptime.h"

#include <math.h>

/* All zero is no limit. */
typedef struct mlc_write_budget {
    double bytes_per_second;
    double credit_bytes; /* a large record may overdraw it */
    mlc_uptime refilled_at;
    uint64_t paid_bytes;
} mlc_write_budget;

static inline double mlc_budget_capacity_bytes(const mlc_write_budget *budget) {
    enum { BURST_SECONDS = 2 };
    return BURST_SECONDS * budget->bytes_per_second;
}

static inline mlc_write_budget mlc_budget_of(double bytes_per_second) {
    mlc_write_budget budget = {bytes_per_second, .refilled_at = mlc_uptime_now()};
    budget.credit_bytes = mlc_budget_capacity_bytes(&budget);
    return budget;
}

/* How full the bucket is now, up to 1. Nothing may be written at 0 or less. */
static inline double mlc_budget_level(mlc_write_budget *budget, uint64_t all_written_bytes) {
    if (budget->bytes_per_second == 0)
        return 1;
    mlc_uptime now = mlc_uptime_now();
    double seconds = (double)(now - budget->refilled_at) / MLC_UPTIME_PER_SECOND;
    budget->refilled_at = now;
    budget->credit_bytes -= (double)(all_written_bytes - budget->paid_bytes);
    budget->paid_bytes = all_written_bytes;
    budget->credit_bytes = MLC_MIN(budget->credit_bytes + seconds * budget->bytes_per_second,
                                   mlc_budget_capacity_bytes(budget));
    return budget->credit_bytes / mlc_budget_capacity_bytes(budget);
}

/* In hits, for a record of the mean size. It doubles ten times on the way to an empty bucket, where
 * it is 1. Writing is free while the bucket is nearly full. */
static inline float mlc_budget_price(double level) {
    const double free_level = 0.875, doublings = 10;
    return level >= free_level ? -INFINITY : (float)exp2(-doublings * level / free_level);
}

#endif
