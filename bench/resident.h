/* How much memory this process really holds. */
#ifndef MLC_BENCH_RESIDENT_H
#define MLC_BENCH_RESIDENT_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* This file is exact, whereas the counters behind statm may lag. */
static inline int64_t resident_bytes(void) {
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    if (!file)
        abort();
    char line[256];
    int64_t kib = 0;
    while (fgets(line, sizeof line, file))
        if (strncmp(line, "Rss:", strlen("Rss:")) == 0)
            kib = strtoll(line + strlen("Rss:"), NULL, 10);
    fclose(file);
    return kib * 1024;
}

#endif
