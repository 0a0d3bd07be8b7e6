/* A system that can be made to fail, and values that say which key and version they belong to. */
#ifndef MLC_TESTS_CACHE_SUPPORT_H
#define MLC_TESTS_CACHE_SUPPORT_H

#include "base/random.h"
#include "mlclock/cache.h"
#include "support/check.h"

#include <stdatomic.h>

/* Each fails one call in so many; 0 is never. */
typedef struct test_faults {
    _Atomic unsigned allocations, reads, writes;
    _Atomic unsigned garbled_reads, lost_writes; /* these report success */
} test_faults;

extern test_faults faults;
/* While this is set, a write to a file does not return, and is counted in `stalled_writes`. */
extern _Atomic bool disk_is_stalled;
extern _Atomic unsigned stalled_writes;
/* Unless it is 0, a write that ends further into its file finds the disk full. */
extern _Atomic uint64_t disk_bytes;
/* Unless it is 0, it counts down with each write, and the last kills the process instead. */
extern _Atomic unsigned writes_until_death;
/* All that has been asked of the heap, whether or not it has since been freed. */
extern _Atomic uint64_t requested_heap_bytes;
/* Time stands still unless a test moves it. */
extern _Atomic long test_seconds, test_nanoseconds;
/* The calendar does not, and is this far ahead of the real one. */
extern _Atomic long test_calendar_lead_seconds;

enum { TEST_STAMP_BYTES = 8, TEST_MAX_VALUE_BYTES = 100000 };

typedef struct test_key {
    char text[MLC_CACHE_MAX_KEY_BYTES + 1];
} test_key;

/* A few keys are as long as can be. */
mlc_bytes key_for(uint32_t id, test_key *key);
uint32_t id_of(mlc_bytes key);
/* At least TEST_STAMP_BYTES long. */
mlc_bytes value_for(uint32_t id, uint32_t round, size_t length, char *buffer);
/* The value's round, or 0 if it is torn or another key's. */
uint32_t round_of(uint32_t id, const mlc_item *item);
uint32_t round_of_view(uint32_t id, const mlc_view *view);
/* Mostly small, and sometimes several segments long. */
size_t random_length(mlc_random *random);

/* In `test_error`. */
void assert_said(const char *text);

mlc_cache *make_cache(mlc_cache_options options);
/* Also checks that every item is accounted for, and the limit kept. */
mlc_cache_stats checked_stats(mlc_cache *cache, uint64_t memory_bytes);
/* These two take the ids from `first` up to `end`. Any value that is held must be the right one. */
void put_range(mlc_cache *cache, uint32_t first, uint32_t end, size_t length, uint32_t ttl_seconds);
uint32_t count_held(mlc_cache *cache, uint32_t first, uint32_t end);
/* Waits until the SSD tier has nothing left to do. */
void await_flash(mlc_cache *cache);
/* Returns the number of calls that it took. */
int scan_all(mlc_cache *cache, mlc_key_visitor *visit, void *context);
/* In the working folder, and different for each process. */
const char *scratch_path(void);

#endif
