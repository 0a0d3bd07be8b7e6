#include "base/io.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <unistd.h>

int mlc_read_at(int fd, uint64_t offset, void *data, size_t bytes) {
    for (size_t done = 0; done < bytes;) {
        ssize_t more = pread(fd, (char *)data + done, bytes - done, (off_t)(offset + done));
        if (more == 0 || (more < 0 && errno != EINTR))
            return more ? errno : ENODATA;
        done += more > 0 ? (size_t)more : 0;
    }
    return 0;
}

int mlc_write_at(int fd, uint64_t offset, const void *data, size_t bytes) {
    for (size_t done = 0; done < bytes;) {
        ssize_t more = pwrite(fd, (const char *)data + done, bytes - done, (off_t)(offset + done));
        if (more == 0 || (more < 0 && errno != EINTR))
            return more ? errno : ENOSPC;
        done += more > 0 ? (size_t)more : 0;
    }
    return 0;
}

mlc_status mlc_check_file_limit(const char *path, uint64_t bytes, mlc_error *error) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY ||
        bytes <= limit.rlim_cur)
        return MLC_OK;
    return mlc_fail(error, MLC_IO_FAILED,
                    "%s: it needs %" PRIu64 " bytes, and this process's limit on the size of a "
                    "file is %" PRIu64,
                    path, bytes, (uint64_t)limit.rlim_cur);
}
