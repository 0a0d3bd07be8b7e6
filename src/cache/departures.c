#include "cache/departures.h"

#include "base/random.h"

enum {
    REMEMBERED_PER_RESIDENT = 16, /* at least, before the oldest are forgotten */
    FINGERPRINT_MASK = (1 << 30) - 1,
    MAX_SHARE_SHIFT = 20,
};

/* It keeps the hash's lowest bits, which decide whether the key is taken. */
static uint32_t fingerprint_of(uint64_t hash) {
    return ((uint32_t)hash | 1 << 29) & FINGERPRINT_MASK;
}

static mlc_departure *ways_of(const mlc_departures *departures, uint64_t hash) {
    return departures->sets[mlc_scale64(hash, departures->set_count)].ways;
}

static mlc_departure *find(const mlc_departures *departures, uint64_t hash) {
    mlc_departure *ways = ways_of(departures, hash);
    for (int way = 0; way < MLC_DEPARTURE_WAYS; way++)
        if (ways[way].fingerprint == fingerprint_of(hash))
            return &ways[way];
    return NULL;
}

/* A way is free too if its key is no longer taken. */
static mlc_departure *find_free(const mlc_departures *departures, mlc_departure *ways) {
    for (int way = 0; way < MLC_DEPARTURE_WAYS; way++)
        if (!ways[way].fingerprint || !mlc_departures_weight(departures, ways[way].fingerprint))
            return &ways[way];
    return NULL;
}

static void narrow_share(mlc_departures *departures, uint64_t residents) {
    uint64_t capacity = (uint64_t)departures->set_count * MLC_DEPARTURE_WAYS;
    unsigned shift = departures->share_shift;
    if (shift < MAX_SHARE_SHIFT && (residents >> shift) * REMEMBERED_PER_RESIDENT > capacity)
        departures->share_shift = shift + 1;
}

/* Only an eviction needs its expiry, so that word can tell a clear from a delete. */
static void set_absence(mlc_departure *departure, mlc_absence absence, mlc_uptime expiry) {
    departure->absence = MLC_MIN(absence, MLC_WAS_DELETED) & 3;
    departure->expiry = absence == MLC_WAS_EVICTED ? expiry : absence == MLC_WAS_CLEARED;
}

void mlc_departures_take_in(mlc_departures *departures, uint64_t hash, mlc_absence absence,
                            mlc_uptime expiry, uint64_t residents) {
    mlc_departure *ways = ways_of(departures, hash), *replaced = find(departures, hash);
    if (!replaced)
        replaced = find_free(departures, ways);
    if (!replaced) {
        narrow_share(departures, residents);
        replaced = &ways[MLC_DEPARTURE_WAYS - 1];
    }
    memmove(ways + 1, ways, (size_t)(replaced - ways) * sizeof *ways);
    ways[0] = (mlc_departure){.fingerprint = fingerprint_of(hash) & FINGERPRINT_MASK};
    set_absence(&ways[0], absence, expiry);
}

static mlc_absence absence_of(const mlc_departure *departure) {
    if (departure->absence == MLC_WAS_DELETED && departure->expiry)
        return MLC_WAS_CLEARED;
    bool has_expired_since =
        departure->absence == MLC_WAS_EVICTED && mlc_has_expired(departure->expiry);
    return has_expired_since ? MLC_HAS_EXPIRED : (mlc_absence)departure->absence;
}

static void end_if_evicted(mlc_departure *departure, mlc_absence absence) {
    if (departure && absence_of(departure) == MLC_WAS_EVICTED)
        set_absence(departure, absence, MLC_NO_EXPIRY);
}

void mlc_departures_delete(mlc_departures *departures, uint64_t hash) {
    if (mlc_departures_weight(departures, hash))
        end_if_evicted(find(departures, hash), MLC_WAS_DELETED);
}

void mlc_departures_delete_all(mlc_departures *departures) {
    for (uint32_t set = 0; set < departures->set_count; set++)
        for (int way = 0; way < MLC_DEPARTURE_WAYS; way++)
            end_if_evicted(&departures->sets[set].ways[way], MLC_WAS_CLEARED);
}

mlc_absence mlc_departures_find(const mlc_departures *departures, uint64_t hash) {
    const mlc_departure *departure = find(departures, hash);
    return departure ? absence_of(departure) : MLC_NEVER_STORED;
}
