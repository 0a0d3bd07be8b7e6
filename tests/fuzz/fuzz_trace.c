/* Any bytes, read as any format under any options, give sound batches or a message that names the
 * file. The first two bytes choose the format and the options; 0 detects, with the defaults. The
 * top bit of the second asks for a key-value replay. */
#include "fuzz/fuzz.h"
#include "trace/trace.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static mlc_trace_options options_from(uint8_t format, uint8_t flags) {
    static const char *const formats[] = {
        "oracleGeneral", "lcs", "vscsi", "be32",        "be64",  "text", "csv",      "twitter",
        "meta-kv",       "msr", "arc",   "webcachesim", "squid", "clf",  "recording"};
    static const char *const columns[] = {NULL, "key=2,size=3,time=1", "key=url,count=n",
                                          "time,key,op,size,disk"};
    mlc_trace_options options = {.limit_requests = 20000,
                                 .replay = flags & 128 ? MLC_REPLAY_KV : MLC_REPLAY_BY_FORMAT,
                                 .columns = columns[flags & 3],
                                 .skips_bad = flags & 4,
                                 .block_bytes = flags & 8 ? 4096 : 0,
                                 .sample_rate = flags & 16 ? 0.5 : 0,
                                 .statuses = flags & 32 ? "all" : NULL,
                                 .ops = flags & 64 ? MLC_OP_ALL : 0};
    if (format >= 1 && format <= MLC_COUNT(formats))
        mlc_format_find(formats[format - 1], &options.format, &(mlc_error){0});
    return options;
}

static bool is_sound_event(const mlc_kv_event *event, uint64_t last_time_ms) {
    bool is_store = !mlc_kv_is_request(event->op) && event->op < MLC_KV_EXPIRE;
    bool is_named = event->namespace_row != MLC_ROW_OF_NO_NAMESPACE;
    return event->op < MLC_KV_OPS && event->time_ms >= last_time_ms &&
           event->ttl_seconds != MLC_LINE_TTL_RUN_OUT &&
           event->namespace_row < MLC_NAMESPACE_ROWS &&
           is_named == (event->namespace_id != MLC_NO_NAMESPACE) && (is_store || !event->is_fill);
}

static bool is_sound_entry(const mlc_batch *batch, uint32_t i) {
    uint64_t size_bytes = batch->sizes_bytes ? batch->sizes_bytes[i] : 1;
    bool may_be_empty = batch->events && batch->events[i].op == MLC_KV_APPEND;
    return batch->ids[i] < batch->id_limit && size_bytes <= MLC_OBJECT_MAX_BYTES &&
           (size_bytes > 0 || may_be_empty);
}

static mlc_status read_all(mlc_trace *trace, mlc_error *error) {
    static mlc_batch_buffer buffer;
    const mlc_batch *batch = &buffer.batch;
    uint64_t time_ms = 0;
    do {
        MLC_TRY(mlc_trace_decode(trace, ~0u, &buffer, error));
        if (mlc_trace_summary_of(trace)->is_kv != (batch->events != NULL))
            abort();
        for (uint32_t i = 0; i < batch->count; i++) {
            if (!is_sound_entry(batch, i) ||
                (batch->events && !is_sound_event(&batch->events[i], time_ms)))
                abort();
            time_ms = batch->events ? batch->events[i].time_ms : 0;
        }
    } while (batch->count);
    return MLC_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 2)
        return 0;
    char path[64];
    int fd = memfd_create("trace", 0);
    if (write(fd, data + 2, size - 2) != (ssize_t)size - 2)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);

    mlc_trace_options options = options_from(data[0], data[1]);
    mlc_trace *trace = NULL;
    mlc_error error = {""};
    mlc_status status = mlc_trace_open(path, &options, &trace, &error);
    if (status == MLC_OK)
        status = read_all(trace, &error);
    if (status != MLC_OK && strncmp(error.message, path, strlen(path)) != 0)
        abort();
    mlc_trace_close(trace);
    close(fd);
    return 0;
}
