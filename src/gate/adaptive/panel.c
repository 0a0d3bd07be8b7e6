#include "gate/adaptive/panel.h"

#include "gate/adaptive/sampling.h"

#include <stdlib.h>

enum {
    MAX_SHARE_SHIFT = 20,
    MAX_WEIGHT_SHIFT = 31,
    /* The last band of ages is measured up to here. */
    MAX_AGE_TICKS = 32 * MLC_TICKS_PER_TURNOVER,
};

void mlc_panel_free(mlc_panel *panel) {
    free(panel->entries);
    *panel = (mlc_panel){0};
}

size_t mlc_panel_bytes(uint32_t capacity) {
    return capacity * (sizeof(mlc_panel_entry) + 2 * sizeof(uint16_t));
}

/* The key's slot, or the free one where it would go. */
static uint16_t *slot_of(const mlc_panel *panel, uint32_t bits) {
    uint32_t mask = 2 * panel->capacity - 1, index = bits & mask;
    while (panel->slots[index] && panel->entries[panel->slots[index] - 1].bits != bits)
        index = (index + 1) & mask;
    return &panel->slots[index];
}

mlc_panel_entry *mlc_panel_find(const mlc_panel *panel, uint32_t bits) {
    uint16_t slot = panel->capacity ? *slot_of(panel, bits) : 0;
    return slot ? &panel->entries[slot - 1] : NULL;
}

mlc_panel_entry *mlc_panel_add(mlc_panel *panel, uint32_t bits) {
    assert(!mlc_panel_find(panel, bits));
    if (panel->count == panel->capacity)
        return NULL;
    mlc_panel_entry *entry = &panel->entries[panel->count++];
    *slot_of(panel, bits) = (uint16_t)panel->count;
    *entry = (mlc_panel_entry){bits, .is_gone = true};
    return entry;
}

void mlc_panel_describe(const mlc_panel *panel, mlc_panel_entry *entry, const mlc_subject *object) {
    float size_bytes = (float)(int64_t)object->size_bytes;
    uint32_t word;
    memcpy(&word, &size_bytes, sizeof word);
    *entry = (mlc_panel_entry){
        .bits = entry->bits,
        .history = object->history,
        .expiry = object->class_id == MLC_NO_CLASS ? MLC_NO_EXPIRY : object->expiry,
        .size = word >> (31 - MLC_PANEL_SIZE_BITS) & ((1u << MLC_PANEL_SIZE_BITS) - 1),
        .class_id = object->class_id & (MLC_CLASSES - 1u),
        .is_fresh = object->class_id != MLC_NO_CLASS && object->is_fresh,
        .weight_shift = panel->share_shift & MAX_WEIGHT_SHIFT};
}

/* An entry's weight never falls until its key is requested again, since the keys that it stands for
 * were dropped. */
static void thin_out(mlc_panel *panel, mlc_time now, mlc_uptime uptime) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < panel->count; i++) {
        mlc_panel_entry entry = panel->entries[i];
        uint32_t age_ticks = mlc_history_age_ticks(entry.history, now);
        uint32_t shift = panel->share_shift + mlc_bit_length(age_ticks / MLC_TICKS_PER_TURNOVER);
        shift = MLC_MAX(shift, (uint32_t)entry.weight_shift);
        entry.weight_shift = shift & MAX_WEIGHT_SHIFT;
        panel->entries[kept] = entry;
        kept += (uint32_t)(!entry.is_gone & (entry.expiry > uptime) & (age_ticks < MAX_AGE_TICKS) &
                           mlc_is_sampled(entry.bits, shift));
    }
    panel->count = kept;
}

/* Returns false if memory ran out. The slots must then be filled again. */
static bool grow(mlc_panel *panel) {
    uint32_t capacity = MLC_MAX(2 * panel->capacity, (uint32_t)MLC_PANEL_MIN_ENTRIES);
    mlc_panel_entry *entries = realloc(panel->entries, mlc_panel_bytes(capacity));
    if (!entries)
        return false;
    panel->capacity = capacity;
    panel->entries = entries;
    panel->slots = (uint16_t *)(entries + capacity);
    return true;
}

static bool is_crowded(const mlc_panel *panel) {
    return panel->count >= panel->capacity / 8 * 7;
}

/* After the share has doubled, the count takes a while to follow. So it is judged by what it will
 * come to: each entry counts for the keys that it stands for beyond those that its age explains. */
static bool has_room_to_double(const mlc_panel *panel, mlc_time now) {
    uint64_t settled_count = 0;
    for (uint32_t i = 0; i < panel->count; i++) {
        const mlc_panel_entry *entry = &panel->entries[i];
        uint32_t age_turnovers =
            mlc_history_age_ticks(entry->history, now) / MLC_TICKS_PER_TURNOVER;
        settled_count += (uint64_t)1 << (entry->weight_shift - panel->share_shift -
                                         mlc_bit_length(age_turnovers));
    }
    return settled_count < panel->capacity / 4;
}

void mlc_panel_sweep(mlc_panel *panel, mlc_time now, mlc_uptime uptime, uint32_t max_capacity) {
    thin_out(panel, now, uptime);
    while (is_crowded(panel) && !(panel->capacity < max_capacity && grow(panel)) &&
           panel->count > 0 && panel->share_shift < MAX_SHARE_SHIFT) {
        panel->share_shift++;
        thin_out(panel, now, uptime);
    }
    if (panel->share_shift > 0 && panel->count < panel->capacity / 4 &&
        has_room_to_double(panel, now))
        panel->share_shift--;
    if (panel->capacity == 0)
        return;
    memset(panel->slots, 0, 2 * sizeof *panel->slots * panel->capacity);
    for (uint32_t i = 0; i < panel->count; i++)
        *slot_of(panel, panel->entries[i].bits) = (uint16_t)(i + 1);
}
