/* --columns, in three spellings: "key=lbn,size=4"; libCacheSim's "time-col=2, obj-id-col=5"; and
 * the columns in order, as in "time,-,key". */
#include "trace/text/cells.h"
#include "trace/text/dates.h"
#include "trace/text/layout.h"

typedef enum header_rule { HEADER_UNKNOWN, HEADER_ABSENT, HEADER_PRESENT } header_rule;

typedef struct choice {
    bool taken[MLC_COL_ROLES];
    size_t numbers[MLC_COL_ROLES];
    mlc_text names[MLC_COL_ROLES]; /* where there is no number, and it is not "none" */
    bool has_names, has_numbers;
    char delimiter;
    header_rule header;
    uint64_t block_bytes;
} choice;

static bool find_role(mlc_text name, mlc_column_role *role) {
    static const char *const suffixes[] = {"-col", "_col", "-field", "_field"};
    for (size_t i = 0; i < MLC_COUNT(suffixes); i++) {
        size_t length = strlen(suffixes[i]);
        if (name.length > length &&
            strncasecmp(name.data + name.length - length, suffixes[i], length) == 0)
            name.length -= length;
    }
    if (mlc_name_is(name, "tenant"))
        name = mlc_text_of("namespace");
    for (int i = 0; i < MLC_COL_ROLES; i++) {
        *role = (mlc_column_role)i;
        if (mlc_name_is(name, mlc_column_role_name(*role)))
            return true;
    }
    return mlc_column_role_of(name, role);
}

static bool read_delimiter(mlc_text value, char *delimiter) {
    size_t index;
    if (value.length == 0)
        *delimiter = ','; /* "delimiter=,," has been split at its commas */
    else if (value.length == 1)
        *delimiter = value.data[0];
    else if (mlc_name_in(value, "\\t|tab|space|comma|semicolon", &index))
        *delimiter = "\t\t ,;"[index];
    else
        return false;
    return *delimiter != '"' && *delimiter != '\n';
}

static bool read_setting(mlc_text name, mlc_text value, choice *c) {
    mlc_column_role role;
    uint64_t number;
    size_t index;
    if (mlc_name_is(name, "delimiter"))
        return read_delimiter(value, &c->delimiter);
    value = mlc_text_trim(value);
    if (mlc_name_is(name, "block-size"))
        return mlc_parse_digits(value, &c->block_bytes) && c->block_bytes <= UINT32_MAX;
    if (mlc_name_in(name, "header|has-header", NULL) &&
        mlc_name_in(value, "false|true|0|1|no|yes", &index)) {
        c->header = index % 2 ? HEADER_PRESENT : HEADER_ABSENT;
        return true;
    }
    /* Numbers and text are told apart key by key, and next use is worked out afresh. */
    if (mlc_name_in(name, "obj-id-is-num|next-access-col", NULL))
        return true;
    if (!find_role(name, &role) || value.length == 0)
        return false;
    c->taken[role] = true;
    if (mlc_parse_digits(value, &number)) {
        c->numbers[role] = (size_t)number;
        /* ttl-col=4 may stand alone beside a header, and libCacheSim writes 0 for no column. */
        c->has_numbers |= !mlc_is_kv_role(role);
        return (number >= 1 || mlc_is_kv_role(role)) && number <= MLC_COLUMNS_MAX;
    }
    c->names[role] = mlc_name_is(value, "none") ? (mlc_text){0} : value;
    c->has_names |= c->names[role].data != NULL;
    return true;
}

static mlc_status read_choice(const char *columns, choice *c, mlc_error *error) {
    mlc_text rest = mlc_text_of(columns), item, name;
    bool is_in_order = !strchr(columns, '=');
    *c = (choice){0};
    for (size_t place = 1; mlc_text_split(&rest, ',', &item); place++) {
        mlc_column_role role;
        mlc_text value = item;
        mlc_text_split(&value, '=', &name);
        name = mlc_text_trim(name);
        if (is_in_order && place <= MLC_COLUMNS_MAX && find_role(name, &role) && !c->taken[role]) {
            c->taken[role] = c->has_numbers = true;
            c->numbers[role] = place;
        } else if (!is_in_order && name.length && !(value.data && read_setting(name, value, c))) {
            return mlc_fail(
                error, MLC_BAD_ARGUMENT,
                "--columns: cannot read '%.*s'; give ROLE=NAME or ROLE=NUMBER, from 1, for key, "
                "size, key_size, time, op, count, controller, host, disk, ttl, ms, namespace or "
                "fill",
                MLC_QUOTE(item));
        }
    }
    if (c->has_numbers && !c->has_names && !c->numbers[MLC_COL_KEY])
        return mlc_fail(error, MLC_BAD_ARGUMENT, "--columns does not say which column is the key");
    return MLC_OK;
}

mlc_status mlc_layout_check_option(const char *columns, mlc_error *error) {
    choice c;
    return read_choice(columns, &c, error);
}

static size_t column_named(const mlc_cells_of_line *header, mlc_text name) {
    for (size_t i = 0; i < header->count; i++) {
        mlc_text cell = header->items[i];
        cell = mlc_text_trim(mlc_text_after(cell, i == 0 && cell.length && cell.data[0] == '#'));
        if (mlc_names_match(cell, name))
            return i + 1;
    }
    return 0;
}

/* The header is the first line that has every name asked for. Usual names fill in the other
 * roles. */
static mlc_status find_by_names(const mlc_preview *preview, const choice *c, mlc_layout *layout,
                                mlc_error *error) {
    mlc_cells_of_line header;
    mlc_text missing = mlc_text_of("key");
    for (size_t i = 0; i <= preview->line_count; i++) {
        mlc_text line = i < preview->line_count ? preview->lines[i] : preview->last_comment;
        bool has_all = line.data != NULL;
        if (has_all)
            mlc_preview_split(preview, line, layout->delimiter, &header);
        for (int role = 0; has_all && role < MLC_COL_ROLES; role++) {
            has_all = !c->names[role].data || column_named(&header, c->names[role]);
            missing = has_all || i > 0 ? missing : c->names[role];
        }
        if (has_all && mlc_layout_from_cells(&header, c->taken, layout, error)) {
            layout->first_data_index = i < preview->line_count ? i + 1 : 0;
            for (int role = 0; role < MLC_COL_ROLES; role++)
                if (c->taken[role])
                    mlc_layout_assign(layout, (mlc_column_role)role,
                                      c->names[role].data ? column_named(&header, c->names[role])
                                                          : c->numbers[role],
                                      c->names[role].data ? c->names[role] : mlc_text_of(""));
            return error->message[0] ? MLC_BAD_INPUT : MLC_OK;
        }
    }
    return mlc_fail(error, MLC_BAD_INPUT, "no header has a column called %.*s", MLC_QUOTE(missing));
}

static bool is_number_or_date(mlc_text cell) {
    uint64_t value;
    return mlc_parse_timestamp(cell, &value) || mlc_parse_date(cell, MLC_DAY_FIRST, &value) ||
           mlc_parse_date(cell, MLC_MONTH_FIRST, &value);
}

/* A header has no numbers, and either a usual name or numbers in the line below. */
static bool is_header(const mlc_preview *preview, size_t index, char delimiter) {
    mlc_cells_of_line cells;
    mlc_column_role role;
    bool is_named = false;
    for (size_t line = index; line <= index + 1 && line < preview->line_count; line++) {
        mlc_preview_split(preview, preview->lines[line], delimiter, &cells);
        for (size_t i = 0; i < cells.count; i++) {
            if (is_number_or_date(cells.items[i]))
                return line > index;
            is_named |=
                line == index && mlc_column_role_of(cells.items[i], &role) && !mlc_is_kv_role(role);
        }
    }
    return is_named;
}

static void find_by_numbers(const mlc_preview *preview, const choice *c, mlc_layout *layout) {
    mlc_cells_of_line cells = {0};
    layout->column_count = mlc_preview_column_count(preview, layout->delimiter);
    /* Titles have fewer columns, and do not start with a digit. */
    for (; layout->first_data_index < preview->line_count; layout->first_data_index++) {
        mlc_text line = preview->lines[layout->first_data_index];
        mlc_preview_split(preview, line, layout->delimiter, &cells);
        if (mlc_is_digit(line.data[0]) ||
            (cells.count >= layout->column_count &&
             mlc_filled_cells(&cells) >= MLC_MIN(cells.count, (size_t)2)))
            break;
    }
    cells.count = 0;
    size_t first = layout->first_data_index;
    layout->has_header = first < preview->line_count &&
                         (c->header == HEADER_UNKNOWN ? is_header(preview, first, layout->delimiter)
                                                      : c->header == HEADER_PRESENT);
    if (layout->has_header)
        mlc_preview_split(preview, preview->lines[layout->first_data_index++], layout->delimiter,
                          &cells);
    for (int role = 0; role < MLC_COL_ROLES; role++) {
        size_t column = c->numbers[role];
        mlc_layout_assign(layout, (mlc_column_role)role, column,
                          column && column <= cells.count ? cells.items[column - 1]
                                                          : mlc_text_of(""));
    }
}

mlc_status mlc_layout_from_option(const mlc_preview *preview, const char *columns,
                                  mlc_layout *layout, mlc_error *error) {
    choice c;
    MLC_TRY(read_choice(columns, &c, error));
    *layout = (mlc_layout){.delimiter = c.delimiter ? c.delimiter : mlc_preview_delimiter(preview)};
    if (c.has_numbers && !c.has_names)
        find_by_numbers(preview, &c, layout);
    else
        MLC_TRY(find_by_names(preview, &c, layout, error));
    layout->block_bytes = c.block_bytes;
    for (int role = 0; role < MLC_COL_ROLES && preview->line_count; role++)
        if (layout->columns[role] > layout->column_count)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "--columns names column %zu, but the lines have %zu",
                            layout->columns[role], layout->column_count);
    return layout->columns[MLC_COL_KEY]
               ? MLC_OK
               : mlc_fail(error, MLC_BAD_ARGUMENT, "--columns leaves no key");
}
