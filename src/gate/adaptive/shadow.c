#include "gate/adaptive/shadow.h"

/* A fingerprint is the key's 32 sampling bits, with the lowest two replaced by these. */
enum { REFERENCED = 1, PRESENT = 2, STATE_BITS = 2 };

enum {
    SLOT_MASK = MLC_SHADOW_SLOTS - 1,
    MAX_SHARE_SHIFT = 16,
    /* A full shadow with fewer entries than this is too noisy, so its share doubles. */
    MIN_ENTRIES = MLC_SHADOW_ENTRIES / 16,
    /* An object that is small to the real cache could sweep a miniature one clean. So when the keys
     * are sampled, no object counts for more than one part in this many of the capacity. */
    MIN_OBJECTS = 8,
    /* A full ring with this many holes is closed up. With fewer, it would soon be full again. */
    MIN_HOLES_TO_CLOSE = MLC_SHADOW_ENTRIES / 8,
    /* The search for expired entries looks at no more than this many for each admission. */
    SWEPT_PER_ADMISSION = 32,
};

/* That of an entry which is not referenced. It is never 0. */
static uint32_t fingerprint_of(uint32_t bits) {
    return (bits & ~(uint32_t)REFERENCED) | PRESENT;
}

static uint32_t home_of(uint32_t fingerprint) {
    return fingerprint >> STATE_BITS & SLOT_MASK;
}

static uint32_t slot_after(uint32_t index) {
    return (index + 1) & SLOT_MASK;
}

static uint32_t slots_between(uint32_t from, uint32_t to) {
    return (to - from) & SLOT_MASK;
}

static mlc_shadow_entry *entry_at(mlc_shadow *shadow, uint16_t slot) {
    assert(slot > 0);
    return &shadow->queue[slot - 1];
}

/* The fingerprint's slot, or the free one where it would go. The table uses linear probing, and is
 * never more than half full. */
static uint16_t *slot_of(mlc_shadow *shadow, uint32_t fingerprint) {
    uint32_t index = home_of(fingerprint);
    while (shadow->slots[index] &&
           (entry_at(shadow, shadow->slots[index])->fingerprint ^ fingerprint) > REFERENCED)
        index = slot_after(index);
    return &shadow->slots[index];
}

/* Leaves a hole in the ring. A free slot ends a search, so each later slot whose search passes the
 * gap moves back into it (Knuth's Algorithm R). */
static void remove_entry(mlc_shadow *shadow, const uint16_t *slot) {
    mlc_shadow_entry *entry = entry_at(shadow, *slot);
    assert(shadow->used_bytes >= entry->size_bytes);
    uint32_t gap = (uint32_t)(slot - shadow->slots);
    for (uint32_t next = slot_after(gap); shadow->slots[next]; next = slot_after(next)) {
        uint32_t home = home_of(entry_at(shadow, shadow->slots[next])->fingerprint);
        if (slots_between(home, next) >= slots_between(gap, next)) {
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
    assert(ring_length(shadow) < MLC_SHADOW_ENTRIES);
    *slot = (uint16_t)(shadow->newest++ % MLC_SHADOW_ENTRIES + 1);
    *entry_at(shadow, *slot) = entry;
}

/* Takes the oldest place off the ring. An entry there goes to the head with this fingerprint, or is
 * removed if that is 0. */
static void turn_ring(mlc_shadow *shadow, uint32_t kept_fingerprint) {
    assert(ring_length(shadow) > 0);
    mlc_shadow_entry tail = shadow->queue[shadow->oldest++ % MLC_SHADOW_ENTRIES];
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
    return shadow->queue[shadow->oldest % MLC_SHADOW_ENTRIES].fingerprint;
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
        const mlc_shadow_entry *entry = &shadow->queue[position % MLC_SHADOW_ENTRIES];
        if (entry->fingerprint && entry->expiry <= shadow->uptime)
            remove_entry(shadow, slot_of(shadow, entry->fingerprint));
        else if (entry->fingerprint)
            shadow->first_expiry = MLC_MIN(shadow->first_expiry, entry->expiry);
    }
    shadow->admissions_until_sweep = ring_length(shadow) / SWEPT_PER_ADMISSION;
}

/* Keeps the number of entries between MIN_ENTRIES and what the ring can hold. */
static void fit_share(mlc_shadow *shadow, bool is_full) {
    if (ring_length(shadow) == MLC_SHADOW_ENTRIES) {
        if (shadow->holes < MIN_HOLES_TO_CLOSE && shadow->share_shift == MAX_SHARE_SHIFT)
            return;
        shadow->share_shift += shadow->holes < MIN_HOLES_TO_CLOSE;
        close_up(shadow);
    } else if (is_full && ring_length(shadow) - shadow->holes < MIN_ENTRIES) {
        shadow->share_shift -= shadow->share_shift > 0;
    }
}

MLC_INLINE void admit(mlc_shadow *shadow, uint32_t fingerprint, uint64_t size_bytes,
                      mlc_uptime expiry) {
    uint64_t capacity_bytes = shadow->full_capacity_bytes >> shadow->share_shift;
    uint64_t limit_bytes = shadow->share_shift ? capacity_bytes / MIN_OBJECTS : capacity_bytes;
    uint32_t size = (uint32_t)MLC_MIN(MLC_MIN(size_bytes, limit_bytes), (uint64_t)UINT32_MAX);
    if (MLC_UNLIKELY(shadow->first_expiry <= shadow->uptime) &&
        shadow->admissions_until_sweep-- == 0)
        remove_expired(shadow);
    while (shadow->used_bytes + size > capacity_bytes || ring_length(shadow) == MLC_SHADOW_ENTRIES)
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
    uint32_t bits = mlc_shadow_bits(hash);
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
    uint32_t bits = mlc_shadow_bits(hash);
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
