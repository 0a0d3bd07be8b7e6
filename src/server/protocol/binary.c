/* The binary protocol. A packet is a header, then a body of extras, key and value. Numbers are
 * big-endian.
 *
 *    0       1        2          4            5      6        8           12       16        24
 *    | magic | opcode | key size | extra size | type | status | body size | opaque | version |
 *
 * The header gives every length, so a packet is judged before its body arrives. One that is
 * unknown or too large gets an error and is skipped. One whose lengths do not suit its opcode
 * ends the session, since the start of the next packet can no longer be trusted. So does any but
 * those of SASL, in a session that has yet to log in.
 *
 * A quiet opcode leaves out the usual reply, so that a client can send many requests and then a
 * no-op. The opaque comes back unchanged, and tells the client which request a reply is for. */
#include "server/monitor/stats.h"
#include "server/protocol/session.h"
#include "server/words.h"

enum { HEADER_BYTES = 24, REPLY_MAGIC = 0x81, BATCH_KEYS = 16 };

/* Where a number lies, in the header or in the extras. */
typedef struct field {
    uint8_t offset, bytes;
} field;

static const field MAGIC = {0, 1}, OPCODE = {1, 1}, KEY_SIZE = {2, 2}, EXTRA_SIZE = {4, 1},
                   STATUS = {6, 2}, BODY_SIZE = {8, 4}, OPAQUE = {12, 4}, VERSION = {16, 8};

/* The extras of each kind of request, and their lengths. */
static const field EXPTIME = {0, 4};
static const field STORE_FLAGS = {0, 4}, STORE_EXPTIME = {4, 4};
static const field COUNTER_DELTA = {0, 8}, COUNTER_INITIAL = {8, 8}, COUNTER_EXPTIME = {16, 4};
enum { NO_EXTRAS = 0, EXPTIME_EXTRAS = 4, STORE_EXTRAS = 8, COUNTER_EXTRAS = 20 };

/* As COUNTER_EXPTIME, this says that a missing counter is not to be created. */
#define DO_NOT_CREATE UINT32_MAX
#define NO_BYTES ((mlc_bytes){0})

/* A Q marks the quiet form, and a K the form whose reply repeats the key. */
typedef enum opcode {
    OP_GET = 0x00,
    OP_SET = 0x01,
    OP_ADD = 0x02,
    OP_REPLACE = 0x03,
    OP_DELETE = 0x04,
    OP_INCREMENT = 0x05,
    OP_DECREMENT = 0x06,
    OP_QUIT = 0x07,
    OP_FLUSH = 0x08,
    OP_GETQ = 0x09,
    OP_NOOP = 0x0a,
    OP_VERSION = 0x0b,
    OP_GETK = 0x0c,
    OP_GETKQ = 0x0d,
    OP_APPEND = 0x0e,
    OP_PREPEND = 0x0f,
    OP_STAT = 0x10,
    OP_SETQ = 0x11,
    OP_ADDQ = 0x12,
    OP_REPLACEQ = 0x13,
    OP_DELETEQ = 0x14,
    OP_INCREMENTQ = 0x15,
    OP_DECREMENTQ = 0x16,
    OP_QUITQ = 0x17,
    OP_FLUSHQ = 0x18,
    OP_APPENDQ = 0x19,
    OP_PREPENDQ = 0x1a,
    OP_TOUCH = 0x1c,
    OP_GAT = 0x1d,
    OP_GATQ = 0x1e,
    OP_SASL_LIST = 0x20,
    OP_SASL_AUTH = 0x21,
    OP_SASL_STEP = 0x22,
    OP_GATK = 0x23,
    OP_GATKQ = 0x24,
} opcode;

/* These are the protocol's own numbers. */
typedef enum status {
    OK,
    NOT_FOUND,
    EXISTS,
    TOO_LARGE,
    INVALID,
    NOT_STORED,
    NOT_A_NUMBER,
    NOT_ALLOWED = 0x20,
    UNKNOWN = 0x81,
    NO_MEMORY = 0x82
} status;

typedef struct packet packet;

/* An operation's traits: what its request holds, and what its reply shows. */
enum {
    QUIET = 1,
    NEEDS_KEY = 2,
    MAY_HAVE_KEY = 4,
    HAS_VALUE = 8,
    MAY_LACK_EXTRAS = 16,
    SHOWS_KEY = 32,
    SHOWS_VALUE = 64,
    LOGS_IN = 128, /* so it is allowed before a login, and its key and value are no item's */
};

typedef struct operation {
    status (*run)(const packet *p);
    uint8_t extra_bytes, traits;
    srv_mode mode; /* for `store` */
} operation;

struct packet {
    srv_session *session;
    const operation *operation;
    const char *header;
    mlc_bytes extras, key, value;
    srv_guard guard;
    size_t bytes; /* of the whole packet */
};

static inline uint64_t load(const void *data, field at) {
    uint64_t number = 0;
    for (size_t i = 0; i < at.bytes; i++)
        number = number << 8 | ((const uint8_t *)data)[at.offset + i];
    return number;
}

static inline uint64_t load_extra(const packet *p, field at) {
    assert((size_t)at.offset + at.bytes <= p->extras.length);
    return load(p->extras.data, at);
}

static inline void save(char *data, field at, uint64_t number) {
    for (size_t i = at.bytes; i > 0; i--, number >>= 8)
        data[at.offset + i - 1] = (char)number;
}

/* The value is to follow. */
static void begin_reply(const packet *p, status result, uint64_t version, mlc_bytes extras,
                        mlc_bytes key, size_t value_bytes) {
    char header[HEADER_BYTES] = {0};
    save(header, MAGIC, REPLY_MAGIC);
    save(header, OPCODE, load(p->header, OPCODE));
    save(header, KEY_SIZE, key.length);
    save(header, EXTRA_SIZE, extras.length);
    save(header, STATUS, result);
    save(header, BODY_SIZE, extras.length + key.length + value_bytes);
    memcpy(header + OPAQUE.offset, p->header + OPAQUE.offset, OPAQUE.bytes);
    save(header, VERSION, version);
    const mlc_bytes parts[] = {{header, sizeof header}, extras, key};
    for (size_t i = 0; i < MLC_COUNT(parts); i++)
        srv_add(p->session->out, parts[i].data, parts[i].length);
}

static void reply(const packet *p, status result, uint64_t version, mlc_bytes key,
                  mlc_bytes value) {
    begin_reply(p, result, version, NO_BYTES, key, value.length);
    srv_add(p->session->out, value.data, value.length);
}

static status succeed(const packet *p, uint64_t version, mlc_bytes value) {
    if (!(p->operation->traits & QUIET))
        reply(p, OK, version, NO_BYTES, value);
    return OK;
}

static void fail(const packet *p, status result) {
    static const char *const texts[] = {
        [NOT_FOUND] = "Not found",
        [EXISTS] = "Data exists for key.",
        [TOO_LARGE] = "Too large.",
        [INVALID] = "Invalid arguments",
        [NOT_STORED] = "Not stored.",
        [NOT_A_NUMBER] = "Non-numeric server-side value for incr or decr",
        [NOT_ALLOWED] = "Auth failure.",
        [UNKNOWN] = "Unknown command",
        [NO_MEMORY] = "Out of memory"};
    reply(p, result, 0, NO_BYTES, mlc_string(texts[result]));
}

static status conclude(const packet *p, srv_result result, uint64_t version, mlc_bytes value) {
    static const status statuses[] = {
        [SRV_NOT_STORED] = NOT_STORED, [SRV_EXISTS] = EXISTS,
        [SRV_NOT_FOUND] = NOT_FOUND,   [SRV_NOT_A_NUMBER] = NOT_A_NUMBER,
        [SRV_NO_MEMORY] = NO_MEMORY,   [SRV_TOO_LARGE] = TOO_LARGE};
    return result == SRV_DONE ? succeed(p, version, value) : statuses[result];
}

static srv_ttl ttl_at(const packet *p, field at) {
    return srv_ttl_of((int64_t)load_extra(p, at));
}

/* A quiet get is quiet about misses, where the others are about success. */
static bool answer_get(void *packets, size_t index, mlc_status found, const mlc_item *copy) {
    const packet *p = (const packet *)packets + index;
    srv_item *item = &p->session->thread->item;
    unsigned traits = p->operation->traits;
    mlc_bytes key = traits & SHOWS_KEY ? p->key : NO_BYTES;
    srv_ttl ttl = p->extras.length ? ttl_at(p, EXPTIME) : SRV_SAME_TTL;
    if (srv_session_take_item(p->session, p->key, found, ttl)) {
        char flags[4];
        save(flags, (field){0, sizeof flags}, copy->flags);
        begin_reply(p, OK, item->cas, (mlc_bytes){flags, sizeof flags}, key,
                    traits & SHOWS_VALUE ? item->length : 0);
        if (traits & SHOWS_VALUE)
            srv_reply_add_value(p->session->reply, item);
    } else if (!(traits & QUIET)) {
        if (key.length)
            reply(p, NOT_FOUND, 0, key, NO_BYTES);
        else
            fail(p, NOT_FOUND);
    }
    return srv_session_wants_next_item(p->session);
}

/* With a version, add and replace are both compare-and-swap. */
static srv_write write_of(const packet *p) {
    srv_write write = {p->key, p->value, p->operation->mode, .guard = p->guard};
    if (p->guard.is_set && !srv_mode_joins(write.mode))
        write.mode = SRV_SET;
    if (p->extras.length) {
        write.flags = (uint32_t)load_extra(p, STORE_FLAGS);
        write.ttl = ttl_at(p, STORE_EXPTIME);
    }
    return write;
}

static status store(const packet *p) {
    srv_write write = write_of(p);
    srv_result result = srv_store(p->session->thread, &write);
    if (result == SRV_NOT_STORED && !srv_mode_joins(write.mode))
        return write.mode == SRV_ADD ? EXISTS : NOT_FOUND;
    return conclude(p, result, p->session->thread->item.cas, NO_BYTES);
}

static status delete (const packet *p) {
    return conclude(p, srv_delete(p->session->thread, p->key, p->guard, "delete"), 0, NO_BYTES);
}

static status incr_decr(const packet *p, srv_direction direction) {
    srv_arithmetic change = {.key = p->key,
                             .direction = direction,
                             .creates = load_extra(p, COUNTER_EXPTIME) != DO_NOT_CREATE,
                             .delta = load_extra(p, COUNTER_DELTA),
                             .initial = load_extra(p, COUNTER_INITIAL),
                             .created_ttl = ttl_at(p, COUNTER_EXPTIME),
                             .ttl = SRV_SAME_TTL,
                             .guard = p->guard};
    srv_result result = srv_incr_decr(p->session->thread, &change);
    char value[sizeof change.value];
    save(value, (field){0, sizeof value}, change.value);
    return conclude(p, result, p->session->thread->item.cas, (mlc_bytes){value, sizeof value});
}

static status increment(const packet *p) {
    return incr_decr(p, SRV_INCREMENT);
}

static status decrement(const packet *p) {
    return incr_decr(p, SRV_DECREMENT);
}

static status flush(const packet *p) {
    if (p->session->thread->server->settings.refuses_flush)
        return NOT_ALLOWED;
    srv_flush(p->session->thread, p->extras.length ? ttl_at(p, EXPTIME) : 0);
    return succeed(p, 0, NO_BYTES);
}

static status no_op(const packet *p) {
    return succeed(p, 0, NO_BYTES);
}

static status show_version(const packet *p) {
    return succeed(p, 0, mlc_string(SRV_VERSION));
}

static status quit(const packet *p) {
    p->session->is_over = true;
    return succeed(p, 0, NO_BYTES);
}

static void write_stat(void *p, const char *name, const char *value) {
    reply(p, OK, 0, mlc_string(name), mlc_string(value));
}

static status show_detail(const packet *p, mlc_text verb) {
    srv_server *server = p->session->thread->server;
    if (server->settings.refuses_dumps)
        return NOT_ALLOWED;
    if (srv_word_is(verb, "dump")) {
        srv_buffer lines = {0};
        srv_prefixes_write(&server->prefixes, &lines);
        srv_add_string(&lines, "END\r\n");
        reply(p, OK, 0, mlc_string("detailed"), (mlc_bytes){lines.data, lines.length});
        srv_buffer_free(&lines);
    } else if (!srv_prefixes_switch(&server->prefixes, verb)) {
        return NOT_FOUND;
    }
    return succeed(p, 0, NO_BYTES);
}

/* Each figure is a packet, and an empty packet ends the list. */
static status show_stats(const packet *p) {
    packet own = *p;
    srv_server *server = p->session->thread->server;
    mlc_text group = {p->key.data, p->key.length}, rest = group;
    if (srv_word_is(srv_take_word(&rest), "detail"))
        return show_detail(p, srv_take_word(&rest));
    if (srv_word_is(group, "reset"))
        srv_stats_reset(server);
    else if (!srv_stats_write(server, group, write_stat, &own))
        return NOT_FOUND;
    return succeed(p, 0, NO_BYTES);
}

static status list_mechanisms(const packet *p) {
    return p->session->thread->server->passwords ? succeed(p, 0, mlc_string(SRV_SASL_MECHANISM))
                                                 : UNKNOWN;
}

static status log_in(const packet *p) {
    if (!p->session->thread->server->passwords)
        return UNKNOWN;
    if (!srv_login_with_sasl(p->session, (mlc_text){p->key.data, p->key.length},
                             (mlc_text){p->value.data, p->value.length}))
        return NOT_ALLOWED;
    return succeed(p, 0, mlc_string("Authenticated"));
}

enum { GET = NEEDS_KEY | SHOWS_VALUE, PUT = NEEDS_KEY | HAS_VALUE };

/* By opcode. Those with a key and no function are gets, which run in batches. */
static const operation operations[UINT8_MAX + 1] = {
    [OP_GET] = {NULL, NO_EXTRAS, GET},
    [OP_GETQ] = {NULL, NO_EXTRAS, GET | QUIET},
    [OP_GETK] = {NULL, NO_EXTRAS, GET | SHOWS_KEY},
    [OP_GETKQ] = {NULL, NO_EXTRAS, GET | SHOWS_KEY | QUIET},
    [OP_TOUCH] = {NULL, EXPTIME_EXTRAS, NEEDS_KEY},
    [OP_GAT] = {NULL, EXPTIME_EXTRAS, GET},
    [OP_GATQ] = {NULL, EXPTIME_EXTRAS, GET | QUIET},
    [OP_GATK] = {NULL, EXPTIME_EXTRAS, GET | SHOWS_KEY},
    [OP_GATKQ] = {NULL, EXPTIME_EXTRAS, GET | SHOWS_KEY | QUIET},
    [OP_SET] = {store, STORE_EXTRAS, PUT, SRV_SET},
    [OP_SETQ] = {store, STORE_EXTRAS, PUT | QUIET, SRV_SET},
    [OP_ADD] = {store, STORE_EXTRAS, PUT, SRV_ADD},
    [OP_ADDQ] = {store, STORE_EXTRAS, PUT | QUIET, SRV_ADD},
    [OP_REPLACE] = {store, STORE_EXTRAS, PUT, SRV_REPLACE},
    [OP_REPLACEQ] = {store, STORE_EXTRAS, PUT | QUIET, SRV_REPLACE},
    [OP_APPEND] = {store, NO_EXTRAS, PUT, SRV_APPEND},
    [OP_APPENDQ] = {store, NO_EXTRAS, PUT | QUIET, SRV_APPEND},
    [OP_PREPEND] = {store, NO_EXTRAS, PUT, SRV_PREPEND},
    [OP_PREPENDQ] = {store, NO_EXTRAS, PUT | QUIET, SRV_PREPEND},
    [OP_DELETE] = {delete, NO_EXTRAS, NEEDS_KEY},
    [OP_DELETEQ] = {delete, NO_EXTRAS, NEEDS_KEY | QUIET},
    [OP_INCREMENT] = {increment, COUNTER_EXTRAS, NEEDS_KEY},
    [OP_INCREMENTQ] = {increment, COUNTER_EXTRAS, NEEDS_KEY | QUIET},
    [OP_DECREMENT] = {decrement, COUNTER_EXTRAS, NEEDS_KEY},
    [OP_DECREMENTQ] = {decrement, COUNTER_EXTRAS, NEEDS_KEY | QUIET},
    [OP_QUIT] = {quit},
    [OP_QUITQ] = {quit, NO_EXTRAS, QUIET},
    [OP_FLUSH] = {flush, EXPTIME_EXTRAS, MAY_LACK_EXTRAS},
    [OP_FLUSHQ] = {flush, EXPTIME_EXTRAS, MAY_LACK_EXTRAS | QUIET},
    [OP_NOOP] = {no_op},
    [OP_VERSION] = {show_version},
    [OP_STAT] = {show_stats, NO_EXTRAS, MAY_HAVE_KEY},
    [OP_SASL_LIST] = {list_mechanisms, NO_EXTRAS, LOGS_IN},
    [OP_SASL_AUTH] = {log_in, NO_EXTRAS, MAY_HAVE_KEY | HAS_VALUE | LOGS_IN},
    [OP_SASL_STEP] = {log_in, NO_EXTRAS, MAY_HAVE_KEY | HAS_VALUE | LOGS_IN},
};

/* Whether the packet has just the parts that its operation takes. */
static bool has_right_parts(const packet *p) {
    unsigned traits = p->operation->traits;
    bool has_key = p->key.length > 0, needs_key = traits & NEEDS_KEY;
    bool extras_fit = p->extras.length == p->operation->extra_bytes ||
                      (p->extras.length == 0 && (traits & MAY_LACK_EXTRAS));
    bool key_fits = has_key == needs_key || (traits & MAY_HAVE_KEY);
    bool value_fits = p->value.length == 0 || (traits & HAS_VALUE);
    return extras_fit && key_fits && value_fits;
}

/* Measures the parts. Their `data` stays NULL until the extras and the key have arrived, and even
 * then the value may still be on its way. */
static status read_header(srv_session *session, mlc_text input, packet *p) {
    assert(input.length >= HEADER_BYTES);
    size_t key_bytes = load(input.data, KEY_SIZE), extra_bytes = load(input.data, EXTRA_SIZE),
           body_bytes = load(input.data, BODY_SIZE);
    uint64_t version = load(input.data, VERSION);
    *p = (packet){.session = session,
                  .operation = &operations[load(input.data, OPCODE)],
                  .header = input.data,
                  .extras = {NULL, extra_bytes},
                  .key = {NULL, key_bytes},
                  .value = {NULL, body_bytes - key_bytes - extra_bytes},
                  .guard = {version != 0, version},
                  .bytes = HEADER_BYTES + body_bytes};
    if (key_bytes + extra_bytes > body_bytes || key_bytes > SRV_MAX_KEY_BYTES)
        return INVALID;
    if (!session->is_trusted && !(p->operation->traits & LOGS_IN))
        return NOT_ALLOWED;
    if (!p->operation->run && !p->operation->traits)
        return UNKNOWN;
    if (!has_right_parts(p))
        return INVALID;
    if (input.length >= p->bytes - p->value.length) {
        p->extras.data = input.data + HEADER_BYTES;
        p->key.data = input.data + HEADER_BYTES + extra_bytes;
        p->value.data = input.data + HEADER_BYTES + extra_bytes + key_bytes;
    }
    return OK;
}

static bool starts_with_get(srv_session *session, mlc_text input, packet *p) {
    return input.length >= HEADER_BYTES && load(input.data, MAGIC) == SRV_BINARY_REQUEST_MAGIC &&
           read_header(session, input, p) == OK && !p->operation->run && p->key.data;
}

/* A multi-get is a run of quiet gets. Those that have arrived are looked up together, and any
 * that find no room for their reply stay in the input. */
static size_t run_gets(srv_session *session, mlc_text input) {
    packet packets[BATCH_KEYS];
    mlc_bytes keys[BATCH_KEYS] = {{0}};
    size_t count = 0, used = 0;
    srv_need need = SRV_TO_READ;
    for (; count < BATCH_KEYS && starts_with_get(session, input, &packets[count]); count++) {
        keys[count] = packets[count].key;
        need = packets[count].extras.length ? SRV_TO_CHANGE : need;
        input = mlc_text_after(input, packets[count].bytes);
    }
    need.sends = true;
    count = srv_wait_check(&session->wait, session->thread, keys, count, need);
    size_t done = mlc_cache_get_many(session->thread->server->cache, keys, count,
                                     &session->thread->item.copy, answer_get, packets);
    for (size_t i = 0; i < MLC_MIN(done, count); i++)
        used += packets[i].bytes;
    return used;
}

static srv_need need_of(const packet *p) {
    if (!(p->operation->traits & HAS_VALUE))
        return p->extras.length ? SRV_TO_CREATE : srv_need_of_delete(p->session->thread, p->guard);
    srv_write write = write_of(p);
    return srv_need_of_write(p->session->thread, &write);
}

static bool may_go_on(const packet *p) {
    return !(p->operation->traits & NEEDS_KEY) ||
           srv_wait_check(&p->session->wait, p->session->thread, &p->key, 1, need_of(p));
}

/* The size is judged before the value arrives, so that one too large is never buffered. */
static status expect_value(const packet *p) {
    if (p->operation->traits & LOGS_IN)
        return p->value.length > 2 * SRV_MAX_LOGIN_BYTES || p->session->refuses_value ? TOO_LARGE
                                                                                      : OK;
    srv_write write = write_of(p);
    srv_result result =
        srv_store_expect(p->session->thread, &write, p->value.length, p->session->refuses_value);
    return result == SRV_DONE ? OK : conclude(p, result, 0, NO_BYTES);
}

size_t srv_binary_step(srv_session *session, mlc_text input) {
    packet p;
    if (input.length < HEADER_BYTES)
        return 0;
    if (load(input.data, MAGIC) != SRV_BINARY_REQUEST_MAGIC)
        return srv_session_reject(session);
    status result = read_header(session, input, &p);
    if (result == OK && !p.key.data)
        return 0;
    if (result == OK && !p.operation->run)
        return run_gets(session, input);
    if (result == OK && p.value.length)
        result = expect_value(&p);
    if (result == OK && input.length < p.bytes)
        session->wanted_bytes = p.bytes;
    if (result == OK && (input.length < p.bytes || !may_go_on(&p)))
        return 0;
    if (result == OK)
        result = p.operation->run(&p);
    if (result != OK)
        fail(&p, result);
    if (result == INVALID || (!session->is_trusted && !(p.operation->traits & LOGS_IN)))
        return srv_session_reject(session);
    /* Only a refused packet can have a part that is still to come. */
    session->skipped_bytes = p.bytes - MLC_MIN(p.bytes, input.length);
    return p.bytes - session->skipped_bytes;
}
