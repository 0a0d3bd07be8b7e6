#include "trace/text/cells.h"
#include "trace/text/layout.h"

#include <stdio.h>

#define URL_NAMES "url|uri|path|request_uri|request_url|cs-uri-stem"
#define SECTOR_NAMES "lbn|lba|sector|block|blk|block_id|block_number"

enum { MAX_TITLE_LINES = 20, SECTOR_BYTES = 512 };

static const struct {
    const char *name, *headers;
} roles[MLC_COL_ROLES] = {
    [MLC_COL_KEY] = {"key",
                     "key|id|obj_id|object_id|object|obj|oid|cache_key|key_id|item|item_id|"
                     "page|page_id|address|addr|offset|io_offset|" URL_NAMES "|" SECTOR_NAMES},
    [MLC_COL_SIZE] = {"size", "size|obj_size|object_size|bytes|size_bytes|length|len|value_size|"
                              "io_size|request_size|content_length|sc-bytes"},
    [MLC_COL_KEY_SIZE] = {"key_size", "key_size"},
    [MLC_COL_TIME] = {"time", "time|timestamp|ts|op_time|clock_time|datetime|date_time|date|epoch"},
    [MLC_COL_OP] = {"op", "op|operation|opcode|rw|io_type|method|command|cmd"},
    [MLC_COL_REPEATS] = {"count", "op_count|cnt|repeats"},
    [MLC_COL_CONTROLLER] = {"controller", "controller"},
    /* A web log's "host" may be the client, so a host is part of the key only when asked. */
    [MLC_COL_HOST] = {"host", "|"},
    [MLC_COL_DISK] = {"disk", "disk|disk_number|disk_id|device_id|volume_id|lun"},
    [MLC_COL_TTL] = {"ttl", "ttl|exptime|time_to_live"},
    [MLC_COL_MS] = {"ms", "ms"},
    [MLC_COL_NAMESPACE] = {"namespace", "namespace"},
    [MLC_COL_FILL] = {"fill", "fill"},
};

const char *mlc_column_role_name(mlc_column_role role) {
    return roles[role].name;
}

/* Splits "time (ms)" and "time_ms" into the name and the units in a second, or 0. */
static mlc_text without_unit(mlc_text header, uint64_t *units_per_second) {
    static const uint64_t units[] = {1, 1, 1, 1000, 1000000, 1000000000, 0, 0};
    size_t end = header.length, index;
    if (end && (header.data[end - 1] == ')' || header.data[end - 1] == ']'))
        end--;
    size_t start = end;
    while (start && !strchr("_ ([-", header.data[start - 1]))
        start--;
    *units_per_second = 0;
    if (start < 2 || !mlc_name_in((mlc_text){header.data + start, end - start},
                                  "s|sec|seconds|ms|us|ns|b|bytes", &index))
        return header;
    *units_per_second = units[index];
    return mlc_text_trim((mlc_text){header.data, start - 1});
}

bool mlc_column_role_of(mlc_text header, mlc_column_role *role) {
    uint64_t units_per_second;
    mlc_text bare = without_unit(header, &units_per_second);
    for (int i = 0; i < MLC_COL_ROLES && !mlc_name_is(bare, ""); i++) {
        *role = (mlc_column_role)i;
        if (mlc_name_in(header, roles[i].headers, NULL) ||
            mlc_name_in(bare, roles[i].headers, NULL))
            return true;
    }
    return false;
}

void mlc_layout_assign(mlc_layout *layout, mlc_column_role role, size_t column, mlc_text header) {
    layout->columns[role] = column;
    snprintf(layout->names[role], sizeof layout->names[role], "%.*s", MLC_QUOTE(header));
    if (role == MLC_COL_TIME)
        without_unit(header, &layout->units_per_second);
    if (role == MLC_COL_TTL)
        without_unit(header, &layout->ttl_units_per_second);
    if (role == MLC_COL_KEY) {
        layout->keys_are_urls = mlc_name_in(header, URL_NAMES, NULL);
        layout->key_unit_bytes = mlc_name_in(header, SECTOR_NAMES, NULL) ? SECTOR_BYTES : 1;
    }
}

bool mlc_layout_from_cells(const mlc_cells_of_line *cells, const bool *taken, mlc_layout *layout,
                           mlc_error *clash) {
    mlc_layout found = {
        .delimiter = layout->delimiter, .column_count = cells->count, .has_header = true};
    mlc_error first_clash = {""};
    for (size_t i = 0; i < cells->count; i++) {
        mlc_column_role role;
        uint64_t number;
        mlc_text name = cells->items[i];
        name = mlc_text_trim(mlc_text_after(name, i == 0 && name.length && name.data[0] == '#'));
        if (mlc_parse_timestamp(name, &number))
            return false;
        /* Two columns of TTLs must not stop a replay that uses neither, so the first one counts. */
        if (!mlc_column_role_of(name, &role) || (mlc_is_kv_role(role) && found.columns[role]))
            continue;
        const char *role_name = roles[role].name;
        if (found.columns[role] && !(taken && taken[role]) && !first_clash.message[0])
            mlc_error_set(&first_clash,
                          "the %s could be column %s or %.*s; say which, as in --columns %s=%.*s",
                          role_name, found.names[role], MLC_QUOTE(name), role_name,
                          MLC_QUOTE(name));
        mlc_layout_assign(&found, role, i + 1, name);
    }
    if (!found.columns[MLC_COL_KEY] && !(taken && taken[MLC_COL_KEY]))
        return false;
    /* Anywhere but in a recording, a column called ms is more likely to be a latency. */
    if (!found.columns[MLC_COL_FILL])
        found.columns[MLC_COL_MS] = 0;
    *layout = found;
    *clash = first_clash;
    return true;
}

static bool try_line(const mlc_preview *preview, mlc_text line, mlc_layout *layout,
                     mlc_error *clash) {
    mlc_cells_of_line cells;
    if (layout->delimiter == MLC_BLANKS && line.data[0] == '#')
        line = mlc_text_after(line, 1);
    mlc_preview_split(preview, line, layout->delimiter, &cells);
    /* A title such as "key figures" is not a header: it has the wrong number of columns. */
    bool fits = !preview->delimiter || cells.count == preview->column_count ||
                (cells.count >= 2 && layout->delimiter != MLC_BLANKS);
    return fits && mlc_layout_from_cells(&cells, NULL, layout, clash);
}

bool mlc_layout_from_header(const mlc_preview *preview, mlc_layout *layout, mlc_error *clash) {
    *layout = (mlc_layout){.delimiter = mlc_preview_delimiter(preview)};
    for (size_t i = 0; i < MLC_MIN(preview->line_count, (size_t)MAX_TITLE_LINES); i++) {
        if (try_line(preview, preview->lines[i], layout, clash)) {
            layout->first_data_index = i + 1;
            return true;
        }
        /* Nor is a row of data that happens to hold the word "key" or "id". */
        if (mlc_preview_is_data(preview, preview->lines[i]))
            break;
    }
    return preview->last_comment.data && try_line(preview, preview->last_comment, layout, clash);
}
