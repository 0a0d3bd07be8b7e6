#include "cache/memory/index.h"

/* There is only one writer, so neither of these needs a locked instruction. */
static void set_tag(mlc_bucket *bucket, uint32_t lane, uint64_t tag) {
    _Atomic uint64_t *word = &bucket->tags[lane / MLC_TAGS_PER_WORD];
    unsigned shift = lane % MLC_TAGS_PER_WORD * MLC_TAG_BITS;
    uint64_t others =
        atomic_load_explicit(word, memory_order_relaxed) & ~((uint64_t)UINT16_MAX << shift);
    atomic_store_explicit(word, others | tag << shift, memory_order_relaxed);
}

static void add_overflows(mlc_bucket *bucket, int change) {
    assert(change > 0 || mlc_bucket_overflows(bucket) > 0);
    _Atomic uint64_t *word = &bucket->tags[MLC_OVERFLOW_WORD];
    uint64_t before = atomic_load_explicit(word, memory_order_relaxed);
    atomic_store_explicit(word, before + ((uint64_t)change << MLC_OVERFLOW_SHIFT),
                          memory_order_relaxed);
}

void mlc_index_reset(mlc_index *index, mlc_pool *pool, uint32_t page_count) {
    while (index->page_count > page_count)
        mlc_pool_give(pool, index->pages[--index->page_count]);
    while (index->page_count < page_count)
        index->pages[index->page_count++] = mlc_pool_take(pool);
    for (uint32_t i = 0; i < page_count; i++)
        memset(mlc_segment_data(pool, index->pages[i]), 0, mlc_segment_bytes(pool));
    index->bucket_count = page_count << (pool->shift - MLC_BUCKET_SHIFT);
}

void mlc_index_insert(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_place place) {
    for (uint32_t number = mlc_index_home(index, hash);; number = mlc_index_after(index, number)) {
        mlc_bucket *bucket = mlc_index_bucket(index, pool, number);
        uint32_t free_lanes = mlc_bucket_matches(bucket, MLC_FREE_TAG);
        if (free_lanes) {
            uint32_t lane = (uint32_t)__builtin_ctz(free_lanes);
            atomic_store_explicit(&bucket->places[lane], place, memory_order_release);
            set_tag(bucket, lane, mlc_index_tag(hash));
            return;
        }
        add_overflows(bucket, 1);
        assert(mlc_index_after(index, number) != mlc_index_home(index, hash));
    }
}

void mlc_index_remove(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_slot slot) {
    mlc_index_repoint(index, pool, slot, 0);
    set_tag(mlc_index_bucket(index, pool, slot.bucket), slot.lane, MLC_FREE_TAG);
    for (uint32_t number = mlc_index_home(index, hash); number != slot.bucket;
         number = mlc_index_after(index, number))
        add_overflows(mlc_index_bucket(index, pool, number), -1);
}
