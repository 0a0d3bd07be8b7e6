/* What mlclockd records and `generate kv` writes: CSV with a fixed set of columns. They are found
 * by name, so that a spreadsheet may have saved the file. */
#include "trace/recording.h"

#include "trace/text/table.h"

static bool find_layout(const mlc_preview *preview, mlc_layout *layout) {
    static const mlc_column_role needed[] = {MLC_COL_TIME, MLC_COL_KEY,       MLC_COL_KEY_SIZE,
                                             MLC_COL_SIZE, MLC_COL_OP,        MLC_COL_MS,
                                             MLC_COL_TTL,  MLC_COL_NAMESPACE, MLC_COL_FILL};
    mlc_error clash;
    bool fits = mlc_layout_from_header(preview, layout, &clash) && !clash.message[0];
    for (size_t i = 0; fits && i < MLC_COUNT(needed); i++)
        fits = layout->columns[needed[i]] != 0;
    return fits && !layout->columns[MLC_COL_REPEATS];
}

static mlc_match probe(const mlc_preview *preview) {
    mlc_layout layout;
    return find_layout(preview, &layout) ? MLC_SURE_MATCH : MLC_NO_MATCH;
}

static mlc_status start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    mlc_layout layout;
    if (!find_layout(preview, &layout))
        return mlc_fail(
            error, MLC_BAD_INPUT, "%s: expected the header %.*s; an older recording is read as csv",
            reader->source->name, (int)strlen(MLC_RECORDING_HEADER) - 1, MLC_RECORDING_HEADER);
    layout.units_per_second = 1;
    layout.has_known_ops = true;
    layout.key_unit_bytes = 0;
    return mlc_table_start(reader, preview, &layout, error);
}

mlc_status mlc_recording_for_output(const char *name, const char *path, mlc_error *error) {
    const mlc_format *format = mlc_format_by_suffix(path, &mlc_format_recording);
    if (name)
        MLC_TRY(mlc_format_find(name, &format, error));
    if (format->is_recording || strcmp(format->name, "csv") == 0)
        return MLC_OK;
    return mlc_fail(error, MLC_BAD_ARGUMENT,
                    "the %s format cannot hold key-value traffic; write a recording, which is CSV",
                    format->name);
}

static char *spell_cell(char *at, uint64_t number) {
    return stpcpy(mlc_spell_count(at, number), ",");
}

size_t mlc_recording_write(const mlc_recorded *line, char *out) {
    const mlc_kv_event *event = &line->event;
    char *at = spell_cell(out, event->time_ms / 1000);
    at = spell_cell(at, line->key);
    at = spell_cell(at, line->key_bytes);
    at = spell_cell(at, line->value_bytes);
    at = stpcpy(stpcpy(at, mlc_line_op_name(event->op)), ",");
    at = spell_cell(at, event->time_ms % 1000);
    if (event->ttl_seconds != MLC_TTL_NOT_GIVEN)
        at = mlc_spell_count(at, event->ttl_seconds);
    at = spell_cell(stpcpy(at, ","), event->namespace_id);
    return (size_t)(stpcpy(at, event->is_fill ? "1\n" : "0\n") - out);
}

const mlc_format mlc_format_recording = {
    .name = "recording",
    .is_text = true,
    .is_recording = true,
    .default_ops = MLC_OP_READ,
    .probe = probe,
    .start = start,
    .next = mlc_table_next,
    .max_size_bytes = MLC_OBJECT_MAX_BYTES,
};
