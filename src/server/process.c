#include "server/process.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* Beyond the connections: each worker's pipe, loop and reader, then listeners, logs and files. */
enum { DESCRIPTORS_PER_THREAD = 8, OTHER_DESCRIPTORS = 32 };

/* Only root may raise the hard limit, so this comes before the change of user. */
static void allow_descriptors(const srv_settings *settings) {
    struct rlimit limit;
    rlim_t wanted = settings->max_connections + DESCRIPTORS_PER_THREAD * (rlim_t)settings->threads +
                    OTHER_DESCRIPTORS;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return;
    if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){wanted, MLC_MAX(wanted, limit.rlim_max)}) == 0)
        return;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    fprintf(stderr, "mlclockd: only %llu descriptors are allowed, too few for -c %u\n",
            (unsigned long long)limit.rlim_max, settings->max_connections);
}

/* The groups go first and the user last, since only root may change its groups. */
static mlc_status become_user(const char *name, mlc_error *error) {
    if (getuid() != 0 && geteuid() != 0)
        return MLC_OK;
    if (!name)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "will not run as root; name a user with -u");
    const struct passwd *user = getpwnam(name);
    if (!user)
        return mlc_fail(error, MLC_BAD_ARGUMENT, "-u %s: there is no such user", name);
    if (user->pw_uid != 0 &&
        (setgroups(0, NULL) != 0 || setgid(user->pw_gid) != 0 || setuid(user->pw_uid) != 0))
        return mlc_fail_errno(error, name, "become this user");
    return MLC_OK;
}

/* The parent waits on a pipe. One byte says that the child is serving. If the pipe closes
 * without it, the child has failed, and the parent exits with the child's status. */
static mlc_status detach(srv_process *process, mlc_error *error) {
    int ends[2], outcome = 0;
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        return mlc_fail_errno(error, "-d", "fork");
    if (child > 0) {
        close(ends[1]);
        if (read(ends[0], &(char){0}, 1) == 1)
            _exit(0);
        waitpid(child, &outcome, 0);
        _exit(WIFEXITED(outcome) ? WEXITSTATUS(outcome) : 1);
    }
    close(ends[0]);
    process->ready_fd = ends[1];
    setsid();
    return MLC_OK;
}

/* The signals are held until the loop can take them, or files made meanwhile would be
 * left behind. The workers start while they are held, so only the main thread ever gets them. */
static void mask_signals(int how) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(how, &signals, NULL);
}

mlc_status srv_process_begin(const srv_settings *settings, srv_process *process, mlc_error *error) {
    *process = (srv_process){.ready_fd = -1};
    /* A closed log or a file-size limit must not end the server. Nor may a SIGHUP that comes as it
     * stops. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    allow_descriptors(settings);
    if (settings->locks_memory)
        setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){RLIM_INFINITY, RLIM_INFINITY});
    MLC_TRY(become_user(settings->user, error));
    if (settings->is_daemon)
        MLC_TRY(detach(process, error));
    mask_signals(SIG_BLOCK);
    return MLC_OK;
}

/* The file is written under another name and then renamed, so that nobody reads half of it and a
 * link planted at `path` is not followed. */
static mlc_status write_pid(const char *path, mlc_error *error) {
    char draft[PATH_MAX];
    snprintf(draft, sizeof draft, "%s.%d", path, (int)getpid());
    int fd = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0)
        return mlc_fail_errno(error, path, "write");
    bool is_written = dprintf(fd, "%d\n", (int)getpid()) > 0 && rename(draft, path) == 0;
    mlc_status status = is_written ? MLC_OK : mlc_fail_errno(error, path, "write");
    close(fd);
    if (!is_written)
        unlink(draft);
    return status;
}

/* Pages are locked as they are first used, since the cache sets aside far more addresses than it
 * needs. The system counts all of those against its limit. As in memcached, a failure is not
 * fatal. */
static void lock_memory(void) {
    if (mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0)
        fprintf(stderr,
                "mlclockd: -k: the memory is not locked: %s; it needs `ulimit -l unlimited`\n",
                strerror(errno));
}

mlc_status srv_process_ready(const srv_settings *settings, srv_process *process, mlc_error *error) {
    if (settings->locks_memory)
        lock_memory();
    if (settings->pid_path)
        MLC_TRY(write_pid(settings->pid_path, error));
    process->pid_path = settings->pid_path;
    mask_signals(SIG_UNBLOCK);
    if (process->ready_fd < 0)
        return MLC_OK;
    /* A daemon lets go of the terminal, but keeps standard error if it is to log there. */
    int nowhere = open("/dev/null", O_RDWR);
    int last_silenced = settings->verbosity ? STDOUT_FILENO : STDERR_FILENO;
    for (int fd = STDIN_FILENO; nowhere >= 0 && fd <= last_silenced; fd++)
        dup2(nowhere, fd);
    if (nowhere > STDERR_FILENO)
        close(nowhere);
    mlc_status status = write(process->ready_fd, "", 1) == 1
                            ? MLC_OK
                            : mlc_fail_errno(error, "-d", "tell the parent");
    close(process->ready_fd);
    return status;
}

void srv_process_end(const srv_process *process) {
    if (process->pid_path)
        unlink(process->pid_path);
}
