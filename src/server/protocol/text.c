/* The text protocol: its lines, and the classic commands. */
#include "server/protocol/line.h"
#include "server/stats.h"

#include <signal.h>
#include <unistd.h>

/* Only a `get` may be longer than the first. It is answered piecemeal once it passes the second. */
enum { MAX_LINE_BYTES = 2048, MAX_WAITING_BYTES = 16384 };
enum { CAS = SRV_PREPEND + 1 };

bool srv_parse_length(mlc_text word, size_t *value_bytes) {
    int64_t length;
    if (!srv_parse_signed(word, &length) || length < 0 || length > INT32_MAX - 2)
        return false;
    *value_bytes = (size_t)length;
    return true;
}

bool srv_take_value(srv_line *line, srv_write *write, size_t value_bytes, const char **reply) {
    *reply = NULL;
    if (!srv_store_fits(line->thread, write, value_bytes)) {
        line->session->skipped_bytes = value_bytes + 2;
        *reply = SRV_TOO_LARGE;
        return false;
    }
    line->needs_more = line->following.length < value_bytes + 2;
    if (line->needs_more)
        return false;
    line->value_bytes = value_bytes + 2;
    write->value = (mlc_bytes){line->following.data, value_bytes};
    if (memcmp(line->following.data + value_bytes, "\r\n", 2) != 0)
        *reply = "CLIENT_ERROR bad data chunk";
    return !*reply;
}

static bool has_sound_key(const srv_line *line) {
    return line->words[1].length <= SRV_MAX_KEY_BYTES;
}

static const char *store(srv_line *line, int variant) {
    static const char *const replies[] = {[SRV_DONE] = "STORED",
                                          [SRV_NOT_STORED] = "NOT_STORED",
                                          [SRV_EXISTS] = "EXISTS",
                                          [SRV_NOT_FOUND] = "NOT_FOUND",
                                          [SRV_NO_MEMORY] =
                                              "SERVER_ERROR out of memory storing object"};
    srv_write write = {srv_bytes(line->words[1]),
                       .mode = variant == CAS ? SRV_SET : (srv_mode)variant,
                       .guard.is_set = variant == CAS};
    uint64_t flags;
    int64_t exptime;
    size_t value_bytes;
    const char *reply;
    if (!has_sound_key(line) || !srv_parse_unsigned(line->words[2], &flags) ||
        !srv_parse_signed(line->words[3], &exptime) ||
        !srv_parse_length(line->words[4], &value_bytes) ||
        (variant == CAS && !srv_parse_unsigned(line->words[5], &write.guard.version)))
        return SRV_BAD_FORMAT;
    write.flags = (uint32_t)flags;
    write.ttl = srv_ttl_of(exptime);
    return srv_take_value(line, &write, value_bytes, &reply)
               ? replies[srv_store(line->thread, &write)]
               : reply;
}

/* A time of 0 is what is left of an argument that memcached once had. */
static const char *delete (srv_line *line, int variant) {
    (void)variant;
    line->is_silent &= line->word_count > 2;
    size_t extra = line->word_count - 2 - line->is_silent;
    if (extra > 1 || (extra == 1 && !srv_word_is(line->words[2], "0")))
        return SRV_BAD_FORMAT ".  Usage: delete <key> [noreply]";
    if (!has_sound_key(line))
        return SRV_BAD_FORMAT;
    return srv_delete(line->thread, srv_bytes(line->words[1]), (srv_guard){0}) == SRV_DONE
               ? "DELETED"
               : "NOT_FOUND";
}

static const char *incr_decr(srv_line *line, int is_decrement) {
    srv_arithmetic sum = {srv_bytes(line->words[1]), is_decrement, .ttl = SRV_SAME_TTL};
    if (!has_sound_key(line))
        return SRV_BAD_FORMAT;
    if (!srv_parse_unsigned(line->words[2], &sum.delta))
        return "CLIENT_ERROR invalid numeric delta argument";
    srv_result result = srv_incr_decr(line->thread, &sum);
    if (result != SRV_DONE)
        return result == SRV_NOT_FOUND      ? "NOT_FOUND"
               : result == SRV_NOT_A_NUMBER ? SRV_NON_NUMERIC
                                            : SRV_OUT_OF_MEMORY;
    if (!line->is_silent)
        srv_add_number(line->session->out, "", sum.value);
    return "";
}

static const char *touch(srv_line *line, int variant) {
    (void)variant;
    int64_t exptime;
    if (!has_sound_key(line))
        return SRV_BAD_FORMAT;
    if (!srv_parse_signed(line->words[2], &exptime))
        return SRV_BAD_EXPTIME;
    return srv_touch(line->thread, srv_bytes(line->words[1]), srv_ttl_of(exptime)) == SRV_DONE
               ? "TOUCHED"
               : "NOT_FOUND";
}

static const char *flush(srv_line *line, int variant) {
    (void)variant;
    int64_t exptime = 0;
    if (line->thread->server->settings.refuses_flush)
        return "CLIENT_ERROR flush_all not allowed";
    if (line->word_count > 1u + line->is_silent && !srv_parse_signed(line->words[1], &exptime))
        return SRV_BAD_EXPTIME;
    srv_flush(line->thread, srv_ttl_of(exptime));
    return "OK";
}

static const char *set_verbosity(srv_line *line, int variant) {
    (void)variant;
    uint64_t level;
    if (!srv_parse_unsigned(line->words[1], &level))
        return SRV_BAD_FORMAT;
    line->thread->server->verbosity = (unsigned)MLC_MIN(level, 2u);
    return "OK";
}

static void write_stat(void *out, const char *name, const char *value) {
    srv_add_string(out, "STAT ");
    srv_add_string(out, name);
    srv_add_string(out, " ");
    srv_add_line(out, value);
}

static const char *show_stats(srv_line *line, int variant) {
    (void)variant;
    mlc_text group = line->word_count > 1 ? line->words[1] : mlc_text_of("");
    if (!srv_word_is(group, "reset"))
        return srv_stats_write(line->thread->server, group, write_stat, line->session->out)
                   ? "END"
                   : "ERROR";
    srv_stats_reset(line->thread->server);
    return "RESET";
}

static const char *say(srv_line *line, int is_version) {
    (void)line;
    return is_version ? "VERSION " SRV_VERSION : "MN";
}

static const char *quit(srv_line *line, int stops_server) {
    if (stops_server && !line->thread->server->settings.allows_shutdown)
        return "ERROR: shutdown not enabled";
    if (stops_server)
        kill(getpid(), SIGTERM);
    line->session->is_over = true;
    return NULL;
}

static const struct command {
    const char *name;
    srv_command *run;
    int variant;
    unsigned min_words, max_words;
    bool takes_noreply;
} commands[] = {
    {"set", store, SRV_SET, 5, 6, true},
    {"mg", srv_meta_get, 0, 2, SRV_MAX_WORDS},
    {"ms", srv_meta_set, 0, 2, SRV_MAX_WORDS},
    {"delete", delete, 0, 2, 4, true},
    {"add", store, SRV_ADD, 5, 6, true},
    {"replace", store, SRV_REPLACE, 5, 6, true},
    {"append", store, SRV_APPEND, 5, 6, true},
    {"prepend", store, SRV_PREPEND, 5, 6, true},
    {"cas", store, CAS, 6, 7, true},
    {"incr", incr_decr, false, 3, 4, true},
    {"decr", incr_decr, true, 3, 4, true},
    {"touch", touch, 0, 3, 4, true},
    {"md", srv_meta_delete, 0, 2, SRV_MAX_WORDS},
    {"ma", srv_meta_arithmetic, 0, 2, SRV_MAX_WORDS},
    {"me", srv_meta_debug, 0, 1, SRV_MAX_WORDS},
    {"mn", say, false, 1, SRV_MAX_WORDS},
    {"version", say, true, 1, SRV_MAX_WORDS},
    {"flush_all", flush, 0, 1, 3, true},
    {"verbosity", set_verbosity, 0, 2, 3, true},
    {"stats", show_stats, 0, 1, SRV_MAX_WORDS},
    {"quit", quit, false, 1, SRV_MAX_WORDS},
    {"shutdown", quit, true, 1, SRV_MAX_WORDS},
};

static const char *run(srv_line *line) {
    if (line->word_count == 0)
        return "ERROR";
    mlc_text last = line->words[line->word_count - 1];
    for (const struct command *command = commands; command < commands + MLC_COUNT(commands);
         command++) {
        if (!srv_word_is(line->words[0], command->name))
            continue;
        if (line->word_count < command->min_words || line->word_count > command->max_words)
            return "ERROR";
        line->is_silent = command->takes_noreply && srv_word_is(last, "noreply");
        return command->run(line, command->variant);
    }
    /* A web page can make a browser post to this port, and the body would pass for commands. */
    if (!mlc_has_magic(last, "HTTP/", 5))
        return "ERROR";
    srv_session_reject(line->session);
    return NULL;
}

static size_t start_unended(srv_session *session, mlc_text input) {
    if (input.length <= MAX_LINE_BYTES)
        return 0;
    mlc_text rest = input, name = srv_take_word(&rest);
    bool is_get = srv_word_is(name, "get") || srv_word_is(name, "gets") ||
                  srv_word_is(name, "gat") || srv_word_is(name, "gats");
    if (is_get && input.length < MAX_WAITING_BYTES)
        return 0;
    size_t used = srv_retrieval_start(session, input, false);
    return used ? used : srv_session_reject(session);
}

size_t srv_text_step(srv_session *session, mlc_text input) {
    size_t window = MLC_MIN(input.length, (size_t)MAX_WAITING_BYTES);
    const char *end = memchr(input.data, '\n', window);
    if (!end)
        return start_unended(session, (mlc_text){input.data, window});
    size_t line_bytes = (size_t)(end + 1 - input.data);
    mlc_text rest = {input.data, line_bytes - 1 - (end > input.data && end[-1] == '\r')};
    size_t used = srv_retrieval_start(session, rest, true);
    if (used)
        return used;

    srv_line line = {session, session->thread, .following = mlc_text_after(input, line_bytes)};
    while (line.word_count < SRV_MAX_WORDS &&
           (line.words[line.word_count] = srv_take_word(&rest)).length)
        line.word_count++;
    const char *reply = run(&line);
    if (reply && !line.is_silent)
        srv_add_line(session->out, reply);
    return line.needs_more ? 0 : line_bytes + line.value_bytes;
}
