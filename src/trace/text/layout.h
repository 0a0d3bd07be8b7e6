/* Which column of a delimited trace holds what: from a header, from --columns, or from the
 * format. */
#ifndef MLC_TRACE_TEXT_LAYOUT_H
#define MLC_TRACE_TEXT_LAYOUT_H

#include "trace/text/preview.h"

typedef enum mlc_column_role {
    MLC_COL_KEY,
    MLC_COL_SIZE,
    MLC_COL_KEY_SIZE, /* added to the size */
    MLC_COL_TIME,
    MLC_COL_OP,
    MLC_COL_REPEATS,
    MLC_COL_CONTROLLER,
    MLC_COL_HOST, /* these two are part of the key */
    MLC_COL_DISK,
    /* A replay of reads has no use for the rest. */
    MLC_COL_TTL,
    MLC_COL_MS, /* added to the time */
    MLC_COL_NAMESPACE,
    MLC_COL_FILL,
    MLC_COL_ROLES,
} mlc_column_role;

static inline bool mlc_is_kv_role(mlc_column_role role) {
    return role >= MLC_COL_TTL;
}

typedef struct mlc_layout {
    char delimiter;
    size_t column_count;
    size_t columns[MLC_COL_ROLES]; /* from 1; 0 where there is none */
    char names[MLC_COL_ROLES][32]; /* from the header; empty without one */
    size_t first_data_index;       /* among the preview's lines */
    bool has_header;
    uint64_t key_unit_bytes;                         /* what the key counts, as a block address */
    uint64_t block_bytes;                            /* from libCacheSim's block-size */
    uint64_t units_per_second, ttl_units_per_second; /* 0 if the header does not say */
    bool keys_are_urls;
    bool key_takes_delimiters; /* unquoted ones, so a longer row has them in its key */
    bool takes_more_columns;
    bool has_known_ops; /* any other is a fault */
} mlc_layout;

const char *mlc_column_role_name(mlc_column_role role);

/* Looks among the first lines for a header that names the key. False if there is none. `clash` is
 * left empty, unless two columns claim one role. */
bool mlc_layout_from_header(const mlc_preview *preview, mlc_layout *layout, mlc_error *clash);
/* Applies --columns. */
mlc_status mlc_layout_from_option(const mlc_preview *preview, const char *columns,
                                  mlc_layout *layout, mlc_error *error);
/* Only checks its spelling. */
mlc_status mlc_layout_check_option(const char *columns, mlc_error *error);

/* For the two above. `taken` marks the roles that the user has settled, and may be NULL. */
bool mlc_layout_from_cells(const mlc_cells_of_line *cells, const bool *taken, mlc_layout *layout,
                           mlc_error *clash);
bool mlc_column_role_of(mlc_text header, mlc_column_role *role);
void mlc_layout_assign(mlc_layout *layout, mlc_column_role role, size_t column, mlc_text header);

#endif
