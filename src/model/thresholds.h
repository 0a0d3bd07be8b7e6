/* The P(wasted) at which a model evicts. The best value falls as the cache grows, so a model may
 * carry one for each cache size that it was tuned at, beside one for any other size. */
#ifndef MLC_MODEL_THRESHOLDS_H
#define MLC_MODEL_THRESHOLDS_H

#include "base/error.h"

enum { MLC_THRESHOLDS_MAX = 32, MLC_THRESHOLDS_TEXT_BYTES = MLC_THRESHOLDS_MAX * 40 };

/* The thesis's choice, for a model that names no threshold of its own. */
#define MLC_FALLBACK_THRESHOLD 0.6f

typedef struct mlc_thresholds {
    float general;
    size_t count;
    struct {
        uint64_t capacity;
        bool in_bytes;
        float threshold;
    } by_size[MLC_THRESHOLDS_MAX];
} mlc_thresholds;

/* Within a tenth, so that 10% of one trace matches 10% of another of its kind. */
bool mlc_capacities_match(uint64_t a, uint64_t b);

/* At a tuned size, its threshold; between two, the more cautious of them; else the general one. */
float mlc_thresholds_at(const mlc_thresholds *thresholds, uint64_t capacity, bool in_bytes);

/* Reads the texts "0.59" and "9998:0.59,1048576B:0.4". Either may be NULL. */
mlc_status mlc_thresholds_parse(const char *general, const char *by_size,
                                mlc_thresholds *thresholds, mlc_error *error);
/* Writes those texts, each in at most MLC_THRESHOLDS_TEXT_BYTES. */
void mlc_thresholds_spell(const mlc_thresholds *thresholds, char *general, char *by_size);

#endif
