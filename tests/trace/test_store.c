#include "support/check.h"
#include "support/sample.h"
#include "trace/ids.h"

#include <stdlib.h>

static uint32_t id_of(mlc_ids *table, mlc_key key) {
    uint32_t id;
    assert_true(mlc_ids_assign(table, &(mlc_request){.key = key}, 1, key.check != 0, &id));
    return id;
}

static void ids_count_up_and_survive_growth(void **state) {
    (void)state;
    mlc_ids table = {0};
    for (int pass = 0; pass < 2; pass++)
        for (uint32_t i = 0; i < 50000; i++)
            assert_int_equal(id_of(&table, (mlc_key){(uint64_t)i << 32, 0}), i);
    mlc_ids_free(&table);
}

static void keys_that_differ_only_in_their_check_stay_apart(void **state) {
    (void)state;
    mlc_ids table = {0};
    for (int pass = 0; pass < 2; pass++)
        for (uint32_t i = 0; i < 6000; i++)
            assert_int_equal(id_of(&table, (mlc_key){i / 3, i % 3}), i);
    mlc_ids_free(&table);
}

static void a_store_on_disk_reads_as_one_in_memory(void **state) {
    (void)state;
    sample_shape shape = {5000, 3 * MLC_BATCH_REQUESTS + 5, 8, 1, 64 * MLC_MIB};
    mlc_store *in_memory = sample_store(shape);
    shape.budget_bytes = MLC_MIB;
    mlc_store *spilled = sample_store(shape);
    mlc_store_cursor a = {0}, b = {0};
    assert_int_equal(mlc_store_batch_count(spilled), 4);
    for (size_t i = 0; i < 4; i++) {
        assert_ok(mlc_store_read(in_memory, i, ~0u, &a, &test_error));
        assert_ok(mlc_store_read(spilled, i, ~0u, &b, &test_error));
        size_t count = a.batch.count;
        assert_memory_equal(a.batch.ids, b.batch.ids, count * 4);
        assert_memory_equal(a.batch.times_seconds, b.batch.times_seconds, count * 4);
        assert_memory_equal(a.batch.sizes_bytes, b.batch.sizes_bytes, count * 8);
        assert_memory_equal(a.batch.next_positions, b.batch.next_positions, count * 8);
    }
    mlc_store_cursor_free(&a);
    mlc_store_cursor_free(&b);
    mlc_store_free(in_memory);
    mlc_store_free(spilled);
}

static void next_use_crosses_batches(void **state) {
    (void)state;
    enum { PERIOD = 40000, REQUESTS = 2 * MLC_BATCH_REQUESTS };
    mlc_request *requests = calloc(REQUESTS, sizeof *requests);
    for (uint32_t i = 0; i < REQUESTS; i++)
        requests[i] = (mlc_request){.key.value = i % PERIOD, .size_bytes = 1};
    mlc_store *store = sample_store_of(requests, REQUESTS, 0);
    mlc_store_cursor cursor = {0};
    for (uint64_t i = 0; i < REQUESTS; i++) {
        if (i % MLC_BATCH_REQUESTS == 0)
            assert_ok(mlc_store_read(store, i / MLC_BATCH_REQUESTS, ~0u, &cursor, &test_error));
        assert_int_equal(cursor.batch.next_positions[i % MLC_BATCH_REQUESTS],
                         i + PERIOD < REQUESTS ? i + PERIOD : MLC_NEVER);
    }
    mlc_store_cursor_free(&cursor);
    mlc_store_free(store);
    free(requests);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ids_count_up_and_survive_growth),
        cmocka_unit_test(keys_that_differ_only_in_their_check_stay_apart),
        cmocka_unit_test(a_store_on_disk_reads_as_one_in_memory),
        cmocka_unit_test(next_use_crosses_batches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
