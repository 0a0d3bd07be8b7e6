/* An entry is an item as it lies in a segment:
 *
 *     0         4        8        12        18        19      20
 *     | history | expiry | length | version | key len | marks | flags | key | value | padding |
 *
 * `length` is the value's. Two spare bits in it say whether the flags take 0, 4 or 8 bytes.
 * Everything before the value is the entry's head. The padding makes the whole a multiple of 4.
 *
 * Only the atomic fields change once the index leads to an entry, so readers need no lock. */
#ifndef MLC_CACHE_ENTRY_H
#define MLC_CACHE_ENTRY_H

#include "base/uptime.h"
#include "cache/key.h"
#include "gate/adaptive/classes.h"

#include <stdatomic.h>

enum { MLC_ENTRY_ALIGN = 4, MLC_ENTRY_MAX_VALUE_BYTES = (1 << 30) - 1 };
/* The marks. DEAD is for walking a segment: the index no longer leads to such an entry. The bits
 * above the marks hold the item's class, which never changes. */
enum { MLC_ENTRY_DEAD = 1, MLC_ENTRY_READ = 2, MLC_ENTRY_CLASS_SHIFT = 2 };

typedef struct mlc_entry_header {
    _Atomic uint32_t history;
    _Atomic mlc_uptime expiry;
    uint32_t value_bytes : 30, flag_words : 2;
    uint32_t version_low;
    uint16_t version_high;
    uint8_t key_bytes;
    _Atomic uint8_t marks;
} mlc_entry_header;

_Static_assert(sizeof(mlc_entry_header) == 20, "every byte here is paid for each item");
_Static_assert(MLC_ENTRY_CLASS_SHIFT + MLC_CLASS_BITS <= 8, "a class fits beside the marks");

/* All of an item but its value, in either tier. */
typedef struct mlc_item_metadata {
    mlc_bytes key;
    uint64_t version, flags;
    uint32_t value_bytes;
    mlc_uptime expiry;
    bool was_read;
    uint8_t class_id; /* to the gate of the tier that holds it */
} mlc_item_metadata;

static inline uint32_t mlc_flag_words(uint64_t flags) {
    if (flags > UINT32_MAX)
        return 2;
    return flags ? 1 : 0;
}

static inline uint32_t mlc_head_bytes(uint32_t flag_words, size_t key_bytes) {
    return (uint32_t)(sizeof(mlc_entry_header) + 4 * flag_words + key_bytes);
}

static inline uint32_t mlc_entry_head_bytes(const mlc_entry_header *entry) {
    return mlc_head_bytes(entry->flag_words, entry->key_bytes);
}

static inline uint32_t mlc_entry_align(uint32_t bytes) {
    return (bytes + MLC_ENTRY_ALIGN - 1) & ~(uint32_t)(MLC_ENTRY_ALIGN - 1);
}

static inline uint32_t mlc_entry_bytes(const mlc_entry_header *entry) {
    return mlc_entry_align(mlc_entry_head_bytes(entry) + entry->value_bytes);
}

static inline uint32_t mlc_entry_bytes_for(const mlc_item_metadata *metadata) {
    return mlc_entry_align(mlc_head_bytes(mlc_flag_words(metadata->flags), metadata->key.length) +
                           metadata->value_bytes);
}

static inline mlc_bytes mlc_entry_key(const mlc_entry_header *entry) {
    return (mlc_bytes){(const char *)entry + mlc_head_bytes(entry->flag_words, 0),
                       entry->key_bytes};
}

static inline uint64_t mlc_entry_version(const mlc_entry_header *entry) {
    return (uint64_t)entry->version_high << 32 | entry->version_low;
}

static inline mlc_uptime mlc_entry_expiry(const mlc_entry_header *entry) {
    return atomic_load_explicit(&entry->expiry, memory_order_relaxed);
}

static inline bool mlc_entry_is(const mlc_entry_header *entry, uint8_t mark) {
    return atomic_load_explicit(&entry->marks, memory_order_relaxed) & mark;
}

static inline uint8_t mlc_entry_class(const mlc_entry_header *entry) {
    return atomic_load_explicit(&entry->marks, memory_order_relaxed) >> MLC_ENTRY_CLASS_SHIFT;
}

static inline mlc_history mlc_entry_history(const mlc_entry_header *entry) {
    return (mlc_history_word){.word = atomic_load_explicit(&entry->history, memory_order_relaxed)}
        .history;
}

static inline void mlc_entry_set_history(mlc_entry_header *entry, mlc_history history) {
    atomic_store_explicit(&entry->history, (mlc_history_word){history}.word, memory_order_relaxed);
}

static inline void mlc_entry_mark(mlc_entry_header *entry, uint8_t mark) {
    atomic_fetch_or_explicit(&entry->marks, mark, memory_order_relaxed);
}

/* Records a hit. The load and the store are not one step, so two hits at once may count as one,
 * which at worst makes a popular item look a little less so. A hot item's history seldom changes,
 * and is then not written, so every processor keeps its copy of the cache line. */
static inline void mlc_entry_touch(mlc_entry_header *entry, mlc_time now) {
    mlc_history_word before = {mlc_entry_history(entry)};
    mlc_history_word after = {
        mlc_history_touch(before.history, mlc_history_not_before(before.history, now))};
    if (after.word != before.word)
        mlc_entry_set_history(entry, after.history);
    if (!mlc_entry_is(entry, MLC_ENTRY_READ))
        mlc_entry_mark(entry, MLC_ENTRY_READ);
}

static inline uint64_t mlc_entry_flags(const mlc_entry_header *entry) {
    const uint32_t *words = (const uint32_t *)(entry + 1);
    uint64_t low = entry->flag_words > 0 ? words[0] : 0;
    uint64_t high = entry->flag_words > 1 ? words[1] : 0;
    return high << 32 | low;
}

static inline mlc_item_metadata mlc_entry_metadata(const mlc_entry_header *entry) {
    return (mlc_item_metadata){.key = mlc_entry_key(entry),
                               .version = mlc_entry_version(entry),
                               .flags = mlc_entry_flags(entry),
                               .value_bytes = entry->value_bytes,
                               .expiry = mlc_entry_expiry(entry),
                               .was_read = mlc_entry_is(entry, MLC_ENTRY_READ),
                               .class_id = mlc_entry_class(entry)};
}

static inline void mlc_entry_write_head(mlc_entry_header *entry, const mlc_item_metadata *metadata,
                                        mlc_history history) {
    uint32_t flag_words = mlc_flag_words(metadata->flags), *words = (uint32_t *)(entry + 1);
    *entry = (mlc_entry_header){.history = (mlc_history_word){history}.word,
                                .expiry = metadata->expiry,
                                .value_bytes = metadata->value_bytes & MLC_ENTRY_MAX_VALUE_BYTES,
                                .flag_words = flag_words & 3,
                                .version_low = (uint32_t)metadata->version,
                                .version_high = (uint16_t)(metadata->version >> 32),
                                .key_bytes = (uint8_t)metadata->key.length,
                                .marks = (uint8_t)(metadata->class_id << MLC_ENTRY_CLASS_SHIFT |
                                                   (metadata->was_read ? MLC_ENTRY_READ : 0))};
    for (uint32_t i = 0; i < flag_words; i++)
        words[i] = (uint32_t)(metadata->flags >> 32 * i);
    memcpy(words + flag_words, metadata->key.data, metadata->key.length);
}

#endif
