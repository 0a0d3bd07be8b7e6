#include "server/recordings.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* The endings name the format, so the number goes before them all. */
static const char *endings_of(const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    return strchrnul(name + strspn(name, "."), '.');
}

const char *srv_free_recording_path(const char *path, char *buffer, size_t buffer_bytes) {
    const char *endings = endings_of(path);
    struct stat file;
    if (lstat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return path;
    for (unsigned number = 2;; number++) {
        int length = snprintf(buffer, buffer_bytes, "%.*s.%u%s", (int)(endings - path), path,
                              number, endings);
        if (length < 0 || (size_t)length >= buffer_bytes)
            return path;
        if (lstat(buffer, &file) != 0)
            return buffer;
    }
}
