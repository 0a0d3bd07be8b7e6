#include "trace/ids.h"

#include "base/random.h"

/* Open addressing with linear probing, at most half full. A key's home is the top bits of its hash,
 * so doubling the table moves keys in order instead of at random. */
typedef struct slot {
    mlc_key key;
    uint32_t id_plus_1; /* 0 while the slot is free */
} slot;

enum { FIRST_SLOT_BITS = 12, PREFETCH_DISTANCE = 32 };

static size_t slot_count(const mlc_ids *table) {
    return table->slots.data ? (size_t)1 << table->slot_bits : 0;
}

static inline size_t home_of(mlc_key key, unsigned slot_bits) {
    return (size_t)(mlc_mix64(key.value) >> (64 - slot_bits));
}

static inline slot *find(slot *slots, size_t mask, size_t index, mlc_key key) {
    for (;; index = (index + 1) & mask) {
        slot *at = &slots[index];
        bool matches = ((at->key.value ^ key.value) | (at->key.check ^ key.check)) == 0;
        if (MLC_LIKELY(matches) || at->id_plus_1 == 0)
            return at;
    }
}

static bool grow(mlc_ids *table) {
    unsigned bits = MLC_MAX(table->slot_bits + 1, (unsigned)FIRST_SLOT_BITS);
    size_t count = (size_t)1 << bits;
    mlc_array larger = {0};
    if (!mlc_array_reserve(&larger, count, sizeof(slot)))
        return false;
    const slot *old = table->slots.data;
    for (size_t i = 0; i < slot_count(table); i++)
        if (old[i].id_plus_1)
            *find(larger.data, count - 1, home_of(old[i].key, bits), old[i].key) = old[i];
    mlc_array_free(&table->slots);
    table->slots = larger;
    table->slot_bits = bits;
    return true;
}

bool mlc_ids_assign(mlc_ids *table, const mlc_request *requests, size_t count, uint32_t *ids) {
    if ((table->count + count) * 2 > slot_count(table) && !grow(table))
        return false;
    slot *slots = table->slots.data;
    size_t mask = slot_count(table) - 1, homes[MLC_IDS_CHUNK];
    uint32_t assigned = table->count;

    for (size_t i = 0; i < count; i++)
        homes[i] = home_of(requests[i].key, table->slot_bits);
    for (size_t i = 0; i < MLC_MIN(count, (size_t)PREFETCH_DISTANCE); i++)
        __builtin_prefetch(&slots[homes[i]]);
    for (size_t i = 0; i < count; i++) {
        if (i + PREFETCH_DISTANCE < count)
            __builtin_prefetch(&slots[homes[i + PREFETCH_DISTANCE]]);
        slot *at = find(slots, mask, homes[i], requests[i].key);
        if (MLC_UNLIKELY(at->id_plus_1 == 0))
            *at = (slot){requests[i].key, ++assigned};
        ids[i] = at->id_plus_1 - 1;
    }
    table->count = assigned;
    return true;
}

void mlc_ids_export(const mlc_ids *table, uint64_t *keys) {
    const slot *slots = table->slots.data;
    for (size_t i = 0; i < slot_count(table); i++)
        if (slots[i].id_plus_1)
            keys[slots[i].id_plus_1 - 1] = slots[i].key.value;
}

void mlc_ids_free(mlc_ids *table) {
    mlc_array_free(&table->slots);
    *table = (mlc_ids){0};
}
