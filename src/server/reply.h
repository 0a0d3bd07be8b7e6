/* Replies on their way out. They are text, with large values *lent* by the cache in between, to be
 * sent from where they lie. */
#ifndef MLC_SERVER_REPLY_H
#define MLC_SERVER_REPLY_H

#include "server/buffer.h"
#include "server/item.h"

#include <sys/uio.h>

enum { SRV_MAX_LOANS = 8 };

typedef struct srv_loan {
    size_t text_offset; /* at which it goes */
    size_t length;      /* from the start of the view */
    mlc_view view;
} srv_loan;

/* All zero is empty, and copies every value. */
typedef struct srv_reply {
    srv_buffer text;
    bool may_borrow;
    size_t loan_count, lent_bytes;
    srv_loan loans[SRV_MAX_LOANS];
} srv_reply;

/* The slow path of the next call. */
void srv_reply_add_view(srv_reply *reply, srv_item *item);

/* It may take over the item's view. */
static inline void srv_reply_add_value(srv_reply *reply, srv_item *item) {
    if (MLC_UNLIKELY(item->view.length))
        srv_reply_add_view(reply, item);
    else
        srv_add(&reply->text, item->copy.data, item->length);
}

static inline size_t srv_reply_bytes(const srv_reply *reply) {
    return reply->text.length + reply->lent_bytes;
}

/* Describes what follows the first `sent_bytes`, as far as `max_count` parts reach. Returns their
 * number. */
size_t srv_reply_gather(const srv_reply *reply, size_t sent_bytes, struct iovec *parts,
                        size_t max_count);
/* Empties it, and keeps the memory of its text. */
void srv_reply_reset(srv_reply *reply);

#endif
