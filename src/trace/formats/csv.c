/* Any delimited file whose columns a header or --columns names. */
#include "trace/text/table.h"

#include <stdio.h>

/* A file of one column is text, which knows how to tell a header from a key. */
static mlc_match probe(const mlc_preview *preview) {
    mlc_layout layout;
    mlc_error clash;
    bool has_header = mlc_layout_from_header(preview, &layout, &clash);
    return has_header && layout.column_count > 1 ? MLC_MATCH : MLC_NO_MATCH;
}

static size_t write_header(unsigned fields, char *out) {
    return (size_t)snprintf(
        out, MLC_RECORD_MAX_BYTES, "%skey%s%s%s\n", fields & MLC_FIELD_TIME ? "time," : "",
        fields & MLC_FIELD_SIZE ? ",size" : "", fields & MLC_FIELD_WRITE ? ",op" : "",
        fields & MLC_FIELD_NAMESPACE ? ",controller" : "");
}

static size_t write_request(const mlc_written *written, char *out) {
    const mlc_request *request = &written->request;
    char *at = out;
    if (written->fields & MLC_FIELD_TIME)
        at = stpcpy(mlc_spell_count(at, request->time_seconds), ",");
    at = mlc_spell_count(at, request->key.value);
    if (written->fields & MLC_FIELD_SIZE)
        at = mlc_spell_count(stpcpy(at, ","), request->size_bytes);
    if (written->fields & MLC_FIELD_WRITE)
        at = stpcpy(at, request->is_write ? ",write" : ",read");
    if (written->fields & MLC_FIELD_NAMESPACE)
        at = mlc_spell_count(stpcpy(at, ","), request->namespace_id);
    return (size_t)(stpcpy(at, "\n") - out);
}

const mlc_format mlc_format_csv = {
    .name = "csv",
    .other_names = "tsv",
    .is_text = true,
    .takes_columns = true,
    .probe = probe,
    .start = mlc_table_start_named,
    .next = mlc_table_next,
    .suffix = ".csv",
    .write_header = write_header,
    .write = write_request,
    .max_size_bytes = MLC_OBJECT_MAX_BYTES,
};
