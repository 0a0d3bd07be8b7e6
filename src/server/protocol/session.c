#include "server/protocol/session.h"

/* A turn ends when the replies are full, or after a fixed amount of work. Without the second limit,
 * a stream of requests that have no replies could keep a worker from its other clients. Work is
 * reckoned in bytes copied, since a short request with no reply may copy a large value. */
enum { STEP_BYTES = 512, DUMP_STEP_BYTES = 128 * STEP_BYTES, WORK_PER_REPLY_BYTE = 4 };

srv_session srv_session_start(srv_thread *thread, srv_protocol protocol) {
    return (srv_session){thread, protocol, .is_trusted = !thread->server->passwords};
}

static void end_dump(srv_session *session) {
    srv_buffer_free(&session->dump.lines);
    session->dump = (srv_dump){0};
}

void srv_session_end(srv_session *session) {
    srv_wait_release(&session->wait);
    end_dump(session);
    if (session->watcher)
        srv_watcher_close(session->watcher);
}

/* Returns false if the session is parked, so that another thread can read the keys from the SSD. */
static bool step_dump(srv_session *session) {
    srv_dump *dump = &session->dump;
    if (session->wait.may_park && dump->lines.length == 0 && !dump->lines.has_failed) {
        session->wait.cause = SRV_FOR_KEYS;
        session->wait.dump = dump;
        return false;
    }
    if (!session->wait.may_park)
        srv_dump_advance(dump);
    srv_add(session->out, dump->lines.data, dump->lines.length);
    session->out->has_failed |= dump->lines.has_failed;
    srv_buffer_free(&dump->lines);
    if (dump->has_ended || session->out->has_failed)
        end_dump(session);
    return true;
}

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

static size_t run_requests(srv_session *session, mlc_text input) {
    size_t used = 0, work_bytes = 0;
    srv_item *item = &session->thread->item;
    while ((used < input.length || session->dump.server) && !session->is_over &&
           !session->watcher && !session->out->has_failed) {
        session->has_yielded = srv_session_is_full(session) ||
                               work_bytes > WORK_PER_REPLY_BYTE * session->out_limit_bytes;
        if (session->has_yielded)
            break;
        if (MLC_UNLIKELY(session->dump.server)) {
            if (!step_dump(session))
                break;
            work_bytes += DUMP_STEP_BYTES;
            continue;
        }
        item->length = item->copy.length = 0; /* so that afterwards they are this step's */
        size_t step_bytes = step(session, mlc_text_after(input, used));
        assert(step_bytes <= input.length - used);
        srv_item_release(item);
        if (step_bytes == 0)
            break;
        if (MLC_UNLIKELY(session->wait.fetches))
            srv_wait_release(&session->wait);
        session->refuses_value = false;
        used += step_bytes;
        work_bytes += STEP_BYTES + item->copy.length;
    }
    return used;
}

size_t srv_session_run(srv_session *session, mlc_text input, srv_reply *reply,
                       size_t out_limit_bytes) {
    session->reply = reply;
    session->out = &reply->text;
    session->out_limit_bytes = out_limit_bytes;
    session->has_yielded = false;
    session->wanted_bytes = 0;
    srv_flush_if_due(session->thread->server);
    size_t used = run_requests(session, input);
    if (MLC_LIKELY(!session->watcher))
        return used;
    /* A watcher has nothing more to say, so its input is dropped. */
    session->has_yielded = srv_watcher_take(session->watcher, session->out, out_limit_bytes);
    return input.length;
}
