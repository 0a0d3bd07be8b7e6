/* What the forecaster knows about an object when the gate decides on it.
 *
 * Each feature is cut into buckets, and each bucket has a row of weights, so the model can follow
 * any curve. A model that only adds weights cannot see that one measure changes the meaning of
 * another, so the pairs that matter are features too, with a bucket for each combination. */
#ifndef MLC_GATE_ADAPTIVE_FEATURES_H
#define MLC_GATE_ADAPTIVE_FEATURES_H

#include "gate/adaptive/history.h"

enum {
    MLC_LEASES = 4,            /* and so queues, numbered from the shortest lease */
    MLC_NEWCOMER = MLC_LEASES, /* in place of the queue that an object comes from */
};

/* How many buckets each measure is cut into. Pairs use the coarse cuts, to keep their rows few. */
enum {
    MLC_QUEUE_BUCKETS = MLC_LEASES + 1,
    MLC_HITS_BUCKETS = MLC_HISTORY_MAX_HITS + 1,
    MLC_AGE_BUCKETS = 16,
    MLC_GAP_BUCKETS = MLC_HISTORY_MAX_GAP + 1,
    MLC_COUNT_BUCKETS = 12,
    MLC_SIZE_BUCKETS = 8,
    MLC_COARSE_BUCKETS = 8,
};

/* Each feature, with its number of buckets. The rows of weights lie in this order, so after any
 * change here, run `make fit`. */
// clang-format off
#define MLC_FORECAST_FEATURES(FEATURE) \
    FEATURE(QUEUE_AND_HITS,   MLC_QUEUE_BUCKETS * MLC_HITS_BUCKETS) \
    FEATURE(AGE,              MLC_AGE_BUCKETS) \
    FEATURE(IS_NEW_AND_GAP,   2 * MLC_GAP_BUCKETS) \
    FEATURE(IS_NEW_AND_COUNT, 2 * MLC_COUNT_BUCKETS) \
    FEATURE(LAST_TWO_GAPS,    MLC_COARSE_BUCKETS * MLC_COARSE_BUCKETS) \
    FEATURE(AGE_AND_COUNT,    MLC_COARSE_BUCKETS * MLC_COARSE_BUCKETS) \
    FEATURE(AGE_AND_GAP,      MLC_COARSE_BUCKETS * MLC_COARSE_BUCKETS) \
    FEATURE(RELATIVE_SIZE,    MLC_SIZE_BUCKETS)
// clang-format on

#define MLC_NUMBER_FEATURE(name, buckets) MLC_FEATURE_##name,
enum { MLC_FORECAST_FEATURES(MLC_NUMBER_FEATURE) MLC_FORECAST_FEATURE_COUNT };

/* An enumerator follows the one before it, so each feature's rows start where the last one's
 * end. */
#define MLC_NUMBER_ROWS(name, buckets) \
    MLC_FIRST_ROW_##name, MLC_LAST_ROW_##name = MLC_FIRST_ROW_##name - 1 + (buckets),
enum { MLC_FORECAST_FEATURES(MLC_NUMBER_ROWS) MLC_WEIGHT_ROWS };

/* The bucket that each feature falls in. */
typedef struct mlc_feature_buckets {
    uint8_t buckets[MLC_FORECAST_FEATURE_COUNT];
} mlc_feature_buckets;

/* `relative_size` is the object's size divided by the mean size of the residents. */
mlc_feature_buckets mlc_feature_buckets_of(mlc_history history, unsigned from_queue,
                                           float relative_size, mlc_time now);

/* An object of key-value traffic also has a class (classes.h). Each class has rows of its own for
 * two more features: the object's stage of life, and its count. */
enum {
    MLC_JUST_WRITTEN = 0, /* the first stage. Then come fresh and used, each at several ages. */
    MLC_STAGE_AGES = 4,
    MLC_STAGES = 1 + 2 * MLC_STAGE_AGES,
    MLC_CLASS_COUNT_BUCKETS = 5,
    MLC_CLASS_ROWS = MLC_STAGES + MLC_CLASS_COUNT_BUCKETS,
    MLC_CLASS_FEATURES = 2,
};

/* Rows among a class's own. The stage comes first. */
typedef struct mlc_class_features {
    uint8_t rows[MLC_CLASS_FEATURES];
} mlc_class_features;

mlc_class_features mlc_class_features_of(mlc_history history, bool is_just_written, bool is_fresh,
                                         mlc_time now);

/* The row of weights for the bucket that `feature` falls in. */
static inline unsigned mlc_weight_row(mlc_feature_buckets features, int feature) {
#define MLC_LIST_FIRST_ROW(name, buckets) MLC_FIRST_ROW_##name,
    static const uint16_t first_rows[] = {MLC_FORECAST_FEATURES(MLC_LIST_FIRST_ROW)
                                              MLC_WEIGHT_ROWS};
    unsigned row = (unsigned)first_rows[feature] + features.buckets[feature];
    assert(row < first_rows[feature + 1]);
    return row;
}

#endif
