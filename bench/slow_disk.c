/* Preloaded into a server, this makes its disk slow. While the file that SLOW_DISK_SWITCH names
 * exists, each read or write at an offset is held for SLOW_DISK_MICROSECONDS, or without that until
 * the file is removed. Reads through io_uring could not be held, so that is refused. */
#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/uio.h>
#include <unistd.h>

static void hold(void) {
    const char *path = getenv("SLOW_DISK_SWITCH"), *delay = getenv("SLOW_DISK_MICROSECONDS");
    if (path && delay && access(path, F_OK) == 0)
        usleep((useconds_t)strtoul(delay, NULL, 10));
    while (path && !delay && access(path, F_OK) == 0)
        usleep(1000);
}

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names */
#define SLOW(name, data_type, count_type)                                                         \
    __attribute__((visibility("default")))                                                        \
    ssize_t slow_##name(int fd, data_type data, count_type count, off64_t offset) __asm__(#name); \
    ssize_t slow_##name(int fd, data_type data, count_type count, off64_t offset) {               \
        ssize_t (*real)(int, data_type, count_type, off64_t);                                     \
        *(void **)&real = dlsym(RTLD_NEXT, #name);                                                \
        hold();                                                                                   \
        return real(fd, data, count, offset);                                                     \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

SLOW(pread, void *, size_t)
SLOW(pread64, void *, size_t)
SLOW(pwrite, const void *, size_t)
SLOW(pwrite64, const void *, size_t)
SLOW(preadv, const struct iovec *, int)
SLOW(preadv64, const struct iovec *, int)

__attribute__((visibility("default"))) int io_uring_queue_init(void);
int io_uring_queue_init(void) {
    return -EPERM;
}
