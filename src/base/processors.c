/* A container usually sees all of its host's processors, and is held back by a quota instead.
 * /proc/self/cgroup names the process's group in each hierarchy, /proc/self/mountinfo tells where
 * that group's folder is, and files in the folder give the microseconds allowed in each period. */
#include "base/processors.h"

#include "base/text.h"

#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define NO_QUOTA UINT_MAX

/* The kernel refuses a mask that is shorter than its own, and can be built for this many. */
enum { MAX_PROCESSORS = 8192 };

typedef enum cgroup_version { CGROUP_V1, CGROUP_V2 } cgroup_version;

static FILE *open_in(const char *folder, const char *name) {
    char path[PATH_MAX];
    int length = snprintf(path, sizeof path, "%s/%s", folder, name);
    return length > 0 && length < PATH_MAX ? fopen(path, "re") : NULL;
}

/* Fills `numbers` if the file is one line of just `count` numbers. */
static bool read_numbers(const char *folder, const char *name, uint64_t *numbers, size_t count) {
    FILE *file = open_in(folder, name);
    if (!file)
        return false;
    char line[64];
    mlc_text rest = {line, fread(line, 1, sizeof line, file)};
    fclose(file);
    if (rest.length == 0 || rest.length == sizeof line || line[rest.length - 1] != '\n')
        return false;
    rest.length--;
    for (size_t i = 0; i < count; i++)
        if (!mlc_parse_digits(mlc_text_take_word(&rest), &numbers[i]))
            return false;
    return rest.length == 0;
}

/* A group without a limit has "max" or "-1" for its quota, and neither passes for a number. */
static unsigned quota_in(const char *folder, cgroup_version version) {
    uint64_t numbers[2] = {0};
    bool is_limited = version == CGROUP_V2
                          ? read_numbers(folder, "cpu.max", numbers, 2)
                          : read_numbers(folder, "cpu.cfs_quota_us", &numbers[0], 1) &&
                                read_numbers(folder, "cpu.cfs_period_us", &numbers[1], 1);
    uint64_t quota_us = numbers[0], period_us = numbers[1];
    if (!is_limited || quota_us == 0 || period_us == 0)
        return NO_QUOTA;
    return (unsigned)MLC_MIN((quota_us - 1) / period_us + 1, (uint64_t)NO_QUOTA);
}

/* A group is also throttled when any of its ancestors runs out, in both versions. */
static unsigned quota_up_to_mount(const char *root, const char *mount_point, const char *group,
                                  cgroup_version version) {
    char folder[PATH_MAX];
    int length = snprintf(folder, sizeof folder, "%s%s%s", root, mount_point, group);
    if (length < 0 || length >= PATH_MAX)
        return NO_QUOTA;
    const char *below_mount = folder + strlen(root) + strlen(mount_point);
    for (unsigned least = NO_QUOTA;;) {
        unsigned quota = quota_in(folder, version);
        least = MLC_MIN(least, quota);
        char *last_slash = strrchr(below_mount, '/');
        if (!last_slash)
            return least;
        *last_slash = '\0';
    }
}

/* What follows `top` in `group`, or NULL if the group is not within it. A group outside the
 * process's cgroup namespace is named through "..". */
static const char *path_within(const char *group, const char *top) {
    size_t length = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (strncmp(group, top, length) != 0)
        return NULL;
    const char *rest = group + length;
    bool climbs = strcmp(rest, "/..") == 0 || strncmp(rest, "/../", 4) == 0;
    return !climbs && (*rest == '/' || *rest == '\0') ? rest : NULL;
}

static bool lists_cpu(const char *controllers) {
    mlc_text rest = mlc_text_of(controllers), name;
    while (mlc_text_split(&rest, ',', &name))
        if (mlc_name_is(name, "cpu"))
            return true;
    return false;
}

/* In mountinfo, a space or a backslash in a path is a backslash and three octal digits. */
static char *unescape(char *path) {
    char *out = path;
    for (const char *in = path; *in; in++, out++) {
        *out = *in;
        if (*in == '\\' && strspn(in + 1, "01234567") >= 3) {
            *out = (char)((in[1] - '0') * 64 + (in[2] - '0') * 8 + (in[3] - '0'));
            in += 3;
        }
    }
    *out = '\0';
    return path;
}

/* Returns the field after the first `skipped`, or NULL if the line ends too soon. */
static char *take_field(char **rest, int skipped) {
    for (int i = 0; i < skipped; i++)
        strsep(rest, " \n");
    return strsep(rest, " \n");
}

/* A line is "id parent device top mount-point options... - type source controllers". A container
 * often has only its own part of the hierarchy mounted, and `top` is where that part starts. */
static unsigned quota_through_mount(const char *root, char *line, const char *group,
                                    cgroup_version version) {
    char *top = take_field(&line, 3), *mount_point = take_field(&line, 0);
    line = line ? strstr(line, " - ") : NULL;
    const char *type = take_field(&line, 2), *controllers = take_field(&line, 1);
    if (!top || !mount_point || !type || !controllers)
        return NO_QUOTA;
    bool has_cpu = version == CGROUP_V2 ? strcmp(type, "cgroup2") == 0
                                        : strcmp(type, "cgroup") == 0 && lists_cpu(controllers);
    const char *within = has_cpu ? path_within(group, unescape(top)) : NULL;
    return within ? quota_up_to_mount(root, unescape(mount_point), within, version) : NO_QUOTA;
}

static unsigned quota_of_group(const char *root, const char *group, cgroup_version version) {
    FILE *mounts = open_in(root, "proc/self/mountinfo");
    if (!mounts)
        return NO_QUOTA;
    unsigned least = NO_QUOTA;
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, mounts) > 0;) {
        unsigned quota = quota_through_mount(root, line, group, version);
        least = MLC_MIN(least, quota);
    }
    free(line);
    fclose(mounts);
    return least;
}

/* A line is "id:controllers:group", and that of version 2 lists no controllers. */
static unsigned quota_of_membership(const char *root, char *line) {
    strsep(&line, ":");
    const char *controllers = strsep(&line, ":"), *group = strsep(&line, "\n");
    if (!controllers || !group || *group != '/')
        return NO_QUOTA;
    if (*controllers == '\0')
        return quota_of_group(root, group, CGROUP_V2);
    return lists_cpu(controllers) ? quota_of_group(root, group, CGROUP_V1) : NO_QUOTA;
}

unsigned mlc_processor_quota(const char *root) {
    FILE *memberships = open_in(root, "proc/self/cgroup");
    if (!memberships)
        return NO_QUOTA;
    unsigned least = NO_QUOTA;
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, memberships) > 0;) {
        unsigned quota = quota_of_membership(root, line);
        least = MLC_MIN(least, quota);
    }
    free(line);
    fclose(memberships);
    return least;
}

/* The mask is the main thread's, since the caller may be one worker pinned to one processor. */
static unsigned allowed_processors(void) {
    cpu_set_t allowed[MAX_PROCESSORS / CPU_SETSIZE];
    long count = sched_getaffinity(getpid(), sizeof allowed, allowed) == 0
                     ? CPU_COUNT_S(sizeof allowed, allowed)
                     : sysconf(_SC_NPROCESSORS_ONLN);
    return (unsigned)MLC_MAX(count, 1L);
}

unsigned mlc_processor_count(void) {
    unsigned allowed = allowed_processors(), quota = mlc_processor_quota("");
    return MLC_MIN(allowed, quota);
}
