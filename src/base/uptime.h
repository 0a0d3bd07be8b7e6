/* The clock by which items expire. */
#ifndef MLC_BASE_UPTIME_H
#define MLC_BASE_UPTIME_H

#include "base/common.h"

#include <time.h>

/* Eighths of a second since the machine started, which 32 bits hold for 17 years. */
typedef uint32_t mlc_uptime;

enum { MLC_UPTIME_PER_SECOND = 8 };
#define MLC_NO_EXPIRY UINT32_MAX
#define MLC_EXPIRED_NOW 0 /* the expiry of a key that is deleted */

/* The coarse clock is exact enough, and much cheaper to read than the ordinary one. */
static inline mlc_uptime mlc_uptime_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (mlc_uptime)(now.tv_sec * MLC_UPTIME_PER_SECOND +
                        now.tv_nsec / (1000000000 / MLC_UPTIME_PER_SECOND));
}

static inline mlc_uptime mlc_expiry_after(uint32_t ttl_seconds) {
    if (ttl_seconds == 0)
        return MLC_NO_EXPIRY;
    uint64_t expiry = mlc_uptime_now() + (uint64_t)ttl_seconds * MLC_UPTIME_PER_SECOND;
    return (mlc_uptime)MLC_MIN(expiry, (uint64_t)MLC_NO_EXPIRY - 1);
}

/* The same expiry by a clock that is `shift` ahead, such as that of a later boot. */
static inline mlc_uptime mlc_shift_expiry(mlc_uptime expiry, int64_t shift) {
    if (expiry == MLC_NO_EXPIRY)
        return expiry;
    return (mlc_uptime)MLC_CLAMP(expiry + shift, MLC_EXPIRED_NOW, (int64_t)MLC_NO_EXPIRY - 1);
}

static inline bool mlc_has_expired(mlc_uptime expiry) {
    return expiry != MLC_NO_EXPIRY && expiry <= mlc_uptime_now();
}

/* Rounded up, and at least 1. It is 0 for no expiry. */
static inline uint32_t mlc_seconds_until(mlc_uptime expiry, mlc_uptime now) {
    if (expiry == MLC_NO_EXPIRY)
        return 0;
    return expiry > now ? (expiry - now - 1) / MLC_UPTIME_PER_SECOND + 1 : 1;
}

/* Gives the seconds left, as above. Returns false if it has expired. */
static inline bool mlc_ttl_left(mlc_uptime expiry, uint32_t *ttl_seconds) {
    mlc_uptime now = expiry == MLC_NO_EXPIRY ? 0 : mlc_uptime_now();
    *ttl_seconds = mlc_seconds_until(expiry, now);
    return now < expiry;
}

#endif
