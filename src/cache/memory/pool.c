#include "cache/memory/pool.h"

#include "cache/lock.h"

/* In `pins`: the segment is retired, and whoever takes out the last pin must hand it back. */
#define AWAITS_UNPINNING (1u << 31)

enum {
    WORD_BITS = 64,
    RECYCLED_AT_ONCE = 512,
    /* The spare segments rise in number whenever there were too few, up to one part in so many of
     * the limit. They fall by one after so many takes. */
    MIN_SPARE = 3,
    MAX_SPARE_PARTS = 8,
    TAKES_PER_SPARE = 256,
    /* Giving a segment back breaks a huge page, so one part in this many too much is let be. */
    TOLERATED_PARTS = 256,
};

static uint32_t word_count(const mlc_pool *pool) {
    return (pool->count + WORD_BITS - 1) / WORD_BITS;
}

static bool has_bit(const uint64_t *bits, uint32_t number) {
    return bits[number / WORD_BITS] >> number % WORD_BITS & 1;
}

static void flip_bit(uint64_t *bits, uint32_t number) {
    bits[number / WORD_BITS] ^= (uint64_t)1 << number % WORD_BITS;
}

/* The first bit that differs from those of `skipped`, or the pool's count. None before `from` does.
 */
static uint32_t first_bit(const mlc_pool *pool, const uint64_t *bits, uint64_t skipped,
                          uint32_t from) {
    for (uint32_t word = from / WORD_BITS; word < word_count(pool); word++)
        if (bits[word] != skipped)
            return word * WORD_BITS + (uint32_t)__builtin_ctzll(bits[word] ^ skipped);
    return pool->count;
}

static uint32_t last_free(const mlc_pool *pool) {
    assert(pool->free_count > 0);
    uint32_t word = word_count(pool) - 1;
    while (!pool->free_bits[word])
        word--;
    return word * WORD_BITS + WORD_BITS - 1 - (uint32_t)__builtin_clzll(pool->free_bits[word]);
}

static size_t offset_of(const mlc_pool *pool, uint32_t segment) {
    return (size_t)segment << pool->space.shift;
}

static uint32_t segments_per_huge_page(const mlc_pool *pool) {
    return (uint32_t)(MLC_HUGE_PAGE_BYTES >> pool->space.shift);
}

bool mlc_pool_init(mlc_pool *pool, unsigned shift, uint64_t max_bytes, mlc_readers *readers) {
    assert(max_bytes <= MLC_POOL_MAX_BYTES);
    pthread_mutex_init(&pool->lock, NULL);
    pool->readers = readers;
    pool->count = (uint32_t)(max_bytes >> shift);
    pool->spare_count = MIN_SPARE;
    pool->unpinned = pool->retired = pool->guarded = MLC_NO_SEGMENT;
    size_t table_bytes =
        pool->count * sizeof(mlc_segment) + 2 * word_count(pool) * sizeof(uint64_t);
    if (!mlc_region_reserve(&pool->region, max_bytes) ||
        !mlc_region_reserve(&pool->tables, table_bytes) ||
        !mlc_region_open(&pool->tables, table_bytes))
        return false;
    pool->space = (mlc_space){pool->region.base, (mlc_segment *)pool->tables.base, shift};
    pool->free_bits = (uint64_t *)(pool->space.segments + pool->count);
    pool->warm_bits = pool->free_bits + word_count(pool);
    return true;
}

void mlc_pool_free(mlc_pool *pool) {
    mlc_region_free(&pool->region);
    mlc_region_free(&pool->tables);
    pthread_mutex_destroy(&pool->lock);
}

static void push(mlc_pool *pool, uint32_t *stack, uint32_t segment) {
    pool->space.segments[segment].newer = *stack;
    *stack = segment;
}

static uint32_t pop(mlc_pool *pool, uint32_t *stack) {
    uint32_t segment = *stack;
    *stack = pool->space.segments[segment].newer;
    return segment;
}

static void make_free(mlc_pool *pool, uint32_t segment) {
    assert(has_bit(pool->warm_bits, segment) && !has_bit(pool->free_bits, segment));
    flip_bit(pool->free_bits, segment);
    pool->no_free_before = pool->free_count++ ? MLC_MIN(pool->no_free_before, segment) : segment;
}

static bool is_guarded(const mlc_pool *pool, uint32_t segment, const mlc_guarded *seen) {
    const mlc_space *space = &pool->space;
    mlc_place spiller = space->segments[segment].spiller;
    for (unsigned i = 0; i < seen->count; i++)
        if (seen->entries[i] - (uintptr_t)mlc_segment_data(space, segment) <
                mlc_segment_bytes(space) ||
            (spiller && seen->entries[i] == (uintptr_t)mlc_entry_at(space, spiller)))
            return true;
    return false;
}

static void count_pinned(mlc_pool *pool, int change) {
    pool->pinned_count += (uint32_t)change;
    pool->used_count += (uint32_t)change;
}

/* A view is pinned under a guard, so the pins are read after the guards. A pinned segment may stay
 * so for long, and so counts as used again. */
static void examine(mlc_pool *pool, uint32_t segment, const mlc_guarded *seen) {
    _Atomic uint32_t *pins = &pool->space.segments[segment].pins;
    if (is_guarded(pool, segment, seen))
        push(pool, &pool->guarded, segment);
    else if (*pins == 0 || atomic_fetch_or(pins, AWAITS_UNPINNING) == 0)
        make_free(pool, segment);
    else
        count_pinned(pool, 1);
}

/* Frees some of the retired segments that no one is reading. */
static void recycle(mlc_pool *pool) {
    mlc_guarded seen;
    uint32_t stack = pool->unpinned == MLC_NO_SEGMENT
                         ? MLC_NO_SEGMENT
                         : atomic_exchange(&pool->unpinned, MLC_NO_SEGMENT);
    while (stack != MLC_NO_SEGMENT)
        make_free(pool, pop(pool, &stack));
    if (pool->retired == MLC_NO_SEGMENT && pool->guarded == MLC_NO_SEGMENT)
        return;
    mlc_readers_look(pool->readers, &seen);
    stack = pool->guarded;
    pool->guarded = MLC_NO_SEGMENT;
    while (stack != MLC_NO_SEGMENT)
        examine(pool, pop(pool, &stack), &seen);
    for (int i = 0; i < RECYCLED_AT_ONCE && pool->retired != MLC_NO_SEGMENT; i++)
        examine(pool, pop(pool, &pool->retired), &seen);
}

/* How many segments may take memory. */
static uint32_t allowed_count(const mlc_pool *pool) {
    int64_t bytes = pool->limit_bytes - pool->side_bytes;
    return bytes > 0 ? (uint32_t)(bytes / mlc_pool_bytes_of(pool, 1)) : 0;
}

static bool is_all_warm(const mlc_pool *pool, uint32_t first, uint32_t end) {
    while (end > first && has_bit(pool->warm_bits, end - 1))
        end--;
    return end == first;
}

/* Frees the first cold segment. */
static void warm_up(mlc_pool *pool) {
    uint32_t segment = first_bit(pool, pool->warm_bits, UINT64_MAX, 0);
    uint32_t first = segment - segment % segments_per_huge_page(pool);
    uint32_t end = MLC_MIN(first + segments_per_huge_page(pool), pool->count);
    if (segment >= pool->count || !mlc_region_open(&pool->region, offset_of(pool, end)))
        return;
    flip_bit(pool->warm_bits, segment);
    make_free(pool, segment);
    pool->warm_count++;
    if (is_all_warm(pool, first, end))
        mlc_region_use_huge_pages(&pool->region, offset_of(pool, first), offset_of(pool, end));
    uint32_t allowed = allowed_count(pool);
    if (pool->warm_count > allowed && pool->spare_count < allowed / MAX_SPARE_PARTS)
        pool->spare_count++;
}

static void replenish(mlc_pool *pool) {
    do
        recycle(pool);
    while (pool->free_count == 0 && pool->retired != MLC_NO_SEGMENT);
    if (pool->free_count == 0)
        warm_up(pool);
}

/* It takes the first that is free, which keeps the used ones together on few huge pages. */
uint32_t mlc_pool_take(mlc_pool *pool) {
    uint32_t segment = MLC_NO_SEGMENT;
    mlc_lock(&pool->lock);
    if (pool->free_count == 0)
        replenish(pool);
    if (pool->free_count > 0) {
        segment = pool->no_free_before = first_bit(pool, pool->free_bits, 0, pool->no_free_before);
        flip_bit(pool->free_bits, segment);
        pool->free_count--;
        pool->used_count++;
        pool->space.segments[segment] = (mlc_segment){0};
    }
    if (++pool->takes % TAKES_PER_SPARE == 0 && pool->spare_count > MIN_SPARE)
        pool->spare_count--;
    pthread_mutex_unlock(&pool->lock);
    return segment;
}

void mlc_pool_retire(mlc_pool *pool, mlc_chain chain, uint32_t count) {
    mlc_lock(&pool->lock);
    pool->space.segments[chain.newest].newer = pool->retired;
    pool->retired = chain.oldest;
    pool->used_count -= count;
    /* A writer must not count on room that a view is holding. After a clear, the trimming
     * finds the rest. */
    if (pool->space.segments[chain.oldest].pins)
        recycle(pool);
    pthread_mutex_unlock(&pool->lock);
}

static uint32_t excess_count(const mlc_pool *pool) {
    uint32_t warm = pool->warm_count, allowed = pool->is_emptying ? 0 : allowed_count(pool);
    return warm - MLC_MIN(warm, allowed + allowed / TOLERATED_PARTS);
}

/* Makes the last run of free segments cold, as far as it lies in one huge page. */
static void cool_down(mlc_pool *pool, uint32_t most) {
    uint32_t end = last_free(pool) + 1, first = end;
    do {
        first--;
        flip_bit(pool->free_bits, first);
        flip_bit(pool->warm_bits, first);
    } while (end - first < most && first % segments_per_huge_page(pool) &&
             has_bit(pool->free_bits, first - 1));
    pool->free_count -= end - first;
    pool->warm_count -= end - first;
    mlc_region_release(&pool->region, offset_of(pool, first), offset_of(pool, end));
}

bool mlc_pool_trim(mlc_pool *pool) {
    if (excess_count(pool) == 0 && !pool->is_emptying)
        return false;
    mlc_lock(&pool->lock);
    recycle(pool);
    /* All are recycled first, so that whole huge pages go at once. */
    bool has_worked = pool->retired != MLC_NO_SEGMENT;
    uint32_t excess = excess_count(pool);
    if (!has_worked && pool->free_count > 0 && excess > 0) {
        cool_down(pool, excess);
        has_worked = true;
    }
    if (!has_worked)
        pool->is_emptying = false;
    pthread_mutex_unlock(&pool->lock);
    return has_worked;
}

static mlc_piece first_piece(const mlc_pool *pool, mlc_place place) {
    return mlc_first_piece(&pool->space, place, mlc_entry_bytes(mlc_entry_at(&pool->space, place)));
}

void mlc_pool_pin(mlc_pool *pool, mlc_place place) {
    for (mlc_piece piece = first_piece(pool, place); piece.bytes;
         piece = mlc_next_piece(&pool->space, piece))
        pool->space.segments[piece.segment].pins++;
}

static void unpin_segment(mlc_pool *pool, uint32_t number) {
    mlc_segment *segment = &pool->space.segments[number];
    if (--segment->pins != AWAITS_UNPINNING)
        return;
    uint32_t top = pool->unpinned;
    do
        segment->newer = top;
    while (!atomic_compare_exchange_weak(&pool->unpinned, &top, number));
    count_pinned(pool, -1);
}

void mlc_pool_unpin(mlc_pool *pool, mlc_place place) {
    for (mlc_piece piece = first_piece(pool, place), next; piece.bytes; piece = next) {
        next = mlc_next_piece(&pool->space, piece);
        unpin_segment(pool, piece.segment);
    }
}
