#include "base/random.h"
#include "trace/text/csv_reader.h"
#include "trace/text/encoding.h"
#include "train/label_csv.h"

#include <float.h>
#include <math.h>

#define PROBED_BYTES (16 * MLC_KIB)

static bool names_wasted(mlc_text header) {
    for (size_t start = 0, end = 0; end <= header.length; end++) {
        if (end < header.length && !strchr(",;\t\"\r", header.data[end]))
            continue;
        if (end - start < header.length &&
            mlc_name_is((mlc_text){header.data + start, end - start}, "wasted"))
            return true;
        start = end + 1;
    }
    return false;
}

mlc_status mlc_labels_probe(mlc_source **source, bool *is_labels, mlc_error *error) {
    *is_labels = false;
    MLC_TRY(mlc_source_fill(*source, PROBED_BYTES, error));
    if (!mlc_is_text(mlc_source_window(*source)))
        return MLC_OK;
    MLC_TRY(mlc_source_as_text(source, error));
    mlc_text rest = mlc_source_window(*source), header = {0};
    while (header.length <= 1 && mlc_text_split(&rest, '\n', &header))
        continue;
    *is_labels = header.data && names_wasted(header);
    return MLC_OK;
}

typedef struct columns {
    int wasted, censored;
    int values[MLC_MODEL_MAX_INPUTS];
    bool takes_log[MLC_MODEL_MAX_INPUTS]; /* the file has the measure, and its log is wanted */
} columns;

static int column_of(const mlc_csv_reader *csv, mlc_feature wanted) {
    mlc_feature found;
    for (size_t i = 0; i < csv->column_count; i++)
        if (mlc_feature_find(csv->names[i], &found) && found.measure == wanted.measure &&
            found.is_log == wanted.is_log)
            return (int)i;
    return MLC_NO_COLUMN;
}

static mlc_status find_columns(const mlc_csv_reader *csv, const mlc_features *features,
                               columns *found, mlc_error *error) {
    const char *name = csv->lines.source->name;
    found->wasted = mlc_csv_reader_column(csv, "wasted");
    found->censored = mlc_csv_reader_column(csv, "censored");
    if (found->wasted == MLC_NO_COLUMN)
        return mlc_fail(error, MLC_BAD_INPUT, "%s: the header has no column wasted", name);
    for (size_t i = 0; i < features->count; i++) {
        mlc_feature wanted = features->items[i], measure = {wanted.measure, false};
        found->values[i] = column_of(csv, wanted);
        found->takes_log[i] = found->values[i] == MLC_NO_COLUMN;
        if (found->takes_log[i])
            found->values[i] = column_of(csv, measure);
        if (found->values[i] == MLC_NO_COLUMN)
            return mlc_fail(error, MLC_BAD_INPUT,
                            "%s: the header has no column for the feature %s; choose others with "
                            "--features",
                            name, mlc_feature_name_of(wanted).text);
    }
    return MLC_OK;
}

static mlc_status read_flag(const mlc_csv_reader *csv, int column, bool *flag, mlc_error *error) {
    size_t index = 0;
    if (column != MLC_NO_COLUMN &&
        (!mlc_name_in(csv->cells[column], "0|1|false|true|0.0|1.0", &index) ||
         csv->cells[column].data[0] == '-'))
        return mlc_csv_reader_reject(csv, column, "0 or 1", error);
    *flag = index % 2 == 1;
    return MLC_OK;
}

static mlc_status read_row(const mlc_csv_reader *csv, const columns *found, float draw,
                           mlc_examples *examples, mlc_error *error) {
    bool is_wasted = false, is_censored = false;
    float values[MLC_MODEL_MAX_INPUTS];
    MLC_TRY(read_flag(csv, found->wasted, &is_wasted, error));
    MLC_TRY(read_flag(csv, found->censored, &is_censored, error));
    for (size_t i = 0; i < examples->features->count; i++) {
        double value;
        MLC_TRY(mlc_csv_reader_real(csv, found->values[i], &value, error));
        if (value < 0 || value > FLT_MAX)
            return mlc_csv_reader_reject(csv, found->values[i], "a number from 0 to 3e38", error);
        values[i] = found->takes_log[i] ? mlc_feature_log((float)value) : (float)value;
    }
    return is_censored ? MLC_OK : mlc_examples_add(examples, values, is_wasted, draw, error);
}

static mlc_status read_rows(mlc_csv_reader *csv, mlc_examples *examples, uint64_t seed,
                            mlc_error *error) {
    columns found = {0};
    mlc_random random = mlc_random_seeded(seed);
    MLC_TRY(find_columns(csv, examples->features, &found, error));
    for (;;) {
        bool has_row;
        MLC_TRY(mlc_csv_reader_next(csv, &has_row, error));
        if (!has_row)
            return MLC_OK;
        MLC_TRY(read_row(csv, &found, (float)mlc_random_unit(&random), examples, error));
    }
}

mlc_status mlc_labels_read(mlc_source *source, mlc_examples *examples, uint64_t seed,
                           mlc_error *error) {
    mlc_csv_reader csv;
    mlc_status status = mlc_csv_reader_open(&csv, source, error);
    if (status == MLC_OK)
        status = read_rows(&csv, examples, seed, error);
    mlc_csv_reader_close(&csv);
    return status;
}
