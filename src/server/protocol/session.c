#include "server/protocol/session.h"

/* A turn ends when the replies are full, or after a fixed amount of work. Without the second limit,
 * a stream of requests that have no replies could keep a worker from its other clients. Work is
 * reckoned in bytes copied, since a short request with no reply may copy a large value. */
enum { STEP_BYTES = 512, WORK_PER_REPLY_BYTE = 4 };

static size_t step(srv_session *session, mlc_text input) {
    if (session->skipped_bytes) {
        size_t bytes = MLC_MIN(session->skipped_bytes, input.length);
        session->skipped_bytes -= bytes;
        return bytes;
    }
    if (session->skips_line) {
        const char *end = memchr(input.data, '\n', input.length);
        session->skips_line = !end;
        return end ? (size_t)(end + 1 - input.data) : input.length;
    }
    if (session->protocol == SRV_AUTO) {
        bool is_binary = (unsigned char)input.data[0] == SRV_BINARY_REQUEST_MAGIC;
        session->protocol = is_binary ? SRV_BINARY : SRV_TEXT;
    }
    if (session->protocol == SRV_BINARY)
        return srv_binary_step(session, input);
    return session->retrieval.is_active ? srv_retrieval_step(session, input)
                                        : srv_text_step(session, input);
}

size_t srv_session_run(srv_session *session, mlc_text input, srv_buffer *out,
                       size_t out_limit_bytes) {
    size_t used = 0, work_bytes = 0;
    mlc_item *item = &session->thread->item;
    session->out = out;
    session->out_limit_bytes = out_limit_bytes;
    session->has_yielded = false;
    srv_flush_if_due(session->thread->server);
    while (used < input.length && !session->is_over && !out->has_failed) {
        session->has_yielded =
            srv_session_is_full(session) || work_bytes > WORK_PER_REPLY_BYTE * out_limit_bytes;
        if (session->has_yielded)
            break;
        item->length = 0; /* so that afterwards it shows what this step copied */
        size_t step_bytes = step(session, mlc_text_after(input, used));
        assert(step_bytes <= input.length - used);
        if (step_bytes == 0)
            break;
        if (MLC_UNLIKELY(session->wait.fetches))
            srv_wait_release(&session->wait);
        used += step_bytes;
        work_bytes += STEP_BYTES + item->length;
    }
    return used;
}
