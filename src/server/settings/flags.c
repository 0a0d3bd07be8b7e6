/* The flags: their table, the help, and what each one sets. */
#include "server/compressors.h"
#include "server/settings/parts.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

/* A flag's code is its letter. Those that have only a long name are numbered past every letter. */
enum { FIRST_LONG_ONLY = 256 };
enum {
    CONFIG = FIRST_LONG_ONLY,
    POLICY,
    GOAL,
    MODEL,
    FLASH,
    FLASH_SIZE,
    FLASH_WRITES,
    RECORD,
    RECORD_SAMPLE
};

enum { MAX_CONNECTIONS = 1 << 24 };

/* One with no help is memcached's, and has no meaning here. */
static const struct flag {
    int code;
    const char *name, *argument, *help;
} flags[] = {
    {CONFIG, "config", "FILE", "read options from a file like /etc/memcached.conf"},
    {'p', "port", "N", "TCP port; 0 is off (11211)"},
    {'l', "listen", "ADDRESS", "where to listen, as HOST or HOST:PORT; may be a list (127.0.0.1)"},
    {'U', "udp-port", "N", "UDP port (off)"},
    {'s', "unix-socket", "PATH", "listen here, and not on the network"},
    {'a', "unix-mask", "MODE", "that socket's permissions, in octal (700)"},
    {'Z', "enable-ssl", NULL, "use TLS, with -o ssl_chain_cert=FILE,ssl_key=FILE"},
    {'Y', "auth-file", "FILE", "make clients log in, by this file's lines of USER:PASSWORD"},
    {'S', "enable-sasl", NULL, "the same, by the file that MEMCACHED_SASL_PWDB names"},
    {'m', "memory-limit", "MIB", "memory for items, index and history (64)"},
    {'I', "max-item-size", "SIZE", "the largest value, at most half of the memory (1m)"},
    {'M', "disable-evictions", NULL, "when the memory is full, refuse writes and evict nothing"},
    {'k', "lock-memory", NULL, "keep the memory from being swapped out"},
    {'t', "threads", "N", "worker threads (4)"},
    {'c', "conn-limit", "N", "connections at once (1024)"},
    {'b', "listen-backlog", "N", "connections waiting to be accepted (1024)"},
    {'B', "protocol", "NAME", "auto, ascii or binary (auto)"},
    {'F', "disable-flush-all", NULL, "refuse flush_all"},
    {'X', "disable-dumping", NULL, "refuse the commands that list keys"},
    {'W', "disable-watch", NULL, "refuse watch"},
    {'C', "disable-cas", NULL, "show every CAS value as 0, and fail every cas"},
    {'D', "prefix-delimiter", "CHAR", "turn on stats detail, with prefixes that end here (:)"},
    {'A', "enable-shutdown", NULL, "allow the shutdown command"},
    {'o', "extended", "LIST",
     "idle_timeout=SECONDS, read_buf_mem_limit=MIB, ext_path=FILE:SIZE and more"},
    {'u', "user", "NAME", "the user to become, if started as root"},
    {'d', "daemon", NULL, "go into the background once serving"},
    {'P', "pidfile", "FILE", "write the process id here"},
    {'v', "verbose", NULL, "log the start, and connections that are refused or closed"},
    {POLICY, "policy", "NAME", "adaptive-clock, clock, fifo or ml-clock (adaptive-clock)"},
    {GOAL, "goal", "NAME",
     "what adaptive-clock keeps fewest: misses or writes (misses; on flash, writes)"},
    {MODEL, "model", "FILE", "an ONNX model, for ml-clock"},
    {FLASH, "flash", "FILE", "a file on SSD, for what memory cannot hold"},
    {FLASH_SIZE, "flash-size", "SIZE", "its size, as in 100g"},
    {FLASH_WRITES, "flash-writes", "SIZE",
     "the most to write to it each second, as in 50m (no limit)"},
    {'e', "memory-file", "FILE", "save the items here at a clean stop, and resume with them (off)"},
    {RECORD, "record", "FILE", "record hashed requests in a new .csv, .csv.zst or .csv.gz"},
    {RECORD_SAMPLE, "record-sample", "RATE", "the share of the keys to record (1)"},
    {'V', "version", NULL, "print the version"},
    {'h', "help", NULL, "print this"},
    {'f', "slab-growth-factor", ""},
    {'n', "slab-min-size", ""},
    {'R', "max-reqs-per-event", ""},
    {'N', "napi-ids", ""},
    {'L', "enable-largepages"},
    {'r', "enable-coredumps"},
};

static void print_help(void) {
    puts("mlclockd: a memcached-protocol server on the learned cache\n\nUsage: mlclockd "
         "[OPTION...]\n");
    for (const struct flag *flag = flags; flag->help; flag++) {
        char spelling[48];
        snprintf(spelling, sizeof spelling, "%s %s", flag->name,
                 flag->argument ? flag->argument : "");
        printf("  %s --%-22s %s\n",
               flag->code < FIRST_LONG_ONLY ? (char[]){'-', (char)flag->code, ',', 0} : "   ",
               spelling, flag->help);
    }
    puts(
        "\nWithout -Y or client certificates, whoever can connect can read and change everything.");
}

/* A flag as it was given. */
typedef struct choice {
    const struct flag *flag;
    const char *text;
    char name[32]; /* for messages */
} choice;

static mlc_status read_count(const choice *c, unsigned min, unsigned max, unsigned *count,
                             mlc_error *error) {
    return srv_read_count(c->name, c->text, min, max, count, error);
}

static mlc_status read_size(const choice *c, unsigned shift, uint64_t *bytes, mlc_error *error) {
    return srv_read_size(c->name, c->text, shift, bytes, error);
}

/* What a flag with no value turns on, or NULL. */
static bool *switch_of(int code, srv_settings *settings) {
    const struct {
        int code;
        bool *is_on;
    } switches[] = {{'F', &settings->refuses_flush},      {'X', &settings->refuses_dumps},
                    {'W', &settings->refuses_watch},      {'A', &settings->allows_shutdown},
                    {'C', &settings->hides_cas},          {'Z', &settings->tls.is_on},
                    {'S', &settings->wants_sasl},         {'k', &settings->locks_memory},
                    {'M', &settings->cache.never_evicts}, {'d', &settings->is_daemon}};
    for (size_t i = 0; i < MLC_COUNT(switches); i++)
        if (switches[i].code == code)
            return switches[i].is_on;
    return NULL;
}

/* Where a flag's value goes, if that is taken as it is; or NULL. */
static const char **string_of(int code, srv_settings *settings) {
    const struct {
        int code;
        const char **text;
    } strings[] = {{'s', &settings->socket_path},
                   {'Y', &settings->passwords_path},
                   {'u', &settings->user},
                   {'P', &settings->pid_path},
                   {POLICY, &settings->cache.policy},
                   {GOAL, &settings->cache.goal},
                   {MODEL, &settings->model_path},
                   {FLASH, &settings->cache.flash_path},
                   {'e', &settings->cache.state_path}};
    for (size_t i = 0; i < MLC_COUNT(strings); i++)
        if (strings[i].code == code)
            return strings[i].text;
    return NULL;
}

static mlc_status apply_to_cache(const choice *c, mlc_cache_options *cache, mlc_error *error) {
    switch (c->flag->code) {
    case 'm':
        return read_size(c, SRV_MIB_SHIFT, &cache->memory_bytes, error);
    case 'I':
        return read_size(c, 0, &cache->max_value_bytes, error);
    case FLASH_SIZE:
        return read_size(c, 0, &cache->flash_bytes, error);
    case FLASH_WRITES:
        return read_size(c, 0, &cache->flash_write_bytes_per_second, error);
    case RECORD_SAMPLE:
        if (!mlc_parse_real(mlc_text_of(c->text), &cache->trace_sample_rate) ||
            cache->trace_sample_rate <= 0)
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "--record-sample must be above 0 and at most 1, not '%s'", c->text);
        return MLC_OK;
    default:
        assert(c->flag->code == RECORD);
        cache->trace_path = c->text;
        cache->trace_compressor = srv_compressor_for(c->text);
        return MLC_OK;
    }
}

static mlc_status apply_to_network(const choice *c, srv_settings *settings, mlc_error *error) {
    const char *text = c->text;
    size_t protocol;
    switch (c->flag->code) {
    case 'p':
        return read_count(c, 0, UINT16_MAX, &settings->tcp_port, error);
    case 'U':
        return read_count(c, 0, UINT16_MAX, &settings->udp_port, error);
    case 'c':
        return read_count(c, 1, MAX_CONNECTIONS, &settings->max_connections, error);
    case 'b':
        return read_count(c, 1, MAX_CONNECTIONS, &settings->backlog, error);
    case 't':
        return read_count(c, 1, SRV_MAX_THREADS, &settings->threads, error);
    case 'l':
        if (settings->address_count == SRV_MAX_ADDRESSES)
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-l may be given %d times", SRV_MAX_ADDRESSES);
        settings->addresses[settings->address_count++] = text;
        return MLC_OK;
    case 'a':
        if (!*text || text[strspn(text, "01234567")] || strtoul(text, NULL, 8) > 0777)
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "-a must be an octal mode such as 770, not '%s'", text);
        settings->socket_mode = (unsigned)strtoul(text, NULL, 8);
        return MLC_OK;
    case 'B':
        if (!mlc_name_in(mlc_text_of(text), "auto|ascii|binary", &protocol))
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-B must be auto, ascii or binary, not '%s'",
                            text);
        settings->protocol = (srv_protocol)protocol;
        return MLC_OK;
    default:
        return apply_to_cache(c, &settings->cache, error);
    }
}

static mlc_status apply_special(const choice *c, srv_settings *settings, mlc_error *error) {
    switch (c->flag->code) {
    case 'h':
        print_help();
        return MLC_CANCELLED;
    case 'V':
        puts("mlclockd " MLC_VERSION);
        return MLC_CANCELLED;
    case 'v':
        settings->verbosity++;
        return MLC_OK;
    case 'D':
        settings->counts_prefixes = true;
        settings->prefix_delimiter = c->text[0];
        return c->text[0] ? MLC_OK : mlc_fail(error, MLC_BAD_ARGUMENT, "-D needs a character");
    case 'o':
        return srv_apply_extended(c->text, settings, error);
    case CONFIG:
        return srv_apply_config_file(c->text, settings, error);
    default:
        return apply_to_network(c, settings, error);
    }
}

/* Whoever starts the server decides whether it goes into the background, so the -d that every
 * memcached.conf has is passed over. */
static mlc_status apply(const choice *c, bool is_from_file, srv_settings *settings,
                        mlc_error *error) {
    int code = c->flag->code;
    bool *is_on = switch_of(code, settings);
    const char **string = string_of(code, settings);
    if (is_from_file && (code == CONFIG || code == 'h' || code == 'V'))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s cannot be given in a file", c->name);
    if (!c->flag->help)
        fprintf(stderr, "mlclockd: -%c has no meaning here, and is ignored\n", code);
    else if (is_on)
        *is_on |= !(is_from_file && code == 'd');
    else if (string)
        *string = c->text;
    else
        return apply_special(c, settings, error);
    return MLC_OK;
}

typedef struct syntax {
    struct option options[MLC_COUNT(flags) + 1];
    char letters[2 * MLC_COUNT(flags) + 3];
} syntax;

/* The + stops getopt at the first word that is no flag, so that it never reorders them. */
static void describe_flags(syntax *s) {
    *s = (syntax){0};
    char *end = stpcpy(s->letters, "+:");
    for (size_t i = 0; i < MLC_COUNT(flags); i++) {
        s->options[i] =
            (struct option){flags[i].name, flags[i].argument != NULL, NULL, flags[i].code};
        if (flags[i].code < FIRST_LONG_ONLY)
            end = stpcpy(end, (char[]){(char)flags[i].code, flags[i].argument ? ':' : 0, 0});
    }
}

static mlc_status identify(int code, const char *word, choice *c, mlc_error *error) {
    *c = (choice){flags, optarg ? optarg : ""};
    while (c->flag < flags + MLC_COUNT(flags) && c->flag->code != code)
        c->flag++;
    if (c->flag == flags + MLC_COUNT(flags))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "%s %s; see --help",
                        code == '?' && optopt > 0 && optopt < FIRST_LONG_ONLY
                            ? (char[]){'-', (char)optopt, 0}
                            : word,
                        code == ':' ? "needs a value" : "is not an option");
    snprintf(c->name, sizeof c->name, "--%s", c->flag->name);
    return MLC_OK;
}

mlc_status srv_apply_flags(int count, char **words, bool is_from_file, srv_settings *settings,
                           mlc_error *error) {
    syntax s;
    describe_flags(&s);
    optind = 0;
    for (int code; (code = getopt_long(count, words, s.letters, s.options, NULL)) != -1;) {
        choice c;
        int taken = optind - 1;
        MLC_TRY(identify(code, words[taken], &c, error));
        MLC_TRY(apply(&c, is_from_file, settings, error));
        /* The file's lines have gone through getopt too, so it starts afresh on the other words. */
        if (code == CONFIG) {
            count -= taken;
            words += taken;
            optind = 0;
        }
    }
    return optind < count
               ? mlc_fail(error, MLC_BAD_ARGUMENT, "unexpected '%s'; see --help", words[optind])
               : MLC_OK;
}
