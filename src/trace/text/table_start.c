#include "trace/text/cells.h"
#include "trace/text/dates.h"
#include "trace/text/table.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* How the previewed cells of the time column can be read. */
typedef struct time_survey {
    size_t cells, numbers, dates[MLC_MONTH_FIRST + 1];
    uint64_t first_timestamp;
} time_survey;

static time_survey survey_times(const mlc_preview *preview, const mlc_layout *layout) {
    time_survey survey = {0};
    mlc_cells_of_line cells;
    for (size_t i = layout->first_data_index; i < preview->line_count; i++) {
        mlc_preview_split(preview, preview->lines[i], layout->delimiter, &cells);
        if (cells.count < layout->column_count)
            continue;
        mlc_text cell = cells.items[layout->columns[MLC_COL_TIME] - 1];
        uint64_t value;
        survey.cells++;
        if (mlc_parse_timestamp(cell, &value)) {
            if (survey.numbers == 0)
                survey.first_timestamp = value;
            survey.numbers++;
        }
        for (int order = MLC_DATES_UNKNOWN; order <= MLC_MONTH_FIRST; order++)
            if (mlc_parse_date(cell, (mlc_date_order)order, &value))
                survey.dates[order]++;
    }
    return survey;
}

static const char *doubt_about_times(const mlc_trace_options *options, const mlc_table *table,
                                     time_survey survey) {
    /* A spreadsheet counts days from 1900; these are the years 1970 to 2100. */
    enum { FIRST_SERIAL_DAY = 25569, LAST_SERIAL_DAY = 73050 };
    if (table->has_dates)
        return !table->date_order && survey.dates[MLC_DATES_UNKNOWN] < survey.dates[MLC_DAY_FIRST]
                   ? "give --date-order dmy or mdy"
                   : NULL;
    if (survey.cells && !survey.numbers && !options->columns)
        return "they are neither numbers nor dates";
    bool may_be_days =
        mlc_name_in(mlc_text_of(table->layout.names[MLC_COL_TIME]), "date|datetime", NULL) &&
        survey.first_timestamp >= FIRST_SERIAL_DAY && survey.first_timestamp <= LAST_SERIAL_DAY;
    return may_be_days && !options->units_per_second ? "they may be a spreadsheet's day numbers"
                                                     : NULL;
}

/* Few results depend on time, so a column that cannot be read is set aside, and the user is
 * told. */
static void settle_times(mlc_reader *reader, mlc_table *table, time_survey survey) {
    mlc_layout *layout = &table->layout;
    const mlc_trace_options *options = reader->options;
    size_t day_first = survey.dates[MLC_DAY_FIRST], month_first = survey.dates[MLC_MONTH_FIRST];
    table->has_dates = MLC_MAX(day_first, month_first) > survey.numbers;
    table->date_order = options->date_order;
    if (!table->date_order && day_first != month_first)
        table->date_order = day_first > month_first ? MLC_DAY_FIRST : MLC_MONTH_FIRST;
    const char *doubt = doubt_about_times(options, table, survey);
    if (options->units_per_second)
        layout->units_per_second = options->units_per_second;
    if (!layout->units_per_second)
        layout->units_per_second = mlc_likely_units_per_second(survey.first_timestamp);

    if (doubt) {
        layout->columns[MLC_COL_TIME] = 0;
        mlc_reader_describe(reader, "times not read: %s", doubt);
    } else if (!table->has_dates && layout->units_per_second > 1) {
        mlc_reader_describe(reader, "times in 1/%" PRIu64 " s", layout->units_per_second);
    }
}

static void describe_columns(mlc_reader *reader, const mlc_layout *layout) {
    char list[256] = "";
    for (int role = 0; role < MLC_COL_ROLES; role++) {
        char item[64];
        const char *name = mlc_column_role_name((mlc_column_role)role);
        if (layout->names[role][0])
            snprintf(item, sizeof item, "%s=%s", name, layout->names[role]);
        else
            snprintf(item, sizeof item, "%s=%zu", name, layout->columns[role]);
        if (layout->columns[role] && (reader->is_kv || !mlc_is_kv_role((mlc_column_role)role)))
            mlc_list_append(list, sizeof list, item);
    }
    mlc_reader_describe(reader, "columns %s%s", list,
                        layout->columns[MLC_COL_SIZE] ? "" : ", no size");
}

static unsigned fields_of(const mlc_layout *layout) {
    const size_t *columns = layout->columns;
    return (columns[MLC_COL_SIZE] ? MLC_FIELD_SIZE : 0u) |
           (columns[MLC_COL_TIME] ? MLC_FIELD_TIME : 0u) |
           (columns[MLC_COL_OP] ? MLC_FIELD_WRITE : 0u) |
           (columns[MLC_COL_TTL] ? MLC_FIELD_TTL : 0u) |
           (columns[MLC_COL_FILL] ? MLC_FIELD_FILL : 0u) |
           (columns[MLC_COL_CONTROLLER] || layout->keys_are_urls ? MLC_FIELD_NAMESPACE : 0u);
}

mlc_status mlc_table_start(mlc_reader *reader, const mlc_preview *preview, const mlc_layout *layout,
                           mlc_error *error) {
    mlc_table *table = reader->state = calloc(1, sizeof *table);
    if (!table)
        return mlc_fail_memory(error);
    size_t first = layout->first_data_index;
    table->layout = *layout;
    table->point = layout->delimiter == ';' ? ',' : '.';
    reader->heading_lines = first ? preview->numbers[first - 1] : 0;
    if (!reader->format->is_recording)
        describe_columns(reader, layout);
    if (layout->columns[MLC_COL_TIME])
        settle_times(reader, table, survey_times(preview, layout));

    reader->fields = fields_of(&table->layout);
    /* In a key-value trace a set follows each miss, and would pass for a hit. */
    if (layout->columns[MLC_COL_KEY_SIZE] && layout->columns[MLC_COL_OP] && !reader->options->ops &&
        !reader->is_kv)
        reader->ops = MLC_OP_READ;
    reader->remembers_sizes = layout->columns[MLC_COL_KEY_SIZE] && layout->columns[MLC_COL_SIZE] &&
                              !reader->options->ignore_size && !reader->is_kv;
    if (layout->key_unit_bytes && layout->columns[MLC_COL_SIZE] &&
        !layout->columns[MLC_COL_KEY_SIZE])
        reader->block_bytes =
            reader->options->block_bytes ? reader->options->block_bytes : layout->block_bytes;
    if (reader->block_bytes)
        mlc_reader_describe(reader, "keys are offsets in %s",
                            layout->key_unit_bytes == 1 ? "bytes" : "512-byte sectors");
    return MLC_OK;
}

/* A header that puts the key somewhere else has the last word. */
mlc_match mlc_table_probe_fixed(const mlc_preview *preview, size_t key_column,
                                bool (*fits)(const mlc_preview *preview, mlc_text line)) {
    mlc_layout named;
    mlc_error clash;
    if (mlc_layout_from_header(preview, &named, &clash) && named.columns[MLC_COL_KEY] != key_column)
        return MLC_NO_MATCH;
    return mlc_preview_mostly(preview, 0.5, fits) ? MLC_SURE_MATCH : MLC_NO_MATCH;
}

mlc_status mlc_table_start_fixed(mlc_reader *reader, const mlc_preview *preview, mlc_layout layout,
                                 mlc_error *error) {
    layout.first_data_index = mlc_preview_first_numeric_line(preview);
    return mlc_table_start(reader, preview, &layout, error);
}

mlc_status mlc_table_start_named(mlc_reader *reader, const mlc_preview *preview, mlc_error *error) {
    mlc_layout layout;
    mlc_status status = MLC_OK;
    if (reader->options->columns)
        status = mlc_layout_from_option(preview, reader->options->columns, &layout, error);
    else if (!mlc_layout_from_header(preview, &layout, error))
        status = mlc_fail(error, MLC_BAD_INPUT,
                          "no header names the key; say where it is, as in --columns key=2,size=3");
    else if (error->message[0])
        status = MLC_BAD_INPUT;
    if (status != MLC_OK) {
        mlc_error_locate(error, "%s", reader->source->name);
        return status;
    }
    return mlc_table_start(reader, preview, &layout, error);
}
