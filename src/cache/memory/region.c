#include "cache/memory/region.h"

#include <sys/mman.h>
#include <unistd.h>

#ifndef MADV_DONTNEED_LOCKED
#define MADV_DONTNEED_LOCKED 24 /* since Linux 5.18 */
#endif

static size_t round_down(size_t bytes, size_t unit) {
    return bytes / unit * unit;
}

static size_t round_up(size_t bytes, size_t unit) {
    return round_down(bytes + unit - 1, unit);
}

static size_t page_bytes(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

size_t mlc_whole_pages(size_t bytes) {
    return round_up(bytes, page_bytes());
}

static bool advise(const mlc_region *region, size_t from, size_t to, int advice) {
    to = MLC_MIN(to, region->bytes);
    return from >= to || madvise(region->base + from, to - from, advice) == 0;
}

/* It maps a little more than is needed, and trims both ends. */
bool mlc_region_reserve(mlc_region *region, uint64_t wanted_bytes) {
    if (wanted_bytes > SIZE_MAX - 2 * MLC_HUGE_PAGE_BYTES)
        return false;
    size_t bytes = mlc_whole_pages((size_t)wanted_bytes);
    char *wide = mmap(NULL, bytes + MLC_HUGE_PAGE_BYTES, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (wide == MAP_FAILED)
        return false;
    size_t before = -(uintptr_t)wide % MLC_HUGE_PAGE_BYTES;
    if (before)
        munmap(wide, before);
    munmap(wide + before + bytes, MLC_HUGE_PAGE_BYTES - before);
    *region = (mlc_region){wide + before, bytes};
    advise(region, 0, bytes, MADV_NOHUGEPAGE);
    return true;
}

void mlc_region_free(mlc_region *region) {
    if (region->base)
        munmap(region->base, region->bytes);
}

bool mlc_region_open(mlc_region *region, size_t bytes) {
    assert(bytes <= region->bytes);
    if (bytes <= region->open_bytes)
        return true;
    bytes = mlc_whole_pages(bytes);
    if (mprotect(region->base + region->open_bytes, bytes - region->open_bytes,
                 PROT_READ | PROT_WRITE) != 0)
        return false;
    region->open_bytes = bytes;
    return true;
}

void mlc_region_use_huge_pages(const mlc_region *region, size_t from, size_t to) {
    advise(region, round_up(from, MLC_HUGE_PAGE_BYTES), round_down(to, MLC_HUGE_PAGE_BYTES),
           MADV_HUGEPAGE);
}

void mlc_region_release(const mlc_region *region, size_t from, size_t to) {
    /* Without this, the kernel would fill the holes again to make huge pages. */
    advise(region, round_down(from, MLC_HUGE_PAGE_BYTES), round_up(to, MLC_HUGE_PAGE_BYTES),
           MADV_NOHUGEPAGE);
    from = mlc_whole_pages(from);
    to = round_down(to, page_bytes());
    /* The second is for a program that has called mlockall. */
    if (!advise(region, from, to, MADV_DONTNEED))
        advise(region, from, to, MADV_DONTNEED_LOCKED);
}
