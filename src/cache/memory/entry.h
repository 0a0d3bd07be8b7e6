/* An item as it lies in a segment: this header, 0, 4 or 8 bytes of flags, the key, then the value.
 * Only the atomic fields change once the index leads to it. */
#ifndef MLC_CACHE_ENTRY_H
#define MLC_CACHE_ENTRY_H

#include "cache/key.h"
#include "gate/adaptive/history.h"

#include <stdatomic.h>

enum { MLC_ENTRY_ALIGN = 4, MLC_ENTRY_MAX_VALUE_BYTES = (1 << 30) - 1 };
enum { MLC_ENTRY_DEAD = 1, MLC_ENTRY_READ = 2 };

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

/* All of an item but its value, in either tier. */
typedef struct mlc_item_metadata {
    mlc_bytes key;
    uint64_t version, flags;
    uint32_t value_bytes;
    mlc_uptime expiry;
    bool was_read;
} mlc_item_metadata;

typedef union mlc_history_word {
    mlc_history history;
    uint32_t word;
} mlc_history_word;

static inline uint32_t mlc_flag_words(uint64_t flags) {
    return (uint32_t)(flags != 0) + (flags > UINT32_MAX);
}

/* What comes before the value. */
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

static inline mlc_history mlc_entry_history(const mlc_entry_header *entry) {
    return (mlc_history_word){.word = atomic_load_explicit(&entry->history, memory_order_relaxed)}
        .history;
}

/* Two hits at once may count as one. A hot item's history seldom changes, and is then not written,
 * so every processor keeps its copy of the line. */
static inline void mlc_entry_touch(mlc_entry_header *entry, mlc_time now) {
    mlc_history_word before = {mlc_entry_history(entry)},
                     after = {mlc_history_touch(before.history, now)};
    if (after.word != before.word)
        atomic_store_explicit(&entry->history, after.word, memory_order_relaxed);
    if (!mlc_entry_is(entry, MLC_ENTRY_READ))
        atomic_fetch_or_explicit(&entry->marks, MLC_ENTRY_READ, memory_order_relaxed);
}

static inline mlc_item_metadata mlc_entry_metadata(const mlc_entry_header *entry) {
    const uint32_t *words = (const uint32_t *)(entry + 1);
    return (mlc_item_metadata){.key = mlc_entry_key(entry),
                               .version = mlc_entry_version(entry),
                               .flags = (entry->flag_words > 0 ? words[0] : 0) |
                                        (entry->flag_words > 1 ? (uint64_t)words[1] << 32 : 0),
                               .value_bytes = entry->value_bytes,
                               .expiry = mlc_entry_expiry(entry),
                               .was_read = mlc_entry_is(entry, MLC_ENTRY_READ)};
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
                                .marks = metadata->was_read ? MLC_ENTRY_READ : 0};
    for (uint32_t i = 0; i < flag_words; i++)
        words[i] = (uint32_t)(metadata->flags >> 32 * i);
    memcpy(words + flag_words, metadata->key.data, metadata->key.length);
}

#endif
