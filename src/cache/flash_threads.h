/* The threads that do the SSD tier's jobs. Each shard has one of them, and shares it. */
#ifndef MLC_CACHE_FLASH_THREADS_H
#define MLC_CACHE_FLASH_THREADS_H

#include "cache/background.h"
#include "cache/shard.h"

/* Several writes at once get more out of a device than one does. */
enum { MLC_MAX_FLASH_THREADS = 4 };

typedef struct mlc_flash_thread {
    mlc_background background;
    mlc_shard *first, *end;
} mlc_flash_thread;

typedef struct mlc_flash_threads {
    mlc_flash_thread each[MLC_MAX_FLASH_THREADS];
    uint32_t count;
} mlc_flash_threads;

/* Returns 0, or the error with which the system refused one. Stop them, whatever the result. */
int mlc_flash_threads_start(mlc_flash_threads *threads, mlc_shard *shards, uint32_t shard_count);
/* Whatever work is left stays undone. A second call is harmless. */
void mlc_flash_threads_stop(mlc_flash_threads *threads);

/* Does all its jobs on this thread, until every record is in the file. */
void mlc_shard_finish_flash(mlc_shard *shard);

/* Call with the shard's lock, after anything that may have given its tier work. */
void mlc_shard_wake_flash(mlc_shard *shard);
/* Waits for one job to end, if `is_needed` holds. No lock may be held. Returns false if it did not
 * hold. */
bool mlc_shard_await_flash(mlc_shard *shard, bool (*is_needed)(const mlc_flash *flash));

#endif
