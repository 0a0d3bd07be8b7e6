/* An item as clients see it, and how it lies in the cache.
 *
 * The cache's flags hold the client's 32 bits, then the marks below, and then the cache's stamp. An
 * item's CAS value is its version in the cache, unless a client has chosen one. That is then kept
 * after the value. */
#ifndef MLC_SERVER_ITEM_H
#define MLC_SERVER_ITEM_H

#include "base/common.h"
#include "mlclock/cache.h"

#define SRV_STALE ((uint64_t)1 << 32)
#define SRV_WON ((uint64_t)1 << 33)
#define SRV_HAS_OWN_CAS ((uint64_t)1 << 34)
#define SRV_WAS_READ ((uint64_t)1 << 35) /* before it was stored anew */

enum { SRV_CAS_BYTES = sizeof(uint64_t) };

/* The item that a thread has last looked up. A small value is in `copy`, and a large one in `view`,
 * until the next lookup or the end of the request. */
typedef struct srv_item {
    mlc_item copy; /* with the flags, TTL and version in either case */
    mlc_view view;
    size_t length; /* these two are what clients see */
    uint64_t cas;
    bool hides_cas;
} srv_item;

void srv_item_init(srv_item *item, bool hides_cas);
/* It may be used again. */
void srv_item_free(srv_item *item);

/* Call before each read into `copy`, and when a request is done. */
static inline mlc_item *srv_item_release(srv_item *item) {
    if (MLC_UNLIKELY(item->view.length))
        mlc_view_release(&item->view);
    return &item->copy;
}

static inline size_t srv_value_bytes(size_t stored_bytes, uint64_t flags) {
    return flags & SRV_HAS_OWN_CAS && stored_bytes >= SRV_CAS_BYTES ? stored_bytes - SRV_CAS_BYTES
                                                                    : stored_bytes;
}

/* Copies a part of what is stored. */
void srv_item_read(const srv_item *item, size_t offset, void *to, size_t bytes);

/* Call after each read that has hit. */
static inline void srv_item_settle(srv_item *item) {
    size_t stored_bytes = item->view.length + item->copy.length;
    item->length = srv_value_bytes(stored_bytes, item->copy.flags);
    item->cas = item->copy.version;
    if (MLC_UNLIKELY(item->length < stored_bytes))
        srv_item_read(item, item->length, &item->cas, SRV_CAS_BYTES);
    item->copy.was_read |= (item->copy.flags & SRV_WAS_READ) != 0;
    if (item->hides_cas)
        item->cas = 0;
}

/* Makes it an empty item, of which nothing is known. */
void srv_item_forget(srv_item *item);
/* Brings the value into `copy`. Returns false if memory ran out. */
bool srv_item_copy_value(srv_item *item);

#endif
