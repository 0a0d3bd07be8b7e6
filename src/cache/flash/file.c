#include "cache/flash/file.h"

#include "cache/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static const char magic[] =
    "mlclock flash scratch file; safe to delete when no cache has it open\n";

/* An empty file is what a crash leaves just after the start, and has nothing to lose. */
static bool is_ours(int fd) {
    char start[sizeof magic];
    struct stat file;
    if (fstat(fd, &file) != 0 || !S_ISREG(file.st_mode) || file.st_uid != geteuid())
        return false;
    return file.st_size == 0 ||
           (mlc_read_at(fd, 0, start, sizeof start) == 0 && memcmp(start, magic, sizeof magic) == 0);
}

static mlc_status claim(int fd, bool is_new, const char *path, mlc_error *error) {
    if (!is_new && !is_ours(fd))
        return mlc_fail(error, MLC_IO_FAILED,
                        "%s: the cache did not create this file, and will not overwrite it", path);
    if (flock(fd, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK
                   ? mlc_fail(error, MLC_IO_FAILED, "%s: another cache is using this file", path)
                   : mlc_fail_errno(error, path, "lock");
    return MLC_OK;
}

/* Direct I/O keeps the page cache from holding a second copy, outside the memory limit. Not every
 * file system has it. */
static mlc_status prepare(int fd, const char *path, uint64_t bytes, mlc_error *error) {
    if (fchmod(fd, 0600) != 0 || ftruncate(fd, 0) != 0 ||
        (errno = mlc_write_at(fd, 0, magic, sizeof magic)) || ftruncate(fd, (off_t)bytes) != 0)
        return mlc_fail_errno(error, path, "write");
    if (fcntl(fd, F_SETFL, O_DIRECT) != 0) {
        fcntl(fd, F_SETFL, 0);
        posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
    }
    return MLC_OK;
}

mlc_status mlc_flash_file_open(mlc_flash_file *file, const char *path, uint64_t bytes, mlc_error *error) {
    MLC_TRY(mlc_check_file_limit(path, bytes, error));
    int fd = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool is_new = fd >= 0;
    if (!is_new && errno == EEXIST)
        fd = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return mlc_fail_errno(error, path, "create");
    mlc_status status = claim(fd, is_new, path, error);
    if (status == MLC_OK)
        status = prepare(fd, path, bytes, error);
    char *absolute = status == MLC_OK ? realpath(path, NULL) : NULL;
    if (absolute) {
        *file = (mlc_flash_file){fd, absolute};
        return MLC_OK;
    }
    status = status == MLC_OK ? mlc_fail_errno(error, path, "resolve") : status;
    if (is_new)
        unlink(path);
    close(fd);
    return status;
}

void mlc_flash_file_remove(mlc_flash_file *file) {
    struct stat ours, named;
    if (!file->path)
        return;
    /* Someone may have put another file in its place. */
    if (fstat(file->fd, &ours) == 0 && lstat(file->path, &named) == 0 &&
        ours.st_dev == named.st_dev && ours.st_ino == named.st_ino)
        unlink(file->path);
    close(file->fd);
    free(file->path);
}
