#include "gate/adaptive/shadow.h"

#include <stdlib.h>

/* A fingerprint is the key's 32 sampling bits, with the lowest two replaced by these. */
enum { REFERENCED = 1, PRESENT = 2, STATE_BITS = 2 };

enum {
    MAX_SHARE_SHIFT = 16,
    /* A full shadow with under one part in this many of its entries is too noisy, so its share
     * doubles. */
    MIN_ENTRIES_PARTS = 16,
    /* An object that is small to the real cache could sweep a miniature one clean. So when the keys
     * are sampled, no object counts for more than one part in this many of the capacity. */
    MIN_OBJECTS = 8,
    /* A full ring is closed up if one part in this many is holes. With fewer, it would soon be full
     * again. */
    MIN_HOLES_PARTS = 8,
    /* The search for expired entries looks at no more than this many for each admission. */
    SWEPT_PER_ADMISSION = 32,
};

/* That of an entry which is not referenced. It is never 0. */
static uint32_t fingerprint_of(uint32_t bits) {
    return (bits & ~(uint32_t)REFERENCED) | PRESENT;
}

/* There are twice as many slots as entries. */
static uint32_t wrapped(const mlc_shadow *shadow, uint32_t index) {
    return index & (2 * shadow->entries - 1);
}

static uint32_t home_of(const mlc_shadow *shadow, uint32_t fingerprint) {
    return wrapped(shadow, fingerprint >> STATE_BITS);
}

static mlc_shadow_entry *ring_at(const mlc_shadow *shadow, uint32_t position) {
    return &shadow->queue[position & (shadow->entries - 1)];
}

static mlc_shadow_entry *entry_at(mlc_shadow *shadow, uint16_t slot) {
    assert(slot > 0);
    return &shadow->queue[slot - 1];
}

/* The fingerprint's slot, or the free one where it would go. The table uses linear probing, and is
 * never more than half full. */
static uint16_t *slot_of(mlc_shadow *shadow, uint32_t fingerprint) {
    uint32_t index = home_of(shadow, fingerprint);
    while (shadow->slots[index] &&
           (entry_at(shadow, shadow->slots[index])->fingerprint ^ fingerprint) > REFERENCED)
        index = wrapped(shadow, index + 1);
    return &shadow->slots[index];
}

/* Leaves a hole in the ring. A free slot ends a search, so each later slot whose search passes the
 * gap moves back into it (Knuth's Algorithm R). */
static void remove_entry(mlc_shadow *shadow, const uint16_t *slot) {
    mlc_shadow_entry *entry = entry_at(shadow, *slot);
    assert(shadow->used_bytes >= entry->size_bytes);
    uint32_t gap = (uint32_t)(slot - shadow->slots);
    for (uint32_t next = wrapped(shadow, gap + 1); shadow->slots[next];
         next = wrapped(shadow, next + 1)) {
        uint32_t home = home_of(shadow, entry_at(shadow, shadow->slots[next])->fingerprint);
        if (wrapped(shadow, next - home) >= wrapped(shadow, next - gap)) {
            shadow->slots[gap] = shadow->slots[next];
            gap = next;
        }
    }
    shadow->slots[gap] = 0;
    shadow->used_bytes -= entry->size_bytes;
    entry->fingerprint = 0;
    shadow->holes++;
}

/* With the holes. */
static uint32_t ring_length(const mlc_shadow *shadow) {
    return shadow->newest - shadow->oldest;
}

static void push(mlc_shadow *shadow, uint16_t *slot, mlc_shadow_entry entry) {
    assert(ring_length(shadow) < shadow->entries);
    *slot = (uint16_t)((shadow->newest++ & (shadow->entries - 1)) + 1);
    *entry_at(shadow, *slot) = entry;
}

/* Takes the oldest place off the ring. An entry there goes to the head with this fingerprint, or is
 * removed if that is 0. */
static void turn_ring(mlc_shadow *shadow, uint32_t kept_fingerprint) {
    assert(ring_length(shadow) > 0);
    mlc_shadow_entry tail = *ring_at(shadow, shadow->oldest++);
    if (kept_fingerprint) {
        tail.fingerprint = kept_fingerprint;
        push(shadow, slot_of(shadow, kept_fingerprint), tail);
        return;
    }
    if (tail.fingerprint)
        remove_entry(shadow, slot_of(shadow, tail.fingerprint));
    shadow->holes--;
}

static uint32_t oldest_fingerprint(const mlc_shadow *shadow) {
    return ring_at(shadow, shadow->oldest)->fingerprint;
}

/* One step of CLOCK: the oldest entry is promoted if it was referenced, and evicted if not. */
static void step_hand(mlc_shadow *shadow) {
    uint32_t fingerprint = oldest_fingerprint(shadow);
    bool is_referenced = fingerprint & REFERENCED;
    shadow->counts.promotions += is_referenced;
    turn_ring(shadow, is_referenced ? fingerprint_of(fingerprint) : 0);
}

/* Drops the holes, and the keys that are no longer sampled. The others keep their order. */
static void close_up(mlc_shadow *shadow) {
    for (uint32_t left = ring_length(shadow); left > 0; left--) {
        uint32_t fingerprint = oldest_fingerprint(shadow);
        turn_ring(shadow, mlc_shadow_samples(shadow, fingerprint) ? fingerprint : 0);
    }
}

static void remove_expired(mlc_shadow *shadow) {
    shadow->first_expiry = MLC_NO_EXPIRY;
    for (uint32_t position = shadow->oldest; position != shadow->newest; position++) {
        const mlc_shadow_entry *entry = ring_at(shadow, position);
        if (entry->fingerprint && entry->expiry <= shadow->uptime)
            remove_entry(shadow, slot_of(shadow, entry->fingerprint));
        else if (entry->fingerprint)
            shadow->first_expiry = MLC_MIN(shadow->first_expiry, entry->expiry);
    }
    shadow->admissions_until_sweep = ring_length(shadow) / SWEPT_PER_ADMISSION;
}

size_t mlc_shadow_bytes(uint32_t entries) {
    return entries * (sizeof(mlc_shadow_entry) + 2 * sizeof(uint16_t));
}

/* Moves the entries to new tables. If memory runs out it returns false, and nothing changes. */
static bool grow(mlc_shadow *shadow, uint32_t entries) {
    mlc_shadow_entry *queue = calloc(1, mlc_shadow_bytes(entries));
    if (!queue)
        return false;
    mlc_shadow old = *shadow;
    shadow->queue = queue;
    shadow->slots = (uint16_t *)(queue + entries);
    shadow->entries = entries;
    shadow->oldest = shadow->newest = shadow->holes = 0;
    for (uint32_t position = old.oldest; position != old.newest; position++) {
        mlc_shadow_entry entry = *ring_at(&old, position);
        if (entry.fingerprint)
            push(shadow, slot_of(shadow, entry.fingerprint), entry);
    }
    free(old.queue);
    return true;
}

bool mlc_shadow_init(mlc_shadow *shadow, uint64_t full_capacity_bytes, uint32_t max_entries) {
    *shadow = (mlc_shadow){.full_capacity_bytes = full_capacity_bytes, .max_entries = max_entries};
    return grow(shadow, MLC_SHADOW_MIN_ENTRIES);
}

void mlc_shadow_free(mlc_shadow *shadow) {
    free(shadow->queue);
}

static void make_room_in_ring(mlc_shadow *shadow) {
    if (shadow->holes < shadow->entries / MIN_HOLES_PARTS) {
        bool has_grown = shadow->entries < shadow->max_entries && grow(shadow, 2 * shadow->entries);
        if (has_grown || shadow->share_shift == MAX_SHARE_SHIFT)
            return;
        shadow->share_shift++;
    }
    close_up(shadow);
}

/* Keeps the number of entries between too few and what the ring can hold. */
static void fit_share(mlc_shadow *shadow, bool is_full) {
    if (ring_length(shadow) == shadow->entries)
        make_room_in_ring(shadow);
    else if (is_full && ring_length(shadow) - shadow->holes < shadow->entries / MIN_ENTRIES_PARTS)
        shadow->share_shift -= shadow->share_shift > 0;
}

MLC_INLINE void admit(mlc_shadow *shadow, uint32_t fingerprint, uint64_t size_bytes,
                      mlc_uptime expiry) {
    uint64_t capacity_bytes = shadow->full_capacity_bytes >> shadow->share_shift;
    uint64_t limit_bytes = shadow->share_shift ? capacity_bytes / MIN_OBJECTS : capacity_bytes;
    uint32_t size = (uint32_t)MLC_MIN(MLC_MIN(size_bytes, limit_bytes), (uint64_t)UINT32_MAX);
    if (MLC_UNLIKELY(shadow->first_expiry <= shadow->uptime) &&
        shadow->admissions_until_sweep-- == 0)
        remove_expired(shadow);
    while (shadow->used_bytes + size > capacity_bytes || ring_length(shadow) == shadow->entries)
        step_hand(shadow);
    push(shadow, slot_of(shadow, fingerprint), (mlc_shadow_entry){fingerprint, size, expiry});
    shadow->used_bytes += size;
    shadow->first_expiry = MLC_MIN(shadow->first_expiry, expiry);
    fit_share(shadow, shadow->used_bytes + size > capacity_bytes);
}

/* The key's slot, or NULL if it has no entry. One that has expired is removed on the way. */
static uint16_t *find(mlc_shadow *shadow, uint32_t bits) {
    uint16_t *slot = slot_of(shadow, fingerprint_of(bits));
    if (!*slot)
        return NULL;
    if (MLC_LIKELY(entry_at(shadow, *slot)->expiry > shadow->uptime))
        return slot;
    remove_entry(shadow, slot);
    return NULL;
}

void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes, mlc_uptime expiry,
                        bool really_missed) {
    const uint16_t *slot = find(shadow, bits);
    if (really_missed)
        shadow->counts.real_misses++;
    if (slot) {
        /* Written only if it changes, since in a live cache other processors hold this line too. */
        mlc_shadow_entry *entry = entry_at(shadow, *slot);
        if (!(entry->fingerprint & REFERENCED))
            entry->fingerprint |= REFERENCED;
        return;
    }
    shadow->counts.misses++;
    if (size_bytes)
        admit(shadow, fingerprint_of(bits), size_bytes, expiry);
}

void mlc_shadow_write(mlc_shadow *shadow, uint64_t hash, uint64_t size_bytes, mlc_uptime expiry,
                      bool is_fill) {
    uint32_t bits = mlc_sampling_bits(hash);
    if (!mlc_shadow_samples(shadow, bits))
        return;
    const uint16_t *slot = find(shadow, bits);
    if (slot && is_fill) {
        mlc_shadow_set_expiry(shadow, hash, expiry);
        return;
    }
    /* As in the live cache, a new value goes to the head, and keeps the reference bit. */
    uint32_t fingerprint = slot ? entry_at(shadow, *slot)->fingerprint : fingerprint_of(bits);
    if (slot)
        remove_entry(shadow, slot);
    admit(shadow, fingerprint, size_bytes, expiry);
}

void mlc_shadow_set_expiry(mlc_shadow *shadow, uint64_t hash, mlc_uptime expiry) {
    uint32_t bits = mlc_sampling_bits(hash);
    const uint16_t *slot = mlc_shadow_samples(shadow, bits) ? find(shadow, bits) : NULL;
    if (slot && expiry <= shadow->uptime) {
        remove_entry(shadow, slot);
    } else if (slot) {
        entry_at(shadow, *slot)->expiry = expiry;
        shadow->first_expiry = MLC_MIN(shadow->first_expiry, expiry);
    }
}

void mlc_shadow_clear(mlc_shadow *shadow) {
    while (ring_length(shadow) > 0)
        turn_ring(shadow, 0);
    assert(shadow->used_bytes == 0 && shadow->holes == 0);
}
