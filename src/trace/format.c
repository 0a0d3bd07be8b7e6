/* The table of formats, and telling a file's format from its first bytes.
 *
 * A wrong guess gives plausible numbers and no error, so detection would rather ask than guess:
 *
 * 1. Well-known files that are not traces are named, with what to do about them.
 * 2. Each format of the right kind, text or binary, says how well the preview matches it.
 * 3. The best match wins. If there is none, or two tie, the user is asked for --format.
 *
 * So the order of the table never decides which format is read. */
#include "trace/format.h"

#define FORMATS(ROW)    \
    ROW(oracle_general) \
    ROW(lcs)            \
    ROW(vscsi)          \
    ROW(be32)           \
    ROW(be64)           \
    ROW(text)           \
    ROW(csv)            \
    ROW(recording)      \
    ROW(twitter)        \
    ROW(meta_kv)        \
    ROW(msr)            \
    ROW(arc)            \
    ROW(webcachesim)    \
    ROW(squid)          \
    ROW(clf)

#define DECLARE(name) extern const mlc_format mlc_format_##name;
#define POINT_AT(name) &mlc_format_##name,

FORMATS(DECLARE)
static const mlc_format *const formats[] = {FORMATS(POINT_AT)};

mlc_status mlc_format_find(const char *name, const mlc_format **format, mlc_error *error) {
    char known[256] = "";
    for (size_t i = 0; i < MLC_COUNT(formats); i++) {
        *format = formats[i];
        if (mlc_name_is(mlc_text_of(name), formats[i]->name) ||
            (formats[i]->other_names &&
             mlc_name_in(mlc_text_of(name), formats[i]->other_names, NULL)))
            return MLC_OK;
        mlc_list_append(known, sizeof known, formats[i]->name);
    }
    return mlc_fail(error, MLC_BAD_ARGUMENT, "unknown format '%s'; the formats are %s", name,
                    known);
}

static bool has_suffix(const char *path, const char *suffix) {
    const mlc_codec *codec = mlc_codec_for_path(path);
    size_t end = strlen(path) - (codec ? strlen(codec->suffix) : 0), length = strlen(suffix);
    return end >= length && strncasecmp(path + end - length, suffix, length) == 0;
}

const mlc_format *mlc_format_by_suffix(const char *path, const mlc_format *fallback) {
    for (size_t i = 0; i < MLC_COUNT(formats); i++)
        if (formats[i]->suffix && has_suffix(path, formats[i]->suffix))
            return formats[i];
    return fallback;
}

mlc_status mlc_format_for_output(const char *name, const char *path, const mlc_format **format,
                                 mlc_error *error) {
    *format = mlc_format_by_suffix(path, &mlc_format_oracle_general);
    if (name)
        MLC_TRY(mlc_format_find(name, format, error));
    if ((*format)->is_recording)
        return mlc_fail(error, MLC_BAD_ARGUMENT,
                        "a recording is written only by `generate kv` and `convert --replay kv`");
    if (!(*format)->write)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "the %s format can be read but not written", name);
    return MLC_OK;
}

/* Files that people hand over in the hope that they are traces. */
static const char *foreign_kind(mlc_text head) {
    static const struct {
        size_t offset;
        const char *magic, *kind;
    } kinds[] = {
        {0, "PK\3\4", "a zip archive or a spreadsheet; unpack it, or save it as CSV"},
        {0, "\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"},
        {257, "ustar", "a tar archive; unpack it"},
        {0, "PAR1", "Parquet; export it as CSV"},
        {0, "\x93NUMPY", "a NumPy array; export it as text"},
        {0, "\x04\x22\x4d\x18", "packed with lz4; pipe it through `lz4 -dc`"},
        {0, "7z\xbc\xaf", "a 7z archive; unpack it"},
        {0, "version https://git-lfs", "a Git LFS pointer; fetch the file with `git lfs pull`"},
        {0, "<!DOCTYPE", "a web page; the download may have failed"},
        {0, "<!doctype", "a web page; the download may have failed"},
        {0, "<html", "a web page; the download may have failed"},
        {0, "<?xml", "XML; export it as CSV"},
        {0, "{\"", "JSON; export it as CSV"},
        {0, "[{", "JSON; export it as CSV"},
    };
    for (size_t i = 0; i < MLC_COUNT(kinds); i++)
        if (head.length > kinds[i].offset && mlc_has_magic(mlc_text_after(head, kinds[i].offset),
                                                           kinds[i].magic, strlen(kinds[i].magic)))
            return kinds[i].kind;
    return NULL;
}

mlc_status mlc_format_detect(const mlc_preview *preview, const char *name,
                             const mlc_format **format, mlc_error *error) {
    const char *foreign = foreign_kind(preview->head);
    if (foreign)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: this is %s", name, foreign);

    mlc_match best = MLC_NO_MATCH;
    const mlc_format *rival = NULL;
    for (size_t i = 0; i < MLC_COUNT(formats); i++) {
        if (formats[i]->is_text != preview->is_text || !formats[i]->probe)
            continue;
        mlc_match match = formats[i]->probe(preview);
        if (match > best) {
            best = match;
            *format = formats[i];
            rival = NULL;
        } else if (match == best && !rival) {
            rival = formats[i];
        }
    }
    if (best == MLC_NO_MATCH && preview->is_text)
        return mlc_fail(
            error, MLC_BAD_INPUT,
            "%s: line %zu has columns, but no header names the key; say where it is, as "
            "in --columns key=2,size=3, or give --format (text, for whole lines as keys)",
            name, preview->line_count ? preview->numbers[0] : 1);
    if (best == MLC_NO_MATCH)
        return mlc_fail(
            error, MLC_BAD_INPUT,
            "%s: binary, but not oracleGeneral, lcs or vscsi; for bare big-endian keys, "
            "give --format be32 or --format be64",
            name);
    if (rival)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: it could be %s or %s; say which with --format",
                        name, (*format)->name, rival->name);
    return MLC_OK;
}
