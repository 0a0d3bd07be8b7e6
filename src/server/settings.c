#include "server/settings.h"

#include "base/text.h"
#include "server/compressors.h"

#include <ctype.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A flag's code is its letter. Those that have only a long name are numbered past every letter. */
enum { FIRST_LONG_ONLY = 256 };
enum {
    POLICY = FIRST_LONG_ONLY,
    GOAL,
    MODEL,
    FLASH,
    FLASH_SIZE,
    FLASH_WRITES,
    RECORD,
    RECORD_SAMPLE
};

enum { MAX_CONNECTIONS = 1 << 24, KIB_SHIFT = 10, MIB_SHIFT = 20 };

/* One with no help is memcached's, and has no meaning here. */
static const struct flag {
    int code;
    const char *name, *argument, *help;
} flags[] = {
    {'p', "port", "N", "TCP port; 0 is off (11211)"},
    {'l', "listen", "ADDRESS", "where to listen, as HOST or HOST:PORT; may be a list (127.0.0.1)"},
    {'U', "udp-port", "N", "UDP port (off)"},
    {'s', "unix-socket", "PATH", "listen here, and not on the network"},
    {'a', "unix-mask", "MODE", "that socket's permissions, in octal (700)"},
    {'m', "memory-limit", "MIB", "memory for items, index and history (64)"},
    {'I', "max-item-size", "SIZE", "the largest value, at most an eighth of the memory (1m)"},
    {'t', "threads", "N", "worker threads (4)"},
    {'c', "conn-limit", "N", "connections at once (1024)"},
    {'b', "listen-backlog", "N", "connections waiting to be accepted (1024)"},
    {'B', "protocol", "NAME", "auto, ascii or binary (auto)"},
    {'F', "disable-flush-all", NULL, "refuse flush_all"},
    {'A', "enable-shutdown", NULL, "allow the shutdown command"},
    {'o', "extended", "LIST", "idle_timeout=SECONDS closes idle connections"},
    {'u', "user", "NAME", "the user to become, if started as root"},
    {'d', "daemon", NULL, "go into the background once serving"},
    {'P', "pidfile", "FILE", "write the process id here"},
    {'v', "verbose", NULL, "log the start, and refused connections"},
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
    {'D', "prefix-delimiter", ""},
    {'N', "napi-ids", ""},
    {'L', "enable-largepages"},
    {'M', "disable-evictions"},
    {'C', "disable-cas"},
    {'X', "disable-dumping"},
    {'W', "disable-watch"},
    {'r', "enable-coredumps"},
    {'S', "enable-sasl"},
    {'Y', "auth-file", ""},
    {'Z', "enable-ssl"},
    {'k', "lock-memory"},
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
    puts("\nThere is no authentication and no TLS: whoever can connect can read and change "
         "everything.");
}

static mlc_status read_count(const struct flag *flag, const char *text, unsigned min, unsigned max,
                             unsigned *count, mlc_error *error) {
    uint64_t number;
    if (!mlc_parse_digits(mlc_text_of(text), &number) || number < min || number > max)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--%s must be from %u to %u, not '%s'", flag->name,
                        min, max, text);
    *count = (unsigned)number;
    return MLC_OK;
}

/* As 512k, 2m or 100GiB. A bare number is in units of 2^`shift`. */
static mlc_status read_size(const struct flag *flag, const char *text, unsigned shift,
                            uint64_t *bytes, mlc_error *error) {
    static const char units[] = "kmgt";
    size_t digits = strspn(text, "0123456789");
    const char *rest = text + digits;
    const char *unit = *rest ? strchr(units, tolower((unsigned char)*rest)) : NULL;
    if (unit) {
        shift = KIB_SHIFT * (unsigned)(unit - units + 1);
        rest++;
    }
    if (!mlc_parse_digits((mlc_text){text, digits}, bytes) || !*bytes ||
        *bytes > UINT64_MAX >> shift ||
        (*rest && !(unit && mlc_name_in(mlc_text_of(rest), "b|ib", NULL))))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--%s must be a size such as 64m or 2g, not '%s'",
                        flag->name, text);
    *bytes <<= shift;
    return MLC_OK;
}

static mlc_status refuse_unsafe(const char *prefix, mlc_text name, mlc_error *error) {
    return mlc_fail(
        error, MLC_BAD_ARGUMENT,
        "%s%.*s is not supported, and going on without it would be less secure than you asked",
        prefix, MLC_QUOTE(name));
}

static mlc_status read_extended(const char *list, srv_settings *settings, mlc_error *error) {
    for (mlc_text rest = mlc_text_of(list), value, name; mlc_text_split(&rest, ',', &value);) {
        uint64_t seconds;
        mlc_text_split(&value, '=', &name);
        if (mlc_has_magic(name, "ssl", 3) ||
            mlc_name_in(name, "drop_privileges|sock_cookie_id", NULL))
            return refuse_unsafe("-o ", name, error);
        if (!mlc_name_is(name, "idle_timeout"))
            fprintf(stderr, "mlclockd: -o %.*s has no meaning here, and is ignored%s\n",
                    MLC_QUOTE(name), mlc_name_is(name, "ext_path") ? "; see --flash" : "");
        else if (mlc_parse_digits(value, &seconds) && seconds <= INT32_MAX)
            settings->idle_seconds = (unsigned)seconds;
        else
            return mlc_fail(error, MLC_BAD_ARGUMENT, "-o idle_timeout takes a number of seconds");
    }
    return MLC_OK;
}

static mlc_status apply_to_cache(const struct flag *flag, const char *text, srv_settings *settings,
                                 mlc_error *error) {
    mlc_cache_options *cache = &settings->cache;
    switch (flag->code) {
    case 'm':
        return read_size(flag, text, MIB_SHIFT, &cache->memory_bytes, error);
    case 'I':
        return read_size(flag, text, 0, &cache->max_value_bytes, error);
    case FLASH_SIZE:
        return read_size(flag, text, 0, &cache->flash_bytes, error);
    case FLASH_WRITES:
        return read_size(flag, text, 0, &cache->flash_write_bytes_per_second, error);
    case RECORD_SAMPLE:
        if (!mlc_parse_real(mlc_text_of(text), &cache->trace_sample_rate) ||
            cache->trace_sample_rate <= 0)
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "--record-sample must be above 0 and at most 1, not '%s'", text);
        return MLC_OK;
    case POLICY:
        cache->policy = text;
        return MLC_OK;
    case GOAL:
        cache->goal = text;
        return MLC_OK;
    case FLASH:
        cache->flash_path = text;
        return MLC_OK;
    case 'e':
        cache->state_path = text;
        return MLC_OK;
    case RECORD:
        cache->trace_path = text;
        cache->trace_compressor = srv_compressor_for(text);
        return MLC_OK;
    default:
        assert(flag->code == MODEL);
        settings->model_path = text;
        return MLC_OK;
    }
}

static mlc_status apply_to_network(const struct flag *flag, const char *text,
                                   srv_settings *settings, mlc_error *error) {
    size_t protocol;
    switch (flag->code) {
    case 'p':
        return read_count(flag, text, 0, UINT16_MAX, &settings->tcp_port, error);
    case 'U':
        return read_count(flag, text, 0, UINT16_MAX, &settings->udp_port, error);
    case 'c':
        return read_count(flag, text, 1, MAX_CONNECTIONS, &settings->max_connections, error);
    case 'b':
        return read_count(flag, text, 1, MAX_CONNECTIONS, &settings->backlog, error);
    case 't':
        return read_count(flag, text, 1, SRV_MAX_THREADS, &settings->threads, error);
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
    case 'o':
        return read_extended(text, settings, error);
    default:
        return apply_to_cache(flag, text, settings, error);
    }
}

/* A flag of memcached's is ignored, so that its start-up scripts work, unless it asks for
 * safety. */
static mlc_status pass_over(const struct flag *flag, mlc_error *error) {
    if (strchr("SYZk", flag->code))
        return refuse_unsafe("--", mlc_text_of(flag->name), error);
    fprintf(stderr, "mlclockd: -%c has no meaning here, and is ignored%s\n", flag->code,
            flag->code == 'M' ? ": a full cache evicts" : "");
    return MLC_OK;
}

static mlc_status apply(const struct flag *flag, const char *text, srv_settings *settings,
                        mlc_error *error) {
    if (!flag->help)
        return pass_over(flag, error);
    switch (flag->code) {
    case 'h':
        print_help();
        return MLC_CANCELLED;
    case 'V':
        puts("mlclockd " MLC_VERSION);
        return MLC_CANCELLED;
    case 'F':
        settings->refuses_flush = true;
        return MLC_OK;
    case 'A':
        settings->allows_shutdown = true;
        return MLC_OK;
    case 'd':
        settings->is_daemon = true;
        return MLC_OK;
    case 'v':
        settings->verbosity++;
        return MLC_OK;
    case 's':
        settings->socket_path = text;
        return MLC_OK;
    case 'u':
        settings->user = text;
        return MLC_OK;
    case 'P':
        settings->pid_path = text;
        return MLC_OK;
    default:
        return apply_to_network(flag, text, settings, error);
    }
}

static mlc_status apply_all(int argc, char **argv, srv_settings *settings, mlc_error *error) {
    struct option options[MLC_COUNT(flags) + 1] = {{0}};
    char letters[2 * MLC_COUNT(flags) + 2] = ":", *end = letters + 1;
    for (size_t i = 0; i < MLC_COUNT(flags); i++) {
        options[i] = (struct option){flags[i].name, flags[i].argument != NULL, NULL, flags[i].code};
        if (flags[i].code < FIRST_LONG_ONLY)
            end = stpcpy(end, (char[]){(char)flags[i].code, flags[i].argument ? ':' : 0, 0});
    }
    for (;;) {
        int code = getopt_long(argc, argv, letters, options, NULL);
        if (code == -1)
            break;
        const struct flag *flag = flags;
        while (flag < flags + MLC_COUNT(flags) && flag->code != code)
            flag++;
        if (flag == flags + MLC_COUNT(flags))
            return mlc_fail(error, MLC_BAD_ARGUMENT, "%s %s; see --help",
                            code == '?' && optopt > 0 && optopt < FIRST_LONG_ONLY
                                ? (char[]){'-', (char)optopt, 0}
                                : argv[optind - 1],
                            code == ':' ? "needs a value" : "is not an option");
        MLC_TRY(apply(flag, optarg ? optarg : "", settings, error));
    }
    return optind < argc
               ? mlc_fail(error, MLC_BAD_ARGUMENT, "unexpected '%s'; see --help", argv[optind])
               : MLC_OK;
}

mlc_status srv_settings_parse(int argc, char **argv, srv_settings *settings, mlc_error *error) {
    enum { UNSET_PORT = 65536, USUAL_PORT = 11211 };
    *settings = (srv_settings){.cache.memory_bytes = 64 * MLC_MIB,
                               .tcp_port = UNSET_PORT,
                               .socket_mode = 0700,
                               .backlog = 1024,
                               .threads = 4,
                               .max_connections = 1024};
    MLC_TRY(apply_all(argc, argv, settings, error));
    if (settings->tcp_port == UNSET_PORT)
        settings->tcp_port = settings->udp_port ? settings->udp_port : USUAL_PORT;
    if (settings->address_count == 0)
        settings->addresses[settings->address_count++] = "127.0.0.1";
    if (!settings->cache.policy)
        settings->cache.policy = settings->model_path ? "ml-clock" : "adaptive-clock";
    if (!settings->cache.flash_path != !settings->cache.flash_bytes)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--flash and --flash-size go together");
    if (settings->cache.flash_write_bytes_per_second && !settings->cache.flash_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--flash-writes needs --flash");
    if (settings->cache.trace_sample_rate > 0 && !settings->cache.trace_path)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--record-sample needs --record");
    return MLC_OK;
}
