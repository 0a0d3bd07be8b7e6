#include "base/namespace.h"
#include "base/random.h"
#include "support/check.h"

#include <stdlib.h>

static mlc_namespace_id id_of(const char *key, uint64_t seed) {
    return mlc_namespace_hash(mlc_namespace_of_key(mlc_text_of(key)), seed);
}

static void keys_are_cut_where_their_ids_begin(void **state) {
    (void)state;
    const char *const cases[][2] = {
        {"user:1834", "user:"},
        {"user:7", "user:"},
        {"user:alice", "user:"},
        {"sess_9f86d081884c", "sess_"},
        {"sess_a4-x7C9_xyZ", "sess_a4-"},
        {"app:v2:feed:77", "app:v2:feed:"},
        {"app::feed::77", "app::feed::"},
        {"user:1834:cart", "user:*:cart"},
        {"user:7:last_seen", "user:*:last_seen"},
        {"job-550e8400-e29b-41d4-a716-abcdefabcdef", "job-"},
        {"/img/2024/cat.png", "/img/*.png"},
        {":1:views.cache.9f86d081", ":1:views.cache."},
        {"user1834", "user"},
        {"9f86d081884c", ""},
        {"ab123456", ""},
        {"1834", ""},
        {"12:34", ""},
        {"colour", ""},
        {"a\x01:b", ""},
        {":", ""},
    };
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        char text[MLC_NAMESPACE_TEXT_BYTES];
        mlc_namespace_spell(mlc_namespace_of_key(mlc_text_of(cases[i][0])), text);
        assert_string_equal(text, cases[i][1]);
    }
}

static void an_id_follows_the_namespace_and_the_seed(void **state) {
    (void)state;
    assert_int_equal(id_of("app:feed:1", 5), id_of("app:feed:22", 5));
    assert_int_not_equal(id_of("app:feed:1", 5), id_of("app:feed:1", 6));
    assert_int_not_equal(id_of("app:feed:1", 5), id_of("app:mail:1", 5));
    assert_int_not_equal(id_of("app:1:feed", 5), id_of("app:1:mail", 5));
    assert_int_equal(mlc_namespace_family_id(id_of("app:feed:1", 5)), id_of("app:1", 5));
    assert_int_equal(id_of("1834", 5), MLC_NO_NAMESPACE);
}

/* Each key has an allocation of its own size, so a sanitizer sees any read beyond it. */
static void any_bytes_give_short_printable_text(void **state) {
    (void)state;
    static const char alphabet[] = "abcdefgZ19:::_-./ \n\xc3";
    mlc_random random = mlc_random_seeded(1);
    for (int round = 0; round < 20000; round++) {
        size_t length = 1 + mlc_random_next(&random) % 255;
        size_t choices = round % 2 ? sizeof alphabet : 11;
        char *key = malloc(length), text[MLC_NAMESPACE_TEXT_BYTES];
        assert_non_null(key);
        for (size_t i = 0; i < length; i++)
            key[i] = alphabet[mlc_random_next(&random) % choices];
        mlc_namespace_spell(mlc_namespace_of_key((mlc_text){key, length}), text);
        for (const char *at = text; *at; at++)
            assert_in_range(*at, '!', '~');
        free(key);
    }
}

/* Keys are made of few letters, so that many share a prefix with the one before. */
static void a_memo_never_changes_the_answer(void **state) {
    (void)state;
    mlc_random random = mlc_random_seeded(1);
    mlc_namespace_memo memo = {0};
    char key[64] = {0};
    size_t length = 0;
    for (int trial = 0; trial < 200000; trial++) {
        size_t kept = (size_t)mlc_random_below(&random, length + 1);
        length = kept + (size_t)mlc_random_below(&random, sizeof key - kept);
        for (size_t at = kept; at < length; at++)
            key[at] = "aaaab1::_"[mlc_random_below(&random, 9)];
        mlc_text text = {key, length};
        assert_int_equal(mlc_namespace_recall(&memo, text, 5),
                         mlc_namespace_hash(mlc_namespace_of_key(text), 5));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_cut_where_their_ids_begin),
        cmocka_unit_test(an_id_follows_the_namespace_and_the_seed),
        cmocka_unit_test(any_bytes_give_short_printable_text),
        cmocka_unit_test(a_memo_never_changes_the_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
