/* get, gets, gat and gats.
 *
 * One line may name any number of keys, and its reply may be far larger than the room for
 * replies. So the command is a state of the session, which can stop after any key:
 *
 * 1. srv_retrieval_start takes the name, and the time of a `gat`, and makes the state active.
 * 2. Each srv_retrieval_step looks up one batch of keys, and uses only the bytes of those that
 *    it answered. The rest of the line stays in the input, so the state holds no keys.
 * 3. The newline ends the state with END. A key that is too long ends it with an error, and the
 *    session skips the rest of the line. */
#include "server/protocol/commands.h"

/* Keys are looked up together so that their waits for memory overlap. A step looks for the newline
 * only within a window, or a long line would be scanned again for every batch. */
enum { BATCH_KEYS = SRV_MAX_BATCH_KEYS, WINDOW_BYTES = 4096 };

typedef struct batch {
    srv_session *session;
    mlc_bytes keys[BATCH_KEYS];
} batch;

static bool has_long_key(mlc_text keys) {
    while (keys.length > SRV_MAX_KEY_BYTES)
        if (srv_take_word(&keys).length > SRV_MAX_KEY_BYTES)
            return true;
    return false;
}

static bool is_get_and_touch(mlc_text name) {
    return srv_word_is(name, "gat") || srv_word_is(name, "gats");
}

bool srv_is_retrieval(mlc_text name) {
    return srv_word_is(name, "get") || srv_word_is(name, "gets") || is_get_and_touch(name);
}

size_t srv_retrieval_start(srv_session *session, mlc_text text, bool is_whole) {
    mlc_text rest = text, name = srv_take_word(&rest), peeked = rest;
    if (!srv_is_retrieval(name) || !srv_take_word(&peeked).length)
        return 0;
    bool touches = is_get_and_touch(name);
    int64_t exptime = 0;
    const char *fault = NULL;
    if (touches && !srv_parse_signed(srv_take_word(&rest), &exptime))
        fault = SRV_BAD_EXPTIME;
    else if (is_whole && has_long_key(rest))
        fault = SRV_BAD_FORMAT; /* found now, so that no value goes out before the error */
    if (fault)
        srv_add_line(session->out, fault);
    session->skips_line = fault != NULL;
    session->retrieval = (srv_retrieval){.is_active = !fault,
                                         .shows_version = name.data[name.length - 1] == 's',
                                         .ttl = touches ? srv_ttl_of(exptime) : SRV_SAME_TTL};
    return text.length - rest.length;
}

/* The cache calls this for each key in turn, and stops the batch if it returns false. */
static bool answer(void *context, size_t index, mlc_status status, const mlc_item *copy) {
    const batch *b = context;
    srv_session *session = b->session;
    srv_buffer *out = session->out;
    srv_item *item = &session->thread->item;
    if (!srv_session_take_item(session, b->keys[index], status, session->retrieval.ttl))
        return true;
    srv_add_string(out, "VALUE ");
    srv_add(out, b->keys[index].data, b->keys[index].length);
    srv_add_number(out, " ", (uint32_t)copy->flags);
    srv_add_number(out, " ", item->length);
    if (session->retrieval.shows_version)
        srv_add_number(out, " ", item->cas);
    srv_add_string(out, "\r\n");
    srv_reply_add_value(session->reply, item);
    srv_add_string(out, "\r\n");
    return srv_session_wants_next_item(session);
}

static void finish(srv_session *session, const char *last_line) {
    srv_add_line(session->out, last_line);
    session->retrieval.is_active = false;
}

size_t srv_retrieval_step(srv_session *session, mlc_text input) {
    assert(session->retrieval.is_active);
    size_t window = MLC_MIN(input.length, (size_t)WINDOW_BYTES), count = 0;
    const char *newline = memchr(input.data, '\n', window);
    mlc_text rest =
        srv_without_cr((mlc_text){input.data, newline ? (size_t)(newline - input.data) : window});
    /* Clearing every key would slow a single get. One is enough for an empty batch to point at. */
    batch b;
    b.keys[0] = (mlc_bytes){0};
    b.session = session;
    mlc_text word = srv_take_word(&rest);
    /* Unless the line ends here, its last word may go on. */
    while (word.length && word.length <= SRV_MAX_KEY_BYTES && (newline || rest.length) &&
           count < BATCH_KEYS) {
        b.keys[count++] = srv_bytes(word);
        word = srv_take_word(&rest);
    }
    srv_need need = session->retrieval.ttl == SRV_SAME_TTL ? SRV_TO_READ : SRV_TO_CHANGE;
    need.sends = true;
    size_t ready = srv_wait_check(&session->wait, session->thread, b.keys, count, need);
    if (session->wait.cause != SRV_NOT_PARKED)
        return 0;
    size_t done = mlc_cache_get_many(session->thread->server->cache, b.keys, ready,
                                     &session->thread->item.copy, answer, &b);
    if (done < count) /* the room for replies, or for reads, ran out */
        return (size_t)((const char *)b.keys[done].data - input.data);
    if (word.length > SRV_MAX_KEY_BYTES) {
        finish(session, SRV_BAD_FORMAT);
        session->skips_line = true;
        return (size_t)(rest.data - input.data);
    }
    if (word.length || !newline) /* there are more keys, here or still to come */
        return (size_t)(word.data - input.data);
    finish(session, "END");
    return (size_t)(newline + 1 - input.data);
}
