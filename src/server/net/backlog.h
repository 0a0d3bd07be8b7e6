/* What a connection keeps from one turn to the next: requests that are not answered yet, and
 * replies that are not sent yet. */
#ifndef MLC_SERVER_BACKLOG_H
#define MLC_SERVER_BACKLOG_H

#include "server/net/blocks.h"
#include "server/reply.h"

/* All zero is none. */
typedef struct srv_unread {
    srv_block block;
    size_t start, length;
} srv_unread;

static inline mlc_text srv_unread_text(const srv_unread *unread) {
    return (mlc_text){unread->length ? unread->block.data + unread->start : "", unread->length};
}

static inline bool srv_unread_has_room_for(const srv_unread *unread, size_t bytes) {
    return bytes <= unread->block.capacity - unread->start;
}

/* Makes it hold `text`, which may be the end of what it holds, with room for `wanted_bytes` in all.
 * If there is no memory for that, it returns false and changes nothing. */
bool srv_unread_keep(srv_unread *unread, srv_blocks *blocks, mlc_text text, size_t wanted_bytes,
                     srv_claim claim);
void srv_unread_free(srv_unread *unread, srv_blocks *blocks);

typedef struct srv_unsent {
    srv_block block; /* that holds this, and then the text */
    size_t sent_bytes;
    srv_reply reply;
} srv_unsent;

/* Takes over the loans of `reply`, and copies its text. NULL if there is no memory. */
srv_unsent *srv_unsent_keep(srv_blocks *blocks, srv_reply *reply, size_t sent_bytes);
/* NULL is allowed. */
void srv_unsent_free(srv_unsent *unsent, srv_blocks *blocks);

#endif
