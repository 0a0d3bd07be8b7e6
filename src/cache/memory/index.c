#include "cache/memory/index.h"

#define ONE_OVERFLOW ((uint64_t)1 << 32)

/* There is only one writer. */
static void add(_Atomic uint64_t *word, uint64_t amount) {
    atomic_store_explicit(word, atomic_load_explicit(word, memory_order_relaxed) + amount,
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
        uint32_t vacant = mlc_bucket_matches(bucket, 0);
        if (vacant) {
            uint32_t lane = (uint32_t)__builtin_ctz(vacant);
            atomic_store_explicit(&bucket->places[lane], place, memory_order_release);
            add(&bucket->tags[lane / 4], mlc_index_tag(hash) << lane % 4 * 16);
            return;
        }
        add(&bucket->tags[2], ONE_OVERFLOW);
    }
}

void mlc_index_remove(mlc_index *index, const mlc_pool *pool, uint64_t hash, mlc_slot slot) {
    mlc_index_repoint(index, pool, slot, 0);
    add(&mlc_index_bucket(index, pool, slot.bucket)->tags[slot.lane / 4],
        -(mlc_index_tag(hash) << slot.lane % 4 * 16));
    for (uint32_t number = mlc_index_home(index, hash); number != slot.bucket;
         number = mlc_index_after(index, number))
        add(&mlc_index_bucket(index, pool, number)->tags[2], -ONE_OVERFLOW);
}
