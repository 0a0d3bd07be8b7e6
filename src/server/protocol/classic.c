/* The classic text commands on one item, apart from the four kinds of `get`. The table in text.c
 * has already checked how many words each one has. */
#include "server/protocol/commands.h"

/* NAME KEY FLAGS EXPTIME BYTES [noreply], and then the value. */
static const char *store(srv_line *line, srv_mode mode, srv_guard guard) {
    static const char *const replies[] = {[SRV_DONE] = "STORED",
                                          [SRV_NOT_STORED] = "NOT_STORED",
                                          [SRV_EXISTS] = "EXISTS",
                                          [SRV_NOT_FOUND] = "NOT_FOUND",
                                          [SRV_NO_MEMORY] = SRV_NO_ROOM_TO_STORE};
    srv_write write = {.key = srv_bytes(line->words[1]), .mode = mode, .guard = guard};
    uint64_t flags;
    int64_t exptime;
    size_t value_bytes;
    const char *reply;
    if (srv_has_long_key(line) || !srv_parse_unsigned(line->words[2], &flags) ||
        !srv_parse_signed(line->words[3], &exptime) ||
        !srv_parse_length(line->words[4], &value_bytes))
        return SRV_BAD_FORMAT;
    write.flags = (uint32_t)flags;
    write.ttl = srv_ttl_of(exptime);
    if (!srv_take_value(line, &write, value_bytes, &reply))
        return reply;
    return replies[srv_store(line->thread, &write)];
}

const char *srv_classic_set(srv_line *line) {
    return store(line, SRV_SET, SRV_NO_GUARD);
}

const char *srv_classic_add(srv_line *line) {
    return store(line, SRV_ADD, SRV_NO_GUARD);
}

const char *srv_classic_replace(srv_line *line) {
    return store(line, SRV_REPLACE, SRV_NO_GUARD);
}

const char *srv_classic_append(srv_line *line) {
    return store(line, SRV_APPEND, SRV_NO_GUARD);
}

const char *srv_classic_prepend(srv_line *line) {
    return store(line, SRV_PREPEND, SRV_NO_GUARD);
}

/* As `set`, with the CAS value that the item must have after BYTES. */
const char *srv_classic_cas(srv_line *line) {
    srv_guard guard = {.is_set = true};
    if (!srv_parse_unsigned(line->words[5], &guard.cas))
        return SRV_BAD_FORMAT;
    return store(line, SRV_SET, guard);
}

/* delete KEY [0] [noreply]. The 0 is what is left of an argument that memcached once had. */
const char *srv_classic_delete(srv_line *line) {
    if (line->word_count == 2)
        line->is_silent = false; /* the word "noreply" was the key */
    size_t extra_words = line->word_count - (line->is_silent ? 3 : 2);
    if (extra_words > 1 || (extra_words == 1 && !srv_word_is(line->words[2], "0")))
        return SRV_BAD_FORMAT ".  Usage: delete <key> [noreply]";
    if (srv_has_long_key(line))
        return SRV_BAD_FORMAT;
    if (!srv_may_go_on(line, srv_bytes(line->words[1]),
                       srv_need_of_delete(line->thread, SRV_NO_GUARD)))
        return NULL;
    srv_result result = srv_delete(line->thread, srv_bytes(line->words[1]), SRV_NO_GUARD, "delete");
    return result == SRV_DONE ? "DELETED" : "NOT_FOUND";
}

/* NAME KEY DELTA [noreply] */
static const char *incr_decr(srv_line *line, srv_direction direction) {
    srv_arithmetic change = {
        .key = srv_bytes(line->words[1]), .direction = direction, .ttl = SRV_SAME_TTL};
    if (srv_has_long_key(line))
        return SRV_BAD_FORMAT;
    if (!srv_parse_unsigned(line->words[2], &change.delta))
        return "CLIENT_ERROR invalid numeric delta argument";
    if (!srv_may_go_on(line, change.key, SRV_TO_CREATE))
        return NULL;
    switch (srv_incr_decr(line->thread, &change)) {
    case SRV_DONE:
        if (!line->is_silent)
            srv_add_number(line->session->out, "", change.value);
        return "";
    case SRV_NOT_FOUND:
        return "NOT_FOUND";
    case SRV_NOT_A_NUMBER:
        return SRV_NON_NUMERIC;
    default:
        return SRV_OUT_OF_MEMORY;
    }
}

const char *srv_classic_incr(srv_line *line) {
    return incr_decr(line, SRV_INCREMENT);
}

const char *srv_classic_decr(srv_line *line) {
    return incr_decr(line, SRV_DECREMENT);
}

/* touch KEY EXPTIME [noreply] */
const char *srv_classic_touch(srv_line *line) {
    int64_t exptime;
    if (srv_has_long_key(line))
        return SRV_BAD_FORMAT;
    if (!srv_parse_signed(line->words[2], &exptime))
        return SRV_BAD_EXPTIME;
    if (!srv_may_go_on(line, srv_bytes(line->words[1]), SRV_TO_CHANGE))
        return NULL;
    srv_result result = srv_touch(line->thread, srv_bytes(line->words[1]), srv_ttl_of(exptime));
    return result == SRV_DONE ? "TOUCHED" : "NOT_FOUND";
}
