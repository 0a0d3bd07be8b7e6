#include "base/json.h"

#include "base/text.h"

#include <inttypes.h>
#include <math.h>

/* Deeper values share their parent's line, which puts one result row on each line. */
enum { INDENTED_DEPTH = 2 };

static void write_string(FILE *out, const char *string) {
    putc('"', out);
    for (mlc_text rest = mlc_text_of(string); rest.length;) {
        size_t length = mlc_utf8_length(rest);
        unsigned char c = (unsigned char)rest.data[0];
        if (length == 0)
            fputs("\\ufffd", out);
        else if (c == '"' || c == '\\')
            fprintf(out, "\\%c", c);
        else if (c < ' ' || c == '<')
            fprintf(out, "\\u%04x", c);
        else
            fwrite(rest.data, 1, length, out);
        rest = mlc_text_after(rest, length ? length : 1);
    }
    putc('"', out);
}

static void begin_value(mlc_json *json, const char *name) {
    if (json->needs_comma)
        fputs(json->depth > INDENTED_DEPTH ? ", " : ",", json->out);
    if (json->depth > 0 && json->depth <= INDENTED_DEPTH)
        fprintf(json->out, "\n%*s", (int)(2 * json->depth), "");
    if (name)
        fprintf(json->out, "\"%s\": ", name);
    json->needs_comma = true;
}

void mlc_json_open(mlc_json *json, const char *name, char bracket) {
    begin_value(json, name);
    putc(bracket, json->out);
    json->depth++;
    json->needs_comma = false;
}

void mlc_json_close(mlc_json *json, char bracket) {
    assert(json->depth > 0);
    json->depth--;
    if (json->depth < INDENTED_DEPTH && json->needs_comma)
        fprintf(json->out, "\n%*s", (int)(2 * json->depth), "");
    putc(bracket, json->out);
    if (json->depth == 0)
        putc('\n', json->out);
    json->needs_comma = true;
}

void mlc_json_string(mlc_json *json, const char *name, const char *value) {
    begin_value(json, name);
    write_string(json->out, value);
}

void mlc_json_count(mlc_json *json, const char *name, uint64_t value) {
    begin_value(json, name);
    fprintf(json->out, "%" PRIu64, value);
}

void mlc_json_real(mlc_json *json, const char *name, double value) {
    if (!isfinite(value)) {
        mlc_json_null(json, name);
        return;
    }
    begin_value(json, name);
    fprintf(json->out, "%.9g", value);
}

void mlc_json_bool(mlc_json *json, const char *name, bool value) {
    begin_value(json, name);
    fputs(value ? "true" : "false", json->out);
}

void mlc_json_null(mlc_json *json, const char *name) {
    begin_value(json, name);
    fputs("null", json->out);
}
