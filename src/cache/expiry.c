#include "cache/expiry.h"

#include "cache/evacuate.h"

enum { TTL_BINS = 32, TIDIED_ITEMS_PER_SECOND = 2000000 };

/* When a segment's remaining items will expire. */
typedef struct outlook {
    uint64_t bytes[TTL_BINS]; /* in bin i, those that have from 2^i to 2^(i+1) left */
    mlc_uptime first_expiry;
    mlc_uptime last_expiry; /* 0 if none of them expires */
} outlook;

static void remove_expired(mlc_shard *shard, uint32_t segment, mlc_uptime now, outlook *later) {
    mlc_log *log = &shard->log;
    mlc_log_cursor cursor = mlc_log_cursor_at(log, segment);
    while (mlc_log_next_live(log, &cursor)) {
        const mlc_entry *entry = mlc_log_entry(log, cursor.place);
        mlc_uptime expiry = mlc_entry_expiry(entry);
        if (expiry <= now) {
            mlc_subject item =
                mlc_subject_of(entry, mlc_index_hash_at(&shard->index, cursor.place));
            mlc_shard_remove(shard, &item,
                             mlc_index_slot_of(&shard->index, item.hash, cursor.place),
                             MLC_EXPIRED);
        } else if (expiry != MLC_NO_EXPIRY) {
            later->bytes[TTL_BINS - 1 - __builtin_clz(expiry - now)] += mlc_entry_bytes(entry);
            later->first_expiry = MLC_MIN(later->first_expiry, expiry);
            later->last_expiry = MLC_MAX(later->last_expiry, expiry);
        }
    }
}

/* The next sweep is for when enough may have expired to be worth compacting. The bins give that
 * only to a power of two, and the early end is taken, so a few more sweeps close in on it. If that
 * much never expires, one sweep after the last expiry will do. */
static mlc_uptime next_sweep(const mlc_segment *segment, const outlook *later, mlc_uptime now) {
    uint64_t expired_bytes = mlc_segment_dead_bytes(segment);
    for (int bin = 0; bin < TTL_BINS; bin++) {
        expired_bytes += later->bytes[bin];
        if (mlc_is_worth_compacting(expired_bytes, segment->end))
            return now + (1u << bin);
    }
    return later->last_expiry ? later->last_expiry : MLC_NO_EXPIRY;
}

static mlc_uptime next_tidying(const mlc_shard *shard, const outlook *later, mlc_uptime now) {
    uint64_t items = shard->counts.memory_items * shard->shard_count;
    mlc_uptime pause = MLC_UPTIME_PER_SECOND * (1 + (mlc_uptime)(items / TIDIED_ITEMS_PER_SECOND));
    return MLC_MAX(later->first_expiry, now + pause);
}

/* Tidying copies nothing. It leaves a segment due for room, if that is now worth compacting. */
static mlc_sweep_result sweep_segment(mlc_shard *shard, uint32_t number, mlc_sweep_reason reason,
                                      mlc_uptime now) {
    mlc_log *log = &shard->log;
    mlc_segment *segment = mlc_log_segment(log, number);
    outlook later = {.first_expiry = MLC_NO_EXPIRY};
    mlc_log_begin_walk(log, number);
    remove_expired(shard, number, now, &later);
    bool is_worthwhile = !mlc_segment_is_pinned(segment) &&
                         mlc_is_worth_compacting(mlc_segment_dead_bytes(segment), segment->end);
    bool stays = segment->live_bytes > 0 || segment->is_open;
    mlc_log_plan_sweep(log, segment, MLC_SWEEP_FOR_ROOM,
                       is_worthwhile ? now : next_sweep(segment, &later, now));
    mlc_log_plan_sweep(log, segment, MLC_SWEEP_TO_TIDY, next_tidying(shard, &later, now));
    mlc_log_end_walk(log, number);
    if (stays && is_worthwhile && reason == MLC_SWEEP_FOR_ROOM)
        mlc_evacuate(shard, number, MLC_KEEP_ITEMS);
    return is_worthwhile ? MLC_SWEPT : MLC_SWEPT_IN_VAIN;
}

mlc_sweep_result mlc_sweep_expired(mlc_shard *shard, mlc_sweep_reason reason) {
    mlc_assert_locked(shard);
    mlc_log *log = &shard->log;
    if (!mlc_has_expired(log->sweep_at[reason]))
        return MLC_NOTHING_TO_SWEEP;
    mlc_uptime soonest = MLC_NO_EXPIRY, now = mlc_uptime_now();
    for (uint32_t left = mlc_log_queued_count(log); left; left--) {
        uint32_t number = mlc_log_turn_hand(log);
        mlc_uptime at = mlc_log_segment(log, number)->sweep_at[reason];
        if (at <= now)
            return sweep_segment(shard, number, reason, now);
        soonest = MLC_MIN(soonest, at);
    }
    log->sweep_at[reason] = soonest;
    return MLC_NOTHING_TO_SWEEP;
}
