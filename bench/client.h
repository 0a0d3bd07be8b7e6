/* A connection to a memcached-protocol server on loopback, for the benchmarks' clients. */
#ifndef MLC_BENCH_CLIENT_H
#define MLC_BENCH_CLIENT_H

#include <stdbool.h>
#include <stdio.h>

enum { MAX_CONNECTIONS = 2048, MAX_VALUE_BYTES = 1 << 20 };

typedef struct streams {
    FILE *in, *out;
} streams;

/* Ends the program with this message. */
_Noreturn void fail(const char *fault);

static inline void check(bool is_sound, const char *fault) {
    if (!is_sound)
        fail(fault);
}

streams connect_to(const char *port);

#endif
