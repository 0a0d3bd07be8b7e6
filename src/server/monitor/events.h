/* Whatever happens to a key is told here once, and goes on to all that follow the traffic: the
 * namespaces, the prefixes, the watchers and the miniature caches. */
#ifndef MLC_SERVER_EVENTS_H
#define MLC_SERVER_EVENTS_H

#include "server/store.h"

/* A hit is in `thread->item`. Only a touch has a `ttl` other than SRV_SAME_TTL. */
void srv_note_request(srv_thread *thread, mlc_bytes key, srv_op op, bool is_hit, srv_ttl ttl);
/* Only watchers hear of this one. */
void srv_log_fetch(srv_thread *thread, mlc_bytes key, bool is_hit);
/* `write->stored_bytes` is the length of the whole new value. */
void srv_note_store(srv_thread *thread, const srv_write *write, srv_result result);
/* While deletions are watched, the item must have been read into `thread->item`. */
void srv_note_delete(srv_thread *thread, mlc_bytes key, const char *command, srv_result result);
/* Its context is the server. */
mlc_loss_listener srv_note_loss;

#endif
