#include "base/sets.h"

#include <string.h>

#define READ_BYTES_PER_STEP (64 * MLC_KIB)
#define FREED_BYTES_PER_STEP MLC_HUGE_PAGE_BYTES

void mlc_sets_resize(mlc_sets *sets, const mlc_set_kind *kind, uint32_t count) {
    assert(kind->set_bytes <= MLC_MAX_SET_BYTES && (count == 0 || sets->pending_count == 0));
    if (count * (uint64_t)kind->set_bytes > sets->memory.capacity_bytes &&
        !mlc_array_resize(&sets->memory, count, kind->set_bytes))
        return;
    *sets = (mlc_sets){
        .memory = sets->memory, .count = count, .old_count = sets->count, .pending_count = count};
    if (count > 0 && sets->old_count == 0)
        memset(sets->memory.data, 0, kind->set_bytes);
}

/* Returns how many old sets it read. */
static size_t refill(mlc_sets *sets, const mlc_set_kind *kind, void *context, uint32_t number) {
    _Alignas(64) char fresh[MLC_MAX_SET_BYTES];
    char *data = sets->memory.data;
    if (sets->old_count == 0) {
        memset(data + number * kind->set_bytes, 0, kind->set_bytes);
        return 1;
    }
    size_t first = (size_t)((uint64_t)number * sets->old_count / sets->count);
    size_t last = (size_t)((((uint64_t)number + 1) * sets->old_count - 1) / sets->count);
    memset(fresh, 0, kind->set_bytes);
    for (size_t old = first; old <= last; old++)
        kind->offer(context, data + old * kind->set_bytes, fresh, number);
    memcpy(data + number * kind->set_bytes, fresh, kind->set_bytes);
    return last - first + 1;
}

static bool free_some(mlc_sets *sets, const mlc_set_kind *kind) {
    size_t needed_bytes = sets->count * kind->set_bytes, bytes = sets->memory.capacity_bytes;
    return bytes > needed_bytes &&
           mlc_array_resize(&sets->memory,
                            bytes - MLC_MIN(bytes - needed_bytes, FREED_BYTES_PER_STEP), 1);
}

bool mlc_sets_step(mlc_sets *sets, const mlc_set_kind *kind, void *context) {
    if (sets->pending_count == 0)
        return free_some(sets, kind);
    for (size_t read = 0; sets->pending_count && read * kind->set_bytes < READ_BYTES_PER_STEP;) {
        sets->pending_count--;
        bool grows = sets->count > sets->old_count;
        read += refill(sets, kind, context, grows ? sets->pending_count : sets->first_pending++);
    }
    if (sets->pending_count == 0)
        mlc_array_use_huge_pages(&sets->memory);
    return true;
}
