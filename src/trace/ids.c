/* An open-addressed table from a key's 64-bit value to its id. Nothing is ever removed, so a
 * search can end at the first bucket that has room.
 *
 * A number is its own value. A text key is a hash, of which 32 more bits, its check, are kept by
 * id beside the table. Traces with only numbers never pay for that array. */
#include "trace/ids.h"

#include "base/random.h"

/* A lookup costs what its cache miss costs, so the table is as small as it can be made: five keys
 * fill one cache line and are compared without a branch. A full bucket spills into the next. A
 * key's home is the top bits of its hash, so doubling moves keys in order instead of at random. */
enum { BUCKET_KEYS = 5, MEAN_KEYS_PER_BUCKET = 4, FIRST_BUCKET_BITS = 9, PREFETCH_DISTANCE = 48 };

_Static_assert(MLC_IDS_CHUNK <= MEAN_KEYS_PER_BUCKET << FIRST_BUCKET_BITS,
               "a chunk must fit in the smallest table");

typedef struct bucket {
    uint64_t values[BUCKET_KEYS];
    uint32_t ids_plus_1[BUCKET_KEYS]; /* 0 in a free place */
    uint32_t count;
} bucket;

static size_t bucket_count(const mlc_ids *table) {
    return table->buckets.data ? (size_t)1 << table->bucket_bits : 0;
}

static inline size_t home_of(uint64_t value, unsigned bucket_bits) {
    return (size_t)(mlc_mix64(value) >> (64 - bucket_bits));
}

/* Returns the id + 1, or 0. At most one place holds the value, and a free place adds only a 0. */
static inline uint32_t look_in(const bucket *b, uint64_t value) {
    uint32_t id_plus_1 = 0;
    for (int i = 0; i < BUCKET_KEYS; i++)
        id_plus_1 |= b->ids_plus_1[i] & -(uint32_t)(b->values[i] == value);
    return id_plus_1;
}

/* Returns the id + 1 of `value`, which becomes `new_id_plus_1` if it had none; 0 adds nothing. */
static uint32_t find_or_add(mlc_ids *table, uint64_t value, uint32_t new_id_plus_1) {
    size_t mask = bucket_count(table) - 1;
    for (size_t index = home_of(value, table->bucket_bits);; index = (index + 1) & mask) {
        bucket *b = (bucket *)table->buckets.data + index;
        uint32_t id_plus_1 = look_in(b, value);
        if (id_plus_1)
            return id_plus_1;
        if (b->count == BUCKET_KEYS)
            continue;
        if (new_id_plus_1) {
            b->values[b->count] = value;
            b->ids_plus_1[b->count] = new_id_plus_1;
            b->count++;
        }
        return new_id_plus_1;
    }
}

static uint32_t check_of(const mlc_ids *table, uint32_t id) {
    return ((const uint32_t *)table->checks.data)[id];
}

/* Two keys with one value but different checks cannot share a place, so the later one moves on to
 * another value, by a rule that it will follow again next time. */
static uint64_t next_value(uint64_t value, mlc_key key) {
    return mlc_mix64(value + key.check) + 1;
}

/* For a key that is new, or has spilled from its home bucket, or shares its value with another. */
static uint32_t assign_slowly(mlc_ids *table, mlc_key key) {
    for (uint64_t value = key.value;; value = next_value(value, key)) {
        uint32_t id = find_or_add(table, value, table->count + 1) - 1;
        if (id == table->count) {
            table->count++;
            if (table->checks.data)
                ((uint32_t *)table->checks.data)[id] = key.check;
        }
        if (!table->checks.data || check_of(table, id) == key.check)
            return id;
    }
}

static bool grow(mlc_ids *table) {
    mlc_ids old = *table;
    table->bucket_bits = MLC_MAX(old.bucket_bits + 1, (unsigned)FIRST_BUCKET_BITS);
    table->buckets = (mlc_array){0};
    if (!mlc_array_reserve(&table->buckets, (size_t)1 << table->bucket_bits, sizeof(bucket))) {
        *table = old;
        return false;
    }
    const bucket *buckets = old.buckets.data;
    for (size_t i = 0; i < bucket_count(&old); i++)
        for (uint32_t j = 0; j < buckets[i].count; j++)
            find_or_add(table, buckets[i].values[j], buckets[i].ids_plus_1[j]);
    mlc_array_free(&old.buckets);
    return true;
}

/* Room is made for a whole chunk at once, so that the table cannot move while addresses in it
 * are held for prefetching. One doubling is enough, as the smallest table already holds a chunk. */
static bool reserve(mlc_ids *table, size_t count, bool has_text_keys) {
    size_t most_ids = table->count + count;
    if (most_ids >= bucket_count(table) * MEAN_KEYS_PER_BUCKET && !grow(table))
        return false;
    assert(most_ids < bucket_count(table) * BUCKET_KEYS); /* or a search might never end */
    return !(has_text_keys || table->checks.data) ||
           mlc_array_reserve(&table->checks, most_ids, sizeof(uint32_t));
}

bool mlc_ids_assign(mlc_ids *table, const mlc_request *requests, size_t count, bool has_text_keys,
                    uint32_t *ids) {
    assert(count <= MLC_IDS_CHUNK);
    if (!reserve(table, count, has_text_keys))
        return false;
    const bucket *buckets = table->buckets.data, *homes[MLC_IDS_CHUNK];
    const uint32_t *checks = table->checks.data;
    unsigned bucket_bits = table->bucket_bits;
    /* Hashing runs ahead in the same loop, so that it fills the time spent waiting for memory. */
    for (size_t ahead = 0; ahead < count + PREFETCH_DISTANCE; ahead++) {
        if (ahead < count) {
            homes[ahead] = &buckets[home_of(requests[ahead].key.value, bucket_bits)];
            __builtin_prefetch(homes[ahead]);
        }
        if (ahead < PREFETCH_DISTANCE)
            continue;
        size_t i = ahead - PREFETCH_DISTANCE;
        uint32_t id_plus_1 = look_in(homes[i], requests[i].key.value);
        bool is_found = id_plus_1 && (!checks || checks[id_plus_1 - 1] == requests[i].key.check);
        ids[i] = MLC_LIKELY(is_found) ? id_plus_1 - 1 : assign_slowly(table, requests[i].key);
    }
    return true;
}

bool mlc_ids_assign_one(mlc_ids *table, mlc_key key, uint32_t *id) {
    if (!reserve(table, 1, key.check != 0))
        return false;
    *id = assign_slowly(table, key);
    return true;
}

bool mlc_ids_find(mlc_ids *table, mlc_key key, uint32_t *id) {
    for (uint64_t value = key.value; table->count; value = next_value(value, key)) {
        uint32_t id_plus_1 = find_or_add(table, value, 0);
        if (!id_plus_1)
            break;
        *id = id_plus_1 - 1;
        if ((table->checks.data ? check_of(table, *id) : 0) == key.check)
            return true;
    }
    return false;
}

void mlc_ids_export(const mlc_ids *table, uint64_t *keys) {
    const bucket *buckets = table->buckets.data;
    for (size_t i = 0; i < bucket_count(table); i++)
        for (uint32_t j = 0; j < buckets[i].count; j++)
            keys[buckets[i].ids_plus_1[j] - 1] = buckets[i].values[j];
}

void mlc_ids_free(mlc_ids *table) {
    mlc_array_free(&table->buckets);
    mlc_array_free(&table->checks);
    *table = (mlc_ids){0};
}
