/* A look-aside client for any memcached-protocol server on loopback. It gets each key of a trace,
 * checks every byte of a hit, sets the key after a miss, and prints its counts as JSON.
 *
 *     server_bench PORT TRACE VALUE_BYTES CONNECTIONS DEPTH [SECONDS]
 *
 * Each connection sends DEPTH gets at a time. Keys have 20 bytes. A VALUE_BYTES of 0 gives each key
 * its own size, up to 16 KiB. With SECONDS it goes round the trace for that long. */
#include "base/monotonic.h"
#include "base/random.h"
#include "base/text.h"
#include "client.h"
#include "trace_ids.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_DEPTH = 256, KEY_BYTES = 20, MAX_TIMINGS = 1 << 22 };

typedef struct connection {
    FILE *in, *out;
    size_t first, count; /* the requests under way */
    double sent_at_seconds;
} connection;

static const uint32_t *ids;
static size_t id_count, value_bytes, timings;
static uint64_t requests, misses;
static float nanoseconds[MAX_TIMINGS];

/* The size is part of the key, so that a change of size is a change of keys. */
static const char *key_of(uint32_t id) {
    static char key[48];
    snprintf(key, sizeof key, "k:%07zu:%010" PRIu32, value_bytes, id);
    return key;
}

static mlc_text value_of(uint32_t id) {
    static uint64_t words[MAX_VALUE_BYTES / 8 + 1];
    uint64_t bits = mlc_mix64(id + 1);
    size_t length = value_bytes ? value_bytes : (bits >> 8) % ((size_t)32 << bits % 10);
    for (size_t i = 0; i <= length / 8; i++)
        words[i] = bits + i;
    memcpy((char *)words + length, "\r\n", 2);
    return (mlc_text){(const char *)words, length + 2};
}

static void take_reply(connection *c, uint32_t id) {
    static char line[128], data[MAX_VALUE_BYTES + 8];
    mlc_text value = value_of(id);
    requests++;
    check(fgets(line, sizeof line, c->in), "the server closed the connection");
    if (strcmp(line, "END\r\n") == 0) {
        misses++;
        fprintf(c->out, "set %s 0 0 %zu noreply\r\n", key_of(id), value.length - 2);
        fwrite(value.data, 1, value.length, c->out);
        return;
    }
    check(strncmp(line, "VALUE ", 6) == 0 && strncmp(line + 6, key_of(id), KEY_BYTES) == 0 &&
              strtoul(line + 6 + KEY_BYTES + 3, NULL, 10) == value.length - 2,
          line);
    check(fread(data, 1, value.length + 5, c->in) == value.length + 5 &&
              memcmp(data, value.data, value.length) == 0,
          "a wrong value");
}

static void take_replies(connection *c) {
    for (size_t i = 0; i < c->count; i++)
        take_reply(c, ids[(c->first + i) % id_count]);
    if (c->count && timings < MAX_TIMINGS)
        nanoseconds[timings++] = (float)(1e9 * (mlc_monotonic_seconds() - c->sent_at_seconds));
    c->count = 0;
}

static void send_gets(connection *c, size_t first, size_t count) {
    for (size_t i = 0; i < count; i++)
        fprintf(c->out, "get %s\r\n", key_of(ids[(first + i) % id_count]));
    *c = (connection){c->in, c->out, first, count, mlc_monotonic_seconds()};
    check(fflush(c->out) == 0, "cannot send");
}

int main(int argc, char **argv) {
    check(argc == 6 || argc == 7,
          "usage: server_bench PORT TRACE VALUE_BYTES CONNECTIONS DEPTH [SECONDS]");
    size_t count = strtoul(argv[4], NULL, 10), depth = strtoul(argv[5], NULL, 10);
    value_bytes = strtoul(argv[3], NULL, 10);
    check(count && depth && depth <= MAX_DEPTH && value_bytes <= MAX_VALUE_BYTES,
          "a number is out of range");
    static mlc_array trace;
    static connection *connections;
    mlc_error error;
    check(read_ids(argv[2], &trace, &id_count, &error) == MLC_OK, error.message);
    ids = trace.data;
    check((connections = calloc(count, sizeof *connections)), "out of memory");
    for (size_t i = 0; i < count; i++) {
        streams opened = connect_to(argv[1]);
        connections[i] = (connection){opened.in, opened.out};
    }

    double end = argc == 7 ? mlc_monotonic_seconds() + strtod(argv[6], NULL) : 0;
    for (size_t next = 0, turn = 0; end > 0 ? mlc_monotonic_seconds() < end : next < id_count;
         next += depth, turn++) {
        take_replies(&connections[turn % count]);
        send_gets(&connections[turn % count], next,
                  end > 0 ? depth : MLC_MIN(depth, id_count - next));
    }
    for (size_t i = 0; i < count; i++)
        take_replies(&connections[i]);
    printf("{\"requests\": %" PRIu64 ", \"misses\": %" PRIu64 ", \"p99_nanoseconds\": %.0f}\n",
           requests, misses, (double)quantile(nanoseconds, timings, 0.99));
    return 0;
}
