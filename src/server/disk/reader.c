#include "server/disk/reader.h"

#include <errno.h>

static const srv_reader_ops *const kinds[] = {
#ifdef MLC_HAS_LIBURING
    &srv_uring_reader,
#endif
    &srv_thread_reader,
};

bool srv_reader_open(srv_reader *reader, int event_fd) {
    for (size_t i = 0; i < MLC_COUNT(kinds); i++) {
        reader->state = kinds[i]->open(event_fd);
        if (reader->state) {
            reader->ops = kinds[i];
            return true;
        }
    }
    return false;
}

bool srv_read_advance(srv_read *read, int64_t result) {
    if (result <= 0)
        return result == -EINTR || result == -EAGAIN;
    read->range.data = (char *)read->range.data + result;
    read->range.offset += (uint64_t)result;
    read->range.bytes -= (size_t)result;
    return read->range.bytes > 0;
}
