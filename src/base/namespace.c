#include "base/namespace.h"

#include "base/hash.h"

enum {
    MAX_PREFIX_BYTES = MLC_NAMESPACE_MAX_PREFIX_BYTES,
    MAX_SUFFIX_BYTES = 21,
    MAX_WORD_DIGITS = 2,
    /* Shorter runs of letters are common at the start of a hexadecimal id. */
    MIN_BARE_LETTERS = 3,
};

_Static_assert(MAX_PREFIX_BYTES + 1 + MAX_SUFFIX_BYTES < MLC_NAMESPACE_TEXT_BYTES, "it fits");

static bool is_letter(char c) {
    return (unsigned)((c | 0x20) - 'a') < 26;
}

static bool is_delimiter(char c) {
    return c > ' ' && c <= '~' && !is_letter(c) && !mlc_is_digit(c);
}

/* How a field begins. */
typedef struct field {
    size_t letters, digits;
} field;

static field field_at(mlc_text key, size_t start) {
    size_t at = start, limit = MLC_MIN(key.length, (size_t)MAX_PREFIX_BYTES);
    while (at < limit && is_letter(key.data[at]))
        at++;
    size_t letters = at - start;
    while (at < limit && mlc_is_digit(key.data[at]))
        at++;
    return (field){letters, at - start - letters};
}

/* A small number before the first word is a version, as in Django's :1:name. */
static bool is_word(field each, bool follows_word) {
    return each.digits <= MAX_WORD_DIGITS && (each.letters || !each.digits || !follows_word);
}

/* Hyphens and underscores are left out as its delimiter, since encoded ids contain them. */
static mlc_text suffix_of(mlc_text rest) {
    size_t start = rest.length;
    while (start > 0 && rest.length - start < MAX_SUFFIX_BYTES - 1 &&
           (is_letter(rest.data[start - 1]) || rest.data[start - 1] == '_'))
        start--;
    if (start < 2 || start == rest.length)
        return (mlc_text){0};
    char before = rest.data[start - 1];
    bool is_field = is_delimiter(before) && before != '-' && before != '+';
    return is_field ? mlc_text_after(rest, start - 1) : (mlc_text){0};
}

/* For a key such as user1834. */
static mlc_namespace bare_word_of(mlc_text key) {
    field only = field_at(key, 0);
    if (only.letters < MIN_BARE_LETTERS || !only.digits || only.letters + only.digits != key.length)
        return (mlc_namespace){0};
    mlc_text word = {key.data, only.letters};
    return (mlc_namespace){.family = word, .prefix = word};
}

/* Goes on from the end of some words that are known already. */
MLC_INLINE mlc_namespace parse_from(mlc_text key, size_t family_bytes, size_t prefix_bytes) {
    for (;;) {
        field next = field_at(key, prefix_bytes);
        size_t end = prefix_bytes + next.letters + next.digits;
        if (end >= MLC_MIN(key.length, (size_t)MAX_PREFIX_BYTES) || !is_delimiter(key.data[end]) ||
            !is_word(next, family_bytes > 0))
            break;
        prefix_bytes = end + 1;
        if (!family_bytes && next.letters)
            family_bytes = prefix_bytes;
    }
    if (!family_bytes)
        return bare_word_of(key);
    return (mlc_namespace){.family = {key.data, family_bytes},
                           .prefix = {key.data, prefix_bytes},
                           .suffix = suffix_of(mlc_text_after(key, prefix_bytes))};
}

mlc_namespace mlc_namespace_of_key(mlc_text key) {
    return parse_from(key, 0, 0);
}

/* From 1 to 65,535. */
static uint32_t half_of(uint64_t hash) {
    return (uint32_t)((hash >> 32) * 0xffff >> 32) + 1;
}

mlc_namespace_id mlc_namespace_hash(mlc_namespace parts, uint64_t seed) {
    if (!parts.family.length)
        return MLC_NO_NAMESPACE;
    uint64_t hash = mlc_hash(parts.family.data, parts.family.length, seed);
    mlc_namespace_id id = half_of(hash) << 16;
    mlc_text later_words = mlc_text_after(parts.prefix, parts.family.length);
    if (!later_words.length && !parts.suffix.length)
        return id;
    hash = mlc_hash(later_words.data, later_words.length, hash);
    if (parts.suffix.length)
        hash = mlc_hash(parts.suffix.data, parts.suffix.length, hash);
    return id | half_of(hash);
}

mlc_namespace_id mlc_namespace_recall(mlc_namespace_memo *memo, mlc_text key, uint64_t seed) {
    size_t known_bytes = memo->prefix_bytes;
    if (key.length < known_bytes || memcmp(key.data, memo->prefix, known_bytes) != 0)
        known_bytes = 0;
    mlc_namespace parts = parse_from(key, known_bytes ? memo->family_bytes : 0, known_bytes);
    if (known_bytes && parts.prefix.length == known_bytes && !parts.suffix.length)
        return memo->id;
    mlc_namespace_id id = mlc_namespace_hash(parts, seed);
    /* A bare word is left out, since it is a namespace only if nothing but digits follows. */
    if (!known_bytes && !parts.suffix.length && parts.prefix.length &&
        is_delimiter(key.data[parts.prefix.length - 1])) {
        *memo =
            (mlc_namespace_memo){id, (uint8_t)parts.family.length, (uint8_t)parts.prefix.length};
        memcpy(memo->prefix, key.data, parts.prefix.length);
    }
    return id;
}

void mlc_namespace_spell(mlc_namespace parts, char text[MLC_NAMESPACE_TEXT_BYTES]) {
    char *at = text;
    if (parts.prefix.length)
        at = mempcpy(at, parts.prefix.data, parts.prefix.length);
    if (parts.suffix.length) {
        *at++ = '*';
        at = mempcpy(at, parts.suffix.data, parts.suffix.length);
    }
    *at = '\0';
}
