/* An entry is an item as it lies in a segment:
 *
 *     | history | shape | version, low | optional words | version, high | key | value | padding |
 *          4        4           4          0 to 4 of 4          2
 *
 * So a plain item has 14 bytes of header. The optional words are the expiry, the length of a long
 * value, and each half of the flags, in that order. The shape says which are there:
 *
 *      31            20 19   14   13     12   11      8 7          0
 *     [ length if short | class | read | dead | options | key length ]
 *
 * Everything before the value is the entry's head. The padding makes the whole a multiple of 4.
 * Once the index leads to an entry, only its history, its two marks, its expiry and the high half
 * of its flags change. Those are atomic, so readers need no lock. */
#ifndef MLC_CACHE_ENTRY_H
#define MLC_CACHE_ENTRY_H

#include "base/uptime.h"
#include "cache/key.h"
#include "gate/adaptive/classes.h"

#include <stdatomic.h>

enum { MLC_ENTRY_ALIGN = 4, MLC_ENTRY_PLAIN_HEADER_BYTES = 14 };
#define MLC_ENTRY_MAX_VERSION (((uint64_t)1 << 48) - 1)

/* The parts of a shape. DEAD is for walking a segment: the index no longer leads to the entry. */
enum {
    MLC_ENTRY_OPTIONS_SHIFT = 8,
    MLC_ENTRY_OPTIONS = 15 << MLC_ENTRY_OPTIONS_SHIFT,
    MLC_ENTRY_HAS_EXPIRY = 1 << 8,
    MLC_ENTRY_HAS_LENGTH = 1 << 9,
    MLC_ENTRY_HAS_LOW_FLAGS = 1 << 10,
    MLC_ENTRY_HAS_HIGH_FLAGS = 1 << 11,
    MLC_ENTRY_DEAD = 1 << 12,
    MLC_ENTRY_READ = 1 << 13,
    MLC_ENTRY_CLASS_SHIFT = 14,
    MLC_ENTRY_LENGTH_SHIFT = MLC_ENTRY_CLASS_SHIFT + MLC_CLASS_BITS,
    MLC_ENTRY_MAX_SHORT_BYTES = (1 << (32 - MLC_ENTRY_LENGTH_SHIFT)) - 1,
};

typedef struct mlc_entry {
    _Atomic uint32_t history, shape;
    uint32_t version_low;
    _Atomic uint32_t options[];
} mlc_entry;

/* All of an item but its value, in either tier. */
typedef struct mlc_item_metadata {
    mlc_bytes key;
    uint64_t version; /* within its shard */
    uint64_t flags;
    uint32_t value_bytes;
    mlc_uptime expiry;
    bool was_read;
    uint8_t class_id;     /* to the gate of the tier that holds it */
    bool has_expiry_word; /* even if a touch has taken the expiry away, so a copy has the same size
                           */
} mlc_item_metadata;

static inline bool mlc_needs_expiry_word(const mlc_item_metadata *metadata) {
    return metadata->expiry != MLC_NO_EXPIRY || metadata->has_expiry_word;
}

static inline uint32_t mlc_shape_for(const mlc_item_metadata *metadata) {
    uint32_t shape = (uint32_t)metadata->key.length;
    shape |= mlc_needs_expiry_word(metadata) ? MLC_ENTRY_HAS_EXPIRY : 0;
    shape |= (uint32_t)metadata->flags ? MLC_ENTRY_HAS_LOW_FLAGS : 0;
    shape |= metadata->flags >> 32 ? MLC_ENTRY_HAS_HIGH_FLAGS : 0;
    shape |= metadata->was_read ? MLC_ENTRY_READ : 0;
    shape |= (uint32_t)metadata->class_id << MLC_ENTRY_CLASS_SHIFT;
    if (metadata->value_bytes > MLC_ENTRY_MAX_SHORT_BYTES)
        return shape | MLC_ENTRY_HAS_LENGTH;
    return shape | metadata->value_bytes << MLC_ENTRY_LENGTH_SHIFT;
}

/* The number of optional words. The constant is a table of the bits that are set in 0 to 15. */
static inline uint32_t mlc_shape_words(uint32_t shape) {
    return 0x4332322132212110 >> (shape >> MLC_ENTRY_OPTIONS_SHIFT & 15) * 4 & 15;
}

static inline uint32_t mlc_shape_header_bytes(uint32_t shape) {
    return MLC_ENTRY_PLAIN_HEADER_BYTES + 4 * mlc_shape_words(shape);
}

static inline uint32_t mlc_shape_head_bytes(uint32_t shape) {
    return mlc_shape_header_bytes(shape) + (uint8_t)shape;
}

static inline uint32_t mlc_entry_align(uint32_t bytes) {
    return (bytes + MLC_ENTRY_ALIGN - 1) & ~(uint32_t)(MLC_ENTRY_ALIGN - 1);
}

static inline uint32_t mlc_entry_bytes_for(const mlc_item_metadata *metadata) {
    uint32_t words = (uint32_t)mlc_needs_expiry_word(metadata) +
                     (metadata->value_bytes > MLC_ENTRY_MAX_SHORT_BYTES) +
                     ((uint32_t)metadata->flags != 0) + (metadata->flags >> 32 != 0);
    return mlc_entry_align(MLC_ENTRY_PLAIN_HEADER_BYTES + 4 * words +
                           (uint32_t)metadata->key.length + metadata->value_bytes);
}

static inline uint32_t mlc_entry_shape(const mlc_entry *entry) {
    return atomic_load_explicit(&entry->shape, memory_order_relaxed);
}

static inline bool mlc_entry_is(const mlc_entry *entry, uint32_t bit) {
    return mlc_entry_shape(entry) & bit;
}

static inline mlc_bytes mlc_entry_key(const mlc_entry *entry) {
    uint32_t shape = mlc_entry_shape(entry);
    return (mlc_bytes){(const char *)entry + mlc_shape_header_bytes(shape), (uint8_t)shape};
}

static inline uint32_t mlc_next_option(const _Atomic uint32_t **option) {
    return atomic_load_explicit((*option)++, memory_order_relaxed);
}

/* It is inlined, so what a caller does not use costs little. */
MLC_INLINE mlc_item_metadata mlc_entry_metadata(const mlc_entry *entry) {
    uint32_t shape = mlc_entry_shape(entry);
    mlc_item_metadata item = {.value_bytes = shape >> MLC_ENTRY_LENGTH_SHIFT,
                              .expiry = MLC_NO_EXPIRY,
                              .was_read = shape & MLC_ENTRY_READ,
                              .has_expiry_word = shape & MLC_ENTRY_HAS_EXPIRY,
                              .class_id = shape >> MLC_ENTRY_CLASS_SHIFT & (MLC_CLASSES - 1)};
    const _Atomic uint32_t *option = entry->options;
    if (shape & MLC_ENTRY_OPTIONS) {
        if (shape & MLC_ENTRY_HAS_EXPIRY)
            item.expiry = mlc_next_option(&option);
        if (shape & MLC_ENTRY_HAS_LENGTH)
            item.value_bytes = mlc_next_option(&option);
        if (shape & MLC_ENTRY_HAS_LOW_FLAGS)
            item.flags = mlc_next_option(&option);
        if (shape & MLC_ENTRY_HAS_HIGH_FLAGS)
            item.flags |= (uint64_t)mlc_next_option(&option) << 32;
    }
    item.version = mlc_word_at((const char *)option, 2) << 32 | entry->version_low;
    item.key = (mlc_bytes){(const char *)option + 2, (uint8_t)shape};
    return item;
}

/* These two take what mlc_entry_metadata gave. */

static inline const char *mlc_entry_value(const mlc_item_metadata *item) {
    return (const char *)item->key.data + item->key.length;
}

static inline uint32_t mlc_entry_size(const mlc_entry *entry, const mlc_item_metadata *item) {
    return mlc_entry_align((uint32_t)(mlc_entry_value(item) - (const char *)entry) +
                           item->value_bytes);
}

MLC_INLINE uint32_t mlc_entry_bytes(const mlc_entry *entry) {
    mlc_item_metadata item = mlc_entry_metadata(entry);
    return mlc_entry_size(entry, &item);
}

MLC_INLINE mlc_uptime mlc_entry_expiry(const mlc_entry *entry) {
    if (!mlc_entry_is(entry, MLC_ENTRY_HAS_EXPIRY))
        return MLC_NO_EXPIRY;
    return atomic_load_explicit(&entry->options[0], memory_order_relaxed);
}

static inline mlc_history mlc_entry_history(const mlc_entry *entry) {
    return (mlc_history_word){.word = atomic_load_explicit(&entry->history, memory_order_relaxed)}
        .history;
}

static inline void mlc_entry_set_history(mlc_entry *entry, mlc_history history) {
    atomic_store_explicit(&entry->history, (mlc_history_word){history}.word, memory_order_relaxed);
}

/* Returns false if it was marked already. */
static inline bool mlc_entry_mark_read(mlc_entry *entry) {
    if (mlc_entry_is(entry, MLC_ENTRY_READ))
        return false;
    atomic_fetch_or_explicit(&entry->shape, MLC_ENTRY_READ, memory_order_relaxed);
    return true;
}

/* This may undo a reader's mark, which no longer matters. A reader cannot undo this one. */
static inline void mlc_entry_mark_dead(mlc_entry *entry) {
    atomic_store_explicit(&entry->shape, mlc_entry_shape(entry) | MLC_ENTRY_DEAD,
                          memory_order_relaxed);
}

/* Records a hit, and returns false if that changed nothing. The load and the store are not one
 * step, so two hits at once may count as one, which at worst makes a popular item look a little
 * less so. A hot item's history seldom changes, and is then not written, so every processor keeps
 * its copy of the cache line. */
MLC_INLINE bool mlc_entry_touch(mlc_entry *entry, mlc_time now) {
    mlc_history_word before = {mlc_entry_history(entry)};
    mlc_history_word after = {
        mlc_history_touch(before.history, mlc_history_not_before(before.history, now))};
    if (after.word != before.word)
        mlc_entry_set_history(entry, after.history);
    return mlc_entry_mark_read(entry) || after.word != before.word;
}

static inline uint64_t mlc_stamped(uint64_t flags) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    return flags % ((uint64_t)1 << MLC_STAMP_SHIFT) | (uint64_t)now.tv_sec << MLC_STAMP_SHIFT;
}

/* It is the last optional word, which the entry must have. */
static inline _Atomic uint32_t *mlc_entry_high_flags(mlc_entry *entry) {
    uint32_t shape = mlc_entry_shape(entry);
    assert(shape & MLC_ENTRY_HAS_HIGH_FLAGS);
    return &entry->options[mlc_shape_words(shape) - 1];
}

/* An item that was saved by a cache with no stamps has no word for one. As with the history, a hot
 * item is seldom written to. If another thread changes the word meanwhile, that change stands. */
static inline void mlc_entry_stamp(mlc_entry *entry) {
    if (!mlc_entry_is(entry, MLC_ENTRY_HAS_HIGH_FLAGS))
        return;
    _Atomic uint32_t *word = mlc_entry_high_flags(entry);
    uint32_t before = atomic_load_explicit(word, memory_order_relaxed);
    uint32_t after = (uint32_t)(mlc_stamped((uint64_t)before << 32) >> 32);
    if (after != before)
        atomic_compare_exchange_strong(word, &before, after);
}

/* The entry must have a word for it. */
static inline void mlc_entry_set_expiry(mlc_entry *entry, mlc_uptime expiry) {
    assert(mlc_entry_is(entry, MLC_ENTRY_HAS_EXPIRY));
    atomic_store_explicit(&entry->options[0], expiry, memory_order_relaxed);
}

MLC_INLINE void mlc_entry_write_head(mlc_entry *entry, uint32_t shape,
                                     const mlc_item_metadata *metadata, mlc_history history) {
    _Atomic uint32_t *option = entry->options;
    mlc_entry_set_history(entry, history);
    atomic_store_explicit(&entry->shape, shape, memory_order_relaxed);
    entry->version_low = (uint32_t)metadata->version;
    if (shape & MLC_ENTRY_HAS_EXPIRY)
        atomic_store_explicit(option++, metadata->expiry, memory_order_relaxed);
    if (shape & MLC_ENTRY_HAS_LENGTH)
        atomic_store_explicit(option++, metadata->value_bytes, memory_order_relaxed);
    if (shape & MLC_ENTRY_HAS_LOW_FLAGS)
        atomic_store_explicit(option++, (uint32_t)metadata->flags, memory_order_relaxed);
    if (shape & MLC_ENTRY_HAS_HIGH_FLAGS)
        atomic_store_explicit(option++, (uint32_t)(metadata->flags >> 32), memory_order_relaxed);
    uint16_t version_high = (uint16_t)(metadata->version >> 32);
    memcpy(mempcpy((void *)option, &version_high, sizeof version_high), metadata->key.data,
           metadata->key.length);
}

#endif
