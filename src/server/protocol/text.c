/* The text protocol: finds the next line, and runs the command that it names. */
#include "server/protocol/commands.h"

enum {
    /* Only a `get` may go on for longer than this without a newline. */
    MAX_LINE_BYTES = 2048,
    /* A `get` that has not ended by here is answered piece by piece, as its keys arrive. */
    MAX_WAITING_BYTES = 16384,
};

/* The table is searched in order, so the busiest commands come first. The counts of words include
 * the command's name. */
static const struct command {
    const char *name;
    srv_command *run;
    unsigned min_words, max_words;
    bool takes_noreply;
} commands[] = {
    {"set", srv_classic_set, 5, 6, true},
    {"mg", srv_meta_get, 2, SRV_MAX_WORDS},
    {"ms", srv_meta_set, 2, SRV_MAX_WORDS},
    {"delete", srv_classic_delete, 2, 4, true},
    {"add", srv_classic_add, 5, 6, true},
    {"replace", srv_classic_replace, 5, 6, true},
    {"append", srv_classic_append, 5, 6, true},
    {"prepend", srv_classic_prepend, 5, 6, true},
    {"cas", srv_classic_cas, 6, 7, true},
    {"incr", srv_classic_incr, 3, 4, true},
    {"decr", srv_classic_decr, 3, 4, true},
    {"touch", srv_classic_touch, 3, 4, true},
    {"md", srv_meta_delete, 2, SRV_MAX_WORDS},
    {"ma", srv_meta_arithmetic, 2, SRV_MAX_WORDS},
    {"me", srv_meta_debug, 1, SRV_MAX_WORDS},
    {"mn", srv_meta_no_op, 1, SRV_MAX_WORDS},
    {"version", srv_admin_version, 1, SRV_MAX_WORDS},
    {"flush_all", srv_admin_flush_all, 1, 3, true},
    {"verbosity", srv_admin_verbosity, 2, 3, true},
    {"stats", srv_admin_stats, 1, SRV_MAX_WORDS},
    {"lru_crawler", srv_admin_crawler, 3, 3},
    {"watch", srv_admin_watch, 1, SRV_MAX_WORDS},
    {"cache_memlimit", srv_admin_memory_limit, 2, 3, true},
    {"refresh_certs", srv_admin_refresh_certificates, 1, 2, true},
    {"quit", srv_admin_quit, 1, SRV_MAX_WORDS},
    {"shutdown", srv_admin_shutdown, 1, SRV_MAX_WORDS},
};

static const char *dispatch(srv_line *line) {
    if (MLC_UNLIKELY(!line->session->is_trusted))
        return srv_login_with_set(line);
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
        return command->run(line);
    }
    /* A web page can make a browser post to this port, and the body would pass for commands. */
    if (!mlc_has_magic(last, "HTTP/", strlen("HTTP/")))
        return "ERROR";
    srv_session_reject(line->session);
    return NULL;
}

/* With no newline in sight, the session waits for more, starts a long `get`, or gives up. */
static size_t start_unended(srv_session *session, mlc_text input) {
    if (input.length <= MAX_LINE_BYTES)
        return 0;
    if (!session->is_trusted)
        return srv_session_reject(session);
    mlc_text rest = input;
    if (srv_is_retrieval(srv_take_word(&rest)) && input.length < MAX_WAITING_BYTES)
        return 0;
    size_t used = srv_retrieval_start(session, input, false);
    return used ? used : srv_session_reject(session);
}

/* A command whose value has not all arrived uses nothing, and its line is parsed again later. That
 * costs little, and saves keeping a half-done command in the session. */
size_t srv_text_step(srv_session *session, mlc_text input) {
    size_t window = MLC_MIN(input.length, (size_t)MAX_WAITING_BYTES);
    const char *newline = memchr(input.data, '\n', window);
    if (!newline)
        return start_unended(session, (mlc_text){input.data, window});
    size_t line_bytes = (size_t)(newline + 1 - input.data);
    mlc_text text = srv_without_cr((mlc_text){input.data, line_bytes - 1});
    size_t used = session->is_trusted ? srv_retrieval_start(session, text, true) : 0;
    if (used)
        return used;

    srv_line line = {session, session->thread, .following = mlc_text_after(input, line_bytes)};
    srv_split_line(&line, text);
    const char *reply = dispatch(&line);
    assert(!line.needs_more || !reply);
    if (reply && !line.is_silent)
        srv_add_line(session->out, reply);
    if (line.needs_more && line.value_bytes > line.following.length)
        session->wanted_bytes = line_bytes + line.value_bytes;
    return line.needs_more ? 0 : line_bytes + line.value_bytes;
}
