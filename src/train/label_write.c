#include "base/csv.h"
#include "policy/spec.h"
#include "trace/sink.h"
#include "train/label_csv.h"

#include <inttypes.h>
#include <stdlib.h>

enum { CELL_MAX_BYTES = 24, FIXED_CELLS = 4 };

typedef struct writer {
    mlc_sink sink;
    mlc_labelling labelling;
    mlc_label_totals *totals;
    char *prefix; /* the trace and size cells, which every row repeats */
    size_t prefix_bytes;
} writer;

static char *spell_count(char *out, uint64_t count) {
    *out = ',';
    return mlc_spell_count(out + 1, count);
}

/* Nine digits bring a float back exactly. */
static char *spell_value(char *out, float value) {
    if (value < 0x1p63f && value == (float)(uint64_t)value)
        return spell_count(out, (uint64_t)value);
    return out + snprintf(out, CELL_MAX_BYTES, ",%.9g", (double)value);
}

static mlc_status write_row(void *context, const mlc_decision *decision, mlc_error *error) {
    writer *self = context;
    char row[(MLC_MODEL_MAX_INPUTS + FIXED_CELLS) * CELL_MAX_BYTES], *out = row;
    out = spell_count(out, decision->position + 1);
    out = spell_count(out, decision->id);
    for (size_t i = 0; i < self->labelling.features->count; i++)
        out = spell_value(out, decision->values[i]);
    out = spell_count(out, decision->is_censored);
    out = spell_count(out, decision->is_wasted);
    *out++ = '\n';
    self->totals->rows++;
    if (decision->is_wasted)
        self->totals->wasted_rows++;
    MLC_TRY(mlc_sink_write(&self->sink, self->prefix, self->prefix_bytes, error));
    return mlc_sink_write(&self->sink, row, (size_t)(out - row), error);
}

static mlc_status write_header(writer *self, mlc_error *error) {
    const mlc_features *features = self->labelling.features;
    char header[(MLC_MODEL_MAX_INPUTS + FIXED_CELLS) * (sizeof(mlc_feature_name) + 1)];
    char *out = stpcpy(header, "trace,cache_size,position,object,");
    for (size_t i = 0; i < features->count; i++)
        out = stpcpy(stpcpy(out, mlc_feature_name_of(features->items[i]).text), ",");
    out = stpcpy(out, "censored,wasted\n");
    return mlc_sink_write(&self->sink, header, (size_t)(out - header), error);
}

static mlc_status label_size(writer *self, mlc_input *input, size_t index, mlc_error *error) {
    uint64_t capacity;
    MLC_TRY(mlc_input_capacity(input, index, &capacity, error));
    FILE *prefix = open_memstream(&self->prefix, &self->prefix_bytes);
    if (!prefix)
        return mlc_fail_memory(error);
    mlc_csv_write_text(prefix, mlc_input_summary(input)->name);
    fprintf(prefix, ",%" PRIu64, capacity);

    mlc_job job = mlc_labelling_job(&self->labelling, capacity);
    mlc_status status =
        fclose(prefix) == 0 ? mlc_input_replay(input, &job, 1, error) : mlc_fail_memory(error);
    mlc_job_free(&job);
    free(self->prefix);
    return status;
}

static mlc_status label_input(writer *self, mlc_input *input, bool features_were_chosen,
                              mlc_error *error) {
    const mlc_size_list *sizes = &input->plan->sizes;
    mlc_policy_spec spec = mlc_labelling_job(&self->labelling, 0).spec;
    if (features_were_chosen)
        MLC_TRY(mlc_spec_check_trace(&spec, mlc_input_summary(input), error));
    if (sizes->count > 1 || (spec.needs & MLC_NEEDS_FUTURE) || mlc_size_list_has_share(sizes))
        MLC_TRY(mlc_input_store(input, spec.needs, MLC_STORE_BUDGET_BYTES, error));
    for (size_t i = 0; i < sizes->count; i++)
        MLC_TRY(label_size(self, input, i, error));
    return MLC_OK;
}

mlc_status mlc_labels_write(const char *const *traces, size_t trace_count, const mlc_plan *plan,
                            const mlc_label_options *options, const char *path,
                            mlc_label_totals *totals, mlc_error *error) {
    mlc_features all = mlc_features_all();
    writer self = {.totals = totals};
    self.labelling = (mlc_labelling){.features = options->features ? options->features : &all,
                                     .iterations = options->iterations,
                                     .sample_rate = options->sample_rate,
                                     .take = write_row,
                                     .context = &self,
                                     .warmup_requests = plan->replay.warmup_requests};
    *totals = (mlc_label_totals){0};
    MLC_TRY(mlc_sink_open(&self.sink, path, error));
    mlc_status status = write_header(&self, error);
    for (size_t i = 0; status == MLC_OK && i < trace_count; i++) {
        mlc_input input;
        status = mlc_input_open(&input, traces[i], plan, error);
        if (status == MLC_OK)
            status = label_input(&self, &input, options->features != NULL, error);
        mlc_input_close(&input);
    }
    if (status == MLC_OK)
        status = mlc_sink_commit(&self.sink, error);
    mlc_sink_close(&self.sink);
    return status;
}
