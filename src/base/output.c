#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void folder_of(const char *path, char folder[PATH_MAX]) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    snprintf(folder, PATH_MAX, "%s", dirname(copy));
}

static bool choose_temporary_path(mlc_output *output) {
    static atomic_uint serial;
    char folder[PATH_MAX], *path;
    folder_of(output->final_path, folder);
    unsigned number = atomic_fetch_add(&serial, 1);
    if (asprintf(&path, "%s/.mlclock-%ld-%u.tmp", folder, (long)getpid(), number) < 0)
        return false;
    output->temporary_path = path;
    return true;
}

static int create_temporary(mlc_output *output) {
    char folder[PATH_MAX];
    folder_of(output->final_path, folder);
    /* A nameless file gets its name through /proc, and some file systems have no such files. */
    if (access("/proc/self/fd", X_OK) == 0) {
        int fd = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
        if (fd >= 0)
            return fd;
    }
    if (!choose_temporary_path(output))
        return -1;
    return open(output->temporary_path, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
}

static bool same_inode(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool mlc_is_standard_output(const char *path) {
    struct stat file, standard;
    return strcmp(path, "-") == 0 ||
           (stat(path, &file) == 0 && fstat(STDOUT_FILENO, &standard) == 0 &&
            same_inode(&file, &standard) && strcmp(path, "/dev/null") != 0);
}

/* Such a name may lead to a log that the shell opened, which must not be replaced. */
static bool names_descriptor(const char *path) {
    return strncmp(path, "/dev/fd/", 8) == 0 || strncmp(path, "/proc/", 6) == 0 ||
           strcmp(path, "/dev/stderr") == 0;
}

static int open_descriptor(mlc_output *output, const char *path) {
    struct stat old;
    if (mlc_is_standard_output(path))
        return dup(STDOUT_FILENO);
    bool exists = stat(path, &old) == 0;
    if (exists && (!S_ISREG(old.st_mode) || names_descriptor(path)))
        return open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (exists ? access(path, W_OK) != 0
               : (errno != ENOENT || !*path || path[strlen(path) - 1] == '/'))
        return -1;
    /* Replace what a symbolic link points at, not the link. */
    output->final_path = exists ? realpath(path, NULL) : strdup(path);
    int fd = output->final_path ? create_temporary(output) : -1;
    if (fd >= 0 && exists)
        fchmod(fd, old.st_mode & 0777);
    return fd;
}

mlc_status mlc_output_open(mlc_output *output, const char *path, mlc_error *error) {
    *output = (mlc_output){.name = strcmp(path, "-") == 0 ? "standard output" : path};
    int fd = open_descriptor(output, path);
    output->stream = fd < 0 ? NULL : fdopen(fd, "w");
    if (output->stream)
        return MLC_OK;
    mlc_status status = mlc_fail_errno(error, output->name, "write");
    if (fd >= 0)
        close(fd);
    mlc_output_discard(output);
    return status;
}

mlc_status mlc_output_write(mlc_output *output, const void *data, size_t bytes, mlc_error *error) {
    fwrite(data, 1, bytes, output->stream);
    return mlc_output_check(output, error);
}

mlc_status mlc_output_check(const mlc_output *output, mlc_error *error) {
    return ferror(output->stream) ? mlc_fail_errno(error, output->name, "write") : MLC_OK;
}

/* Everything that a full disk can make fail. */
static bool make_durable(mlc_output *output) {
    if (fflush(output->stream) != 0 || ferror(output->stream))
        return false;
    if (!output->final_path)
        return true;
    if (fsync(fileno(output->stream)) != 0)
        return false;
    if (output->temporary_path)
        return true;
    char handle[64];
    snprintf(handle, sizeof handle, "/proc/self/fd/%d", fileno(output->stream));
    return choose_temporary_path(output) &&
           linkat(AT_FDCWD, handle, AT_FDCWD, output->temporary_path, AT_SYMLINK_FOLLOW) == 0;
}

static bool publish(mlc_output *output) {
    if (output->final_path && rename(output->temporary_path, output->final_path) != 0)
        return false;
    free(output->temporary_path);
    output->temporary_path = NULL;
    return true;
}

mlc_status mlc_output_finish(mlc_output *output, mlc_error *error) {
    return !output->stream || make_durable(output) ? MLC_OK
                                                   : mlc_fail_errno(error, output->name, "write");
}

mlc_status mlc_output_commit(mlc_output *outputs, size_t count, mlc_error *error) {
    mlc_status status = MLC_OK;
    for (size_t i = 0; i < count && status == MLC_OK; i++)
        status = mlc_output_finish(&outputs[i], error);
    for (size_t i = 0; i < count && status == MLC_OK; i++)
        if (outputs[i].stream && !publish(&outputs[i]))
            status = mlc_fail_errno(error, outputs[i].name, "replace");
    for (size_t i = 0; i < count; i++)
        mlc_output_discard(&outputs[i]);
    return status;
}

void mlc_output_discard(mlc_output *output) {
    if (output->stream)
        fclose(output->stream);
    if (output->temporary_path)
        unlink(output->temporary_path);
    free(output->temporary_path);
    free(output->final_path);
    *output = (mlc_output){0};
}

static const char *last_part(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool mlc_same_file(const char *a, const char *b) {
    struct stat stat_a, stat_b;
    if (mlc_is_standard_output(a) && mlc_is_standard_output(b))
        return true;
    if (stat(a, &stat_a) == 0 && stat(b, &stat_b) == 0)
        return S_ISREG(stat_a.st_mode) && same_inode(&stat_a, &stat_b);
    char folder_a[PATH_MAX], folder_b[PATH_MAX];
    folder_of(a, folder_a);
    folder_of(b, folder_b);
    return strcmp(last_part(a), last_part(b)) == 0 && stat(folder_a, &stat_a) == 0 &&
           stat(folder_b, &stat_b) == 0 && same_inode(&stat_a, &stat_b);
}
