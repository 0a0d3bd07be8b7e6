#include "trace/text/web.h"

#include "trace/text/cells.h"

static const char *methods_of(const mlc_trace_options *options) {
    return options->methods ? options->methods : "GET";
}

static const char *statuses_of(const mlc_trace_options *options) {
    return options->statuses ? options->statuses : "200";
}

static bool is_listed(mlc_text value, const char *list) {
    mlc_text rest = mlc_text_of(list), item;
    while (mlc_text_split(&rest, ',', &item))
        if (mlc_names_match(value, item) || mlc_name_is(item, "all"))
            return true;
    return false;
}

mlc_status mlc_web_start(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    (void)preview, (void)error;
    const mlc_trace_options *options = reader->options;
    /* Only other statuses, such as 304, come without the object's size as a rule. */
    reader->remembers_sizes = options->statuses != NULL;
    mlc_reader_describe(reader, "keeping methods %s with statuses %s", methods_of(options),
                        statuses_of(options));
    return MLC_OK;
}

mlc_match mlc_web_probe(const mlc_preview *preview, mlc_web_parser *parse) {
    size_t parsed = 0;
    for (size_t i = 0; i < preview->line_count; i++)
        if (parse(preview->lines[i], &(mlc_web_request){0}) == NULL)
            parsed++;
    return parsed > 0 && 4 * parsed >= preview->line_count ? MLC_SURE_MATCH : MLC_NO_MATCH;
}

static mlc_skip filter(const mlc_trace_options *options, const mlc_web_request *request) {
    if (!request->url.length || !is_listed(request->method, methods_of(options)))
        return MLC_SKIP_METHOD;
    if (!is_listed(request->status, statuses_of(options)))
        return MLC_SKIP_STATUS;
    /* Squid drops the query by default, which makes different objects look like one. */
    bool is_cut = request->url.data[request->url.length - 1] == '?';
    return is_cut && !options->keeps_cut_urls ? MLC_SKIP_CUT_URL : MLC_KEPT;
}

mlc_status mlc_web_next(mlc_reader *reader, mlc_web_parser *parse, mlc_record *record,
                        mlc_error *error) {
    mlc_line line;
    mlc_web_request request = {0};
    MLC_TRY(mlc_reader_take_line(reader, record, &line, error));
    if (record->skip != MLC_KEPT)
        return MLC_OK;
    const char *expected = parse(mlc_line_text(line), &request);
    if (expected)
        return mlc_reader_reject(reader, error, "expected %s", expected);
    record->skip = filter(reader->options, &request);
    if (record->skip != MLC_KEPT)
        return MLC_OK;
    /* A 304 logs only its headers, and a 206 only a part. */
    bool is_whole = request.size_bytes > 0 && !mlc_name_in(request.status, "304|206", NULL);
    mlc_text controller = mlc_controller_of_url(request.url);
    if (reader->is_kv) {
        reader->details.milliseconds = mlc_milliseconds_of_timestamp(request.timestamp, 1);
        mlc_namespace_from_name(&reader->details.space, "/", controller);
    }
    record->op = mlc_parse_op(request.method).kind;
    record->request =
        (mlc_request){.time_seconds = mlc_reader_seconds(reader, request.time_seconds),
                      .size_bytes = request.size_bytes,
                      .namespace_id = mlc_controller_id(controller),
                      .lacks_size = !is_whole};
    return mlc_reader_key(reader, request.url, &record->request.key, error);
}
