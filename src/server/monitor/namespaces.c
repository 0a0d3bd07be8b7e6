#include "server/monitor/namespaces.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

static uint64_t load(const _Atomic uint64_t *count) {
    return atomic_load_explicit(count, memory_order_relaxed);
}

static void store(_Atomic uint64_t *count, uint64_t value) {
    atomic_store_explicit(count, value, memory_order_relaxed);
}

static void add(_Atomic uint64_t *count, uint64_t amount) {
    store(count, load(count) + amount);
}

static void clear_counts(srv_namespaces *table) {
    pthread_mutex_lock(&table->lock);
    for (int row = 0; row < SRV_NAMESPACE_ROWS; row++)
        for (int i = 0; i < SRV_NAMESPACE_COUNTS; i++)
            store(&table->counts[row][i], 0);
    table->must_clear = false;
    pthread_mutex_unlock(&table->lock);
}

/* What the row has counted so far goes to the others, so that the totals stay right. */
static void hand_row_to(srv_namespaces *table, int row, mlc_namespace parts, uint32_t recorded_id) {
    pthread_mutex_lock(&table->lock);
    for (int i = 0; i < SRV_NAMESPACE_COUNTS; i++) {
        add(&table->counts[SRV_ROW_OF_OTHERS][i], load(&table->counts[row][i]));
        store(&table->counts[row][i], 0);
    }
    mlc_namespace_spell(parts, table->names[row].text);
    table->names[row].recorded_id = recorded_id;
    pthread_mutex_unlock(&table->lock);
}

/* An mlc_namespace_id has only 16 bits for a namespace of one word, which would sometimes merge two
 * names. */
static int find_row(srv_namespaces *table, mlc_namespace parts, bool *is_new) {
    uint64_t hash = XXH3_64bits(parts.prefix.data, parts.prefix.length);
    if (parts.suffix.length)
        hash = XXH3_64bits_withSeed(parts.suffix.data, parts.suffix.length, hash);
    return mlc_busiest_count(&table->busiest, (uint32_t)hash, is_new);
}

static int row_of(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key) {
    mlc_namespace parts = mlc_namespace_of_key((mlc_text){key.data, key.length});
    if (!parts.family.length)
        return SRV_ROW_OF_NO_NAMESPACE;
    bool is_new,
        has_more_than_family = parts.prefix.length + parts.suffix.length > parts.family.length;
    int row = find_row(table, parts, &is_new);
    if (is_new)
        hand_row_to(table, row, parts, mlc_cache_namespace_id(cache, key));
    if (row == MLC_NO_ROW && has_more_than_family) {
        row = find_row(table, mlc_namespace_family(parts), &is_new);
        if (is_new)
            hand_row_to(table, row, mlc_namespace_family(parts),
                        mlc_namespace_family_id(mlc_cache_namespace_id(cache, key)));
    }
    return row == MLC_NO_ROW ? SRV_ROW_OF_OTHERS : row;
}

static _Atomic uint64_t *count_op(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key,
                                  srv_op op) {
    if (MLC_UNLIKELY(atomic_load_explicit(&table->must_clear, memory_order_relaxed)))
        clear_counts(table);
    _Atomic uint64_t *counts = table->counts[row_of(table, cache, key)];
    add(&counts[op], 1);
    return counts;
}

void srv_namespaces_count(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key, srv_op op) {
    count_op(table, cache, key, op);
}

void srv_namespaces_count_miss(srv_namespaces *table, const mlc_cache *cache, mlc_bytes key,
                               srv_op op, mlc_absence absence, uint32_t weight) {
    assert((int)op < SRV_REQUEST_OPS);
    _Atomic uint64_t *counts = count_op(table, cache, key, op);
    add(&counts[SRV_FIRST_MISS_COUNT + op], 1);
    add(&counts[SRV_FIRST_CAUSE_COUNT + MLC_MIN(absence, MLC_WAS_DELETED)], weight);
}

static srv_namespace_total *total_named(srv_namespace_report *report,
                                        const srv_namespace_name *name) {
    for (size_t i = 0; i < report->named_count; i++)
        if (strcmp(report->named[i].name.text, name->text) == 0)
            return &report->named[i];
    if (report->named_count == MLC_COUNT(report->named))
        return &report->others;
    report->named[report->named_count].name = *name;
    return &report->named[report->named_count++];
}

static void add_row(srv_namespace_total *total, const srv_namespaces *table, int row) {
    for (int i = 0; i < SRV_NAMESPACE_COUNTS; i++)
        total->counts[i] += load(&table->counts[row][i]);
}

void srv_namespace_report_add(srv_namespace_report *report, srv_namespaces *table) {
    pthread_mutex_lock(&table->lock);
    if (!table->must_clear) {
        for (int row = 0; row < MLC_BUSIEST_MAX_ROWS; row++)
            if (table->names[row].text[0])
                add_row(total_named(report, &table->names[row]), table, row);
        add_row(&report->unnamed, table, SRV_ROW_OF_NO_NAMESPACE);
        add_row(&report->others, table, SRV_ROW_OF_OTHERS);
    }
    pthread_mutex_unlock(&table->lock);
}

uint64_t srv_namespace_sum(const srv_namespace_total *total, size_t first, size_t count) {
    uint64_t sum = 0;
    for (size_t i = first; i < first + count; i++)
        sum += total->counts[i];
    return sum;
}

static int busier_first(const void *a, const void *b) {
    const srv_namespace_total *left = a, *right = b;
    uint64_t left_ops = srv_namespace_sum(left, 0, SRV_OPS);
    uint64_t right_ops = srv_namespace_sum(right, 0, SRV_OPS);
    if (left_ops != right_ops)
        return left_ops > right_ops ? -1 : 1;
    return strcmp(left->name.text, right->name.text);
}

/* If none of the misses was sampled, the causes stay 0. */
static void scale_causes(srv_namespace_total *total) {
    uint64_t misses = srv_namespace_sum(total, SRV_FIRST_MISS_COUNT, SRV_REQUEST_OPS);
    uint64_t sampled = srv_namespace_sum(total, SRV_FIRST_CAUSE_COUNT, SRV_ABSENCES);
    for (int i = SRV_FIRST_CAUSE_COUNT; i < SRV_NAMESPACE_COUNTS; i++) {
        uint64_t scaled = (uint64_t)((double)misses * mlc_ratio(total->counts[i], sampled) + 0.5);
        sampled -= total->counts[i];
        total->counts[i] = MLC_MIN(scaled, misses);
        misses -= total->counts[i];
    }
}

void srv_namespace_report_finish(srv_namespace_report *report) {
    qsort(report->named, report->named_count, sizeof report->named[0], busier_first);
    for (; report->named_count > SRV_REPORTED_NAMESPACES; report->named_count--)
        for (int i = 0; i < SRV_NAMESPACE_COUNTS; i++)
            report->others.counts[i] += report->named[report->named_count - 1].counts[i];
    for (size_t i = 0; i < report->named_count; i++)
        scale_causes(&report->named[i]);
    scale_causes(&report->unnamed);
    scale_causes(&report->others);
}
