#include "trace/batch.h"

static uint64_t bytes_of_requests(const mlc_batch *batch) {
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < batch->count; i++)
        if (mlc_kv_is_request(batch->events[i].op))
            bytes += batch->sizes_bytes ? batch->sizes_bytes[i] : 1;
    return bytes;
}

mlc_batch mlc_batch_slice(const mlc_batch *batch, uint32_t start, uint32_t count) {
    mlc_batch slice = *batch;
    if (count == batch->count)
        return slice;
    slice.first_position += start;
    slice.count = count;
    slice.ids += start;
    slice.sizes_bytes = batch->sizes_bytes ? batch->sizes_bytes + start : NULL;
    slice.times_seconds = batch->times_seconds ? batch->times_seconds + start : NULL;
    slice.next_positions = batch->next_positions ? batch->next_positions + start : NULL;
    slice.writes = batch->writes ? batch->writes + start : NULL;
    slice.namespaces = batch->namespaces ? batch->namespaces + start : NULL;
    slice.events = batch->events ? batch->events + start : NULL;
    if (slice.events) {
        slice.requested_bytes = bytes_of_requests(&slice);
        return slice;
    }
    slice.requested_bytes = slice.sizes_bytes ? 0 : count;
    for (uint32_t i = 0; slice.sizes_bytes && i < count; i++)
        slice.requested_bytes += slice.sizes_bytes[i];
    return slice;
}
