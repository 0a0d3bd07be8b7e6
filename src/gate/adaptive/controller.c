#include "gate/adaptive/controller.h"

/* Typical of the traces that the constants were fitted to; the shadow soon replaces it. */
#define FIRST_PROMOTIONS_PER_MISS 0.4f

/* How much of a smoothed mean is replaced in a turnover. */
#define MISS_SMOOTHING 1.6f
#define PROMOTION_SMOOTHING 0.5f

bool mlc_controller_init(mlc_controller *controller, const mlc_controller_settings *settings,
                         uint64_t capacity_bytes, uint32_t max_shadow_entries) {
    assert(capacity_bytes > 0);
    controller->settings = *settings;
    controller->promotions_per_miss = FIRST_PROMOTIONS_PER_MISS;
    controller->time_per_byte = MLC_TURNOVER / (double)capacity_bytes;
    controller->filling_turnovers = 1;
    return mlc_shadow_init(&controller->shadow, capacity_bytes, max_shadow_entries);
}

void mlc_controller_free(mlc_controller *controller) {
    mlc_shadow_free(&controller->shadow);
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
    excess = MLC_CLAMP(excess, -1.0f, 1.0f);
    smooth(&c->promotions_per_miss, (float)counts.promotions / expected,
           PROMOTION_SMOOTHING * elapsed);
    c->aggressiveness -= settings->gain * elapsed * (excess + settings->margin);
    c->aggressiveness =
        MLC_CLAMP(c->aggressiveness, settings->min_aggressiveness, settings->max_aggressiveness);
}

void mlc_controller_review(mlc_controller *c) {
    c->elapsed_turnovers = (float)(c->now - c->reviewed_at) / MLC_TURNOVER;
    c->reviewed_at = c->now;
    review(c, c->shadow.counts);
    c->shadow.counts = (mlc_shadow_counts){0};
}
