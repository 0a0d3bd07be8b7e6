#include "trace_ids.h"

#include "trace/trace.h"

#include <stdio.h>
#include <stdlib.h>

static mlc_status read_plain_ids(const char *path, mlc_array *ids, size_t *count,
                                 mlc_error *error) {
    enum { CHUNK_IDS = 1 << 20 };
    FILE *file = fopen(path, "rb");
    if (!file)
        return mlc_fail_errno(error, path, "open");
    while (!feof(file) && !ferror(file)) {
        if (!mlc_array_reserve(ids, *count + CHUNK_IDS, sizeof(uint32_t)))
            abort();
        *count += fread((uint32_t *)ids->data + *count, sizeof(uint32_t), CHUNK_IDS, file);
    }
    mlc_status status = ferror(file) ? mlc_fail_errno(error, path, "read") : MLC_OK;
    fclose(file);
    return status;
}

mlc_status read_ids(const char *path, mlc_array *ids, size_t *count, mlc_error *error) {
    const char *suffix = strrchr(path, '.');
    if (suffix && strcmp(suffix, ".u32") == 0)
        return read_plain_ids(path, ids, count, error);
    static mlc_batch_buffer buffer;
    mlc_trace *trace;
    mlc_trace_options options = {.ignore_size = true};
    MLC_TRY(mlc_trace_open(path, &options, &trace, error));
    mlc_status status;
    while ((status = mlc_trace_decode(trace, 0, &buffer, error)) == MLC_OK && buffer.batch.count) {
        if (!mlc_array_reserve(ids, *count + buffer.batch.count, sizeof(uint32_t)))
            abort();
        memcpy((uint32_t *)ids->data + *count, buffer.batch.ids,
               buffer.batch.count * sizeof(uint32_t));
        *count += buffer.batch.count;
    }
    mlc_trace_close(trace);
    return status;
}

static int compare_floats(const void *a, const void *b) {
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

float quantile(float *values, size_t count, double share) {
    qsort(values, count, sizeof *values, compare_floats);
    return values[(size_t)((double)count * share)];
}
