#include "sim/results.h"

#include "policy/spec.h"

#include <stdlib.h>

void mlc_results_free(mlc_results *results) {
    for (size_t i = 0; i < results->row_count; i++) {
        mlc_row *row = mlc_results_row(results, i);
        free(row->trace);
        free(row->policy);
        mlc_array_free(&row->outcome.timeline);
        mlc_tallies_free(&row->tallies);
    }
    for (size_t i = 0; i < results->trace_count; i++)
        free((char *)((mlc_trace_summary *)results->traces.data)[i].name);
    for (size_t i = 0; i < results->histogram_count; i++)
        free(((mlc_histogram *)results->histograms.data)[i].trace);
    mlc_array_free(&results->rows);
    mlc_array_free(&results->traces);
    mlc_array_free(&results->histograms);
    *results = (mlc_results){0};
}

mlc_status mlc_results_add_row(mlc_results *results, mlc_row *row, mlc_text trace, mlc_text policy,
                               mlc_error *error) {
    if (!mlc_array_reserve(&results->rows, results->row_count + 1, sizeof *row)) {
        mlc_array_free(&row->outcome.timeline);
        mlc_tallies_free(&row->tallies);
        return mlc_fail_memory(error);
    }
    row->trace = strndup(trace.data, trace.length);
    row->policy = strndup(policy.data, policy.length);
    *mlc_results_row(results, results->row_count++) = *row;
    return row->trace && row->policy ? MLC_OK : mlc_fail_memory(error);
}

mlc_row mlc_row_for(const mlc_policy_spec *spec, const mlc_plan *plan, size_t size_index,
                    mlc_role role) {
    mlc_row row = {.type = spec->type,
                   .is_baseline_policy = mlc_spec_is_baseline(spec),
                   .role = role,
                   .sample_rate = mlc_sample_rate(&plan->trace)};
    memcpy(row.size_label, plan->sizes.items[size_index].label, sizeof row.size_label);
    return row;
}

void mlc_row_adopt_tallies(mlc_row *row, mlc_tallies tallies) {
    mlc_tally total = mlc_tallies_total(&tallies);
    mlc_tally_sums sums = mlc_tally_sum(&total);
    assert(sums.requests == row->outcome.counts.requests);
    assert(sums.misses == row->outcome.counts.misses);
    row->is_kv = true;
    memcpy(row->misses_by_cause, sums.misses_by_cause, sizeof row->misses_by_cause);
    row->tallies = tallies;
}

mlc_status mlc_results_add_job(mlc_results *results, const mlc_input *input, size_t size_index,
                               mlc_job *job, mlc_role role, mlc_error *error) {
    for (unsigned i = 0; i < job->outcome_count; i++) {
        mlc_row row = mlc_row_for(&job->spec, input->plan, size_index, role);
        row.iteration = i + 1;
        row.cache_size = mlc_input_full_capacity(input, size_index, job->capacity);
        row.in_bytes = mlc_input_counts_bytes(input, size_index);
        row.outcome = job->outcomes[i];
        if (row.outcome.breakdown) {
            mlc_tallies tallies;
            MLC_TRY(
                mlc_tallies_make(row.outcome.breakdown, mlc_input_summary(input), &tallies, error));
            mlc_row_adopt_tallies(&row, tallies);
            row.outcome.breakdown = NULL;
        }
        job->outcomes[i].timeline = (mlc_array){0};
        MLC_TRY(mlc_results_add_row(results, &row, mlc_text_of(mlc_input_summary(input)->name),
                                    mlc_text_of(job->spec.text), error));
    }
    return MLC_OK;
}

mlc_status mlc_results_add_trace(mlc_results *results, const mlc_trace_summary *trace,
                                 mlc_error *error) {
    if (!mlc_array_reserve(&results->traces, results->trace_count + 1, sizeof *trace))
        return mlc_fail_memory(error);
    mlc_trace_summary *added = (mlc_trace_summary *)results->traces.data + results->trace_count++;
    *added = *trace;
    added->name = strdup(trace->name);
    return added->name ? MLC_OK : mlc_fail_memory(error);
}
