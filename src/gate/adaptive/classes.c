#include "gate/adaptive/classes.h"

#include "base/random.h"

#include <math.h>
#include <stdlib.h>

enum {
    FIRST_COMMON_ROW = 1, /* one for each kind */
    FIRST_NAMED_ROW = FIRST_COMMON_ROW + MLC_WRITE_KINDS,
    MIN_LABELS_AS_EVIDENCE = 24,
    MAX_LABELS = 128,
};

/* FIFO keeps an object for one turnover, less the room that a cache cannot use. A grace of all of
 * that would be more than a cache of fresh objects can give, so the last window ends sooner. */
static const uint32_t window_end_ticks[MLC_GRACE_WINDOWS] = {
    MLC_TICKS_PER_TURNOVER / 8, MLC_TICKS_PER_TURNOVER / 3, MLC_TICKS_PER_TURNOVER * 7 / 8};

/* A window keeps its grace while a fresh object has at least this chance of its first use there.
 * Below that it is left to the forecast, which weighs the chance against the rent. The last window
 * is the longest, and so costs the most. */
static const float min_share[MLC_GRACE_WINDOWS] = {0.25f, 0.25f, 0.4f};
/* The prior was fitted to fills, and judges them better than one rule for all can. They keep a
 * grace only if nearly all are used again, as when a client polls for a result. */
#define MIN_SHARE_OF_FILLS 0.8f

/* As in mlc_hazard_constants. The prior knows nothing of other writes, so their factors follow
 * their evidence sooner than those of fills. */
#define DOUBT_OF_FILLS 20.0f
#define DOUBT_OF_OTHERS 2.0f
#define FORGETTING 0.25f

/* Returns false if memory ran out. */
static bool start_row(mlc_classes *classes, int number, mlc_write_kind kind) {
    mlc_class **row = &classes->rows[number];
    if (!*row) {
        *row = malloc(sizeof **row);
        if (!*row)
            return false;
        classes->allocated_rows++;
    }
    **row = (mlc_class){
        .grace_ticks = window_end_ticks[MLC_GRACE_WINDOWS - 1], .reuse = 1, .kind = kind};
    for (int band = 0; band < MLC_BANDS; band++)
        (*row)->factors[false].at[band] = (*row)->factors[true].at[band] = 1;
    return true;
}

bool mlc_classes_init(mlc_classes *classes, uint32_t max_count) {
    classes->signatures.max_rows =
        (int)MLC_CLAMP(max_count, FIRST_NAMED_ROW + 1u, (uint32_t)MLC_CLASSES) - FIRST_NAMED_ROW;
    for (int kind = 0; kind < MLC_WRITE_KINDS; kind++)
        if (!start_row(classes, FIRST_COMMON_ROW + kind, (mlc_write_kind)kind))
            return false;
    return true;
}

void mlc_classes_free(mlc_classes *classes) {
    for (int number = 0; number < MLC_CLASSES; number++)
        free(classes->rows[number]);
}

size_t mlc_classes_bytes(const mlc_classes *classes) {
    return classes->allocated_rows * sizeof(mlc_class);
}

/* One bucket for every two doublings, and one for 0. */
static uint32_t coarse_bucket(uint64_t value) {
    return (mlc_bit_length((uint32_t)MLC_MIN(value, (uint64_t)INT32_MAX)) + 1) / 2;
}

/* Fills are not split by size: the forecast already knows an object's size, and one
 * look-aside namespace can have values of many sizes, which would take many rows. */
static uint32_t traits_of(mlc_write_kind kind, uint64_t size_bytes, uint32_t ttl_seconds) {
    uint32_t size_bucket = kind == MLC_WRITE_FILL ? 0 : coarse_bucket(size_bytes);
    return size_bucket << 16 | coarse_bucket(ttl_seconds) << 8 | kind;
}

/* MLC_NO_CLASS if the write's own class has no row. */
static uint8_t own_class(mlc_classes *classes, mlc_write write, uint32_t traits) {
    uint32_t signature = (uint32_t)mlc_mix64((uint64_t)traits << 32 | write.namespace_id);
    bool is_new;
    int row = mlc_busiest_count(&classes->signatures, signature, &is_new);
    if (row == MLC_NO_ROW)
        return MLC_NO_CLASS;
    int number = FIRST_NAMED_ROW + row;
    bool is_started = classes->rows[number] && !is_new;
    return is_started || start_row(classes, number, write.kind) ? (uint8_t)number : MLC_NO_CLASS;
}

uint8_t mlc_classes_assign(mlc_classes *classes, mlc_write write, uint64_t size_bytes,
                           uint32_t ttl_seconds) {
    uint32_t traits = traits_of(write.kind, size_bytes, ttl_seconds);
    for (;;) {
        uint8_t row = own_class(classes, write, traits);
        if (row != MLC_NO_CLASS)
            return row;
        if (write.namespace_id == MLC_NO_NAMESPACE)
            return (uint8_t)(FIRST_COMMON_ROW + write.kind);
        mlc_namespace_id family = mlc_namespace_family_id(write.namespace_id);
        write.namespace_id = family == write.namespace_id ? MLC_NO_NAMESPACE : family;
    }
}

mlc_counted_id mlc_classes_signature(const mlc_classes *classes, uint32_t number) {
    return number < FIRST_NAMED_ROW ? (mlc_counted_id){0}
                                    : classes->signatures.rows[number - FIRST_NAMED_ROW];
}

void mlc_classes_adopt(mlc_classes *classes, uint32_t number, mlc_counted_id signature,
                       const mlc_class *row) {
    mlc_busiest *signatures = &classes->signatures;
    bool is_next = number == (uint32_t)(FIRST_NAMED_ROW + signatures->row_count) &&
                   signatures->row_count < signatures->max_rows;
    if (is_next && start_row(classes, (int)number, row->kind))
        signatures->rows[signatures->row_count++] = signature;
    if (number < MLC_CLASSES && classes->rows[number])
        *classes->rows[number] = *row;
}

/* Of all ages together, up to 1. */
static float overall_factor(const mlc_evidence *evidence, float doubt) {
    float seen = doubt, expected = doubt;
    for (int band = 0; band < MLC_BANDS; band++) {
        seen += evidence->seen.at[band];
        expected += evidence->expected.at[band];
    }
    return MLC_MIN(seen / expected, 1.0f);
}

/* Each band's factor is drawn towards the overall one. So a class that no one reads is not given
 * the benefit of the doubt at the ages that it has yet to reach. */
static void refit(mlc_class *row, float kept_share) {
    float doubt = row->kind == MLC_WRITE_FILL ? DOUBT_OF_FILLS : DOUBT_OF_OTHERS;
    row->reuse = overall_factor(&row->evidence[false], doubt);
    for (size_t is_fresh = 0; is_fresh < MLC_COUNT(row->evidence); is_fresh++) {
        mlc_evidence *evidence = &row->evidence[is_fresh];
        row->factors[is_fresh] =
            mlc_evidence_factors(evidence, overall_factor(evidence, doubt), doubt);
        mlc_evidence_fade(evidence, kept_share);
    }
}

void mlc_classes_refit(mlc_classes *classes, float elapsed_turnovers) {
    float kept_share = expf(-FORGETTING * elapsed_turnovers);
    for (int number = 0; number < MLC_CLASSES; number++)
        if (classes->rows[number])
            refit(classes->rows[number], kept_share);
}

static bool deserves_grace(const mlc_class *row, unsigned window) {
    const mlc_first_uses *uses = &row->first_uses[window];
    float enough = row->kind == MLC_WRITE_FILL ? MIN_SHARE_OF_FILLS : min_share[window];
    return uses->labels < MIN_LABELS_AS_EVIDENCE || uses->share >= enough;
}

/* The label of a fresh object that had not been used when this window opened. */
static void learn_grace(mlc_class *row, unsigned window, bool was_used) {
    mlc_first_uses *uses = &row->first_uses[window];
    uses->labels += uses->labels < MAX_LABELS;
    uses->share += ((float)was_used - uses->share) / (float)uses->labels;
    row->grace_ticks = 0;
    for (unsigned each = 0; each < MLC_GRACE_WINDOWS; each++)
        if (deserves_grace(row, each))
            row->grace_ticks = window_end_ticks[each];
}

void mlc_class_see_waiting(mlc_class *row, uint32_t from_ticks, uint32_t to_ticks) {
    for (unsigned window = 0; window < MLC_GRACE_WINDOWS; window++)
        if (from_ticks <= window_end_ticks[window] && to_ticks > window_end_ticks[window])
            learn_grace(row, window, false);
}

void mlc_class_see_first_use(mlc_class *row, uint32_t age_ticks) {
    unsigned window = 0;
    while (window < MLC_GRACE_WINDOWS && age_ticks > window_end_ticks[window])
        window++;
    if (window < MLC_GRACE_WINDOWS)
        learn_grace(row, window, true);
}
