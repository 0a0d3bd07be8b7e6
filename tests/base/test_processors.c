#include "base/processors.h"
#include "support/check.h"

#include <ftw.h>
#include <limits.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define OTHER_MOUNT "22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"
#define V2_MOUNT "30 22 0:26 / /cg rw,nosuid shared:4 master:2 - cgroup2 cgroup2 rw,nsdelegate\n"

static char root[32];

static int make_root(void **state) {
    (void)state;
    snprintf(root, sizeof root, "processors-XXXXXX");
    return mkdtemp(root) ? 0 : -1;
}

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static int remove_root(void **state) {
    (void)state;
    return nftw(root, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

/* Also makes the folders that lead to the file. */
static void put(const char *name, const char *text) {
    char path[256];
    snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    assert_int_equal(fclose(file), 0);
}

static void join(const char *memberships, const char *mounts) {
    put("proc/self/cgroup", memberships);
    put("proc/self/mountinfo", mounts);
}

#define assert_quota(expected) assert_int_equal(mlc_processor_quota(root), expected)

static void a_quota_is_rounded_up(void **state) {
    (void)state;
    const struct {
        const char *text;
        unsigned processors;
    } cases[] = {
        {"1000 100000\n", 1},  {"100000 100000\n", 1},     {"100001 100000\n", 2},
        {"400000 50000\n", 8}, {"max 100000\n", UINT_MAX}, {"18446744073709551615 2\n", UINT_MAX},
    };
    join("0::/\n", OTHER_MOUNT V2_MOUNT);
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        put("cg/cpu.max", cases[i].text);
        assert_quota(cases[i].processors);
    }
}

static void the_tightest_ancestor_counts(void **state) {
    (void)state;
    join("0::/pods/pod:1/app\n", V2_MOUNT);
    put("cpu.max", "100000 100000\n");
    put("cg/pods/other/cpu.max", "100000 100000\n");
    put("cg/pods/pod:1/app/cpu.max", "max 100000\n");
    assert_quota(UINT_MAX);
    put("cg/pods/cpu.max", "600000 100000\n");
    assert_quota(6);
    put("cg/pods/pod:1/app/cpu.max", "800000 100000\n");
    assert_quota(6);
    put("cg/pods/pod:1/cpu.max", "300000 100000\n");
    assert_quota(3);
}

static void version_1_is_read_from_the_cpu_controller(void **state) {
    (void)state;
    join("5:cpuset:/other\n4:cpu,cpuacct:/jobs/one\n0::/\n",
         V2_MOUNT "31 22 0:27 / /set rw - cgroup cgroup rw,cpuset\n"
                  "32 22 0:28 / /cpu rw - cgroup cgroup rw,cpu,cpuacct\n");
    const char *const folders[] = {"set/jobs/one", "cpu/other", "cpu/jobs/one"};
    for (size_t i = 0; i < MLC_COUNT(folders); i++) {
        char name[64];
        snprintf(name, sizeof name, "%s/cpu.cfs_quota_us", folders[i]);
        put(name, "100000\n");
        snprintf(name, sizeof name, "%s/cpu.cfs_period_us", folders[i]);
        put(name, "100000\n");
    }
    put("cpu/jobs/one/cpu.cfs_quota_us", "-1\n");
    assert_quota(UINT_MAX);
    put("cpu/jobs/cpu.cfs_quota_us", "250000\n");
    assert_quota(UINT_MAX);
    put("cpu/jobs/cpu.cfs_period_us", "50000\n");
    assert_quota(5);
    put("cpu/jobs/one/cpu.cfs_quota_us", "150000\n");
    assert_quota(2);
}

static void a_container_may_see_only_its_own_part(void **state) {
    (void)state;
    join("0::/box/a b\n", "30 22 0:26 /box/a\\040b /my\\040cg ro - cgroup2 cgroup2 rw\n");
    put("my cg/cpu.max", "400000 100000\n");
    put("my cg/inner/cpu.max", "200000 100000\n");
    assert_quota(4);
    put("proc/self/cgroup", "0::/box/a b/inner\n");
    assert_quota(2);
    put("proc/self/cgroup", "0::/box/a bc\n");
    assert_quota(UINT_MAX);
}

static void a_group_outside_the_namespace_is_not_guessed_at(void **state) {
    (void)state;
    join("0::/../other\n", V2_MOUNT);
    put("cg/cpu.max", "100000 100000\n");
    assert_quota(UINT_MAX);
}

static void a_damaged_limit_leaves_the_others_in_force(void **state) {
    (void)state;
    const char *const cases[] = {
        "",           "\n",         "100000\n",    "100000 10",
        "0 100000\n", "100000 0\n", "-5 100000\n", "1e5 1e5\n",
        "1 1 1\n",    "1 1\n1 1\n", "\xff\xfe\n",  "18446744073709551617 1\n",
    };
    join("0::/app\n", V2_MOUNT);
    put("cg/cpu.max", "70000 1\n");
    for (size_t i = 0; i < MLC_COUNT(cases); i++) {
        put("cg/app/cpu.max", cases[i]);
        assert_quota(70000);
    }
    put("proc/self/cgroup", "0::/odd\n");
    put("cg/odd/cpu.max/is-a-folder", "");
    assert_quota(70000);
}

static void damaged_lines_are_passed_over(void **state) {
    (void)state;
    assert_quota(UINT_MAX);
    put("cg/cpu.max", "200000 100000\n");
    put("proc/self/cgroup", "\n0\n0:\n0::\n0::app\n0::/\n");
    assert_quota(UINT_MAX);
    char mounts[256];
    for (int length = 0; length < (int)strlen(V2_MOUNT); length++) {
        snprintf(mounts, sizeof mounts, "%.*s\n1 1 0:1 \\ \\04 - cgroup2 a b\n%s", length, V2_MOUNT,
                 V2_MOUNT);
        put("proc/self/mountinfo", mounts);
        assert_quota(2);
    }
    char too_long[2 * PATH_MAX];
    snprintf(too_long, sizeof too_long, "0::/%0*d\n", PATH_MAX, 0);
    put("proc/self/cgroup", too_long);
    assert_quota(UINT_MAX);
}

static void pin_this_thread(void) {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    sched_setaffinity(0, sizeof one, &one);
}

static void *count_while_pinned(void *count) {
    pin_this_thread();
    *(unsigned *)count = mlc_processor_count();
    return NULL;
}

static void the_count_follows_the_main_thread_and_the_quota(void **state) {
    (void)state;
    cpu_set_t allowed;
    assert_int_equal(sched_getaffinity(0, sizeof allowed, &allowed), 0);
    pthread_t worker;
    unsigned count = 0;
    assert_int_equal(pthread_create(&worker, NULL, count_while_pinned, &count), 0);
    pthread_join(worker, NULL);
    assert_int_equal(count, MLC_MIN((unsigned)CPU_COUNT(&allowed), mlc_processor_quota("")));

    pin_this_thread();
    assert_int_equal(mlc_processor_count(), 1);
    assert_int_equal(sched_setaffinity(0, sizeof allowed, &allowed), 0);
}

#define in_mock_tree(test) cmocka_unit_test_setup_teardown(test, make_root, remove_root)

int main(void) {
    const struct CMUnitTest tests[] = {
        in_mock_tree(a_quota_is_rounded_up),
        in_mock_tree(the_tightest_ancestor_counts),
        in_mock_tree(version_1_is_read_from_the_cpu_controller),
        in_mock_tree(a_container_may_see_only_its_own_part),
        in_mock_tree(a_group_outside_the_namespace_is_not_guessed_at),
        in_mock_tree(a_damaged_limit_leaves_the_others_in_force),
        in_mock_tree(damaged_lines_are_passed_over),
        cmocka_unit_test(the_count_follows_the_main_thread_and_the_quota),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
