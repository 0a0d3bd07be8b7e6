#include "cache/expiry.h"

#include "cache/evacuate.h"

enum { TTL_BINS = 32 };

/* When a segment's remaining items will expire. */
typedef struct outlook {
    uint64_t bytes[TTL_BINS]; /* in bin i, those that have from 2^i to 2^(i+1) left */
    mlc_uptime last_expiry;   /* 0 if none of them expires */
} outlook;

static void remove_expired(mlc_shard *shard, uint32_t segment, mlc_uptime now, outlook *later) {
    mlc_log *log = &shard->log;
    mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
    while (mlc_log_next_live(log, &cursor)) {
        const mlc_entry_header *entry = mlc_log_entry(log, cursor.place);
        mlc_uptime expiry = mlc_entry_expiry(entry);
        if (expiry <= now) {
            mlc_shard_remove_at(shard, cursor.place, MLC_EXPIRED);
        } else if (expiry != MLC_NO_EXPIRY) {
            later->bytes[TTL_BINS - 1 - __builtin_clz(expiry - now)] += mlc_entry_bytes(entry);
            later->last_expiry = MLC_MAX(later->last_expiry, expiry);
        }
    }
}

/* The next sweep is for when enough may have expired to be worth compacting. The bins give that
 * only to a power of two, and the early end is taken, so a few more sweeps close in on it. If that
 * much never expires, one sweep after the last expiry will do. */
static mlc_uptime next_sweep(const mlc_segment *segment, const outlook *later, mlc_uptime now) {
    uint64_t expired_bytes = 0;
    for (int bin = 0; bin < TTL_BINS; bin++) {
        expired_bytes += later->bytes[bin];
        if (mlc_is_worth_compacting(expired_bytes, segment->end))
            return now + (1u << bin);
    }
    return later->last_expiry ? later->last_expiry : MLC_NO_EXPIRY;
}

static void sweep_segment(mlc_shard *shard, uint32_t number, mlc_uptime now) {
    mlc_log *log = &shard->log;
    mlc_segment *segment = &log->segments[number];
    outlook later = {0};
    mlc_log_pin(log, number);
    remove_expired(shard, number, now, &later);
    segment->sweep_at = next_sweep(segment, &later, now);
    mlc_log_unpin(log, number);
    if (mlc_segment_is_in_log(segment) &&
        mlc_is_worth_compacting(mlc_segment_dead_bytes(segment), segment->end))
        mlc_evacuate(shard, number, MLC_KEEP_ITEMS);
}

bool mlc_sweep_expired(mlc_shard *shard) {
    mlc_assert_locked(shard);
    mlc_log *log = &shard->log;
    if (!mlc_has_expired(log->sweep_at))
        return false;
    mlc_uptime now = mlc_uptime_now(), soonest = MLC_NO_EXPIRY;
    /* The hand goes on from where it stopped, so that every segment gets its turn. */
    for (uint32_t left = log->pool.count; left; left--) {
        shard->sweep_hand = shard->sweep_hand + 1 == log->pool.count ? 0 : shard->sweep_hand + 1;
        const mlc_segment *segment = &log->segments[shard->sweep_hand];
        if (!mlc_segment_is_in_log(segment))
            continue;
        if (segment->sweep_at <= now) {
            sweep_segment(shard, shard->sweep_hand, now);
            return true;
        }
        soonest = MLC_MIN(soonest, segment->sweep_at);
    }
    log->sweep_at = soonest;
    return false;
}
