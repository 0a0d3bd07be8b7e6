/* The text commands that look after the server, and not after one item. The table in text.c has
 * already checked how many words each one has. */
#include "server/monitor/stats.h"
#include "server/protocol/commands.h"

#include <signal.h>
#include <unistd.h>

#define NOT_OVER_UDP "CLIENT_ERROR this command needs a connection"

enum { MAX_VERBOSITY = 2, MIN_LIMIT_MIB = 8, MAX_LIMIT_MIB = 1000000000 };
/* The whole cache is shown as one of memcached's slab classes. */
enum { OUR_CLASS = 1, MAX_CLASS = 63 };

static const srv_settings *settings_of(const srv_line *line) {
    return &line->thread->server->settings;
}

/* flush_all [EXPTIME] [noreply] */
const char *srv_admin_flush_all(srv_line *line) {
    int64_t exptime = 0;
    if (settings_of(line)->refuses_flush)
        return "CLIENT_ERROR flush_all not allowed";
    bool has_exptime = line->word_count > (line->is_silent ? 2u : 1u);
    if (has_exptime && !srv_parse_signed(line->words[1], &exptime))
        return SRV_BAD_EXPTIME;
    srv_flush(line->thread, srv_ttl_of(exptime));
    return "OK";
}

const char *srv_admin_verbosity(srv_line *line) {
    uint64_t level;
    if (!srv_parse_unsigned(line->words[1], &level))
        return SRV_BAD_FORMAT;
    line->thread->server->verbosity = (unsigned)MLC_MIN(level, (uint64_t)MAX_VERBOSITY);
    return "OK";
}

static const char *explain(srv_line *line, const char *code, const mlc_error *error) {
    if (!line->is_silent) {
        srv_add_string(line->session->out, code);
        srv_add_string(line->session->out, error->message);
    }
    return "";
}

/* cache_memlimit MIB [noreply] */
const char *srv_admin_memory_limit(srv_line *line) {
    uint64_t mib;
    mlc_error error;
    if (!srv_parse_unsigned(line->words[1], &mib))
        return "ERROR";
    if (mib < MIN_LIMIT_MIB)
        return "MEMLIMIT_TOO_SMALL cannot set maxbytes to less than 8m";
    if (mib > MAX_LIMIT_MIB)
        return "MEMLIMIT_ADJUST_FAILED input value is megabytes not bytes";
    if (mlc_cache_set_memory_limit(line->thread->server->cache, mib * MLC_MIB, &error) != MLC_OK)
        return explain(line, "MEMLIMIT_ADJUST_FAILED ", &error);
    srv_budget_follow_memory(&line->thread->server->budget, mib * MLC_MIB);
    return "OK";
}

/* refresh_certs [noreply] */
const char *srv_admin_refresh_certificates(srv_line *line) {
    srv_tls *tls = line->thread->server->tls;
    mlc_error error;
    if (!tls)
        return "ERROR TLS is not enabled";
    return srv_tls_reload(tls, &error) == MLC_OK ? "OK" : explain(line, "ERROR ", &error);
}

static const char *start_dump(srv_line *line, srv_dump_kind kind, uint64_t max_keys) {
    if (line->session->is_datagram)
        return NOT_OVER_UDP;
    line->session->dump = (srv_dump){line->thread->server, kind, .keys_left = max_keys};
    return NULL;
}

/* all, hash, or numbers parted by commas. Returns false if it is none of those. */
static bool parse_classes(mlc_text list, bool *has_ours) {
    *has_ours = srv_word_is(list, "all") || srv_word_is(list, "hash");
    if (*has_ours)
        return true;
    for (mlc_text word; mlc_text_split(&list, ',', &word);) {
        uint64_t number;
        if (!mlc_parse_digits(word, &number) || number < 1 || number > MAX_CLASS)
            return false;
        *has_ours |= number == OUR_CLASS;
    }
    return true;
}

/* lru_crawler metadump|mgdump|crawl CLASSES, or sleep|tocrawl NUMBER. Expired items are removed
 * all the time, so the last three have nothing to do. */
const char *srv_admin_crawler(srv_line *line) {
    mlc_text verb = line->words[1];
    bool is_metadump = srv_word_is(verb, "metadump"), has_ours;
    bool dumps = is_metadump || srv_word_is(verb, "mgdump");
    if (srv_word_is(verb, "sleep") || srv_word_is(verb, "tocrawl"))
        return srv_parse_unsigned(line->words[2], &(uint64_t){0}) ? "OK" : SRV_BAD_FORMAT;
    if (!dumps && !srv_word_is(verb, "crawl"))
        return "ERROR";
    if (dumps && settings_of(line)->refuses_dumps)
        return is_metadump ? "ERROR metadump not allowed" : "ERROR key dump not allowed";
    if (!parse_classes(line->words[2], &has_ours))
        return "BADCLASS invalid class id";
    if (!dumps)
        return "OK";
    return start_dump(line, is_metadump ? SRV_METADUMP : SRV_MGDUMP, has_ours ? UINT64_MAX : 0);
}

/* stats cachedump CLASS MAX_KEYS, where 0 is all of them. */
static const char *dump_class(srv_line *line) {
    uint64_t class_id, max_keys;
    if (settings_of(line)->refuses_dumps)
        return "CLIENT_ERROR stats cachedump not allowed";
    if (line->word_count < 4)
        return "CLIENT_ERROR bad command line";
    if (!srv_parse_unsigned(line->words[2], &class_id) ||
        !srv_parse_unsigned(line->words[3], &max_keys))
        return SRV_BAD_FORMAT;
    if (class_id > MAX_CLASS)
        return "CLIENT_ERROR Illegal slab id";
    max_keys = max_keys ? max_keys : UINT64_MAX;
    return start_dump(line, SRV_CACHEDUMP, class_id == OUR_CLASS ? max_keys : 0);
}

/* stats detail on|off|dump */
static const char *detail(srv_line *line) {
    srv_server *server = line->thread->server;
    mlc_text verb = line->word_count == 3 ? line->words[2] : mlc_text_of("");
    if (server->settings.refuses_dumps)
        return "CLIENT_ERROR stats detail not allowed";
    if (srv_word_is(verb, "dump")) {
        srv_prefixes_write(&server->prefixes, line->session->out);
        return "END";
    }
    return srv_prefixes_switch(&server->prefixes, verb)
               ? "OK"
               : "CLIENT_ERROR usage: stats detail on|off|dump";
}

static void write_stat(void *out, const char *name, const char *value) {
    srv_add_string(out, "STAT ");
    srv_add_string(out, name);
    srv_add_string(out, " ");
    srv_add_line(out, value);
}

const char *srv_admin_stats(srv_line *line) {
    srv_server *server = line->thread->server;
    mlc_text group = line->word_count > 1 ? line->words[1] : mlc_text_of("");
    if (srv_word_is(group, "cachedump"))
        return dump_class(line);
    if (srv_word_is(group, "detail"))
        return detail(line);
    if (srv_word_is(group, "reset")) {
        srv_stats_reset(server);
        return "RESET";
    }
    return srv_stats_write(server, group, write_stat, line->session->out) ? "END" : "ERROR";
}

/* watch [TOPIC...] */
const char *srv_admin_watch(srv_line *line) {
    static const char names[] = "fetchers|mutations|evictions|connevents|deletions"; /* by bit */
    srv_server *server = line->thread->server;
    unsigned topics = line->word_count == 1 ? SRV_FETCHERS : 0;
    if (server->settings.refuses_watch)
        return "CLIENT_ERROR watch commands not allowed";
    if (line->session->is_datagram)
        return NOT_OVER_UDP;
    for (size_t i = 1, bit; i < line->word_count; i++) {
        if (!mlc_name_in(line->words[i], names, &bit))
            return "ERROR";
        topics |= 1u << bit;
    }
    line->session->watcher = srv_watcher_open(&server->log, topics, &server->budget,
                                              server->settings.watcher_buffer_bytes);
    return line->session->watcher ? "OK" : "WATCHER_TOO_MANY log watcher limit reached";
}

const char *srv_admin_version(srv_line *line) {
    (void)line;
    return "VERSION " SRV_VERSION;
}

const char *srv_admin_quit(srv_line *line) {
    line->session->is_over = true;
    return NULL;
}

/* shutdown [graceful]. The signal wakes the main thread, so the server stops in the same way as
 * under `kill`. */
const char *srv_admin_shutdown(srv_line *line) {
    if (!settings_of(line)->allows_shutdown)
        return "ERROR: shutdown not enabled";
    if (line->word_count > 2 || (line->word_count == 2 && !srv_word_is(line->words[1], "graceful")))
        return "CLIENT_ERROR invalid shutdown mode";
    kill(getpid(), SIGTERM);
    return srv_admin_quit(line);
}
