#include "base/array.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Below this an array lives on the heap, where the sanitizers can watch its bounds. */
#define MAPPED_MIN_BYTES MLC_MIB

static bool grow_on_heap(mlc_array *array, size_t bytes) {
    char *data = realloc(array->data, bytes);
    if (!data)
        return false;
    memset(data + array->capacity_bytes, 0, bytes - array->capacity_bytes);
    *array = (mlc_array){data, bytes};
    return true;
}

/* An item that lay across two cache lines would be only half loaded by a prefetch. */
static bool allocate_on_heap(mlc_array *array, size_t bytes) {
    void *data;
    if (posix_memalign(&data, MLC_CACHE_LINE_BYTES, bytes) != 0)
        return false;
    *array = (mlc_array){memset(data, 0, bytes), bytes};
    return true;
}

static bool grow_mapped(mlc_array *array, size_t bytes) {
    void *data = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (data == MAP_FAILED)
        return false;
    madvise(data, bytes, MADV_HUGEPAGE);
    if (array->data)
        memcpy(data, array->data, array->capacity_bytes);
    mlc_array_free(array);
    *array = (mlc_array){data, bytes};
    return true;
}

bool mlc_array_reserve(mlc_array *array, size_t count, size_t item_bytes) {
    size_t bytes;
    if (__builtin_mul_overflow(count, item_bytes, &bytes) || bytes > SIZE_MAX / 4)
        return false;
    if (bytes <= array->capacity_bytes)
        return true;
    bytes = MLC_MAX(bytes, 2 * array->capacity_bytes);
    if (bytes < MAPPED_MIN_BYTES)
        return grow_on_heap(array, bytes);
    return grow_mapped(array, (bytes + MLC_HUGE_PAGE_BYTES - 1) / MLC_HUGE_PAGE_BYTES *
                                  MLC_HUGE_PAGE_BYTES);
}

bool mlc_array_allocate(mlc_array *array, size_t count, size_t item_bytes) {
    size_t bytes;
    if (__builtin_mul_overflow(count, item_bytes, &bytes) || bytes > SIZE_MAX / 4)
        return false;
    return bytes < MAPPED_MIN_BYTES ? !bytes || allocate_on_heap(array, bytes)
                                    : grow_mapped(array, bytes);
}

static void advise(const mlc_array *array, int advice) {
    if (array->capacity_bytes >= MAPPED_MIN_BYTES)
        madvise(array->data, array->capacity_bytes, advice);
}

void mlc_array_use_huge_pages(const mlc_array *array) {
    advise(array, MADV_HUGEPAGE);
}

/* A mapping is moved without a copy, so this never copies more than a small array. */
bool mlc_array_resize(mlc_array *array, size_t count, size_t item_bytes) {
    size_t bytes;
    if (__builtin_mul_overflow(count, item_bytes, &bytes))
        return false;
    mlc_array resized = {0};
    size_t kept_bytes = MLC_MIN(bytes, array->capacity_bytes);
    if (kept_bytes >= MAPPED_MIN_BYTES) {
        char *data = mremap(array->data, array->capacity_bytes, bytes, MREMAP_MAYMOVE);
        if (data == MAP_FAILED)
            return false;
        /* The last page may hold what a shrinking cut off. */
        size_t page_rest_bytes = -kept_bytes % (size_t)sysconf(_SC_PAGESIZE);
        memset(data + kept_bytes, 0, MLC_MIN(bytes - kept_bytes, page_rest_bytes));
        *array = (mlc_array){data, bytes};
        advise(array, MADV_NOHUGEPAGE);
        return true;
    }
    if (!mlc_array_allocate(&resized, count, item_bytes))
        return false;
    advise(&resized, MADV_NOHUGEPAGE);
    if (resized.data && array->data)
        memcpy(resized.data, array->data, kept_bytes);
    mlc_array_free(array);
    *array = resized;
    return true;
}

void mlc_array_free(mlc_array *array) {
    if (array->capacity_bytes < MAPPED_MIN_BYTES)
        free(array->data);
    else
        munmap(array->data, array->capacity_bytes);
    *array = (mlc_array){0};
}
