#include "gate/trained/features.h"

#include <math.h>
#include <stdio.h>

#define LOG_SUFFIX "_log"

/* Models name their inputs, so a name's meaning is fixed for good. */
static const struct {
    const char *name, *other_name;
} measures[MLC_MEASURE_COUNT] = {
    [MLC_VTIME_SINCE] = {"vtime_since", "vtime_since_access"},
    [MLC_VTIME_BETWEEN] = {"vtime_between", NULL},
    [MLC_RTIME_SINCE] = {"rtime_since", NULL},
    [MLC_RTIME_BETWEEN] = {"rtime_between", NULL},
    [MLC_CLOCK_FREQ] = {"clock_freq", "cache_freq"},
    [MLC_LIFETIME_FREQ] = {"lifetime_freq", NULL},
    [MLC_OBJ_SIZE] = {"obj_size", NULL},
    [MLC_OBJ_SIZE_RELATIVE] = {"obj_size_relative", NULL},
    [MLC_LAPS_SINCE] = {"laps_since", NULL},
    [MLC_LAPS_BETWEEN] = {"laps_between", NULL},
    [MLC_RECENT_LAP_RATE] = {"recent_lap_rate", NULL},
    [MLC_LIFETIME_LAP_RATE] = {"lifetime_lap_rate", NULL},
};

static bool take_log_suffix(mlc_text *name) {
    size_t length = strlen(LOG_SUFFIX);
    if (name->length <= length ||
        strncasecmp(name->data + name->length - length, LOG_SUFFIX, length) != 0)
        return false;
    name->length -= length;
    return true;
}

bool mlc_feature_find(mlc_text name, mlc_feature *feature) {
    feature->is_log = take_log_suffix(&name);
    for (int i = 0; i < MLC_MEASURE_COUNT; i++) {
        feature->measure = (mlc_measure)i;
        if (mlc_name_is(name, measures[i].name) ||
            (measures[i].other_name && mlc_name_is(name, measures[i].other_name)))
            return true;
    }
    return false;
}

mlc_feature_name mlc_feature_name_of(mlc_feature feature) {
    mlc_feature_name name;
    snprintf(name.text, sizeof name.text, "%s%s", measures[feature.measure].name,
             feature.is_log ? LOG_SUFFIX : "");
    return name;
}

static mlc_status fail_unknown(mlc_text name, mlc_error *error) {
    char known[512] = "";
    for (int i = 0; i < MLC_MEASURE_COUNT; i++)
        mlc_list_append(known, sizeof known, measures[i].name);
    return mlc_fail(error, MLC_BAD_ARGUMENT,
                    "unknown feature '%.*s'; the features are %s, each also as NAME_log",
                    MLC_QUOTE(name), known);
}

mlc_status mlc_features_parse(const char *names, mlc_features *features, mlc_error *error) {
    mlc_text rest = mlc_text_of(names), name;
    for (features->count = 0; mlc_text_split(&rest, ',', &name); features->count++) {
        if (features->count == MLC_COUNT(features->items))
            return mlc_fail(error, MLC_BAD_ARGUMENT, "more than %d features", MLC_MODEL_MAX_INPUTS);
        name = mlc_text_trim(name);
        if (!mlc_feature_find(name, &features->items[features->count]))
            return fail_unknown(name, error);
    }
    return MLC_OK;
}

mlc_features mlc_features_all(void) {
    mlc_features features = {.count = MLC_MEASURE_COUNT};
    for (int i = 0; i < MLC_MEASURE_COUNT; i++)
        features.items[i].measure = (mlc_measure)i;
    return features;
}

bool mlc_features_use_time(const mlc_features *features) {
    for (size_t i = 0; i < features->count; i++)
        if (features->items[i].measure == MLC_RTIME_SINCE ||
            features->items[i].measure == MLC_RTIME_BETWEEN)
            return true;
    return false;
}

/* Taken in double precision and then rounded, as NumPy's log1p of the CSV's value would be. */
float mlc_feature_log(float measure) {
    return (float)log(1 + (double)measure);
}

static double measure_of(mlc_measure measure, const mlc_access_stats *stats,
                         const mlc_moment *moment) {
    double age_requests = (double)(int64_t)(moment->position - stats->last_position);
    double lap_requests = (double)(int64_t)moment->lap_requests;
    switch (measure) {
    case MLC_VTIME_SINCE:
        return age_requests;
    case MLC_VTIME_BETWEEN:
        return stats->gap_requests;
    case MLC_RTIME_SINCE:
        return mlc_seconds_between(stats->last_seconds, moment->time_seconds);
    case MLC_RTIME_BETWEEN:
        return stats->gap_seconds;
    case MLC_CLOCK_FREQ:
        return stats->requests_since_judged;
    case MLC_LIFETIME_FREQ:
        return stats->requests;
    case MLC_OBJ_SIZE:
        return (double)moment->size_bytes;
    case MLC_OBJ_SIZE_RELATIVE:
        return mlc_ratio(moment->size_bytes, moment->capacity_bytes);
    case MLC_LAPS_SINCE:
        return age_requests / lap_requests;
    case MLC_LAPS_BETWEEN:
        return stats->gap_requests / lap_requests;
    case MLC_RECENT_LAP_RATE:
        return lap_requests / MLC_MAX(stats->mean_gap_requests, 1.0f);
    default:
        return lap_requests * stats->requests / (double)(int64_t)(moment->position + 1);
    }
}

void mlc_features_compute(const mlc_features *features, const mlc_access_stats *stats,
                          const mlc_moment *moment, float *values) {
    for (size_t i = 0; i < features->count; i++) {
        float value = (float)measure_of(features->items[i].measure, stats, moment);
        values[i] = features->items[i].is_log ? mlc_feature_log(value) : value;
    }
}
