#include "gate/adaptive/controller.h"

enum { REVIEW_PERIOD = MLC_TURNOVER / 16 };

/* Typical of the traces that the constants were fitted to; the shadow soon replaces it. */
#define FIRST_PROMOTIONS_PER_MISS 0.4f

/* How much of a smoothed mean is replaced in a turnover. */
#define MISS_SMOOTHING 1.6f
#define PROMOTION_SMOOTHING 0.5f

void mlc_controller_init(mlc_controller *controller, const mlc_controller_settings *settings,
                         uint64_t capacity_bytes) {
    assert(capacity_bytes > 0);
    controller->settings = *settings;
    controller->promotions_per_miss = FIRST_PROMOTIONS_PER_MISS;
    controller->time_per_byte = MLC_TURNOVER / (double)capacity_bytes;
    controller->filling_turnovers = 1;
    controller->shadow.full_capacity_bytes = capacity_bytes;
}

static void smooth(float *mean, float value, float weight) {
    *mean += MLC_MIN(weight, 1.0f) * (value - *mean);
}

static void review(mlc_controller *c, mlc_shadow_counts counts) {
    const mlc_controller_settings *settings = &c->settings;
    float elapsed = c->elapsed_turnovers;
    float misses_per_turnover = (float)counts.misses / elapsed;
    /* Until the cache is full, every policy misses alike and there is nothing to compare. */
    if (mlc_controller_is_filling(c)) {
        smooth(&c->usual_misses, misses_per_turnover, 1);
        c->filling_turnovers -= elapsed;
        return;
    }
    smooth(&c->usual_misses, misses_per_turnover, MISS_SMOOTHING * elapsed);
    /* Dividing by the usual count, not this period's, keeps noise from turning into bias. */
    float expected = c->usual_misses * elapsed + 1;
    float excess = ((float)counts.real_misses - (float)counts.misses) / expected;
    c->excess_misses = MLC_CLAMP(excess, -1.0f, 1.0f);
    smooth(&c->promotions_per_miss, (float)counts.promotions / expected,
           PROMOTION_SMOOTHING * elapsed);
    c->aggressiveness -= settings->gain * elapsed * (c->excess_misses + settings->margin);
    c->aggressiveness =
        MLC_CLAMP(c->aggressiveness, settings->min_aggressiveness, settings->max_aggressiveness);
}

bool mlc_controller_advance(mlc_controller *c, uint64_t inserted_bytes) {
    /* A signed integer converts to a double in one instruction, and an unsigned one does not. */
    c->time_fraction += (double)(int64_t)inserted_bytes * c->time_per_byte;
    mlc_time whole = (mlc_time)c->time_fraction;
    c->time_fraction -= whole;
    c->now += whole;
    if (c->now - c->reviewed_at < REVIEW_PERIOD)
        return false;
    c->elapsed_turnovers = (float)(c->now - c->reviewed_at) / MLC_TURNOVER;
    c->reviewed_at = c->now;
    review(c, c->shadow.counts);
    c->shadow.counts = (mlc_shadow_counts){0};
    return true;
}
