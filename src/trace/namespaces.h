/* Gives a trace's namespaces their rows, in a fixed amount of memory however many there are. */
#ifndef MLC_TRACE_NAMESPACES_H
#define MLC_TRACE_NAMESPACES_H

#include "trace/event.h"

/* The most events that may be noted before their rows are given out. */
enum { MLC_NAMESPACE_WINDOW = 8192 };

/* A line's namespace. Rows go by name, since the ids of two namespaces can be the same. */
typedef struct mlc_line_namespace {
    mlc_namespace_id id; /* with MLC_NO_NAMESPACE, the names mean nothing */
    char name[MLC_NAMESPACE_TEXT_BYTES];
    char family[MLC_NAMESPACE_TEXT_BYTES]; /* empty if it is its own family */
} mlc_line_namespace;

void mlc_namespace_from_key(mlc_line_namespace *space, mlc_text key);
/* For a name that the trace gives. `mark` is put before it, and may be empty. */
void mlc_namespace_from_name(mlc_line_namespace *space, const char *mark, mlc_text name);
/* For a recording, which has only the id. */
void mlc_namespace_from_id(mlc_line_namespace *space, mlc_namespace_id id);

typedef struct mlc_namespace_rows mlc_namespace_rows;

/* The caller frees it. NULL if memory ran out. */
mlc_namespace_rows *mlc_namespace_rows_create(void);
/* Takes note of the next event's namespace. */
void mlc_namespace_rows_note(mlc_namespace_rows *table, const mlc_line_namespace *space);
/* Sets `namespace_row` in the `count` events that were noted since the last call. */
void mlc_namespace_rows_assign(mlc_namespace_rows *table, mlc_kv_event *events, size_t count);
void mlc_namespace_rows_export(const mlc_namespace_rows *table,
                               char names[MLC_NAMESPACE_ROWS][MLC_NAMESPACE_TEXT_BYTES]);

#endif
