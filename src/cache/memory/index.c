#include "cache/memory/index.h"

#define MAX_TABLE_BYTES ((uint64_t)3 << 30) /* a layout has 26 bits for a count */
#define RELEASED_BYTES_PER_STEP (64 * MLC_KIB)

enum { MOVED_BUCKETS_PER_STEP = 8 };

bool mlc_index_init(mlc_index *index, mlc_space space, uint64_t hash_seed, uint64_t max_bytes) {
    index->space = space;
    index->hash_seed = hash_seed;
    for (int side = 0; side < 2; side++) {
        if (!mlc_region_reserve(&index->regions[side], MLC_MIN(max_bytes, MAX_TABLE_BYTES)))
            return false;
        index->buckets[side] = (mlc_bucket *)index->regions[side].base;
    }
    return true;
}

void mlc_index_free(mlc_index *index) {
    for (int side = 0; side < 2; side++)
        mlc_region_free(&index->regions[side]);
}

static size_t bytes_of(uint32_t buckets) {
    return buckets * sizeof(mlc_bucket);
}

static void publish(mlc_index *index, mlc_layout layout) {
    layout.changes++;
    atomic_store(&index->layout, layout.word);
}

MLC_INLINE void insert_into(mlc_table table, uint64_t hash, mlc_place place) {
    uint32_t route = mlc_route_of(hash), number = mlc_table_home(table, hash), free_lanes;
    while (!(free_lanes = mlc_bucket_matches(&table.buckets[number], MLC_FREE_TAG))) {
        mlc_bucket_add_overflows(&table.buckets[number], route, 1);
        number = mlc_table_after(table, number, route);
        assert(number != mlc_table_home(table, hash));
    }
    uint32_t lane = (uint32_t)__builtin_ctz(free_lanes);
    mlc_bucket_set_place(&table.buckets[number], lane, place);
    mlc_bucket_set_tag(&table.buckets[number], lane, mlc_tag_of(hash));
}

/* Whether the key would lie where the move has yet to come. */
static bool fits_in_old_table(const mlc_index *index, mlc_table old, uint64_t hash) {
    uint32_t number = mlc_table_home(old, hash), earliest = index->moved;
    while (number >= earliest) {
        if (mlc_bucket_matches(&old.buckets[number], MLC_FREE_TAG))
            return true;
        earliest = number;
        number = mlc_table_after(old, number, mlc_route_of(hash));
    }
    return false;
}

void mlc_index_insert(mlc_index *index, uint64_t hash, mlc_place place) {
    mlc_layout layout = mlc_index_layout(index);
    bool is_for_old =
        layout.old_count && fits_in_old_table(index, mlc_index_table(index, layout, true), hash);
    insert_into(mlc_index_table(index, layout, is_for_old), hash, place);
}

void mlc_index_remove(mlc_index *index, uint64_t hash, mlc_slot slot) {
    mlc_layout layout = mlc_index_layout(index);
    mlc_table table = mlc_index_table(index, layout, false);
    if ((uintptr_t)slot.bucket - (uintptr_t)table.buckets >= bytes_of(table.count))
        table = mlc_index_table(index, layout, true);
    mlc_index_repoint(slot, 0);
    mlc_bucket_set_tag(slot.bucket, slot.lane, MLC_FREE_TAG);
    uint32_t route = mlc_route_of(hash);
    for (uint32_t number = mlc_table_home(table, hash); &table.buckets[number] != slot.bucket;
         number = mlc_table_after(table, number, route))
        mlc_bucket_add_overflows(&table.buckets[number], route, -1);
}

static void leave_over(mlc_index *index, unsigned side, size_t from, size_t to) {
    mlc_leftover *leftover = &index->leftovers[side];
    bool has_some = leftover->from < leftover->to;
    if (from < to)
        *leftover = (mlc_leftover){from, has_some ? MLC_MAX(to, leftover->to) : to};
}

void mlc_index_clear(mlc_index *index) {
    mlc_layout layout = mlc_index_layout(index);
    publish(index, (mlc_layout){.changes = layout.changes});
    leave_over(index, layout.side, 0, bytes_of(layout.count));
    leave_over(index, !layout.side, index->released_bytes, bytes_of(layout.old_count));
}

/* A new table must start as zeros, which the system does not promise for locked memory. Readers
 * that are out of date may still be here, so the stores are atomic. */
static void zero_and_release(mlc_index *index, unsigned side, size_t from, size_t to) {
    mlc_bucket *end = index->buckets[side] + to / sizeof *end;
    for (mlc_bucket *bucket = index->buckets[side] + from / sizeof *end; bucket < end; bucket++) {
        if (!bucket->words[0] && !bucket->words[1])
            continue;
        for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++)
            mlc_bucket_set_place(bucket, lane, 0);
        for (size_t i = 0; i < MLC_COUNT(bucket->words); i++)
            atomic_store_explicit(&bucket->words[i], 0, memory_order_release);
    }
    mlc_region_release(&index->regions[side], from, to);
}

static bool clean_some(mlc_index *index, unsigned side) {
    mlc_leftover *leftover = &index->leftovers[side];
    if (leftover->from >= leftover->to)
        return false;
    size_t to = MLC_MIN(leftover->from + RELEASED_BYTES_PER_STEP, index->regions[side].open_bytes);
    zero_and_release(index, side, leftover->from, to);
    leftover->from = to;
    return true;
}

static bool is_prime(uint32_t number) {
    for (uint32_t divisor = 2; divisor * divisor <= number; divisor++)
        if (number % divisor == 0)
            return false;
    return true;
}

void mlc_index_resize(mlc_index *index, uint64_t slots) {
    mlc_layout layout = mlc_index_layout(index);
    assert(!layout.old_count);
    unsigned side = !layout.side;
    mlc_region *region = &index->regions[side];
    uint32_t count = (uint32_t)MLC_CLAMP(slots / MLC_BUCKET_SLOTS, (uint64_t)MLC_MIN_BUCKETS,
                                         region->bytes / sizeof(mlc_bucket));
    while (!is_prime(count))
        count--;
    if (count == layout.count || !mlc_region_open(region, bytes_of(count)))
        return;
    /* Each write has cleaned a part, so this has much to do only for the first table after a clear,
     * which is small. */
    while (index->leftovers[side].from < bytes_of(count) && clean_some(index, side)) {
    }
    index->moved = 0;
    index->released_bytes = 0;
    publish(index, (mlc_layout){.count = count & ((1u << 26) - 1),
                                .old_count = layout.count,
                                .changes = layout.changes,
                                .side = side & 1});
}

/* The entries are prefetched first, since each must be read for its key. */
static void move_buckets(mlc_index *index, mlc_layout layout, uint32_t end) {
    mlc_bucket *buckets = mlc_index_table(index, layout, true).buckets;
    for (uint32_t number = index->moved; number < end; number++)
        for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++)
            if (buckets[number].places[lane])
                __builtin_prefetch(mlc_entry_at(&index->space, buckets[number].places[lane]));
    for (; index->moved < end; index->moved++) {
        for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++) {
            mlc_slot slot = {&buckets[index->moved], buckets[index->moved].places[lane], lane};
            if (!slot.place)
                continue;
            uint64_t hash = mlc_index_hash_at(index, slot.place);
            insert_into(mlc_index_table(index, layout, false), hash, slot.place);
            mlc_index_remove(index, hash, slot);
        }
    }
}

/* A bucket that has been moved is still needed while it counts a key that lies further on. A count
 * that is stuck keeps the rest of the table until the move ends. */
static void release_moved(mlc_index *index, mlc_layout layout) {
    const mlc_bucket *buckets = mlc_index_table(index, layout, true).buckets;
    size_t from = index->released_bytes, to = from + RELEASED_BYTES_PER_STEP;
    if (to + RELEASED_BYTES_PER_STEP / 2 > bytes_of(index->moved))
        return;
    for (size_t number = from / sizeof *buckets; number < to / sizeof *buckets; number++)
        if (buckets[number].words[1])
            return;
    mlc_region_release(&index->regions[!layout.side], from, to);
    index->released_bytes = to;
}

void mlc_index_step(mlc_index *index) {
    mlc_layout layout = mlc_index_layout(index);
    if (!layout.old_count) {
        if (!clean_some(index, 0))
            clean_some(index, 1);
        return;
    }
    uint32_t old_count = layout.old_count;
    move_buckets(index, layout, MLC_MIN(index->moved + MOVED_BUCKETS_PER_STEP, old_count));
    release_moved(index, layout);
    if (index->moved == old_count) {
        layout.old_count = 0;
        publish(index, layout);
        leave_over(index, !layout.side, index->released_bytes, bytes_of(old_count));
        mlc_region_use_huge_pages(&index->regions[layout.side], 0, bytes_of(layout.count));
    }
}

/* What is left over is about to go, and so is not counted. */
uint64_t mlc_index_bytes(const mlc_index *index) {
    mlc_layout layout = mlc_index_layout(index);
    uint64_t count = layout.count, old_count = layout.old_count;
    if (old_count)
        count = old_count - index->moved + count * index->moved / old_count;
    return count * sizeof(mlc_bucket);
}

typedef struct listing {
    const mlc_index *index;
    uint32_t first, last;
    mlc_index_visitor *visit;
    void *context;
} listing;

/* Visits the keys in bucket `number` that have come from `home`. Away from home, only those on one
 * route count, since two routes may meet in a bucket. */
static void list_bucket(const listing *l, mlc_table table, uint32_t home, uint32_t number,
                        uint32_t route) {
    for (uint32_t lane = 0; lane < MLC_BUCKET_SLOTS; lane++) {
        mlc_place place = mlc_bucket_place(&table.buckets[number], lane);
        if (!place)
            continue;
        uint64_t hash = mlc_index_hash_at(l->index, place);
        if (hash >> 32 >= l->first && hash >> 32 <= l->last &&
            mlc_table_home(table, hash) == home && (number == home || mlc_route_of(hash) == route))
            l->visit(l->context, place);
    }
}

static void list_home(const listing *l, mlc_table table, uint32_t home) {
    list_bucket(l, table, home, home, 0);
    for (uint32_t route = 0; route < MLC_ROUTES; route++) {
        uint32_t number = home;
        while (mlc_bucket_overflows(&table.buckets[number], route) &&
               (number = mlc_table_after(table, number, route)) != home)
            list_bucket(l, table, home, number, route);
    }
}

void mlc_index_list(const mlc_index *index, uint32_t first, uint32_t last, mlc_index_visitor *visit,
                    void *context) {
    listing l = {index, first, last, visit, context};
    for (int is_old = 0; is_old < 2; is_old++) {
        mlc_table table = mlc_index_table(index, mlc_index_layout(index), is_old);
        for (uint32_t home = mlc_table_home(table, (uint64_t)first << 32);
             table.count && home <= mlc_table_home(table, (uint64_t)last << 32); home++)
            list_home(&l, table, home);
    }
}
