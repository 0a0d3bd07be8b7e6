#include "cache/own_file.h"

#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LABEL_BYTES = 128 };

typedef struct header {
    _Alignas(MLC_FILE_HEADER_BYTES) char label[LABEL_BYTES];
    uint64_t stamp;
} header;

/* A crash can leave a file with a part of its label, or none. That has nothing to lose. */
static bool is_ours(mlc_own_file *file) {
    header found = {0};
    struct stat status;
    if (fstat(file->fd, &status) != 0 || !S_ISREG(status.st_mode) || status.st_uid != geteuid())
        return false;
    size_t bytes = (size_t)MLC_MIN(status.st_size, (off_t)sizeof found);
    if (mlc_read_at(file->fd, 0, &found, bytes) != 0)
        return false;
    file->was_empty = bytes == 0;
    file->stamp = found.stamp;
    return memcmp(found.label, file->label, MLC_MIN(bytes, strlen(file->label) + 1)) == 0;
}

static mlc_status take_over(mlc_own_file *file, const char *path, mlc_error *error) {
    bool is_locked = flock(file->fd, LOCK_EX | LOCK_NB) == 0;
    if (!is_locked && errno != EWOULDBLOCK)
        return mlc_fail_errno(error, path, "lock");
    if (!is_ours(file))
        return mlc_fail(error, MLC_IO_FAILED,
                        "%s: the cache did not create this file, and will not overwrite it", path);
    if (!is_locked)
        return mlc_fail(error, MLC_IO_FAILED, "%s: another cache is using this file", path);
    if (fchmod(file->fd, 0600) != 0 || !(file->path = realpath(path, NULL)))
        return mlc_fail_errno(error, path, "take over");
    return MLC_OK;
}

mlc_status mlc_own_file_claim(mlc_own_file *file, const char *path, const char *label,
                              mlc_error *error) {
    assert(strlen(label) < LABEL_BYTES);
    MLC_TRY(mlc_check_file_limit(path, MLC_FILE_HEADER_BYTES, error));
    int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600);
    if (fd < 0)
        return mlc_fail_errno(error, path, "create");
    *file = (mlc_own_file){.fd = fd, .label = label};
    mlc_status status = take_over(file, path, error);
    if (status != MLC_OK)
        close(fd);
    file->is_scratch = file->was_empty;
    return status;
}

void mlc_own_file_close(mlc_own_file *file) {
    struct stat ours, named;
    if (!file->path)
        return;
    /* Someone may have put another file in its place. */
    if (file->is_scratch && fstat(file->fd, &ours) == 0 && lstat(file->path, &named) == 0 &&
        ours.st_dev == named.st_dev && ours.st_ino == named.st_ino)
        unlink(file->path);
    close(file->fd);
    free(file->path);
    *file = (mlc_own_file){0};
}

static bool write_header(const mlc_own_file *file, uint64_t stamp) {
    header page;
    memset(&page, 0, sizeof page);
    memcpy(page.label, file->label, strlen(file->label));
    page.stamp = stamp;
    errno = mlc_write_at(file->fd, 0, &page, sizeof page);
    return errno == 0;
}

mlc_status mlc_own_file_stamp(const mlc_own_file *file, uint64_t stamp, mlc_error *error) {
    if (fdatasync(file->fd) != 0 || !write_header(file, stamp) || fdatasync(file->fd) != 0)
        return mlc_fail_errno(error, file->path, "write");
    return MLC_OK;
}

mlc_status mlc_own_file_empty(const mlc_own_file *file, mlc_error *error) {
    if (ftruncate(file->fd, MLC_MIN(lseek(file->fd, 0, SEEK_END), MLC_FILE_HEADER_BYTES)) != 0 ||
        !write_header(file, 0))
        return mlc_fail_errno(error, file->path, "write");
    return MLC_OK;
}

mlc_status mlc_own_file_prepare_for_pages(const mlc_own_file *file, uint64_t bytes,
                                          mlc_error *error) {
    if (ftruncate(file->fd, (off_t)bytes) != 0)
        return mlc_fail_errno(error, file->path, "write");
    if (fcntl(file->fd, F_SETFL, O_DIRECT) != 0) {
        fcntl(file->fd, F_SETFL, 0);
        posix_fadvise(file->fd, 0, 0, POSIX_FADV_RANDOM);
    }
    return MLC_OK;
}
