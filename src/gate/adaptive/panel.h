/* The panel follows a sample of the keys, chosen by hash, whether or not they are resident. It
 * keeps each one's history as of its last request or write. From it the gate learns when objects
 * return (learner.h), and how much room they would take (review.h).
 *
 * Most keys that a cache has seen are old, so old keys are sampled less: the share halves each time
 * that the age doubles. An entry's weight says how many keys it stands for, and so sums over the
 * panel stay unbiased. The table grows with the cache, up to a limit, and from then on the share
 * follows the room. */
#ifndef MLC_GATE_ADAPTIVE_PANEL_H
#define MLC_GATE_ADAPTIVE_PANEL_H

#include "gate/adaptive/subject.h"

#include <string.h>

enum { MLC_PANEL_MIN_ENTRIES = 128, MLC_PANEL_MAX_ENTRIES = 4096, MLC_PANEL_SIZE_BITS = 19 };

typedef struct mlc_panel_entry {
    uint32_t bits; /* of mlc_sampling_bits, which stand for the key */
    mlc_history history;
    mlc_uptime expiry;
    uint32_t size : MLC_PANEL_SIZE_BITS; /* the top bits of a float */
    uint32_t class_id : MLC_CLASS_BITS, is_fresh : 1;
    uint32_t weight_shift : 5; /* it stands for 2 to this power of keys */
    uint32_t is_gone : 1;      /* it was deleted, and waits for the next sweep */
} mlc_panel_entry;

/* All zero is an empty panel of every key. */
typedef struct mlc_panel {
    unsigned share_shift; /* it takes in one key in 2^share_shift */
    uint32_t count, capacity;
    mlc_panel_entry *entries;
    uint16_t *slots; /* a hash table of places in `entries`, plus 1. It has twice the capacity. */
} mlc_panel;

void mlc_panel_free(mlc_panel *panel);
/* Of a panel with this capacity. */
size_t mlc_panel_bytes(uint32_t capacity);

/* NULL if the key has no entry. */
mlc_panel_entry *mlc_panel_find(const mlc_panel *panel, uint32_t bits);
/* Gives a key without an entry one that is gone. Returns NULL if there is no room. */
mlc_panel_entry *mlc_panel_add(mlc_panel *panel, uint32_t bits);
void mlc_panel_describe(const mlc_panel *panel, mlc_panel_entry *entry, const mlc_subject *object);
/* Drops the entries that are gone, have expired, or are no longer in the sample for their age. Then
 * it changes the capacity or the share, if that is needed to leave room. */
void mlc_panel_sweep(mlc_panel *panel, mlc_time now, mlc_uptime uptime, uint32_t max_capacity);

static inline float mlc_panel_size_bytes(const mlc_panel_entry *entry) {
    uint32_t word = (uint32_t)entry->size << (31 - MLC_PANEL_SIZE_BITS);
    float size_bytes;
    memcpy(&size_bytes, &word, sizeof size_bytes);
    return size_bytes;
}

#endif
