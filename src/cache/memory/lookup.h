/* Searching the index. One body serves readers and the writer, and is specialised by inlining. */
#ifndef MLC_CACHE_LOOKUP_H
#define MLC_CACHE_LOOKUP_H

#include "cache/memory/index.h"

typedef struct mlc_lookup {
    const mlc_index *index;
    mlc_layout layout;
    const mlc_hashed_key *key;
    mlc_place wanted_place; /* if it is not 0, no keys are compared */
    mlc_reader *reader;     /* NULL for the writer */
} mlc_lookup;

/* Returns the slot's place once the reader has a guard on it, or 0 if the slot is empty or its
 * table may be gone. An entry that a table still leads to after the guard is set has not been
 * retired. */
MLC_INLINE mlc_place mlc_lookup_guard(mlc_lookup lookup, const mlc_bucket *bucket, uint32_t lane) {
    for (mlc_place place = mlc_bucket_place(bucket, lane); place;) {
        mlc_index_prefetch_entry(lookup.index, place);
        mlc_reader_guard(lookup.reader, (uintptr_t)mlc_entry_at(&lookup.index->space, place));
        if (MLC_UNLIKELY(mlc_index_layout(lookup.index).word != lookup.layout.word))
            break;
        mlc_place guarded = place;
        place = mlc_bucket_place(bucket, lane);
        if (MLC_LIKELY(place == guarded))
            return place;
    }
    return 0;
}

MLC_INLINE bool mlc_lookup_wants(mlc_lookup lookup, mlc_place place) {
    if (lookup.wanted_place)
        return place == lookup.wanted_place;
    return place && mlc_bytes_equal(mlc_entry_key(mlc_entry_at(&lookup.index->space, place)),
                                    lookup.key->bytes);
}

MLC_INLINE mlc_slot mlc_lookup_in_table(mlc_lookup lookup, bool is_old) {
    mlc_table table = mlc_index_table(lookup.index, lookup.layout, is_old);
    uint64_t hash = lookup.key->hash;
    uint32_t number = mlc_table_home(table, hash);
    for (uint32_t left = table.count; left; left--) {
        mlc_bucket *bucket = &table.buckets[number];
        uint32_t lanes = mlc_bucket_matches(bucket, mlc_tag_of(hash));
        for (; lanes; lanes &= lanes - 1) {
            uint32_t lane = (uint32_t)__builtin_ctz(lanes);
            mlc_place place = lookup.reader ? mlc_lookup_guard(lookup, bucket, lane)
                                            : mlc_bucket_place(bucket, lane);
            if (MLC_LIKELY(mlc_lookup_wants(lookup, place)))
                return (mlc_slot){bucket, place, lane};
        }
        if (mlc_bucket_overflows(bucket, mlc_route_of(hash)) == 0)
            break;
        number = mlc_table_after(table, number, mlc_route_of(hash));
    }
    return (mlc_slot){0};
}

MLC_INLINE mlc_slot mlc_lookup_run(mlc_lookup lookup) {
    if (MLC_UNLIKELY(lookup.layout.old_count)) {
        mlc_slot slot = mlc_lookup_in_table(lookup, true);
        if (slot.place)
            return slot;
    }
    return mlc_lookup_in_table(lookup, false);
}

MLC_INLINE mlc_slot mlc_index_find(const mlc_index *index, const mlc_hashed_key *key) {
    return mlc_lookup_run((mlc_lookup){index, mlc_index_layout(index), key});
}

/* The slot that leads to a live entry. */
MLC_INLINE mlc_slot mlc_index_slot_of(const mlc_index *index, uint64_t hash, mlc_place place) {
    assert(place);
    mlc_slot slot = mlc_lookup_run(
        (mlc_lookup){index, mlc_index_layout(index), &(mlc_hashed_key){.hash = hash}, place});
    assert(slot.place == place);
    return slot;
}

/* For a reader, which then has a guard on the entry. It returns 0 if the key is absent, and
 * believes that only if the tables stayed the same while it looked. */
MLC_INLINE mlc_place mlc_index_read(const mlc_index *index, const mlc_hashed_key *key,
                                    mlc_reader *reader) {
    for (;;) {
        mlc_layout layout = mlc_index_layout(index);
        mlc_place place = mlc_lookup_run((mlc_lookup){index, layout, key, 0, reader}).place;
        if (place || MLC_LIKELY(mlc_index_layout(index).word == layout.word))
            return place;
    }
}

#endif
