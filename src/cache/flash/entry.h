/* What an entry of the index says of its record, in the few bits that it has. The exact size,
 * expiry and history are in the record, and are known only once that has been read. */
#ifndef MLC_CACHE_FLASH_ENTRY_H
#define MLC_CACHE_FLASH_ENTRY_H

#include "cache/flash/layout.h"

enum {
    MLC_SIZE_CODES = 1 << MLC_FLASH_SIZE_BITS,
    MLC_HIT_TIME_SHIFT = MLC_TICK_SHIFT + 2, /* so the codes reach to 14 turnovers */
    MLC_LASTING = MLC_FLASH_LIVES - 1,       /* the life of a record with no expiry */
};

/* A code stands for a range of numbers, and there are four to each doubling. */
static inline uint32_t mlc_code_of(uint32_t value) {
    uint32_t shift = value < 8 ? 0 : mlc_bit_length(value) - 3;
    return 4 * shift + (value >> shift);
}

static inline uint32_t mlc_code_start(uint32_t code) {
    return code < 4 ? code : (4 + code % 4) << (code / 4 - 1);
}

static inline uint32_t mlc_code_middle(uint32_t code) {
    return (mlc_code_start(code) + mlc_code_start(code + 1)) / 2;
}

static inline uint32_t mlc_code_end(uint32_t code) {
    return mlc_code_start(code + 1) - 1;
}

/* The size by which the policy and the segments count it. */
static inline uint32_t mlc_flash_charge(mlc_flash_entry entry) {
    return mlc_code_middle(entry.size_code);
}

/* Reading this many is enough. */
static inline uint32_t mlc_flash_pages_to_read(mlc_flash_entry entry) {
    return mlc_pages_for(mlc_code_end(entry.size_code)) + (uint32_t)entry.has_extra_page;
}

/* Each life is eight times as long as the last, and the first ends at eight seconds. */
static inline uint32_t mlc_life_of(mlc_uptime expiry) {
    if (expiry == MLC_NO_EXPIRY)
        return MLC_LASTING;
    uint32_t bits = mlc_bit_length(mlc_seconds_until(expiry, mlc_uptime_now()));
    return MLC_MIN((bits - 1) / 3, (uint32_t)MLC_LASTING - 1);
}

static inline void mlc_flash_note_hit(mlc_flash_entry *entry, const mlc_flash_segment *segment,
                                      mlc_time now) {
    enum { HITS = 1 << MLC_FLASH_HITS_BITS, CODES = 1 << MLC_FLASH_HIT_TIME_BITS };
    uint32_t code = mlc_code_of((now - segment->opened_at) >> MLC_HIT_TIME_SHIFT);
    entry->hits = MLC_MIN((uint32_t)entry->hits + 1, HITS - 1u) % HITS;
    entry->hit_time_code = MLC_MIN(code, CODES - 1u) % CODES;
}

/* The history that was written with the record, and the hits since. Only the last one's time is
 * known, so the others are spread evenly before it. */
static inline mlc_history mlc_flash_history(mlc_flash_entry entry, const mlc_flash_segment *segment,
                                            mlc_history written, mlc_time now) {
    uint32_t age = mlc_history_age_ticks(written, now) << MLC_TICK_SHIFT;
    uint32_t waited = now - segment->opened_at;
    uint32_t hit_after = mlc_code_middle(entry.hit_time_code) << MLC_HIT_TIME_SHIFT;
    uint32_t idle = MLC_MIN(waited - MLC_MIN(hit_after, waited), age), hits = entry.hits;
    for (uint32_t hit = 1; hit <= hits; hit++)
        written = mlc_history_touch(written, now - age + (age - idle) * hit / hits);
    return written;
}

#endif
