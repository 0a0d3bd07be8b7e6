#include "cache/flash_threads.h"

#include "cache/accounts.h"
#include "cache/lock.h"

static bool do_job(mlc_shard *shard) {
    mlc_flash_job job;
    mlc_shard_lock(shard);
    bool has_job = mlc_flash_begin_job(shard->flash, &job);
    if (has_job) {
        mlc_shard_unlock(shard);
        mlc_flash_do_job(shard->flash, &job);
        mlc_shard_lock(shard);
        mlc_flash_end_job(shard->flash, &job);
    }
    mlc_shard_settle(shard);
    pthread_cond_broadcast(&shard->flash_has_worked);
    mlc_shard_unlock(shard);
    return has_job;
}

static bool do_jobs(void *context) {
    const mlc_flash_thread *thread = context;
    bool has_worked = false;
    for (mlc_shard *shard = thread->first; shard < thread->end; shard++)
        has_worked |= do_job(shard);
    return has_worked;
}

int mlc_flash_threads_start(mlc_flash_threads *threads, mlc_shard *shards, uint32_t shard_count) {
    uint32_t count = MLC_MIN(shard_count, (uint32_t)MLC_MAX_FLASH_THREADS);
    int failure = 0;
    for (uint32_t i = 0; i < count && !failure; i++) {
        mlc_flash_thread *thread = &threads->each[threads->count++];
        thread->first = shards + i * shard_count / count;
        thread->end = shards + (i + 1) * shard_count / count;
        mlc_background_init(&thread->background, do_jobs, thread, true);
        for (mlc_shard *shard = thread->first; shard < thread->end; shard++)
            shard->flash_thread = &thread->background;
        failure = mlc_background_wake(&thread->background);
    }
    return failure;
}

void mlc_flash_threads_stop(mlc_flash_threads *threads) {
    while (threads->count > 0)
        mlc_background_free(&threads->each[--threads->count].background);
}

void mlc_shard_finish_flash(mlc_shard *shard) {
    while (mlc_flash_has_work(shard->flash) || mlc_flash_close_segments(shard->flash))
        do_job(shard);
}

void mlc_shard_wake_flash(mlc_shard *shard) {
    mlc_assert_locked(shard);
    if (shard->flash && mlc_flash_has_work(shard->flash))
        mlc_background_wake(shard->flash_thread);
}

bool mlc_shard_await_flash(mlc_shard *shard, bool (*is_needed)(const mlc_flash *flash)) {
    mlc_shard_lock(shard);
    bool waits = is_needed(shard->flash);
    if (waits) {
        assert(mlc_flash_has_work(shard->flash));
        mlc_shard_wake_flash(shard);
        mlc_wait_for(&shard->flash_has_worked, &shard->lock);
    }
    mlc_shard_unlock(shard);
    return waits;
}
