#include "support/sample.h"

#include "model/linear.h"
#include "policy/table.h"
#include "support/check.h"
#include "trace/zipf.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

mlc_store *sample_store_of(const mlc_request *requests, size_t count, size_t budget_bytes) {
    mlc_trace_options options = {.reads_ahead = true};
    assert_ok(mlc_format_find("csv", &options.format, &test_error));
    FILE *file = fdopen(memfd_create("sample", 0), "w");
    assert_non_null(file);
    char record[MLC_RECORD_MAX_BYTES];
    fwrite(record, 1, options.format->write_header(~0u, record), file);
    for (size_t i = 0; i < count; i++) {
        fwrite(record, 1, options.format->write(&(mlc_written){requests[i], ~0u}, record), file);
    }
    fflush(file);

    char path[64];
    mlc_trace *trace;
    mlc_store *store;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(file));
    mlc_store_options all = {.columns = ~0u, .with_census = true, .budget_bytes = budget_bytes};
    assert_ok(mlc_trace_open(path, &options, &trace, &test_error));
    assert_ok(mlc_store_load(trace, &all, &store, &test_error));
    mlc_trace_close(trace);
    fclose(file);
    return store;
}

mlc_store *sample_store(sample_shape shape) {
    mlc_request *requests = calloc(shape.requests, sizeof *requests);
    mlc_random random = mlc_random_seeded(shape.seed);
    mlc_zipf zipf = mlc_zipf_make(shape.objects, 0.8);
    uint64_t key = 0;
    for (uint32_t i = 0; i < shape.requests; i++) {
        uint64_t kind = mlc_random_below(&random, 10);
        key = kind < 7 ? mlc_zipf_draw(&zipf, &random) : (key + (kind > 7)) % shape.objects;
        uint64_t hash = mlc_mix64(key + shape.seed);
        uint64_t size_limit = (uint64_t)1 << hash % (shape.size_bits + 1);
        requests[i] = (mlc_request){.key.value = key,
                                    .time_seconds = i / 10,
                                    .is_write = i % 5 == 0,
                                    .namespace_id = (uint32_t)(key % 7),
                                    .size_bytes = 1 + (hash >> 8) % size_limit};
    }
    mlc_store *store = sample_store_of(requests, shape.requests, shape.budget_bytes);
    free(requests);
    return store;
}

const char *sample_policy_at(size_t index) {
    static const char *const variants[] = {"adaptive-clock:goal=misses",
                                           "ml-clock:threshold=auto",
                                           "clock:bits=3",
                                           "aging:interval=5",
                                           "lfu:tie=oldest",
                                           "age:test=each",
                                           "similar-cache:samples=2",
                                           "hyperbolic:samples=3",
                                           "slab-lru:slab=200:rebalance=automove:interval=20",
                                           "slab-lru:slab=200:rebalance=random",
                                           "slab-lru:slab=200:rebalance=psa:misses=10",
                                           "slab-lru:slab=200:rebalance=automove:interval=10s",
                                           NULL};
    size_t count = 0;
    while (mlc_policy_at(count))
        count++;
    return index < count ? mlc_policy_at(index)->name : variants[index - count];
}

const mlc_trained *sample_model(void) {
    static mlc_trained gate;
    if (!gate.model.scorer) {
        mlc_linear linear = {.input_count = 1, .intercept = 4, .scales = {1}, .weights = {-1}};
        assert_ok(mlc_features_parse("lifetime_freq", &gate.features, &test_error));
        assert_ok(mlc_linear_install(&linear, &gate.model, &test_error));
        gate.model.thresholds.general = 0.5f;
    }
    return &gate;
}

void stepper_start(stepper *s, const char *policy, const mlc_store *store, uint64_t capacity,
                   uint64_t seed) {
    *s = (stepper){.store = store};
    assert_ok(mlc_spec_parse(policy, &s->spec, &test_error));
    assert_ok(mlc_spec_bind(&s->spec, sample_model(), &test_error));
    mlc_policy_setup setup = {.spec = &s->spec, .capacity = capacity, .seed = seed, .store = store};
    assert_ok(mlc_policy_start(&s->policy, &setup, &test_error));
}

bool stepper_step(stepper *s, uint32_t count) {
    if (s->position == mlc_store_summary(s->store)->requests)
        return false;
    uint32_t start = (uint32_t)(s->position % MLC_BATCH_REQUESTS);
    if (start == 0)
        assert_ok(mlc_store_read(s->store, s->position / MLC_BATCH_REQUESTS, ~0u, &s->cursor,
                                 &test_error));
    count = MLC_MIN(count, s->cursor.batch.count - start);
    mlc_batch slice = mlc_batch_slice(&s->cursor.batch, start, count);
    assert_ok(mlc_policy_replay(&s->policy, &slice, &test_error));
    s->position += count;
    s->last =
        (mlc_entry){slice.ids[count - 1], slice.sizes_bytes ? slice.sizes_bytes[count - 1] : 1};
    return true;
}

void stepper_stop(stepper *s) {
    mlc_policy_stop(&s->policy);
    mlc_store_cursor_free(&s->cursor);
}

mlc_counts sample_replay(const char *policy, const mlc_store *store, uint64_t capacity,
                         uint32_t step_requests) {
    stepper s;
    stepper_start(&s, policy, store, capacity, 1);
    while (stepper_step(&s, step_requests))
        continue;
    mlc_counts counts = s.policy.counts;
    stepper_stop(&s);
    return counts;
}
