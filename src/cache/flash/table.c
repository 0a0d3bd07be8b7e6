#include "cache/flash/table.h"

#include "base/random.h"

enum { MIN_SLOTS = 256 };

static bool has_room(size_t count, size_t slot_count) {
    return 5 * count < 4 * slot_count;
}

static size_t after(const mlc_flash_table *table, size_t slot) {
    return slot + 1 == table->slot_count ? 0 : slot + 1;
}

/* The hash's slot, or the free one where it would go. */
static mlc_flash_entry *slot_of(const mlc_flash_table *table, uint64_t hash) {
    mlc_flash_entry *slots = table->slots.data;
    size_t slot = (size_t)mlc_scale64(hash, table->slot_count);
    while (slots[slot].length && slots[slot].hash != hash)
        slot = after(table, slot);
    return &slots[slot];
}

mlc_flash_entry *mlc_flash_table_find(const mlc_flash_table *table, uint64_t hash) {
    mlc_flash_entry *entry = table->count ? slot_of(table, hash) : NULL;
    return entry && entry->length ? entry : NULL;
}

bool mlc_flash_table_reserve(mlc_flash_table *table, size_t max_bytes) {
    if (has_room(table->count, table->slot_count))
        return true;
    /* It grows by only a quarter, since its memory is taken from the items. */
    size_t wanted = table->slot_count + table->slot_count / 4 + MIN_SLOTS;
    mlc_flash_table larger = {.slot_count = MLC_MIN(wanted, max_bytes / sizeof(mlc_flash_entry))};
    if (!has_room(table->count, larger.slot_count) ||
        !mlc_array_allocate(&larger.slots, larger.slot_count, sizeof(mlc_flash_entry)))
        return false;
    const mlc_flash_entry *slots = table->slots.data;
    for (size_t i = 0; i < table->slot_count; i++)
        if (slots[i].length)
            mlc_flash_table_add(&larger, slots[i]);
    mlc_array_free(&table->slots);
    *table = larger;
    return true;
}

void mlc_flash_table_add(mlc_flash_table *table, mlc_flash_entry entry) {
    mlc_flash_entry *slot = slot_of(table, entry.hash);
    assert(entry.length > 0 && slot->length == 0);
    *slot = entry;
    table->count++;
}

static size_t slots_between(const mlc_flash_table *table, size_t from, size_t to) {
    return to >= from ? to - from : to + table->slot_count - from;
}

/* A free slot ends a search, so each later entry whose search passes the gap moves back into it. */
void mlc_flash_table_remove(mlc_flash_table *table, mlc_flash_entry *entry) {
    mlc_flash_entry *slots = table->slots.data;
    size_t gap = (size_t)(entry - slots);
    for (size_t next = after(table, gap); slots[next].length; next = after(table, next)) {
        size_t home = (size_t)mlc_scale64(slots[next].hash, table->slot_count);
        if (slots_between(table, home, next) >= slots_between(table, gap, next)) {
            slots[gap] = slots[next];
            gap = next;
        }
    }
    slots[gap] = (mlc_flash_entry){0};
    table->count--;
}
