#include "base/scratch.h"

#include "base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char *folder(void) {
    const char *chosen = getenv("TMPDIR");
    if (chosen && *chosen)
        return chosen;
    return access("/var/tmp", W_OK) == 0 ? "/var/tmp" : "/tmp";
}

static mlc_status fail_file(mlc_error *error) {
    return mlc_fail_errno(error, folder(), "use a temporary file (set TMPDIR to move it)");
}

static int create_file(void) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/mlclock-XXXXXX", folder());
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd >= 0)
        unlink(path);
    return fd;
}

void mlc_scratch_init(mlc_scratch *scratch, size_t budget_bytes) {
    *scratch = (mlc_scratch){.budget_bytes = budget_bytes, .fd = -1};
}

static bool is_in_memory(const mlc_scratch *scratch, uint64_t offset, size_t bytes) {
    return offset + bytes <= scratch->budget_bytes;
}

/* Pages are untouched until written, so a short trace pays only for what it uses. Under a memory
 * cap that refuses the budget, everything goes to the file. */
static void claim_budget(mlc_scratch *scratch) {
    void *memory = mmap(NULL, scratch->budget_bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        scratch->budget_bytes = 0;
        return;
    }
    madvise(memory, scratch->budget_bytes, MADV_HUGEPAGE);
    scratch->memory = memory;
}

mlc_status mlc_scratch_write(mlc_scratch *scratch, uint64_t offset, const void *data, size_t bytes,
                             mlc_error *error) {
    if (!scratch->memory && scratch->budget_bytes)
        claim_budget(scratch);
    if (scratch->memory && is_in_memory(scratch, offset, bytes)) {
        memcpy(scratch->memory + offset, data, bytes);
        return MLC_OK;
    }
    if (scratch->fd < 0)
        scratch->fd = create_file();
    if (scratch->fd < 0)
        return fail_file(error);
    errno = mlc_write_at(scratch->fd, offset, data, bytes);
    return errno ? fail_file(error) : MLC_OK;
}

mlc_status mlc_scratch_view(const mlc_scratch *scratch, uint64_t offset, size_t bytes,
                            mlc_array *spare, const void **data, mlc_error *error) {
    if (is_in_memory(scratch, offset, bytes)) {
        *data = scratch->memory + offset;
        return MLC_OK;
    }
    if (!mlc_array_reserve(spare, bytes, 1))
        return mlc_fail_memory(error);
    errno = mlc_read_at(scratch->fd, offset, spare->data, bytes);
    if (errno)
        return fail_file(error);
    *data = spare->data;
    return MLC_OK;
}

void mlc_scratch_free(mlc_scratch *scratch) {
    mlc_scratch_unmap(scratch->memory, scratch->budget_bytes);
    if (scratch->fd >= 0)
        close(scratch->fd);
    mlc_scratch_init(scratch, 0);
}

/* Blocks are claimed now: a full disk met through a mapping would be a SIGBUS. */
static mlc_status create_sized_file(size_t bytes, int *fd, mlc_error *error) {
    *fd = create_file();
    if (*fd < 0)
        return fail_file(error);
    errno = posix_fallocate(*fd, 0, (off_t)bytes);
    if (errno == 0)
        return MLC_OK;
    mlc_status status = fail_file(error);
    close(*fd);
    return status;
}

mlc_status mlc_scratch_map(size_t bytes, size_t budget_bytes, void **data, mlc_error *error) {
    int fd = -1;
    if (bytes > budget_bytes)
        MLC_TRY(create_sized_file(bytes, &fd, error));
    int flags = fd < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED;
    void *mapped = mmap(NULL, bytes, PROT_READ | PROT_WRITE, flags, fd, 0);
    if (fd >= 0)
        close(fd);
    if (mapped == MAP_FAILED)
        return mlc_fail_memory(error);
    *data = mapped;
    return MLC_OK;
}

void mlc_scratch_unmap(void *data, size_t bytes) {
    if (data)
        munmap(data, bytes);
}
