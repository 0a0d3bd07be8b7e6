#include "gate/adaptive/shadow.h"

/* A slot holds the key's 32 sampling bits, with the lowest two replaced by the entry's state. An
 * entry without VALID still takes up its room, but a request for it misses. A free slot is 0. */
enum { REFERENCED = 1, VALID = 2, STATE_BITS = 2, STATE = REFERENCED | VALID };

enum {
    SLOT_MASK = MLC_SHADOW_SLOTS - 1,
    MAX_SHARE_SHIFT = 16,
    /* A full shadow with fewer entries than this is too noisy, so its share doubles. */
    MIN_ENTRIES = MLC_SHADOW_ENTRIES / 16,
    /* An object that is small to the real cache could sweep a miniature one clean. So when the keys
     * are sampled, no object counts for more than one part in this many of the capacity. */
    MIN_OBJECTS = 8,
};

/* What a slot holds for an entry that is valid and not referenced. It is never 0. */
static uint32_t fingerprint_of(uint32_t bits) {
    return (bits & ~(uint32_t)STATE) | VALID;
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

/* The fingerprint's slot, or the free one where it would go. The table uses linear probing, and is
 * never more than half full. */
static uint32_t *slot_of(mlc_shadow *shadow, uint32_t fingerprint) {
    uint32_t index = home_of(fingerprint);
    while (shadow->slots[index] && (shadow->slots[index] | STATE) != (fingerprint | STATE))
        index = slot_after(index);
    return &shadow->slots[index];
}

/* Takes an entry that has left the queue out of the table. A free slot ends a search, so each later
 * entry whose search passes the gap moves back into it (Knuth's Algorithm R). */
static void forget(mlc_shadow *shadow, const uint32_t *slot, mlc_shadow_entry entry) {
    assert(*slot && shadow->used_bytes >= entry.size_bytes);
    uint32_t gap = (uint32_t)(slot - shadow->slots);
    for (uint32_t next = slot_after(gap); shadow->slots[next]; next = slot_after(next)) {
        if (slots_between(home_of(shadow->slots[next]), next) >= slots_between(gap, next)) {
            shadow->slots[gap] = shadow->slots[next];
            gap = next;
        }
    }
    shadow->slots[gap] = 0;
    shadow->used_bytes -= entry.size_bytes;
}

static uint32_t entry_count(const mlc_shadow *shadow) {
    return shadow->newest - shadow->oldest;
}

static mlc_shadow_entry pop(mlc_shadow *shadow) {
    assert(entry_count(shadow) > 0);
    return shadow->queue[shadow->oldest++ % MLC_SHADOW_ENTRIES];
}

static void push(mlc_shadow *shadow, mlc_shadow_entry entry) {
    assert(entry_count(shadow) < MLC_SHADOW_ENTRIES);
    shadow->queue[shadow->newest++ % MLC_SHADOW_ENTRIES] = entry;
}

/* One step of CLOCK: the oldest entry is promoted if it was referenced, and evicted if not. */
static void step_hand(mlc_shadow *shadow) {
    mlc_shadow_entry tail = pop(shadow);
    uint32_t *slot = slot_of(shadow, tail.fingerprint);
    if (*slot & REFERENCED) {
        *slot = tail.fingerprint;
        push(shadow, tail);
        shadow->counts.promotions++;
    } else {
        forget(shadow, slot, tail);
    }
}

/* Drops the keys that are no longer sampled. The others keep their order. */
static void halve_share(mlc_shadow *shadow) {
    shadow->share_shift++;
    for (uint32_t left = entry_count(shadow); left > 0; left--) {
        mlc_shadow_entry entry = pop(shadow);
        if (mlc_shadow_samples(shadow, entry.fingerprint))
            push(shadow, entry);
        else
            forget(shadow, slot_of(shadow, entry.fingerprint), entry);
    }
}

static void admit(mlc_shadow *shadow, uint32_t fingerprint, uint64_t size_bytes) {
    uint64_t capacity_bytes = shadow->full_capacity_bytes >> shadow->share_shift;
    uint64_t limit_bytes = shadow->share_shift ? capacity_bytes / MIN_OBJECTS : capacity_bytes;
    uint32_t size = (uint32_t)MLC_MIN(MLC_MIN(size_bytes, limit_bytes), (uint64_t)UINT32_MAX);
    while (shadow->used_bytes + size > capacity_bytes || entry_count(shadow) == MLC_SHADOW_ENTRIES)
        step_hand(shadow);
    push(shadow, (mlc_shadow_entry){fingerprint, size});
    *slot_of(shadow, fingerprint) = fingerprint;
    shadow->used_bytes += size;

    bool is_full = shadow->used_bytes + size > capacity_bytes;
    if (entry_count(shadow) == MLC_SHADOW_ENTRIES && shadow->share_shift < MAX_SHARE_SHIFT)
        halve_share(shadow);
    else if (is_full && entry_count(shadow) < MIN_ENTRIES && shadow->share_shift > 0)
        shadow->share_shift--;
}

void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes,
                        bool really_missed) {
    uint32_t fingerprint = fingerprint_of(bits);
    uint32_t *slot = slot_of(shadow, fingerprint);
    if (really_missed)
        shadow->counts.real_misses++;
    if (*slot & VALID) {
        /* Written only if it changes, since in a live cache other processors hold this line too. */
        if (!(*slot & REFERENCED))
            *slot |= REFERENCED;
        return;
    }
    shadow->counts.misses++;
    /* An invalid entry is filled again where it stands. It is marked, so that it gets a whole lap
     * as a newcomer would. */
    if (*slot)
        *slot = fingerprint | REFERENCED;
    else
        admit(shadow, fingerprint, size_bytes);
}

void mlc_shadow_invalidate(mlc_shadow *shadow, uint64_t hash) {
    uint32_t bits = mlc_shadow_bits(hash);
    /* Without its state, the slot of a key whose other bits are all 0 would look free. */
    if (mlc_shadow_samples(shadow, bits) && bits > STATE)
        *slot_of(shadow, fingerprint_of(bits)) &= ~(uint32_t)STATE;
}
