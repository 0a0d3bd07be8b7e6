/* How fast the gate's time passes by the clock. It turns a TTL into turnovers. */
#ifndef MLC_GATE_ADAPTIVE_PACE_H
#define MLC_GATE_ADAPTIVE_PACE_H

#include "base/uptime.h"

#include <math.h>

/* All zero is a pace that is not known yet. */
typedef struct mlc_pace {
    mlc_uptime uptime, measured_at;
    float unmeasured_turnovers;
    float turnovers_per_uptime;
} mlc_pace;

/* It averages speeds and not durations. So a quiet night hardly moves it, and does not make every
 * TTL look short in the morning. */
static inline void mlc_pace_review(mlc_pace *pace, float elapsed_turnovers) {
    enum { MIN_MEASURED_UPTIME = 2, REPLACEMENTS_PER_TURNOVER = 2 };
    pace->unmeasured_turnovers += elapsed_turnovers;
    if (pace->uptime - pace->measured_at < MIN_MEASURED_UPTIME)
        return;
    float speed = pace->unmeasured_turnovers / (float)(pace->uptime - pace->measured_at);
    float weight = MLC_MIN(REPLACEMENTS_PER_TURNOVER * pace->unmeasured_turnovers, 1.0f);
    if (pace->turnovers_per_uptime == 0)
        weight = 1;
    pace->turnovers_per_uptime += weight * (speed - pace->turnovers_per_uptime);
    pace->measured_at = pace->uptime;
    pace->unmeasured_turnovers = 0;
}

/* INFINITY if there is no expiry, or the pace is not known. */
static inline float mlc_turnovers_until(const mlc_pace *pace, mlc_uptime expiry) {
    if (expiry == MLC_NO_EXPIRY || pace->turnovers_per_uptime == 0)
        return INFINITY;
    return (float)(expiry - MLC_MIN(pace->uptime, expiry)) * pace->turnovers_per_uptime;
}

#endif
