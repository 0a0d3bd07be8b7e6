#include "train/histograms.h"

#include <stdlib.h>

/* The last bin takes in the top 2%, whose long tail would squeeze the rest into one bar. */
static void fill_histogram(mlc_histogram *histogram, const mlc_examples *examples, size_t feature,
                           float *sorted) {
    for (size_t i = 0; i < examples->count; i++)
        sorted[i] = mlc_example_at(examples, i)->values[feature];
    mlc_sort_floats(sorted, examples->count);
    histogram->low = sorted[0];
    histogram->high = sorted[examples->count - 1 - examples->count / 50];
    if (histogram->high <= histogram->low)
        histogram->high = 2 * histogram->low + 1;
    for (size_t i = 0; i < examples->count; i++) {
        const mlc_example *example = mlc_example_at(examples, i);
        double share =
            (example->values[feature] - histogram->low) / (histogram->high - histogram->low);
        size_t bin = (size_t)MLC_MIN(share * MLC_HISTOGRAM_BINS, MLC_HISTOGRAM_BINS - 1.0);
        histogram->counts[example->is_wasted][bin]++;
    }
}

mlc_status mlc_results_add_histograms(mlc_results *results, const char *trace,
                                      const mlc_examples *examples, mlc_error *error) {
    const mlc_features *features = examples->features;
    if (examples->count == 0)
        return MLC_OK;
    float *sorted = malloc(examples->count * sizeof *sorted);
    bool has_memory = sorted && mlc_array_reserve(&results->histograms,
                                                  results->histogram_count + features->count,
                                                  sizeof(mlc_histogram));
    for (size_t i = 0; has_memory && i < features->count; i++) {
        mlc_histogram *added =
            (mlc_histogram *)results->histograms.data + results->histogram_count++;
        *added = (mlc_histogram){.trace = strdup(trace), .feature = features->items[i]};
        fill_histogram(added, examples, i, sorted);
        has_memory = added->trace != NULL;
    }
    free(sorted);
    return has_memory ? MLC_OK : mlc_fail_memory(error);
}
