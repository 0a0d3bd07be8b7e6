#include "trace/streams.h"

#include "base/size.h"

#include <stdio.h>

#define COMMON_SETTINGS "share|size|ttl|namespace"

enum { MAX_READS = 1000, MAX_TTL_SECONDS = 1000000000 };

static const struct {
    const char *name, *summary, *settings;
    uint64_t min_value_bytes, max_value_bytes;
} kinds[MLC_STREAM_KINDS] = {
    [MLC_STREAM_ASIDE] = {"aside", "gets a key by popularity, and sets it after a miss",
                          "keys|alpha|writes|deletes|drift", 100, 4000},
    [MLC_STREAM_HANDOFF] = {"handoff", "sets a new key, which is read later or never", "lag|reads",
                            100, 4000},
    [MLC_STREAM_SESSION] = {"session", "gets or touches a live session, or starts a new one",
                            "keys|alpha|touches|churn", 200, 1000},
    [MLC_STREAM_COUNTER] = {"counter", "increments a key, and adds it after a miss", "keys|alpha",
                            4, 4},
    [MLC_STREAM_LOOP] = {"loop", "gets all its keys in order, and sets each after a miss", "keys",
                         100, 4000},
};

bool mlc_stream_describe(size_t index, const char **name, const char **summary,
                         const char **settings) {
    if (index >= MLC_STREAM_KINDS)
        return false;
    *name = kinds[index].name;
    *summary = kinds[index].summary;
    *settings = kinds[index].settings;
    return true;
}

/* The id is the one that a key with this prefix would have. */
static bool set_namespace(mlc_stream *stream, mlc_text name) {
    char key[sizeof stream->namespace_name + sizeof ":1"];
    if (mlc_name_is(name, "none")) {
        stream->namespace_name[0] = '\0';
        stream->namespace_id = MLC_NO_NAMESPACE;
        return true;
    }
    if (name.length >= sizeof stream->namespace_name)
        return false;
    snprintf(stream->namespace_name, sizeof stream->namespace_name, "%.*s", MLC_QUOTE(name));
    snprintf(key, sizeof key, "%s:1", stream->namespace_name);
    mlc_namespace parts = mlc_namespace_of_key(mlc_text_of(key));
    stream->namespace_id = mlc_namespace_hash(parts, 0);
    return parts.prefix.length == name.length + 1;
}

/* The second stream of a kind is called aside2, and so on. */
static void name_after_kind(mlc_stream *stream, const mlc_stream_list *earlier) {
    char name[sizeof stream->namespace_name];
    unsigned number = 1;
    for (size_t i = 0; i < earlier->count; i++)
        number += earlier->items[i].kind == stream->kind;
    snprintf(name, sizeof name, number > 1 ? "%s%u" : "%s", kinds[stream->kind].name, number);
    set_namespace(stream, mlc_text_of(name));
}

static mlc_status add_stream(mlc_text name, const mlc_stream *defaults, mlc_stream_list *list,
                             mlc_error *error) {
    char known[64] = "";
    size_t kind = 0;
    for (; kind < MLC_STREAM_KINDS && !mlc_name_is(name, kinds[kind].name); kind++)
        mlc_list_append(known, sizeof known, kinds[kind].name);
    if (kind == MLC_STREAM_KINDS)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown stream '%.*s'; the streams are %s",
                        MLC_QUOTE(name), known);
    if (list->count == MLC_MAX_STREAMS)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "more than the limit of %d streams",
                        MLC_MAX_STREAMS);
    bool has_sizes = defaults->max_value_bytes > 0;
    mlc_stream stream = {
        .kind = (mlc_stream_kind)kind,
        .share = 1,
        .min_value_bytes = has_sizes ? defaults->min_value_bytes : kinds[kind].min_value_bytes,
        .max_value_bytes = has_sizes ? defaults->max_value_bytes : kinds[kind].max_value_bytes,
        .keys = defaults->keys,
        .alpha = defaults->alpha,
        .touches = 0.5,
        .churn = 0.02,
        .lag_sets = 1000,
        .reads = 1};
    name_after_kind(&stream, list);
    list->items[list->count++] = stream;
    return MLC_OK;
}

static bool parse_value_bytes(mlc_text text, uint64_t *bytes) {
    mlc_size size;
    mlc_error error;
    if (mlc_size_parse(text, &size, &error) != MLC_OK || size.kind == MLC_SIZE_SHARE)
        return false;
    *bytes = size.numerator;
    return *bytes <= UINT32_MAX;
}

static bool set_sizes(mlc_stream *stream, mlc_text high) {
    mlc_text low = high;
    mlc_text_split(&high, '-', &low);
    return parse_value_bytes(low, &stream->min_value_bytes) &&
           parse_value_bytes(high.data ? high : low, &stream->max_value_bytes) &&
           stream->min_value_bytes <= stream->max_value_bytes;
}

/* Returns false if the value is bad, and then says what was expected. */
static bool set_number(mlc_stream *stream, mlc_text name, mlc_text value, mlc_error *expected) {
    const struct {
        const char *name;
        uint64_t *count;
        double *real;
        double min, max;
    } numbers[] = {
        {"ttl", &stream->ttl_seconds, NULL, 0, MAX_TTL_SECONDS},
        {"keys", &stream->keys, NULL, 1, MLC_STREAM_MAX_KEYS},
        {"lag", &stream->lag_sets, NULL, 0, MLC_STREAM_MAX_KEYS},
        {"reads", &stream->reads, NULL, 0, MAX_READS},
        {"share", NULL, &stream->share, 1e-6, 1e6},
        {"alpha", NULL, &stream->alpha, 0, 100},
        {"writes", NULL, &stream->writes, 0, 1},
        {"deletes", NULL, &stream->deletes, 0, 1},
        {"drift", NULL, &stream->drift, 0, 1},
        {"touches", NULL, &stream->touches, 0, 1},
        {"churn", NULL, &stream->churn, 0, 1},
    };
    size_t i = 0;
    while (i + 1 < MLC_COUNT(numbers) && !mlc_name_is(name, numbers[i].name))
        i++;
    assert(mlc_name_is(name, numbers[i].name));
    double min = numbers[i].min, max = numbers[i].max;
    if (numbers[i].real) {
        mlc_error_set(expected, "a number from %g to %g", min, max);
        return mlc_parse_real(value, numbers[i].real) && *numbers[i].real >= min &&
               *numbers[i].real <= max;
    }
    mlc_error_set(expected, "a whole number from %.0f to %s", min,
                  mlc_format_count((uint64_t)max).text);
    return mlc_parse_count(value, numbers[i].count) && *numbers[i].count >= (uint64_t)min &&
           *numbers[i].count <= (uint64_t)max;
}

static mlc_status set_setting(mlc_stream *stream, mlc_text name, mlc_text value, mlc_error *error) {
    const char *kind = kinds[stream->kind].name, *settings = kinds[stream->kind].settings;
    if (!mlc_name_in(name, COMMON_SETTINGS, NULL) && !mlc_name_in(name, settings, NULL))
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the stream %s takes %s|%s, not '%.*s'", kind,
                        COMMON_SETTINGS, settings, MLC_QUOTE(name));
    mlc_error expected;
    bool is_sound;
    if (mlc_name_is(name, "size")) {
        mlc_error_set(&expected, "a size below 4GiB, or a range such as 100-4KiB");
        is_sound = set_sizes(stream, value);
    } else if (mlc_name_is(name, "namespace")) {
        mlc_error_set(&expected, "none, or a few words such as user or app.feed");
        is_sound = set_namespace(stream, value);
    } else {
        is_sound = set_number(stream, name, value, &expected);
    }
    return is_sound
               ? MLC_OK
               : mlc_fail(error, MLC_BAD_ARGUMENT, "the stream %s: %.*s must be %s, not '%.*s'",
                          kind, MLC_QUOTE(name), expected.message, MLC_QUOTE(value));
}

/* The name of a kind starts a stream, and a setting belongs to the last one that was started. */
static mlc_status read_word(mlc_text word, const mlc_stream *defaults, mlc_stream_list *list,
                            mlc_error *error) {
    mlc_text value = word, name = word;
    mlc_text_split(&value, '=', &name);
    if (!value.data || list->count == 0)
        return add_stream(word, defaults, list, error);
    return set_setting(&list->items[list->count - 1], name, value, error);
}

static bool makes_requests(const mlc_stream *stream) {
    switch (stream->kind) {
    case MLC_STREAM_ASIDE:
        return stream->writes + stream->deletes < 1;
    case MLC_STREAM_HANDOFF:
        return stream->reads > 0;
    case MLC_STREAM_SESSION:
        return stream->churn < 1;
    default:
        return true;
    }
}

static mlc_status check_streams(const mlc_stream_list *list, mlc_error *error) {
    bool has_requests = false;
    for (const mlc_stream *stream = list->items; stream < list->items + list->count; stream++) {
        bool is_handoff = stream->kind == MLC_STREAM_HANDOFF;
        if ((is_handoff ? stream->lag_sets * stream->reads : stream->keys) > MLC_STREAM_MAX_KEYS)
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "the stream %s would have more than the limit of %s keys in use",
                            kinds[stream->kind].name, mlc_format_count(MLC_STREAM_MAX_KEYS).text);
        if (stream->writes + stream->deletes > 1)
            return mlc_fail(error, MLC_BAD_ARGUMENT,
                            "the stream aside: writes and deletes add up to more than 1");
        has_requests |= makes_requests(stream);
    }
    return has_requests ? MLC_OK
                        : mlc_fail(error, MLC_BAD_ARGUMENT,
                                   "the streams only write; add one that makes requests");
}

mlc_status mlc_streams_parse(const char *text, const mlc_stream *defaults, mlc_stream_list *list,
                             mlc_error *error) {
    mlc_text rest = mlc_text_of(text), item, word;
    list->count = 0;
    while (mlc_text_split(&rest, ',', &item))
        while (mlc_text_split(&item, ':', &word))
            MLC_TRY(read_word(mlc_text_trim(word), defaults, list, error));
    return check_streams(list, error);
}
