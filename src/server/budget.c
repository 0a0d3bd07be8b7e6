#include "server/budget.h"

#include <search.h>
#include <stdlib.h>

/* A view pins whole segments, so it may hold about this much beside its value. */
#define PINNED_EXTRA_BYTES (128 * MLC_KIB)

typedef struct lent_item {
    uint64_t version;
    unsigned loans;
} lent_item;

bool srv_budget_take(srv_budget *budget, size_t bytes, srv_claim claim) {
    uint64_t used = budget->used_bytes;
    do {
        if (budget->limit_bytes && used + bytes > budget->limit_bytes / 8 * claim)
            return false;
    } while (!atomic_compare_exchange_weak(&budget->used_bytes, &used, used + bytes));
    return true;
}

void srv_budget_give_back(srv_budget *budget, size_t bytes) {
    assert(budget->used_bytes >= bytes);
    budget->used_bytes -= bytes;
}

static int by_version(const void *a, const void *b) {
    uint64_t left = ((const lent_item *)a)->version, right = ((const lent_item *)b)->version;
    return (left > right) - (left < right);
}

bool srv_budget_lend(srv_budget *budget, const mlc_view *view) {
    lent_item *item = malloc(sizeof *item);
    if (!item)
        return false;
    *item = (lent_item){view->version};
    pthread_mutex_lock(&budget->lock);
    lent_item **found = tsearch(item, &budget->lent_items, by_version);
    bool is_first = found && (*found)->loans++ == 0;
    pthread_mutex_unlock(&budget->lock);
    if (is_first)
        budget->lent_bytes += view->length + PINNED_EXTRA_BYTES;
    else
        free(item);
    return found != NULL;
}

bool srv_budget_has_lent(srv_budget *budget, uint64_t version) {
    pthread_mutex_lock(&budget->lock);
    bool has_lent = tfind(&(lent_item){version}, &budget->lent_items, by_version) != NULL;
    pthread_mutex_unlock(&budget->lock);
    return has_lent;
}

void srv_budget_end_loan(srv_budget *budget, const mlc_view *view) {
    pthread_mutex_lock(&budget->lock);
    lent_item *item =
        *(lent_item **)tfind(&(lent_item){view->version}, &budget->lent_items, by_version);
    if (--item->loans == 0) {
        tdelete(item, &budget->lent_items, by_version);
        free(item);
        budget->lent_bytes -= view->length + PINNED_EXTRA_BYTES;
    }
    pthread_mutex_unlock(&budget->lock);
}
