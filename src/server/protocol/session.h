/* One client's requests and replies, as bytes in and bytes out. It knows nothing of sockets. */
#ifndef MLC_SERVER_PROTOCOL_SESSION_H
#define MLC_SERVER_PROTOCOL_SESSION_H

#include "server/protocol/wait.h"

/* The first byte of every binary request. No text command starts with it. */
enum { SRV_BINARY_REQUEST_MAGIC = 0x80 };

/* A `get` that is being answered. Its keys are taken as they come, so it can be of any length. */
typedef struct srv_retrieval {
    bool is_active, shows_version;
    srv_ttl ttl;
} srv_retrieval;

typedef struct srv_session {
    srv_thread *thread;
    srv_protocol protocol;
    bool is_over;         /* close once the replies are sent */
    bool is_rejected;     /* because of what the client sent */
    bool has_yielded;     /* the last run stopped early, so whole requests may be left */
    bool skips_line;      /* the rest of a refused `get` is still to come */
    size_t skipped_bytes; /* of a refused value, still to come */
    srv_retrieval retrieval;
    srv_wait wait;

    /* During srv_session_run. */
    srv_buffer *out;
    size_t out_limit_bytes;
} srv_session;

/* Answers whole requests until `out` holds `out_limit_bytes`, which one value may overshoot, or
 * until it has had a fair turn or is parked. Returns the bytes used; the rest must be offered
 * again, with whatever follows them. */
size_t srv_session_run(srv_session *session, mlc_text input, srv_buffer *out,
                       size_t out_limit_bytes);

/* Each takes one step, and returns the bytes that it used: 0 if it needs more, or is parked. */
size_t srv_text_step(srv_session *session, mlc_text input);
size_t srv_retrieval_step(srv_session *session, mlc_text input);
size_t srv_binary_step(srv_session *session, mlc_text input);

static inline bool srv_session_is_full(const srv_session *session) {
    return session->out->length >= session->out_limit_bytes;
}

/* Ends a session whose input can no longer be followed. Returns the bytes used, as a step does. */
static inline size_t srv_session_reject(srv_session *session) {
    session->is_over = session->is_rejected = true;
    return 0;
}

#endif
