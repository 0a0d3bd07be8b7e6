#include "cache/support.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

test_faults faults;
_Atomic bool disk_is_stalled;
_Atomic unsigned stalled_writes, writes_until_death;
_Atomic uint64_t disk_bytes, requested_heap_bytes;
_Atomic long test_seconds = 1000, test_nanoseconds, test_calendar_lead_seconds;

static bool fails(unsigned one_in, int cause) {
    static _Atomic uint64_t calls;
    if (!one_in || mlc_mix64(calls++) % one_in)
        return false;
    errno = cause;
    return true;
}

static bool allocation_fails(size_t bytes) {
    requested_heap_bytes += bytes;
    return fails(faults.allocations, ENOMEM);
}

static void wait_for_disk(void) {
    if (!disk_is_stalled)
        return;
    stalled_writes++;
    while (disk_is_stalled)
        sched_yield();
    stalled_writes--;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses): the linker chooses the
 * names */
#define WRAP(type, name, ...)        \
    type __real_##name(__VA_ARGS__); \
    type __wrap_##name(__VA_ARGS__); \
    type __wrap_##name(__VA_ARGS__)

WRAP(void *, malloc, size_t bytes) {
    return allocation_fails(bytes) ? NULL : __real_malloc(bytes);
}

WRAP(void *, calloc, size_t count, size_t bytes) {
    return allocation_fails(count * bytes) ? NULL : __real_calloc(count, bytes);
}

WRAP(void *, realloc, void *old, size_t bytes) {
    return allocation_fails(bytes) ? NULL : __real_realloc(old, bytes);
}

WRAP(void *, aligned_alloc, size_t alignment, size_t bytes) {
    return allocation_fails(bytes) ? NULL : __real_aligned_alloc(alignment, bytes);
}

WRAP(void *, mmap64, void *at, size_t bytes, int protection, int flags, int fd, off_t offset) {
    return fails(faults.allocations, ENOMEM)
               ? MAP_FAILED
               : __real_mmap64(at, bytes, protection, flags, fd, offset);
}

WRAP(ssize_t, pread64, int fd, char *data, size_t bytes, off_t offset) {
    ssize_t done = fails(faults.reads, EIO) ? -1 : __real_pread64(fd, data, bytes, offset);
    if (done > 0 && fails(faults.garbled_reads, 0))
        data[mlc_mix64((uint64_t)offset) % (uint64_t)done] ^= 0x10;
    return done;
}

WRAP(ssize_t, pwrite64, int fd, const char *data, size_t bytes, off_t offset) {
    wait_for_disk();
    if (writes_until_death && --writes_until_death == 0)
        kill(getpid(), SIGKILL);
    if (fails(disk_bytes && (uint64_t)offset + bytes > disk_bytes, ENOSPC))
        return -1;
    if (fails(faults.lost_writes, 0))
        return (ssize_t)bytes;
    return fails(faults.writes, ENOSPC) ? -1 : __real_pwrite64(fd, data, bytes, offset);
}

/* Where time_t was once 32 bits wide, the function that takes the wider one has another name. */
#if __TIMESIZE == 32 && defined(__USE_TIME_BITS64)
#define __real_clock_gettime __real___clock_gettime64
#define __wrap_clock_gettime __wrap___clock_gettime64
#endif

WRAP(int, clock_gettime, clockid_t clock, struct timespec *now) {
    *now = (struct timespec){test_seconds, test_nanoseconds};
    int result = clock == CLOCK_MONOTONIC_COARSE ? 0 : __real_clock_gettime(clock, now);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)
        now->tv_sec += test_calendar_lead_seconds;
    return result;
}
/* NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses) */
