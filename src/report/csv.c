#include "base/csv.h"
#include "report/columns.h"
#include "report/report.h"

#include <inttypes.h>

static void write_real(FILE *out, double value) {
    if (!isnan(value))
        fprintf(out, "%.9g", value);
}

static void write_cells(FILE *out, const mlc_cells *cells, size_t count) {
    for (size_t i = 0; i < count; i++) {
        const mlc_cell *cell = &cells->items[i];
        fputs(i ? "," : "", out);
        if (cell->kind == MLC_CELL_TEXT)
            mlc_csv_write_text(out, cell->text);
        else if (cell->kind == MLC_CELL_COUNT)
            fprintf(out, "%" PRIu64, cell->count);
        else if (cell->kind == MLC_CELL_REAL)
            write_real(out, cell->real);
    }
}

static void write_header(FILE *out, size_t count) {
    mlc_row blank = {0};
    mlc_cells cells = mlc_row_cells(&blank);
    for (size_t i = 0; i < count; i++)
        fprintf(out, "%s%s", i ? "," : "", cells.items[i].column);
}

void mlc_report_csv(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    write_header(out, MLC_RESULT_COLUMNS);
    putc('\n', out);
    for (size_t i = 0; i < results->row_count; i++) {
        const mlc_row *row = mlc_results_row(results, i);
        if (row->role != MLC_ROLE_REQUESTED)
            continue;
        mlc_cells cells = mlc_row_cells(row);
        write_cells(out, &cells, MLC_RESULT_COLUMNS);
        putc('\n', out);
    }
}

/* Those from `trace` to `size_unit`, which say whose timeline it is. */
enum { NAMING_COLUMNS = 5 };

void mlc_report_timeline_csv(FILE *out, const mlc_results *results, const char *command) {
    (void)command;
    write_header(out, NAMING_COLUMNS);
    fputs(",position,requests,misses,miss_ratio,promotions,threshold\n", out);
    for (size_t i = 0; i < results->row_count; i++) {
        const mlc_row *row = mlc_results_row(results, i);
        mlc_cells cells = mlc_row_cells(row);
        for (size_t p = 0; row->role == MLC_ROLE_REQUESTED && p < row->outcome.point_count; p++) {
            mlc_point interval = mlc_interval_of(&row->outcome, p);
            write_cells(out, &cells, NAMING_COLUMNS);
            fprintf(out, ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%.9g,%" PRIu64 ",",
                    interval.position, interval.requests, interval.misses,
                    mlc_ratio(interval.misses, interval.requests), interval.promotions);
            write_real(out, mlc_threshold_shown(interval.threshold));
            putc('\n', out);
        }
    }
}
