#include "gate/adaptive/classes.h"

#include "base/random.h"

#include <stdlib.h>

enum {
    FIRST_COMMON_ROW = 1, /* one for each kind */
    FIRST_NAMED_ROW = FIRST_COMMON_ROW + MLC_WRITE_KINDS,
    MIN_LABELS_AS_EVIDENCE = 24,
    MAX_LABELS = 128,
};

/* A window keeps its grace while a fresh object has at least this chance of its first use there.
 * Below that it is left to the forecast, which weighs the chance against the rent. The last window
 * is the longest, and so costs the most. */
static const float min_share[MLC_GRACE_WINDOWS] = {0.25f, 0.25f, 0.4f};
/* The forecast was fitted to fills, and judges them better than one rule for all can. They keep a
 * grace only if nearly all are used again, as when a client polls for a result. */
#define MIN_SHARE_OF_FILLS 0.8f

/* Returns false if memory ran out. */
static bool start_row(mlc_classes *classes, int number, mlc_write_kind kind) {
    mlc_class **row = &classes->rows[number];
    if (!*row) {
        *row = malloc(sizeof **row);
        if (!*row)
            return false;
        classes->allocated_rows++;
    }
    **row = (mlc_class){.grace_windows = MLC_GRACE_WINDOWS, .kind = kind};
    mlc_class_weights_init(&(*row)->weights);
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

static bool deserves_grace(const mlc_class *row, unsigned window) {
    const mlc_first_uses *uses = &row->first_uses[window];
    float enough = row->kind == MLC_WRITE_FILL ? MIN_SHARE_OF_FILLS : min_share[window];
    return uses->labels < MIN_LABELS_AS_EVIDENCE || uses->share >= enough;
}

void mlc_class_learn_grace(mlc_class *row, unsigned window, bool was_used) {
    if (window >= MLC_GRACE_WINDOWS)
        return;
    mlc_first_uses *uses = &row->first_uses[window];
    uses->labels += uses->labels < MAX_LABELS;
    uses->share += ((float)was_used - uses->share) / (float)uses->labels;
    row->grace_windows = MLC_GRACE_WINDOWS;
    while (row->grace_windows > 0 && !deserves_grace(row, row->grace_windows - 1))
        row->grace_windows--;
}
