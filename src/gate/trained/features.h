/* What a trained model may know about an object when the hand reaches it. Labelling, training and
 * replay all get their numbers from here, in single precision, so they cannot disagree. */
#ifndef MLC_GATE_TRAINED_FEATURES_H
#define MLC_GATE_TRAINED_FEATURES_H

#include "base/text.h"
#include "model/model.h"

/* One object's past, kept across evictions. All zero is an object never seen. Counts saturate. */
typedef struct mlc_access_stats {
    uint64_t last_position;
    float gap_requests, mean_gap_requests;
    uint32_t requests_since_judged, requests;
    uint32_t last_seconds, gap_seconds;
} mlc_access_stats;

/* The circumstances of one decision. */
typedef struct mlc_moment {
    uint64_t position;
    uint32_t time_seconds;
    uint64_t lap_requests; /* how long the hand's last full lap took; at least 1 */
    uint64_t size_bytes, capacity_bytes;
} mlc_moment;

typedef enum mlc_measure {
    MLC_VTIME_SINCE,
    MLC_VTIME_BETWEEN,
    MLC_RTIME_SINCE,
    MLC_RTIME_BETWEEN,
    MLC_CLOCK_FREQ,
    MLC_LIFETIME_FREQ,
    MLC_OBJ_SIZE,
    MLC_OBJ_SIZE_RELATIVE,
    MLC_LAPS_SINCE,
    MLC_LAPS_BETWEEN,
    MLC_RECENT_LAP_RATE,
    MLC_LIFETIME_LAP_RATE,
    MLC_MEASURE_COUNT,
} mlc_measure;

/* A measure as it is, or as ln(1 + measure) under the name NAME_log. */
typedef struct mlc_feature {
    mlc_measure measure;
    bool is_log;
} mlc_feature;

typedef struct mlc_features {
    size_t count;
    mlc_feature items[MLC_MODEL_MAX_INPUTS];
} mlc_features;

typedef struct mlc_feature_name {
    char text[32];
} mlc_feature_name;

#define MLC_DEFAULT_FEATURES \
    "clock_freq_log,laps_since_log,laps_between_log,recent_lap_rate_log,lifetime_lap_rate_log"

bool mlc_feature_find(mlc_text name, mlc_feature *feature);
mlc_feature_name mlc_feature_name_of(mlc_feature feature);

mlc_status mlc_features_parse(const char *names, mlc_features *features, mlc_error *error);
/* Every measure, as it is. */
mlc_features mlc_features_all(void);
bool mlc_features_use_time(const mlc_features *features);

float mlc_feature_log(float measure);
void mlc_features_compute(const mlc_features *features, const mlc_access_stats *stats,
                          const mlc_moment *moment, float *values);

/* Times may step backwards in a log; that counts as no time. */
static inline uint32_t mlc_seconds_between(uint32_t earlier, uint32_t later) {
    return later > earlier ? later - earlier : 0;
}

/* An object's first gap in requests runs from the start of the trace: it is at least that long. */
static inline void mlc_access_stats_add(mlc_access_stats *stats, uint64_t position,
                                        uint32_t time_seconds) {
    float gap = (float)(int64_t)(position - stats->last_position);
    float weight = stats->requests < 2 ? 1.0f : 0.25f;
    stats->mean_gap_requests += weight * (gap - stats->mean_gap_requests);
    stats->gap_requests = gap;
    stats->gap_seconds =
        stats->requests ? mlc_seconds_between(stats->last_seconds, time_seconds) : 0;
    stats->last_position = position;
    stats->last_seconds = time_seconds;
    stats->requests_since_judged += stats->requests_since_judged < UINT32_MAX;
    stats->requests += stats->requests < UINT32_MAX;
}

#endif
