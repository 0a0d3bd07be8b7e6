#include "support/check.h"
#include "trace/store.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

/* A trace being written, and then read as key-value traffic. */
typedef struct sample {
    FILE *file;
    mlc_trace_options options;
} sample;

static sample start_sample(const char *header) {
    sample s = {fdopen(memfd_create("sample", 0), "w"), {.replay = MLC_REPLAY_KV}};
    assert_non_null(s.file);
    fputs(header, s.file);
    return s;
}

static mlc_trace *open_sample(const sample *s) {
    char path[64];
    mlc_trace *trace;
    fflush(s->file);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(s->file));
    assert_ok(mlc_trace_open(path, &s->options, &trace, &test_error));
    return trace;
}

static mlc_store *store_sample(const sample *s, size_t budget_bytes) {
    mlc_trace *trace = open_sample(s);
    mlc_store *store;
    assert_ok(mlc_store_load(trace, &(mlc_store_options){.budget_bytes = budget_bytes}, &store,
                             &test_error));
    mlc_trace_close(trace);
    return store;
}

/* The summary of a whole trace, and the events in each row of namespaces. */
typedef struct tally {
    mlc_trace_summary summary;
    uint64_t events[MLC_NAMESPACE_ROWS];
} tally;

static tally finish_sample(sample *s) {
    mlc_store *store = store_sample(s, MLC_STORE_BUDGET_BYTES);
    mlc_store_cursor cursor = {0};
    tally t = {.summary = *mlc_store_summary(store)};
    for (size_t index = 0; index < mlc_store_batch_count(store); index++) {
        assert_ok(mlc_store_read(store, index, 0, &cursor, &test_error));
        for (uint32_t i = 0; i < cursor.batch.count; i++)
            t.events[cursor.batch.events[i].namespace_row]++;
    }
    mlc_store_cursor_free(&cursor);
    mlc_store_free(store);
    fclose(s->file);
    return t;
}

static uint64_t events_in(const tally *t, const char *name) {
    for (size_t row = 0; row < MLC_NAMESPACE_ROWS; row++)
        if (strcmp(t->summary.namespace_names[row], name) == 0)
            return t->events[row];
    return 0;
}

static size_t rows_in_use(const tally *t) {
    size_t count = 0;
    for (size_t row = 0; row < MLC_NAMESPACE_ROWS; row++)
        count += t->summary.namespace_names[row][0] != '\0';
    return count;
}

/* A different word for each number below 26^5. */
typedef struct word {
    char text[6];
} word;

static word word_for(unsigned number) {
    word w = {""};
    for (size_t i = 0; i + 1 < sizeof w.text; i++, number /= 26)
        w.text[i] = (char)('a' + number % 26);
    return w;
}

static void each_of_a_few_namespaces_has_all_its_events(void **state) {
    (void)state;
    enum { NAMESPACES = 40, LINES_APART = 1000 };
    sample s = start_sample("key,size\n");
    for (unsigned i = 0; i < NAMESPACES; i++) {
        for (unsigned j = 0; j <= i; j++)
            fprintf(s.file, "app:%s:%u,1\n", word_for(i).text, j);
        for (unsigned j = 0; j < LINES_APART; j++)
            fprintf(s.file, "%u,1\n", j);
    }
    tally t = finish_sample(&s);
    for (unsigned i = 0; i < NAMESPACES; i++) {
        char name[32];
        snprintf(name, sizeof name, "app:%s:", word_for(i).text);
        assert_int_equal(events_in(&t, name), i + 1);
    }
    assert_int_equal(events_in(&t, "(none)"), NAMESPACES * LINES_APART);
    assert_int_equal(rows_in_use(&t), NAMESPACES + 1);
}

static void the_busy_get_rows_among_a_million_rare_prefixes(void **state) {
    (void)state;
    enum { RARE = 1000000, LATE = 900000 };
    sample s = start_sample("key,size\n");
    for (unsigned i = 0; i < RARE; i++) {
        fprintf(s.file, i % 2 ? "%s:1,1\n" : "user:%s:1,1\n", word_for(i).text);
        if (i % 100 == 0)
            fputs("user:profile:1,1\n", s.file);
        if (i % 10 == 0 && i >= LATE)
            fputs("late:1,1\n", s.file);
    }
    tally t = finish_sample(&s);
    assert_int_equal(events_in(&t, "user:profile:"), RARE / 100);
    assert_int_equal(events_in(&t, "user:"), RARE / 2);
    assert_int_equal(events_in(&t, "(other)"), RARE / 2);
    assert_int_equal(events_in(&t, "late:"), (RARE - LATE) / 10);
    assert_int_equal(rows_in_use(&t), 4);
}

static void a_trickle_of_rare_prefixes_leaves_rows_for_the_busy(void **state) {
    (void)state;
    sample s = start_sample("key,size\n");
    for (unsigned i = 0; i < 100 * 2000; i++)
        fprintf(s.file, i % 2000 ? "7,1\n" : "%s:1,1\n", word_for(i).text);
    for (unsigned i = 0; i < 500; i++)
        fputs("late:1,1\n", s.file);
    tally t = finish_sample(&s);
    assert_int_equal(events_in(&t, "late:"), 500);
    assert_true(events_in(&t, "(other)") >= 60);
}

static void more_busy_namespaces_than_rows_share_the_last(void **state) {
    (void)state;
    enum { NAMESPACES = 200, LINES = 100 * NAMESPACES };
    sample s = start_sample("key,size\n");
    for (unsigned i = 0; i < LINES; i++)
        fprintf(s.file, "%s:1,1\n", word_for(i % NAMESPACES).text);
    tally t = finish_sample(&s);
    size_t named = rows_in_use(&t) - 1;
    assert_true(named >= 40);
    assert_int_equal(events_in(&t, "(other)"), LINES - named * (LINES / NAMESPACES));
}

static void each_kind_of_trace_names_its_namespaces(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"key,namespace\nuser:1,my café\n", "my%20caf%C3%A9"},
        {"key,controller\nuser:1,shop\n", "shop"},
        {"url,size\n/shop/item/7,10\n", "/shop"},
        {"192.0.2.1 - - [09/Jun/2020:08:15:00 +0200] \"GET /?q=1 HTTP/1.1\" 200 900\n", "/"},
        {"sess_9f86d081884c\n", "sess_"},
        {"0,user:1834:cart,14,100,1,get,0\n", "user:*:cart"},
        {"time,key,key_size,value_size,op,ms,ttl,namespace,fill\n5,7,48,9,get,0,,1234567,0\n",
         "#1234567"},
    };
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        sample s = start_sample(cases[i][0]);
        tally t = finish_sample(&s);
        assert_int_equal(events_in(&t, cases[i][1]), 1);
    }
}

static void the_summary_counts_requests_and_keys_that_have_values(void **state) {
    (void)state;
    sample s = start_sample("op,key,key_size,size\n"
                            "flush,,,\n"
                            "get,a,2,0\n"
                            "set,a,2,100\n"
                            "set,a,2,500\n"
                            "get,a,2,500\n"
                            "append,b,2,7\n"
                            "get,never,5,0\n");
    tally t = finish_sample(&s);
    assert_int_equal(t.summary.events, 7);
    assert_int_equal(t.summary.requests, 3);
    assert_int_equal(t.summary.objects, 3);
    assert_int_equal(t.summary.requested_bytes, 2 + 502 + 5);
    assert_int_equal(t.summary.working_set_bytes, 102);
}

static void sizes_are_kept_when_only_stores_have_them(void **state) {
    (void)state;
    sample s = start_sample("op,key,size\nget,a,1\nset,b,2\nappend,b,0\n");
    mlc_store *store = store_sample(&s, 0);
    mlc_store_cursor cursor = {0};
    assert_ok(mlc_store_read(store, 0, MLC_COLUMN_SIZE, &cursor, &test_error));
    assert_non_null(cursor.batch.sizes_bytes);
    assert_memory_equal(cursor.batch.sizes_bytes, ((uint64_t[]){1, 2, 0}), 3 * sizeof(uint64_t));
    assert_int_equal(mlc_batch_slice(&cursor.batch, 0, 2).requested_bytes, 1);
    mlc_store_cursor_free(&cursor);
    mlc_store_free(store);
    fclose(s.file);
}

static void assert_same_batch(const mlc_batch *a, const mlc_batch *b) {
    assert_int_equal(a->first_position, b->first_position);
    assert_int_equal(a->count, b->count);
    assert_memory_equal(a->ids, b->ids, a->count * sizeof *a->ids);
    assert_memory_equal(a->sizes_bytes, b->sizes_bytes, a->count * sizeof *a->sizes_bytes);
    for (uint32_t i = 0; i < a->count; i++) {
        const mlc_kv_event *x = &a->events[i], *y = &b->events[i];
        assert_true(x->time_ms == y->time_ms && x->ttl_seconds == y->ttl_seconds &&
                    x->namespace_id == y->namespace_id && x->op == y->op &&
                    x->namespace_row == y->namespace_row && x->lacks_size == y->lacks_size &&
                    x->is_fill == y->is_fill);
    }
}

static void a_stream_on_two_threads_gives_the_events_of_a_store_on_disk(void **state) {
    (void)state;
    enum { LINES = 2 * MLC_BATCH_REQUESTS };
    static const char *const ops[] = {"get", "set", "gat", "delete", "touch", "get", "flush"};
    sample s = start_sample("time_ms,key,size,op,ttl\n");
    for (unsigned i = 0; i < LINES; i++)
        fprintf(s.file, "%u,%s:1,%u,%s,%u\n", 3 * i, word_for(i / 2 % (1 + i / 500)).text, i % 3,
                ops[i % MLC_COUNT(ops)], i % 5);
    mlc_store *store = store_sample(&s, MLC_MIB);
    s.options.reads_ahead = true;
    mlc_trace *trace = open_sample(&s);
    mlc_batch_buffer *buffer = malloc(sizeof *buffer);
    mlc_store_cursor cursor = {0};
    assert_int_equal(mlc_store_batch_count(store), 3); /* each gat is two events */
    for (size_t index = 0; index < 3; index++) {
        assert_ok(mlc_store_read(store, index, MLC_COLUMN_SIZE, &cursor, &test_error));
        assert_ok(mlc_trace_decode(trace, MLC_COLUMN_SIZE, buffer, &test_error));
        assert_same_batch(&cursor.batch, &buffer->batch);
    }
    mlc_store_cursor_free(&cursor);
    free(buffer);
    mlc_trace_close(trace);
    mlc_store_free(store);
    fclose(s.file);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_of_a_few_namespaces_has_all_its_events),
        cmocka_unit_test(the_busy_get_rows_among_a_million_rare_prefixes),
        cmocka_unit_test(a_trickle_of_rare_prefixes_leaves_rows_for_the_busy),
        cmocka_unit_test(more_busy_namespaces_than_rows_share_the_last),
        cmocka_unit_test(each_kind_of_trace_names_its_namespaces),
        cmocka_unit_test(the_summary_counts_requests_and_keys_that_have_values),
        cmocka_unit_test(sizes_are_kept_when_only_stores_have_them),
        cmocka_unit_test(a_stream_on_two_threads_gives_the_events_of_a_store_on_disk),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
