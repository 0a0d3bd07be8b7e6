#include "gate/adaptive/shadow.h"

/* A fingerprint is the key's 32 sampling bits, with the lowest two replaced. One says that the
 * entry is fresh, and the other holds the reference bit while the fingerprint is in a slot. No
 * fingerprint is 0. */
enum {
    REFERENCED = 1,
    FRESH = 2,
    STATE = 3,
    SLOT_MASK = MLC_SHADOW_SLOTS - 1,
    MAX_SHARE_SHIFT = 16
};

static uint32_t fingerprint_of(uint32_t bits) {
    return (bits & ~(uint32_t)STATE) | FRESH;
}

static uint32_t home_of(uint32_t fingerprint) {
    return fingerprint >> 2 & SLOT_MASK;
}

/* The fingerprint's slot, or the free one where it would go. */
static uint32_t *slot_of(mlc_shadow *shadow, uint32_t fingerprint) {
    uint32_t index = home_of(fingerprint);
    while (shadow->slots[index] && (shadow->slots[index] | STATE) != (fingerprint | STATE))
        index = (index + 1) & SLOT_MASK;
    return &shadow->slots[index];
}

/* Later fingerprints move up into the gap, so that no search is cut short. */
static void forget(mlc_shadow *shadow, const uint32_t *slot, mlc_shadow_entry entry) {
    uint32_t gap = (uint32_t)(slot - shadow->slots);
    for (uint32_t next = (gap + 1) & SLOT_MASK; shadow->slots[next];
         next = (next + 1) & SLOT_MASK) {
        if (((next - home_of(shadow->slots[next])) & SLOT_MASK) >= ((next - gap) & SLOT_MASK)) {
            shadow->slots[gap] = shadow->slots[next];
            gap = next;
        }
    }
    shadow->slots[gap] = 0;
    shadow->used_bytes -= entry.size_bytes;
}

static mlc_shadow_entry pop(mlc_shadow *shadow) {
    return shadow->queue[shadow->oldest++ % MLC_SHADOW_ENTRIES];
}

static void push(mlc_shadow *shadow, mlc_shadow_entry entry) {
    shadow->queue[shadow->newest++ % MLC_SHADOW_ENTRIES] = entry;
}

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

static void halve_share(mlc_shadow *shadow) {
    shadow->share_shift++;
    for (uint32_t left = shadow->newest - shadow->oldest; left > 0; left--) {
        mlc_shadow_entry entry = pop(shadow);
        if (mlc_shadow_samples(shadow, entry.fingerprint))
            push(shadow, entry);
        else
            forget(shadow, slot_of(shadow, entry.fingerprint), entry);
    }
}

static void admit(mlc_shadow *shadow, uint32_t fingerprint, uint64_t size_bytes) {
    uint64_t capacity_bytes = shadow->full_capacity_bytes >> shadow->share_shift;
    /* An object that is small to the real cache must not sweep the miniature clean. */
    uint64_t limit_bytes = shadow->share_shift ? capacity_bytes / 8 : capacity_bytes;
    uint32_t size = (uint32_t)MLC_MIN(MLC_MIN(size_bytes, limit_bytes), (uint64_t)UINT32_MAX);
    while (shadow->used_bytes + size > capacity_bytes ||
           shadow->newest - shadow->oldest == MLC_SHADOW_ENTRIES)
        step_hand(shadow);
    push(shadow, (mlc_shadow_entry){fingerprint, size});
    *slot_of(shadow, fingerprint) = fingerprint;
    shadow->used_bytes += size;

    uint32_t entries = shadow->newest - shadow->oldest;
    bool is_full = shadow->used_bytes + size > capacity_bytes;
    if (entries == MLC_SHADOW_ENTRIES && shadow->share_shift < MAX_SHARE_SHIFT)
        halve_share(shadow);
    else if (is_full && entries < MLC_SHADOW_ENTRIES / 16 && shadow->share_shift > 0)
        shadow->share_shift--;
}

void mlc_shadow_request(mlc_shadow *shadow, uint32_t bits, uint64_t size_bytes,
                        bool really_missed) {
    uint32_t fingerprint = fingerprint_of(bits), *slot = slot_of(shadow, fingerprint);
    if (really_missed)
        shadow->counts.real_misses++;
    if (*slot & FRESH) {
        /* Left alone if it can be, since in a live cache other processors hold this line too. */
        if (!(*slot & REFERENCED))
            *slot |= REFERENCED;
        return;
    }
    shadow->counts.misses++;
    if (*slot)
        *slot = fingerprint | REFERENCED;
    else
        admit(shadow, fingerprint, size_bytes);
}

void mlc_shadow_spoil(mlc_shadow *shadow, uint64_t hash) {
    uint32_t bits = mlc_shadow_bits(hash);
    if (mlc_shadow_samples(shadow, bits) && bits > STATE)
        *slot_of(shadow, fingerprint_of(bits)) &= ~(uint32_t)STATE;
}
