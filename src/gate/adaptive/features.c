#include "gate/adaptive/features.h"

/* A newcomer was requested just now, so its age says nothing. It gets the last bucket to itself. */
enum { NEWCOMER_AGE = MLC_AGE_BUCKETS - 1, NEWCOMER_COARSE_AGE = MLC_COARSE_BUCKETS - 1 };

/* One bucket for each doubling. */
static uint32_t age_bucket(uint32_t age_ticks) {
    return MLC_MIN(mlc_bit_length(age_ticks), NEWCOMER_AGE - 1u);
}

/* Two buckets for every three doublings. */
static uint32_t coarse_age_bucket(uint32_t age) {
    return MLC_MIN((MLC_MAX(age, 1u) - 1) * 2 / 3, NEWCOMER_COARSE_AGE - 1u);
}

/* One bucket for each count below 4, and then about two for each doubling. */
static uint32_t count_bucket(uint32_t count) {
    static const uint8_t by_half_count[MLC_HISTORY_MAX_COUNT / 2 + 1] = {
        0,  0,  4,  5,  6,  7,  7,  8,  8,  8,  9,  9,  9,  9,  9,  10,
        10, 10, 10, 10, 10, 10, 10, 10, 11, 11, 11, 11, 11, 11, 11, 11};
    return count < 4 ? count : by_half_count[count / 2];
}

/* One bucket for no gap, and then one for every two doublings. */
static uint32_t coarse_gap_bucket(uint32_t gap) {
    return MLC_MIN((gap + 1) / 2, MLC_COARSE_BUCKETS - 1u);
}

/* One bucket for each doubling. Counting in twelfths of the mean puts the mean itself in the middle
 * of a bucket, so that objects of equal size never straddle two. */
static uint32_t size_bucket(float relative_size) {
    const float largest = (1 << (MLC_SIZE_BUCKETS - 1)) - 1;
    return mlc_bit_length((uint32_t)MLC_MIN(relative_size * 12, largest));
}

/* The bucket for a combination of two measures. */
static uint8_t pair(uint32_t first, uint32_t second, uint32_t second_buckets) {
    assert(second < second_buckets);
    return (uint8_t)(first * second_buckets + second);
}

mlc_feature_buckets mlc_feature_buckets_of(mlc_history history, unsigned from_queue,
                                           float relative_size, mlc_time now) {
    bool is_new = from_queue == MLC_NEWCOMER;
    uint32_t age_ticks = mlc_history_age_ticks(history, now);
    uint32_t age = is_new ? NEWCOMER_AGE : age_bucket(age_ticks);
    uint32_t coarse_age = is_new ? NEWCOMER_COARSE_AGE : coarse_age_bucket(age);
    uint32_t count = count_bucket(mlc_history_count(history, age_ticks));
    uint32_t coarse_count = MLC_MIN(count, MLC_COARSE_BUCKETS - 1u);
    uint32_t coarse_gap = coarse_gap_bucket(history.gap);
    uint32_t coarse_gap_before = coarse_gap_bucket(history.gap_before);
    return (mlc_feature_buckets){{
        [MLC_FEATURE_QUEUE_AND_HITS] = pair(from_queue, history.hits, MLC_HITS_BUCKETS),
        [MLC_FEATURE_AGE] = (uint8_t)age,
        [MLC_FEATURE_IS_NEW_AND_GAP] = pair(is_new, history.gap, MLC_GAP_BUCKETS),
        [MLC_FEATURE_IS_NEW_AND_COUNT] = pair(is_new, count, MLC_COUNT_BUCKETS),
        [MLC_FEATURE_LAST_TWO_GAPS] = pair(coarse_gap, coarse_gap_before, MLC_COARSE_BUCKETS),
        [MLC_FEATURE_AGE_AND_COUNT] = pair(coarse_age, coarse_count, MLC_COARSE_BUCKETS),
        [MLC_FEATURE_AGE_AND_GAP] = pair(coarse_age, coarse_gap, MLC_COARSE_BUCKETS),
        [MLC_FEATURE_RELATIVE_SIZE] = (uint8_t)size_bucket(relative_size),
    }};
}

mlc_class_features mlc_class_features_of(mlc_history history, bool is_just_written, bool is_fresh,
                                         mlc_time now) {
    /* The ages end at a quarter, a half and a whole turnover. */
    enum { FIRST_AGE_TICKS = MLC_TURNOVER / 4 >> MLC_TICK_SHIFT };
    uint32_t age_ticks = mlc_history_age_ticks(history, now);
    uint32_t age = MLC_MIN(mlc_bit_length(age_ticks / FIRST_AGE_TICKS), MLC_STAGE_AGES - 1u);
    uint32_t stage = is_just_written ? MLC_JUST_WRITTEN : 1 + pair(is_fresh, age, MLC_STAGE_AGES);
    /* 1, 2, 3, up to 7, and more. */
    uint32_t count = MLC_MAX(mlc_history_count(history, age_ticks), 1u);
    uint32_t bucket = count < 4 ? count - 1 : MLC_MIN(count / 4 + 2, MLC_CLASS_COUNT_BUCKETS - 1u);
    return (mlc_class_features){{(uint8_t)stage, (uint8_t)(MLC_STAGES + bucket)}};
}
