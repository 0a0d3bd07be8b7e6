/* One client's requests and replies, as bytes in and bytes out. It knows nothing of sockets. */
#ifndef MLC_SERVER_PROTOCOL_SESSION_H
#define MLC_SERVER_PROTOCOL_SESSION_H

#include "server/protocol/wait.h"
#include "server/reply.h"

/* The first byte of every binary request. No text command starts with it. */
enum { SRV_BINARY_REQUEST_MAGIC = 0x80 };
#define SRV_SASL_MECHANISM "PLAIN"

/* A `get` that is being answered. Its keys are taken as they come, so it can be of any length. */
typedef struct srv_retrieval {
    bool is_active, shows_version;
    srv_ttl ttl;
} srv_retrieval;

typedef struct srv_session {
    srv_thread *thread;
    srv_protocol protocol;
    bool is_trusted;      /* it has logged in, or need not */
    bool is_datagram;     /* so it has only one turn */
    bool is_over;         /* close once the replies are sent */
    bool is_rejected;     /* because of what the client sent */
    bool has_yielded;     /* the last run stopped early, so whole requests may be left */
    bool skips_line;      /* the rest of a refused `get` is still to come */
    size_t skipped_bytes; /* of a refused value, still to come */
    /* After a run that has stopped at a value which is still arriving, the length of that whole
     * request; or else 0. If there is no room for it, set the next field and run again. */
    size_t wanted_bytes;
    bool refuses_value;
    srv_retrieval retrieval;
    srv_dump dump;
    srv_watcher *watcher; /* then it must be run now and then, even with no input */
    srv_wait wait;

    /* During srv_session_run. */
    srv_reply *reply;
    srv_buffer *out; /* its text */
    size_t out_limit_bytes;
} srv_session;

srv_session srv_session_start(srv_thread *thread, srv_protocol protocol);
void srv_session_end(srv_session *session);

/* Answers whole requests until the reply's text has `out_limit_bytes`, which one value may
 * overshoot, or until it has had a fair turn or is parked. Returns the bytes used; the rest must be
 * offered again, with whatever follows them. */
size_t srv_session_run(srv_session *session, mlc_text input, srv_reply *reply,
                       size_t out_limit_bytes);

/* Each takes one step, and returns the bytes that it used: 0 if it needs more, or is parked. */
size_t srv_text_step(srv_session *session, mlc_text input);
size_t srv_retrieval_step(srv_session *session, mlc_text input);
size_t srv_binary_step(srv_session *session, mlc_text input);

/* In login.c. */
bool srv_login_with_sasl(srv_session *session, mlc_text mechanism, mlc_text message);

/* Lent bytes cost less than text, so a turn may have more of them. */
static inline bool srv_session_is_full(const srv_session *session) {
    enum { LENT_BYTES_PER_BYTE = 4 };
    const srv_reply *reply = session->reply;
    return reply->text.length + reply->lent_bytes / LENT_BYTES_PER_BYTE >=
               session->out_limit_bytes ||
           reply->loan_count == SRV_MAX_LOANS;
}

/* For each result of mlc_cache_get_many into the thread's item. Returns whether it is a hit. Once
 * that is answered, call the next function and return its result. */
static inline bool srv_session_take_item(srv_session *session, mlc_bytes key, mlc_status status,
                                         srv_ttl ttl) {
    if (status == MLC_OK)
        srv_item_settle(&session->thread->item);
    srv_finish_get(session->thread, key, status == MLC_OK, ttl);
    return status == MLC_OK;
}

static inline bool srv_session_wants_next_item(srv_session *session) {
    srv_item_release(&session->thread->item);
    return !srv_session_is_full(session);
}

/* Ends a session whose input can no longer be followed. Returns the bytes used, as a step does. */
static inline size_t srv_session_reject(srv_session *session) {
    session->is_over = session->is_rejected = true;
    return 0;
}

#endif
