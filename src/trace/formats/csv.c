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
        out, MLC_RECORD_MAX_BYTES, "%skey%s%s%s%s\n", fields & MLC_FIELD_TIME ? "time," : "",
        fields & MLC_FIELD_SIZE ? ",size" : "", fields & MLC_FIELD_WRITE ? ",op" : "",
        fields & MLC_FIELD_NAMESPACE ? ",controller" : "", fields & MLC_FIELD_TTL ? ",ttl" : "");
}

/* The two plain operations have names that suit disks and web logs too. */
static const char *op_name_of(const mlc_written *written) {
    const mlc_kv_event *details = written->details;
    if (details && details->op != MLC_KV_GET && details->op != MLC_KV_SET)
        return mlc_line_op_name(details->op);
    return written->request.is_write ? "write" : "read";
}

static char *spell_ttl(char *at, const mlc_kv_event *details) {
    if (!details || details->ttl_seconds == MLC_TTL_NOT_GIVEN)
        return at;
    if (details->ttl_seconds == MLC_LINE_TTL_RUN_OUT)
        return stpcpy(at, "-1");
    return mlc_spell_count(at, details->ttl_seconds);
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
        at = stpcpy(stpcpy(at, ","), op_name_of(written));
    if (written->fields & MLC_FIELD_NAMESPACE)
        at = mlc_spell_count(stpcpy(at, ","), request->namespace_id);
    if (written->fields & MLC_FIELD_TTL)
        at = spell_ttl(stpcpy(at, ","), written->details);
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
    .holds_details = true,
};
