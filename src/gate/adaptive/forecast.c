#include "gate/adaptive/forecast.h"

#include <math.h>

/* Where each feature's rows begin. */
static const uint16_t first_rows[MLC_FORECAST_FEATURES] = {0, 40, 56, 88, 112, 176, 240, 304};

/* AdaGrad's sum starts above 0, so that one label cannot undo the starting weights. It stops at a
 * ceiling, so that the model never stops following a workload that changes. */
#define FIRST_SQUARED_ERROR 2.0f
#define MAX_SQUARED_ERROR 64.0f

void mlc_forecaster_init(mlc_forecaster *model, const mlc_prior *prior) {
    for (int row = 0; row < MLC_WEIGHT_ROWS; row++) {
        for (int answer = 0; answer < MLC_ANSWERS; answer++) {
            int half = answer / MLC_LEASES, window = answer % MLC_LEASES;
            model->weights[row][half][window] = (float)(*prior)[row][answer] / MLC_PRIOR_SCALE;
            model->squared_errors[row][half][window] = FIRST_SQUARED_ERROR;
        }
    }
}

/* Exact up to 4, then about half a bit to a bucket, up to 11. */
static uint32_t count_bucket(uint32_t count) {
    static const uint8_t buckets[MLC_HISTORY_MAX_COUNT / 2 + 1] = {
        0,  0,  4,  5,  6,  7,  7,  8,  8,  8,  9,  9,  9,  9,  9,  10,
        10, 10, 10, 10, 10, 10, 10, 10, 11, 11, 11, 11, 11, 11, 11, 11};
    return count < 4 ? count : buckets[count / 2];
}

static uint32_t coarse_gap(uint32_t gap) {
    return MLC_MIN((gap + 1) / 2, 7u);
}

/* One bucket for each doubling, from a sixteenth of the mean. */
static uint32_t size_bucket(float relative_size) {
    return mlc_bit_length((uint32_t)MLC_MIN(relative_size * 12, 127.0f));
}

mlc_feature_buckets mlc_feature_buckets_of(mlc_history history, unsigned from_queue,
                                           float relative_size, mlc_time now) {
    uint32_t is_new = from_queue == MLC_NEWCOMER, age_ticks = mlc_history_age_ticks(history, now);
    uint32_t age = MLC_MIN(mlc_bit_length(age_ticks), 14u);
    uint32_t count = count_bucket(mlc_history_count(history, age_ticks));
    uint32_t coarse_age = is_new ? 7 : MLC_MIN((MLC_MAX(age, 1u) - 1) * 2 / 3, 6u);
    return (mlc_feature_buckets){{
        (uint8_t)(from_queue * 8 + history.hits),
        (uint8_t)(is_new ? 15 : age),
        (uint8_t)(is_new * 16 + history.gap),
        (uint8_t)(is_new * 12 + count),
        (uint8_t)(coarse_gap(history.gap) * 8 + coarse_gap(history.gap_before)),
        (uint8_t)(coarse_age * 8 + MLC_MIN(count, 7u)),
        (uint8_t)(coarse_age * 8 + coarse_gap(history.gap)),
        (uint8_t)size_bucket(relative_size),
    }};
}

/* Takes e^-x as 1 / (1 + x/32 + (x/32)^2 / 2)^32, which is within 1% of it wherever the result is
 * not saturated. That is five multiplications for all four lanes, and the same on every machine. */
static mlc_chances logistic(mlc_chances logit) {
    mlc_chances step = logit * (1.0f / 32), power = 1 + step + step * step * 0.5f;
    for (int i = 0; i < 5; i++)
        power *= power;
    return 1 - 1 / (1 + power);
}

static mlc_chances chances_of(const mlc_forecaster *model, mlc_feature_buckets features,
                              bool again) {
    mlc_chances logit = {0};
    for (int i = 0; i < MLC_FORECAST_FEATURES; i++)
        logit += model->weights[first_rows[i] + features.buckets[i]][again];
    return logistic(logit);
}

mlc_forecast mlc_forecast_for(const mlc_forecaster *model, mlc_feature_buckets features) {
    return (mlc_forecast){chances_of(model, features, false), chances_of(model, features, true)};
}

void mlc_forecaster_learn(mlc_forecaster *model, mlc_feature_buckets features, unsigned window,
                          bool was_requested_before, bool was_requested, float learning_rate) {
    float error = (float)was_requested - chances_of(model, features, was_requested_before)[window];
    for (int i = 0; i < MLC_FORECAST_FEATURES; i++) {
        int row = first_rows[i] + features.buckets[i];
        mlc_chances *sums = &model->squared_errors[row][was_requested_before];
        (*sums)[window] = MLC_MIN((*sums)[window] + error * error, MAX_SQUARED_ERROR);
        model->weights[row][was_requested_before][window] +=
            learning_rate * error / sqrtf((*sums)[window]);
    }
}
