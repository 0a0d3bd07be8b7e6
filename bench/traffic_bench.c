/* Plays the clients of `mlclock generate kv` against any memcached-protocol server on loopback, at
 * the trace's own rate.
 *
 *     traffic_bench PORT TRACE WARMUP_REQUESTS [opaque]
 *
 * The trace's fills are left out, and a key is stored after this server's misses instead. That is
 * done in the namespaces that have fills or touches, and so not for handoffs. Opaque keys have no
 * prefix. It prints each namespace's requests and misses after the warm-up, as JSON. */
#include "base/monotonic.h"
#include "base/random.h"
#include "client.h"
#include "trace/trace.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

enum { DEPTH = 32 };

typedef struct line {
    uint32_t id;
    mlc_kv_event event;
} line;

/* The generator gives a key one size and one TTL. */
typedef struct stored_value {
    uint32_t size_bytes, ttl_seconds;
} stored_value;

typedef struct namespace_counts {
    bool is_filled;
    uint64_t requests, misses;
} namespace_counts;

static mlc_array lines, values;
static size_t line_count;
static namespace_counts namespaces[MLC_NAMESPACE_ROWS];
static streams server;
static bool is_opaque;

static stored_value *value_of(const line *each) {
    return (stored_value *)values.data + each->id;
}

static void keep_batch(const mlc_batch *batch) {
    check(mlc_array_reserve(&lines, line_count + batch->count, sizeof(line)) &&
              mlc_array_reserve(&values, batch->id_limit, sizeof(stored_value)),
          "out of memory");
    for (uint32_t i = 0; i < batch->count; i++) {
        line each = {batch->ids[i], batch->events[i]};
        if (each.event.op == MLC_KV_SET || each.event.op == MLC_KV_ADD)
            *value_of(&each) =
                (stored_value){(uint32_t)batch->sizes_bytes[i], each.event.ttl_seconds};
        if (each.event.is_fill || each.event.op == MLC_KV_TOUCH)
            namespaces[each.event.namespace_row].is_filled = true;
        /* A replace is the write of an incr, which the server does by itself. */
        if (!each.event.is_fill && each.event.op != MLC_KV_REPLACE)
            ((line *)lines.data)[line_count++] = each;
    }
}

static void read_trace(const char *path) {
    static mlc_batch_buffer buffer;
    mlc_trace *trace;
    mlc_error error;
    mlc_trace_options options = {.replay = MLC_REPLAY_KV};
    check(mlc_trace_open(path, &options, &trace, &error) == MLC_OK, error.message);
    do {
        check(mlc_trace_decode(trace, MLC_COLUMN_SIZE, &buffer, &error) == MLC_OK, error.message);
        keep_batch(&buffer.batch);
    } while (buffer.batch.count);
    mlc_trace_close(trace);
}

static const char *key_of(const line *each) {
    static char key[40];
    snprintf(key, sizeof key, "%s%02d%s%016" PRIx64, is_opaque ? "000000" : "space",
             is_opaque ? 0 : each->event.namespace_row, is_opaque ? "" : ":", mlc_mix64(each->id));
    return key;
}

/* The trace's size has a key and its overhead in it. Every value is a number, for the counters. */
static void store(const line *each) {
    enum { KEY_AND_OVERHEAD_BYTES = 64 };
    static char zeros[MAX_VALUE_BYTES];
    if (!zeros[0])
        memset(zeros, '0', sizeof zeros);
    const stored_value *value = value_of(each);
    int bytes = MLC_CLAMP((int)value->size_bytes - KEY_AND_OVERHEAD_BYTES, 1, MAX_VALUE_BYTES);
    fprintf(server.out, "set %s 0 %" PRIu32 " %d noreply\r\n", key_of(each), value->ttl_seconds,
            bytes);
    fwrite(zeros, 1, (size_t)bytes, server.out);
    fputs("\r\n", server.out);
}

static void send_request(const line *each) {
    if (each->event.op == MLC_KV_TOUCH)
        fprintf(server.out, "touch %s %" PRIu32 "\r\n", key_of(each), value_of(each)->ttl_seconds);
    else
        fprintf(server.out, each->event.op == MLC_KV_INCR ? "incr %s 1\r\n" : "get %s\r\n",
                key_of(each));
}

static bool read_hit(void) {
    static char reply[MAX_VALUE_BYTES + 8];
    check(fgets(reply, 256, server.in), "the server closed the connection");
    check(!strstr(reply, "ERROR"), reply);
    if (strncmp(reply, "VALUE ", 6) != 0)
        return strcmp(reply, "END\r\n") != 0 && strcmp(reply, "NOT_FOUND\r\n") != 0;
    size_t bytes = strtoul(strrchr(reply, ' '), NULL, 10) + strlen("\r\nEND\r\n");
    check(bytes <= sizeof reply && fread(reply, 1, bytes, server.in) == bytes, "a short reply");
    return true;
}

/* Nothing is sent while replies wait, so that neither side can block the other. */
static void exchange(const line *const *requests, size_t count, bool is_counted) {
    bool hits[DEPTH];
    for (size_t i = 0; i < count; i++)
        send_request(requests[i]);
    check(fflush(server.out) == 0, "cannot send");
    for (size_t i = 0; i < count; i++)
        hits[i] = read_hit();
    for (size_t i = 0; i < count; i++) {
        namespace_counts *counts = &namespaces[requests[i]->event.namespace_row];
        counts->requests += is_counted;
        counts->misses += is_counted && !hits[i];
        if (!hits[i] && counts->is_filled)
            store(requests[i]);
    }
}

static void play(uint64_t warmup_requests) {
    const line *requests[DEPTH], *end = (const line *)lines.data + line_count;
    double start_seconds = mlc_monotonic_seconds();
    uint64_t sent = 0;
    for (const line *each = lines.data; each < end; each++) {
        if (each->event.op == MLC_KV_DELETE) {
            fprintf(server.out, "delete %s noreply\r\n", key_of(each));
        } else if (!mlc_kv_is_request(each->event.op)) {
            store(each);
        } else {
            requests[sent++ % DEPTH] = each;
            if (sent % DEPTH)
                continue;
            exchange(requests, DEPTH, sent > warmup_requests);
            double ahead_seconds =
                (double)each->event.time_ms / 1000 - (mlc_monotonic_seconds() - start_seconds);
            if (ahead_seconds > 0)
                usleep((useconds_t)(ahead_seconds * 1e6));
        }
    }
}

int main(int argc, char **argv) {
    check(argc == 4 || argc == 5, "usage: traffic_bench PORT TRACE WARMUP_REQUESTS [opaque]");
    is_opaque = argc == 5;
    read_trace(argv[2]);
    server = connect_to(argv[1]);
    play(strtoull(argv[3], NULL, 10));
    const char *before = "[";
    for (const namespace_counts *each = namespaces; each < namespaces + MLC_NAMESPACE_ROWS;
         each++) {
        if (each->requests) {
            printf("%s[%" PRIu64 ", %" PRIu64 "]", before, each->requests, each->misses);
            before = ", ";
        }
    }
    puts("]");
    return 0;
}
