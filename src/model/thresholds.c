#include "model/thresholds.h"

#include "base/text.h"

#include <inttypes.h>
#include <stdio.h>

bool mlc_capacities_match(uint64_t a, uint64_t b) {
    return MLC_MAX(a, b) - MLC_MIN(a, b) <= MLC_MIN(a, b) / 10;
}

float mlc_thresholds_at(const mlc_thresholds *thresholds, uint64_t capacity, bool in_bytes) {
    uint64_t below = 0, above = UINT64_MAX;
    float at_below = thresholds->general, at_above = thresholds->general;
    for (size_t i = 0; i < thresholds->count; i++) {
        uint64_t tuned = thresholds->by_size[i].capacity;
        if (thresholds->by_size[i].in_bytes != in_bytes)
            continue;
        if (tuned <= capacity && tuned > below) {
            below = tuned;
            at_below = thresholds->by_size[i].threshold;
        } else if (tuned > capacity && tuned < above) {
            above = tuned;
            at_above = thresholds->by_size[i].threshold;
        }
    }
    bool below_is_nearer = capacity - below <= above - capacity;
    if (below_is_nearer && mlc_capacities_match(below, capacity))
        return at_below;
    return mlc_capacities_match(above, capacity) ? at_above : MLC_MAX(at_below, at_above);
}

static bool parse_threshold(mlc_text text, float *threshold) {
    double value;
    if (!text.data || !mlc_parse_real(text, &value) || value < 0 || value > 1)
        return false;
    *threshold = (float)value;
    return true;
}

mlc_status mlc_thresholds_parse(const char *general, const char *by_size,
                                mlc_thresholds *thresholds, mlc_error *error) {
    *thresholds = (mlc_thresholds){.general = MLC_FALLBACK_THRESHOLD};
    if (general && !parse_threshold(mlc_text_of(general), &thresholds->general))
        return mlc_fail(error, MLC_BAD_INPUT, "the model's threshold '%.20s' is not from 0 to 1",
                        general);
    mlc_text rest = by_size && *by_size ? mlc_text_of(by_size) : (mlc_text){0}, item, size;
    while (mlc_text_split(&rest, ',', &item)) {
        size_t i = thresholds->count++;
        mlc_text_split(&item, ':', &size);
        bool in_bytes = size.length && size.data[size.length - 1] == 'B';
        size.length -= in_bytes;
        if (i == MLC_THRESHOLDS_MAX || !mlc_parse_digits(size, &thresholds->by_size[i].capacity) ||
            !parse_threshold(item, &thresholds->by_size[i].threshold))
            return mlc_fail(error, MLC_BAD_INPUT,
                            "the model's thresholds by size are not up to %d of SIZE:THRESHOLD",
                            MLC_THRESHOLDS_MAX);
        thresholds->by_size[i].in_bytes = in_bytes;
    }
    return MLC_OK;
}

/* With the fewest digits that read back as the same number. */
static char *spell(float threshold, char *out) {
    float read_back;
    for (int digits = 1; digits <= 9; digits++) {
        snprintf(out, 16, "%.*g", digits, (double)threshold);
        if (parse_threshold(mlc_text_of(out), &read_back) && read_back == threshold)
            break;
    }
    return out + strlen(out);
}

void mlc_thresholds_spell(const mlc_thresholds *thresholds, char *general, char *by_size) {
    spell(thresholds->general, general);
    *by_size = '\0';
    for (size_t i = 0; i < thresholds->count; i++) {
        by_size +=
            snprintf(by_size, 25, "%s%" PRIu64 "%s:", i ? "," : "", thresholds->by_size[i].capacity,
                     thresholds->by_size[i].in_bytes ? "B" : "");
        by_size = spell(thresholds->by_size[i].threshold, by_size);
    }
}
