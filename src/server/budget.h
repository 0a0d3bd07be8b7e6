/* The one limit on what connections hold from one turn to the next. Any thread may call.
 *
 * Values that are sent from where they lie take no memory, but keep the cache from reusing theirs.
 * So they have a count of their own, in which an item counts once however many clients wait for
 * it. */
#ifndef MLC_SERVER_BUDGET_H
#define MLC_SERVER_BUDGET_H

#include "base/common.h"
#include "mlclock/cache.h"

#include <pthread.h>
#include <stdatomic.h>

/* Marks on the budget, in eighths. A claim may fill it up to its own. So large values leave room
 * for small ones, and those for the ends of requests and replies, which cannot wait. */
typedef enum srv_claim { SRV_LARGE_VALUE = 6, SRV_SMALL_VALUE = 7, SRV_LEFTOVERS = 8 } srv_claim;
enum { SRV_WATCHERS_EIGHTHS = 2, SRV_HALF_FULL = 4 };

enum { SRV_MAX_SMALL_VALUE_BYTES = 65536 };

typedef struct srv_budget {
    uint64_t limit_bytes; /* 0 is none */
    _Atomic uint64_t used_bytes;
    _Atomic unsigned waiting_count; /* of connections, for room for a value to come in or go out */

    _Atomic uint64_t lent_bytes, max_lent_bytes;
    pthread_mutex_t lock; /* for the next */
    void *lent_items;
} srv_budget;

bool srv_budget_take(srv_budget *budget, size_t bytes, srv_claim claim);
void srv_budget_give_back(srv_budget *budget, size_t bytes);

/* Returns false if memory ran out. */
bool srv_budget_lend(srv_budget *budget, const mlc_view *view);
void srv_budget_end_loan(srv_budget *budget, const mlc_view *view);
bool srv_budget_has_lent(srv_budget *budget, uint64_t version);

static inline bool srv_budget_exceeds(const srv_budget *budget, unsigned eighths) {
    return budget->limit_bytes && atomic_load_explicit(&budget->used_bytes, memory_order_relaxed) >
                                      budget->limit_bytes / 8 * eighths;
}

/* Small turns leave little over. Otherwise those that wait for
 * room could themselves hold all of it. */
static inline bool srv_budget_wants_small_turns(const srv_budget *budget) {
    return budget->waiting_count > 0 || srv_budget_exceeds(budget, SRV_HALF_FULL);
}

/* Connections that have stalled should then give up what they hold. */
static inline bool srv_budget_is_short(const srv_budget *budget) {
    return budget->waiting_count > 0 || srv_budget_exceeds(budget, SRV_SMALL_VALUE);
}

static inline bool srv_budget_lends_too_much(const srv_budget *budget) {
    return atomic_load_explicit(&budget->lent_bytes, memory_order_relaxed) > budget->max_lent_bytes;
}

static inline void srv_budget_follow_memory(srv_budget *budget, uint64_t memory_bytes) {
    budget->max_lent_bytes = memory_bytes / 2;
}

#endif
