/* get, gets, gat and gats. */
#include "server/protocol/line.h"

enum { BATCH = 32, WINDOW_BYTES = 4096 };

typedef struct batch {
    srv_session *session;
    mlc_bytes keys[BATCH];
} batch;

static bool has_long_key(mlc_text keys) {
    while (keys.length > SRV_MAX_KEY_BYTES)
        if (srv_take_word(&keys).length > SRV_MAX_KEY_BYTES)
            return true;
    return false;
}

size_t srv_retrieval_start(srv_session *session, mlc_text text, bool is_whole) {
    mlc_text rest = text, name = srv_take_word(&rest), peeked = rest;
    bool touches = srv_word_is(name, "gat") || srv_word_is(name, "gats");
    if ((!touches && !srv_word_is(name, "get") && !srv_word_is(name, "gets")) ||
        !srv_take_word(&peeked).length)
        return 0;
    int64_t exptime = 0;
    const char *fault = touches && !srv_parse_signed(srv_take_word(&rest), &exptime)
                            ? SRV_BAD_EXPTIME
                        : is_whole && has_long_key(rest) ? SRV_BAD_FORMAT
                                                         : NULL;
    if (fault)
        srv_add_line(session->out, fault);
    session->skips_line = fault != NULL;
    session->retrieval =
        (srv_retrieval){!fault, name.length == 4, touches ? srv_ttl_of(exptime) : SRV_SAME_TTL};
    return text.length - rest.length;
}

static bool answer(void *context, size_t index, mlc_status status, const mlc_item *item) {
    const batch *b = context;
    srv_session *session = b->session;
    srv_buffer *out = session->out;
    srv_finish_get(session->thread, b->keys[index], status == MLC_OK, session->retrieval.ttl);
    if (status != MLC_OK)
        return true;
    srv_add_string(out, "VALUE ");
    srv_add(out, b->keys[index].data, b->keys[index].length);
    srv_add_number(out, " ", (uint32_t)item->flags);
    srv_add_number(out, " ", item->length);
    if (session->retrieval.shows_version)
        srv_add_number(out, " ", item->version);
    srv_add_string(out, "\r\n");
    srv_add(out, item->data, item->length);
    srv_add_string(out, "\r\n");
    return !srv_session_is_full(session);
}

static void finish(srv_session *session, const char *last_line) {
    srv_add_line(session->out, last_line);
    session->retrieval.is_active = false;
}

size_t srv_retrieval_step(srv_session *session, mlc_text input) {
    size_t window = MLC_MIN(input.length, (size_t)WINDOW_BYTES), count = 0;
    const char *end = memchr(input.data, '\n', window);
    mlc_text rest = {input.data, end ? (size_t)(end - input.data) : window}, word;
    rest.length -= rest.length && rest.data[rest.length - 1] == '\r';
    batch b;
    b.session = session;
    /* Unless the line ends here, its last word may go on. */
    while ((word = srv_take_word(&rest)).length && word.length <= SRV_MAX_KEY_BYTES &&
           (end || rest.length) && count < BATCH)
        b.keys[count++] = srv_bytes(word);
    size_t done = mlc_cache_get_many(session->thread->server->cache, b.keys, count,
                                     &session->thread->item, answer, &b);
    if (done < count)
        return (size_t)((const char *)b.keys[done].data - input.data);
    if (word.length > SRV_MAX_KEY_BYTES) {
        finish(session, SRV_BAD_FORMAT);
        session->skips_line = true;
        return (size_t)(rest.data - input.data);
    }
    if (word.length || !end)
        return (size_t)(word.data - input.data);
    finish(session, "END");
    return (size_t)(end + 1 - input.data);
}
