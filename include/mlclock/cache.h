/* A concurrent cache of byte strings, in memory and optionally on SSD, run by the learned gate.
 *
 *     mlc_cache *cache;
 *     mlc_error error;
 *     mlc_item item = {0};
 *     if (mlc_cache_create(&(mlc_cache_options){.memory_bytes = 64 << 20}, &cache, &error))
 *         return puts(error.message);
 *     mlc_cache_put(cache, mlc_string("colour"), mlc_string("teal"), 60, &error);
 *     if (mlc_cache_get(cache, mlc_string("colour"), &item, &error) == MLC_OK)
 *         fwrite(item.data, 1, item.length, stdout);
 *     mlc_item_free(&item);
 *     mlc_cache_free(cache);
 *
 * Threads: any number may call at once on one cache, except for mlc_cache_free. Calls on one key
 * take effect in some order, and any item may be evicted at any time. A hit in memory takes no
 * lock, and no write waits for it. A cache does not survive fork().
 *
 * Ownership: keys and values are copied in and out, and no pointer of yours is kept after a call
 * returns, apart from `model` and `loss_context`. Only a view points into the cache.
 *
 * Errors: `error` may be NULL. MLC_NOT_FOUND and MLC_CONFLICT are answers, and write no message.
 * A key must have 1 to MLC_CACHE_MAX_KEY_BYTES bytes; an empty one gives MLC_BAD_ARGUMENT and a
 * longer one MLC_TOO_LARGE.
 *
 * Later releases will give meaning to the `reserved` fields, so leave them zero. */
#ifndef MLCLOCK_CACHE_H
#define MLCLOCK_CACHE_H

#include "status.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

enum { MLC_CACHE_MAX_KEY_BYTES = 255 };

typedef struct mlc_cache mlc_cache;
typedef struct mlc_cache_model mlc_cache_model; /* see model.h */

typedef struct mlc_bytes {
    const void *data;
    size_t length;
} mlc_bytes;

static inline mlc_bytes mlc_string(const char *text) {
    mlc_bytes bytes = {text, strlen(text)};
    return bytes;
}

/* An item without its value. It is valid only during the call that is given it. */
typedef struct mlc_key_info {
    mlc_bytes key;
    size_t length;           /* of the value */
    uint64_t version, flags; /* these four are as in mlc_item */
    uint32_t ttl_seconds;
    bool was_read;
    uint64_t reserved[2];
} mlc_key_info;

typedef enum mlc_absence {
    MLC_NEVER_STORED = 0, /* or so long ago that it has been forgotten */
    MLC_WAS_EVICTED = 1,  /* and would still be valid, so more memory could have kept it */
    MLC_HAS_EXPIRED = 2,
    MLC_WAS_DELETED = 3,
    MLC_WAS_CLEARED = 4,
} mlc_absence;

/* ---- Making one ---- */

/* Hears that an item has been evicted from the last tier that held it, or has been found expired.
 * It is called on any thread, with a lock held, so it must be quick and must not use the cache. The
 * version is 0. For an item that leaves flash unread, the key is empty and only `was_read` is set.
 */
typedef void mlc_loss_listener(void *context, mlc_absence cause, const mlc_key_info *info);

/* Compresses `text` into one whole frame, of a format whose frames can be joined, such as zstd or
 * gzip. Returns the frame's length, or 0 if it fails. `capacity` is an eighth more than the longest
 * text. It is called from one thread at a time. */
typedef size_t mlc_compressor(void *frame, size_t capacity, mlc_bytes text);

/* Only `memory_bytes` is needed. Zero or NULL gives each other field its default. */
typedef struct mlc_cache_options {
    /* Covers items, index, history and buffers. At least 1 MiB. */
    uint64_t memory_bytes;
    /* At most half of the memory, or an eighth of one shard's if you choose several `shards`. The
     * default is 1 MiB, or that eighth if it is less. */
    uint64_t max_value_bytes;

    /* "adaptive-clock" (the default), "clock", "fifo" or "ml-clock" (the default with a model). */
    const char *policy;
    /* For adaptive-clock: the fewest "misses", or the fewest "writes" with no more misses than
     * CLOCK. The default is misses for memory and writes for flash. A goal given here is for both.
     */
    const char *goal;
    const mlc_cache_model *model; /* must outlive the cache */

    /* A file for what memory cannot hold, removed at the end unless the state is saved. If the path
     * is taken, creation fails, unless the file is empty or one that a cache has left behind. */
    const char *flash_path;
    uint64_t flash_bytes;

    /* A new CSV file that records the requests, with hashed keys, for `mlclock run`. */
    const char *trace_path;
    double trace_sample_rate; /* the share of the keys to record; the default is all */

    uint32_t shards; /* writers to different shards seldom wait for each other */
    uint64_t seed; /* for hashing and sampling. The default is random: keep it for untrusted keys */

    mlc_compressor *trace_compressor; /* for the trace; the default is none */

    /* The highest limit that mlc_cache_set_memory_limit may give. It costs addresses, and no
     * memory. The default is four times `memory_bytes`, or just that where addresses are limited.
     */
    uint64_t max_memory_bytes;
    bool never_evicts;     /* a put that does not fit gives MLC_FULL, and changes nothing */
    bool maintains_itself; /* a thread of the cache's own calls mlc_cache_maintain each second */
    bool never_waits;      /* for flash, in a write; see mlc_cache_prepare_write */
    bool stamps_uses;      /* see mlc_idle_seconds */

    /* A budget for writing to the flash file, on average. The default is no limit. */
    uint64_t flash_write_bytes_per_second;
    /* For warm restart. Freeing the cache saves it in this file and keeps the flash file, and
     * creating one resumes from them. A second, small file has ".stamp" added to this name. */
    const char *state_path;

    mlc_loss_listener *on_loss;
    void *loss_context;
    uint64_t reserved[1];
} mlc_cache_options;

/* On success you own `*cache`. */
mlc_status mlc_cache_create(const mlc_cache_options *options, mlc_cache **cache, mlc_error *error);
/* No other call on the cache may be under way, and no view held. NULL is allowed. */
void mlc_cache_free(mlc_cache *cache);
/* The same, but it says whether the state could be saved. The cache is freed either way. */
mlc_status mlc_cache_close(mlc_cache *cache, mlc_error *error);
/* Whether it started from a saved state. `*note` is one line that says with what, or why not, and
 * lasts as long as the cache. It is empty without a `state_path`. `note` may be NULL. */
bool mlc_cache_has_resumed(const mlc_cache *cache, const char **note);

/* ---- Reading ---- */

/* Your copy of an item. Start it as {0}, reuse it for any number of calls from one thread at a
 * time, and end with mlc_item_free. The cache enlarges `data` with realloc, as getline does. */
typedef struct mlc_item {
    char *data; /* the value, followed by a zero byte that `length` leaves out */
    size_t length, capacity;
    uint64_t version;     /* never 0, and no other item's; rises whenever the key is stored */
    uint64_t flags;       /* yours, as given to mlc_cache_cas */
    uint32_t ttl_seconds; /* what is left, rounded up; 0 for no expiry */
    bool was_read;        /* or touched, before this call and since it was stored */

    /* You may set these two, to be spared the copying of large values. A read of one that is longer
     * than `max_copied_bytes` may then overwrite `*view` with a view of it, and leave `length` 0.
     */
    uint64_t max_copied_bytes;
    struct mlc_view *view;
} mlc_item;

/* With `stamps_uses`, the bits of an item's flags from this one up are the cache's. There it keeps
 * the time of the last write or use, which costs 4 bytes. A read gives the flags from before it. */
enum { MLC_STAMP_SHIFT = 36 };

/* The seconds since that stamp, by the wall clock. Uses of an item that has a copy on flash are
 * forgotten when it leaves memory. */
uint32_t mlc_idle_seconds(uint64_t flags);

/* Replaces the value that `item` holds. `data` may be NULL, for you to fill in the bytes. */
mlc_status mlc_item_set(mlc_item *item, const void *data, size_t length);
void mlc_item_free(mlc_item *item);

/* MLC_OK, MLC_NOT_FOUND, or MLC_NO_MEMORY if `item` could not be enlarged. */
mlc_status mlc_cache_get(mlc_cache *cache, mlc_bytes key, mlc_item *item, mlc_error *error);
/* As mlc_cache_get, but it is not counted or recorded, and does not make the item look popular. */
mlc_status mlc_cache_peek(mlc_cache *cache, mlc_bytes key, mlc_item *item, mlc_error *error);

typedef enum mlc_update { MLC_UPDATE_COUNTER = 0, MLC_UPDATE_APPEND = 1 } mlc_update;
/* As mlc_cache_get, for a value that you will change and store again. It makes the item look
 * popular, but is not counted in `hits` or `misses`, and is recorded as an incr or an append. */
mlc_status mlc_cache_get_to_update(mlc_cache *cache, mlc_bytes key, mlc_update update,
                                   mlc_item *item, mlc_error *error);

/* Called with the result of mlc_cache_get for keys[index]. Return false to stop. */
typedef bool mlc_visitor(void *context, size_t index, mlc_status status, const mlc_item *item);
/* Gets each key in order, into `item`, while prefetching those that follow. No lock is held during
 * `visit`. Only here, a key must not point into `item`. Returns the number of keys visited. */
size_t mlc_cache_get_many(mlc_cache *cache, const mlc_bytes *keys, size_t count, mlc_item *item,
                          mlc_visitor *visit, void *context);

/* Puts the value in `item` with mlc_item_set, and may set its `ttl_seconds` and `flags`. */
typedef mlc_status mlc_loader(void *context, mlc_bytes key, mlc_item *item, mlc_error *error);
/* On a miss, calls `load` on this thread with no lock held, and stores the result. Callers that
 * miss on the same key meanwhile wait, and get that result or that failure. A failure is not
 * cached. Nor is a value that is too large, or whose key was written or deleted during the load:
 * the callers still get it, with a version of 0. A loader may use the cache, but must not come to
 * wait for its own key. If it throws, or its thread is cancelled, those who wait get MLC_CANCELLED.
 * It must not leave by longjmp. */
mlc_status mlc_cache_get_or_load(mlc_cache *cache, mlc_bytes key, mlc_loader *load, void *context,
                                 mlc_item *item, mlc_error *error);

/* A value where it lies in the cache. It stays as it is until you release the view, even if the
 * item is replaced or cleared meanwhile. Any thread may use it, and release it. Until then it keeps
 * each segment that it lies in, of up to 128 KiB, from being reused. So hold views briefly. */
typedef struct mlc_view {
    size_t length;
    uint64_t version, flags; /* these four are as in mlc_item */
    uint32_t ttl_seconds;
    bool was_read;

    uint32_t place; /* these two are the cache's own */
    void *holder;
    uint64_t reserved[2];
} mlc_view;

/* As mlc_cache_get, with no copy. It overwrites `view`, so release an earlier one first. */
mlc_status mlc_cache_view(mlc_cache *cache, mlc_bytes key, mlc_view *view, mlc_error *error);
/* The value's bytes from `offset` on, as far as they lie together. A value of any size may be in
 * several pieces, so call again from where this one ends. At the value's end it gives no bytes. */
mlc_bytes mlc_view_piece(const mlc_view *view, size_t offset);
/* It zeroes `view`, and does nothing to one that is zero, as it is after a miss. */
void mlc_view_release(mlc_view *view);

typedef void mlc_key_visitor(void *context, const mlc_key_info *info);
/* Visits the next few keys, in no useful order. Start with a cursor of 0, and pass each result to
 * the next call, until that is 0 again. You may stop at any point. A key that is in the cache all
 * the while is visited once, and no key twice, whatever is written meanwhile. No lock is held
 * during `visit`, and a visit does not make an item look popular. Each key that is only on flash
 * costs a read of one page, which the call waits for. */
uint64_t mlc_cache_scan(mlc_cache *cache, uint64_t cursor, mlc_key_visitor *visit, void *context);

/* ---- Writing ---- */

/* A `ttl_seconds` of 0 means no expiry. Expiry is exact to an eighth of a second, by a clock that
 * stops while the machine is suspended. A value over the limit gives MLC_TOO_LARGE, and removes the
 * one that it would have replaced. So does MLC_NO_MEMORY, which comes if the system refuses memory
 * or views hold all of it. */
mlc_status mlc_cache_put(mlc_cache *cache, mlc_bytes key, mlc_bytes value, uint32_t ttl_seconds,
                         mlc_error *error);

typedef enum mlc_expectation {
    MLC_EXPECT_VERSION = 0, /* else MLC_CONFLICT, or MLC_NOT_FOUND */
    MLC_EXPECT_ABSENT = 1,  /* else MLC_CONFLICT */
    MLC_EXPECT_PRESENT = 2, /* else MLC_NOT_FOUND */
    MLC_EXPECT_ANYTHING = 3,
} mlc_expectation;

typedef struct mlc_cas {
    mlc_expectation expects;
    uint64_t version; /* the one expected; after success, the new one */
    uint64_t flags;   /* stored with the value; each 32 bits that are used cost 4 bytes */
    uint32_t ttl_seconds;
    bool keeps_ttl; /* of the item that it replaces, if there is one */
    uint64_t reserved[2];
} mlc_cas;

/* Compare and swap: as mlc_cache_put, but only if the key is as `condition` expects. */
mlc_status mlc_cache_cas(mlc_cache *cache, mlc_bytes key, mlc_bytes value, mlc_cas *condition,
                         mlc_error *error);
/* Gives a new TTL, and keeps the version. This and the next give MLC_NOT_FOUND if the key is not
 * held, and unless `version` is 0, MLC_CONFLICT if it has another. A touch makes the item look
 * popular, unless it names a version: the read that gave you the version has done that already. */
mlc_status mlc_cache_touch(mlc_cache *cache, mlc_bytes key, uint64_t version, uint32_t ttl_seconds,
                           mlc_error *error);
mlc_status mlc_cache_delete(mlc_cache *cache, mlc_bytes key, uint64_t version, mlc_error *error);
/* Sets some bits of an item's flags, and keeps its value and version. It also gives MLC_CONFLICT if
 * any of them is set already, so of several threads that race for a bit, one gets it. */
mlc_status mlc_cache_mark(mlc_cache *cache, mlc_bytes key, uint64_t version, uint64_t bits,
                          mlc_error *error);
/* Deletes everything that was stored before the call, in a time that does not depend on how much
 * that is. The memory goes back to the system within moments, if need be on a thread that is
 * started for that. */
void mlc_cache_clear(mlc_cache *cache);

/* ---- Flash, for a thread that must not block ---- */

/* A call on a key that is only on flash reads it from there, and waits for that. To avoid the wait,
 * begin a fetch, do its reads in any way and order that you like, and finish it. The next call on
 * that key, from any thread, then uses what you read. If the key has moved or changed meanwhile,
 * that call reads for itself as usual. */
typedef struct mlc_fetch mlc_fetch;

/* As the arguments of pread. They are aligned for direct I/O. */
typedef struct mlc_file_read {
    int fd;
    uint64_t offset;
    void *data;
    size_t bytes;
} mlc_file_read;

/* NULL if the key needs no fetch, or there is no memory for one. */
mlc_fetch *mlc_cache_begin_fetch(mlc_cache *cache, mlc_bytes key);
/* Returns false once it has given them all. There may be none. */
bool mlc_fetch_next_read(mlc_fetch *fetch, mlc_file_read *read);
/* Call when all its reads have ended. One that failed shows in the checksums, and costs a miss. */
void mlc_fetch_finish(mlc_fetch *fetch);
/* Call at any point when none of its reads is under way, and before mlc_cache_free. NULL is
 * allowed. */
void mlc_fetch_free(mlc_fetch *fetch);

/* Makes room for a write, as far as that needs no wait for the flash device. If it returns false,
 * try again shortly. A write that went ahead would wait, or with `never_waits` would lose some of
 * the items that it evicts. */
bool mlc_cache_prepare_write(mlc_cache *cache, mlc_bytes key, size_t value_bytes);

/* ---- Upkeep ---- */

/* Takes one short step of the work that no request waits for, such as removing expired items. Call
 * it until it returns false, about once a second. A cache that is never maintained still reuses the
 * room of expired items, but only when it needs that room. */
bool mlc_cache_maintain(mlc_cache *cache);
/* Changes `memory_bytes`. It returns at once, and a lower limit is then reached in short steps, on
 * a thread that is started for that. To wait for it, call mlc_cache_maintain until that returns
 * false. How far it can fall depends on the first limit, and MLC_BAD_ARGUMENT names the range. */
mlc_status mlc_cache_set_memory_limit(mlc_cache *cache, uint64_t memory_bytes, mlc_error *error);

/* ---- Watching ---- */

/* Totals since creation, and the state now. At any moment,
 * stored = items + replaced + deleted + expired + evicted. */
typedef struct mlc_cache_stats {
    uint64_t hits, misses;
    uint64_t stored, replaced, deleted, expired, evicted;
    uint64_t items; /* in memory or on flash; an expired one counts until it is noticed */

    uint64_t memory_items;
    uint64_t item_bytes;   /* the keys and values in memory */
    uint64_t memory_bytes; /* all that is in use, out of `memory_limit_bytes` */
    uint64_t max_value_bytes;

    uint64_t promotions, skipped_promotions; /* kept for another lap; evicted though read */
    uint64_t copied_bytes;                   /* by promotions */
    uint64_t compacted_bytes;                /* copied to reclaim dead and expired bytes */

    uint64_t flash_items, flash_hits;
    uint64_t flash_written_bytes;
    uint64_t flash_rewritten_bytes; /* of those, copies by promotion and compaction */
    uint64_t flash_declined;        /* left memory without being written */
    uint64_t flash_read_errors, flash_write_errors; /* what they touched became a miss */

    uint64_t trace_records, trace_drops; /* a record is dropped sooner than delay a request */

    /* The adaptive gate in memory, as a mean over the shards. Prices are in hits. */
    double gate_rent, gate_toll;
    double gate_caution; /* how far recency replaces its model, from 0 to 1; 1 until it is full */

    uint64_t memory_limit_bytes;
    uint64_t refused;            /* puts that gave MLC_FULL */
    uint64_t flash_memory_bytes; /* the SSD tier's part of `memory_bytes` */
    uint64_t flash_busy_shards;  /* that have writing or reclaiming to do */
    uint64_t reserved[4];
} mlc_cache_stats;

/* Takes each shard's lock in turn, briefly. */
void mlc_cache_get_stats(mlc_cache *cache, mlc_cache_stats *stats);

/* Call after a miss, to learn why. The cache remembers that for all keys at first, and later for a
 * sample of them. Returns how many keys this one stands for, or 0 if it is not in the sample. It
 * never waits, and so also gives 0 while another thread is writing to the key's shard. */
uint32_t mlc_cache_why_absent(mlc_cache *cache, mlc_bytes key, mlc_absence *absence);
/* The number that stands for the key's namespace in this cache's trace. */
uint32_t mlc_cache_namespace_id(const mlc_cache *cache, mlc_bytes key);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
