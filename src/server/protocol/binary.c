/* The binary protocol. A packet is a 24-byte header, then extras, key and value. */
#include "server/protocol/session.h"
#include "server/stats.h"

enum { HEADER_BYTES = 24, REQUEST_MAGIC = 0x80, REPLY_MAGIC = 0x81, BATCH = 16 };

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

enum {
    QUIET = 1,
    NEEDS_KEY = 2,
    MAY_HAVE_KEY = 4,
    HAS_VALUE = 8,
    MAY_LACK_EXTRAS = 16,
    SHOWS_KEY = 32,
    SHOWS_VALUE = 64
};

typedef struct operation {
    status (*run)(const packet *p);
    uint8_t extra_bytes, traits, variant;
} operation;

struct packet {
    srv_session *session;
    const operation *operation;
    const char *header;
    mlc_bytes extras, key, value;
    srv_guard guard;
    size_t bytes;
};

static uint64_t load(const void *data, size_t offset, size_t bytes) {
    uint64_t number = 0;
    for (size_t i = 0; i < bytes; i++)
        number = number << 8 | ((const uint8_t *)data)[offset + i];
    return number;
}

static void save(char *data, size_t bytes, uint64_t number) {
    for (; bytes; number >>= 8)
        data[--bytes] = (char)number;
}

static void reply(const packet *p, status result, uint64_t version, mlc_bytes extras, mlc_bytes key,
                  mlc_bytes value) {
    char header[HEADER_BYTES] = {(char)REPLY_MAGIC, p->header[1], [4] = (char)extras.length};
    save(header + 2, 2, key.length);
    save(header + 6, 2, result);
    save(header + 8, 4, extras.length + key.length + value.length);
    memcpy(header + 12, p->header + 12, 4);
    save(header + 16, 8, version);
    const mlc_bytes parts[] = {{header, sizeof header}, extras, key, value};
    for (size_t i = 0; i < MLC_COUNT(parts); i++)
        srv_add(p->session->out, parts[i].data, parts[i].length);
}

static status succeed(const packet *p, uint64_t version, mlc_bytes value) {
    if (!(p->operation->traits & QUIET))
        reply(p, OK, version, (mlc_bytes){0}, (mlc_bytes){0}, value);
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
    reply(p, result, 0, (mlc_bytes){0}, (mlc_bytes){0}, mlc_string(texts[result]));
}

static status conclude(const packet *p, srv_result result, uint64_t version, mlc_bytes value) {
    static const status statuses[] = {[SRV_NOT_STORED] = NOT_STORED,
                                      [SRV_EXISTS] = EXISTS,
                                      [SRV_NOT_FOUND] = NOT_FOUND,
                                      [SRV_NOT_A_NUMBER] = NOT_A_NUMBER,
                                      [SRV_NO_MEMORY] = NO_MEMORY};
    return result == SRV_DONE ? succeed(p, version, value) : statuses[result];
}

static srv_ttl ttl_at(const packet *p, size_t offset) {
    return srv_ttl_of((int64_t)load(p->extras.data, offset, 4));
}

/* A quiet get is quiet about misses, where the others are about success. */
static bool answer_get(void *packets, size_t index, mlc_status found, const mlc_item *item) {
    const packet *p = (const packet *)packets + index;
    unsigned traits = p->operation->traits;
    mlc_bytes key = traits & SHOWS_KEY ? p->key : (mlc_bytes){0};
    srv_finish_get(p->session->thread, p->key, found == MLC_OK,
                   p->extras.length ? ttl_at(p, 0) : SRV_SAME_TTL);
    if (found == MLC_OK) {
        char flags[4];
        save(flags, sizeof flags, item->flags);
        reply(p, OK, item->version, (mlc_bytes){flags, sizeof flags}, key,
              (mlc_bytes){item->data, traits & SHOWS_VALUE ? item->length : 0});
    } else if (!(traits & QUIET)) {
        if (key.length)
            reply(p, NOT_FOUND, 0, (mlc_bytes){0}, key, (mlc_bytes){0});
        else
            fail(p, NOT_FOUND);
    }
    return !srv_session_is_full(p->session);
}

/* With a version, add and replace are both compare-and-swap. */
static srv_write write_of(const packet *p) {
    srv_mode mode = (srv_mode)p->operation->variant;
    return (srv_write){p->key, p->value, p->guard.is_set && mode < SRV_APPEND ? SRV_SET : mode,
                       .guard = p->guard};
}

static status store(const packet *p) {
    srv_write write = write_of(p);
    if (p->extras.length) {
        write.flags = (uint32_t)load(p->extras.data, 0, 4);
        write.ttl = ttl_at(p, 4);
    }
    srv_result result = srv_store(p->session->thread, &write);
    if (result == SRV_NOT_STORED && write.mode < SRV_APPEND)
        return write.mode == SRV_ADD ? EXISTS : NOT_FOUND;
    return conclude(p, result, write.version, (mlc_bytes){0});
}

static status delete (const packet *p) {
    return conclude(p, srv_delete(p->session->thread, p->key, p->guard), 0, (mlc_bytes){0});
}

static status incr_decr(const packet *p) {
    srv_arithmetic sum = {p->key,
                          p->operation->variant,
                          load(p->extras.data, 16, 4) != UINT32_MAX,
                          load(p->extras.data, 0, 8),
                          load(p->extras.data, 8, 8),
                          ttl_at(p, 16),
                          SRV_SAME_TTL,
                          p->guard};
    srv_result result = srv_incr_decr(p->session->thread, &sum);
    char value[8];
    save(value, sizeof value, sum.value);
    return conclude(p, result, sum.version, (mlc_bytes){value, sizeof value});
}

static status flush(const packet *p) {
    if (p->session->thread->server->settings.refuses_flush)
        return NOT_ALLOWED;
    srv_flush(p->session->thread, p->extras.length ? ttl_at(p, 0) : 0);
    return succeed(p, 0, (mlc_bytes){0});
}

static status say(const packet *p) {
    return succeed(p, 0, mlc_string(p->operation->variant ? SRV_VERSION : ""));
}

static status quit(const packet *p) {
    p->session->is_over = true;
    return succeed(p, 0, (mlc_bytes){0});
}

static void write_stat(void *p, const char *name, const char *value) {
    reply(p, OK, 0, (mlc_bytes){0}, mlc_string(name), mlc_string(value));
}

static status show_stats(const packet *p) {
    packet own = *p;
    srv_server *server = p->session->thread->server;
    if (p->key.length == 5 && memcmp(p->key.data, "reset", 5) == 0)
        srv_stats_reset(server);
    else if (!srv_stats_write(server, (mlc_text){p->key.data, p->key.length}, write_stat, &own))
        return NOT_FOUND;
    return succeed(p, 0, (mlc_bytes){0});
}

enum { GET = NEEDS_KEY | SHOWS_VALUE, PUT = NEEDS_KEY | HAS_VALUE };

/* By opcode. Those with a key and no function are gets, which run in batches. */
static const operation operations[256] = {
    [0x00] = {NULL, 0, GET},
    [0x09] = {NULL, 0, GET | QUIET},
    [0x0c] = {NULL, 0, GET | SHOWS_KEY},
    [0x0d] = {NULL, 0, GET | SHOWS_KEY | QUIET},
    [0x1c] = {NULL, 4, NEEDS_KEY},
    [0x1d] = {NULL, 4, GET},
    [0x1e] = {NULL, 4, GET | QUIET},
    [0x23] = {NULL, 4, GET | SHOWS_KEY},
    [0x24] = {NULL, 4, GET | SHOWS_KEY | QUIET},
    [0x01] = {store, 8, PUT, SRV_SET},
    [0x11] = {store, 8, PUT | QUIET, SRV_SET},
    [0x02] = {store, 8, PUT, SRV_ADD},
    [0x12] = {store, 8, PUT | QUIET, SRV_ADD},
    [0x03] = {store, 8, PUT, SRV_REPLACE},
    [0x13] = {store, 8, PUT | QUIET, SRV_REPLACE},
    [0x0e] = {store, 0, PUT, SRV_APPEND},
    [0x19] = {store, 0, PUT | QUIET, SRV_APPEND},
    [0x0f] = {store, 0, PUT, SRV_PREPEND},
    [0x1a] = {store, 0, PUT | QUIET, SRV_PREPEND},
    [0x04] = {delete, 0, NEEDS_KEY},
    [0x14] = {delete, 0, NEEDS_KEY | QUIET},
    [0x05] = {incr_decr, 20, NEEDS_KEY, false},
    [0x15] = {incr_decr, 20, NEEDS_KEY | QUIET, false},
    [0x06] = {incr_decr, 20, NEEDS_KEY, true},
    [0x16] = {incr_decr, 20, NEEDS_KEY | QUIET, true},
    [0x07] = {quit},
    [0x17] = {quit, 0, QUIET},
    [0x08] = {flush, 4, MAY_LACK_EXTRAS},
    [0x18] = {flush, 4, MAY_LACK_EXTRAS | QUIET},
    [0x0a] = {say, 0, 0, false},
    [0x0b] = {say, 0, 0, true},
    [0x10] = {show_stats, 0, MAY_HAVE_KEY},
};

/* `input` must hold a header. The parts are only measured, and may not have arrived. */
static status read_header(srv_session *session, mlc_text input, packet *p) {
    size_t key_bytes = load(input.data, 2, 2), extra_bytes = load(input.data, 4, 1),
           body_bytes = load(input.data, 8, 4);
    uint64_t version = load(input.data, 16, 8);
    const operation *op = &operations[load(input.data, 1, 1)];
    *p = (packet){session,
                  op,
                  input.data,
                  {NULL, extra_bytes},
                  {NULL, key_bytes},
                  {NULL, body_bytes - key_bytes - extra_bytes},
                  {version != 0, version},
                  HEADER_BYTES + body_bytes};
    if (key_bytes + extra_bytes > body_bytes || key_bytes > SRV_MAX_KEY_BYTES)
        return INVALID;
    if (!op->run && !op->traits)
        return UNKNOWN;
    bool fits =
        (extra_bytes == op->extra_bytes || (!extra_bytes && (op->traits & MAY_LACK_EXTRAS))) &&
        ((op->traits & MAY_HAVE_KEY) || !key_bytes == !(op->traits & NEEDS_KEY)) &&
        (!p->value.length || (op->traits & HAS_VALUE));
    if (!fits)
        return INVALID;
    if (input.length >= p->bytes - p->value.length) {
        p->extras.data = input.data + HEADER_BYTES;
        p->key.data = input.data + HEADER_BYTES + extra_bytes;
        p->value.data = input.data + HEADER_BYTES + extra_bytes + key_bytes;
    }
    return OK;
}

static bool starts_with_get(srv_session *session, mlc_text input, packet *p) {
    return input.length >= HEADER_BYTES && load(input.data, 0, 1) == REQUEST_MAGIC &&
           read_header(session, input, p) == OK && !p->operation->run && p->key.data;
}

/* A multi-get is a run of quiet gets. */
static size_t run_gets(srv_session *session, mlc_text input) {
    packet packets[BATCH];
    mlc_bytes keys[BATCH] = {{0}};
    size_t count = 0, used = 0;
    for (; count < BATCH && starts_with_get(session, input, &packets[count]); count++) {
        keys[count] = packets[count].key;
        input = mlc_text_after(input, packets[count].bytes);
    }
    size_t done = mlc_cache_get_many(session->thread->server->cache, keys, count,
                                     &session->thread->item, answer_get, packets);
    for (size_t i = 0; i < MLC_MIN(done, count); i++)
        used += packets[i].bytes;
    return used;
}

size_t srv_binary_step(srv_session *session, mlc_text input) {
    packet p;
    if (input.length < HEADER_BYTES)
        return 0;
    if (load(input.data, 0, 1) != REQUEST_MAGIC)
        return srv_session_reject(session);
    status result = read_header(session, input, &p);
    if (result == OK && !p.key.data)
        return 0;
    if (result == OK && !p.operation->run)
        return run_gets(session, input);
    if (result == OK && p.value.length) {
        srv_write write = write_of(&p);
        result = srv_store_fits(session->thread, &write, p.value.length) ? OK : TOO_LARGE;
    }
    if (result == OK && input.length < p.bytes)
        return 0;
    result = result == OK ? p.operation->run(&p) : result;
    if (result != OK)
        fail(&p, result);
    if (result == INVALID)
        return srv_session_reject(session);
    session->skipped_bytes = p.bytes - MLC_MIN(p.bytes, input.length);
    return p.bytes - session->skipped_bytes;
}
