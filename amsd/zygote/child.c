/* From the fork to libapp's main: no code of the package runs before the rights are dropped and the descriptors are
 * closed. */

#include "amsd/zygote/child.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <linux/seccomp.h>
#include <paths.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "amsd/process/procfs.h"
#include "amsd/zygote/network.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

/* prctl(2): a thread's name has at most this many bytes. */
#define COMM_LENGTH 15

/* What the report of the fork carries. */
static struct {
    int pidfd, errnum;
    char *birth;
} own = {.pidfd = -1};

void child_report_failure(int64_t sequence, const AmError *error) {
    ZygoteReport report = {.sequence = sequence, .kind = ZYGOTE_FAILED, .value = -error->result};

    snprintf(report.text, sizeof(report.text), "%s", am_error_message(error));
    (void)zygote_report_send(ZYGOTE_SOCKET_FD, &report, -1);
}

void child_prepare(void) {
    if (own.pidfd < 0)
        own.pidfd = pidfd_open(getpid(), 0);
    own.errnum = errno;
    if (!own.birth)
        (void)procfs_read_birth(getpid(), -1, &own.birth);
}

static int child_report_fork(int64_t sequence, AmError *error) {
    ZygoteReport report = {.sequence = sequence, .kind = ZYGOTE_FORKED, .pid = getpid()};

    child_prepare();
    AUTO_FD pidfd = fd_take(&own.pidfd);
    AM_AUTO(char) birth = AM_TAKE(own.birth);
    snprintf(report.text, sizeof(report.text), "%s", birth ?: "");

    const int r = pidfd < 0 ? -own.errnum : zygote_report_send(ZYGOTE_SOCKET_FD, &report, pidfd);
    return r < 0 ? am_error_set_errno(error, r, "cannot hand amsd a pidfd: %m") : 0;
}

/* The kernel keeps the arguments one after the other. The end of a name says most about it. */
static void child_take_name(const char *name, char **argv) {
    const size_t room = (size_t)(argv[2] - argv[0]) + strlen(argv[2]);
    const size_t length = strlen(name);

    strncpy(argv[0], name, room);
    prctl(PR_SET_NAME, name + length - MIN(length, COMM_LENGTH));
    program_invocation_name = program_invocation_short_name = (char *)name;
}

int child_drop_rights(const ZygoteLaunch *launch, AmError *error) {
    const uid_t uid = launch->uid;
    const gid_t gid = launch->gid;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};

    if (uid != geteuid() && (setgroups(launch->groups.count, launch->groups.gids) < 0 || setresgid(gid, gid, gid) < 0 ||
                             setresuid(uid, uid, uid) < 0))
        return am_error_set_errno(error, errno, "cannot become uid %u: %m%s", uid,
                                  errno == EINVAL ? "; choose uids that this container maps, under [users] in amsd.conf"
                                                  : "");

    /* A change of uid leaves the inheritable capabilities, and makes /proc/self root's. */
    if (syscall(SYS_capset, &header, none) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
        prctl(PR_SET_DUMPABLE, 1, 0, 0, 0) < 0)
        return am_error_set_errno(error, errno, "cannot drop its rights: %m");
    return 0;
}

/* An isolated process has no home, and starts where its code is. */
static int child_enter(const AppLaunch *app, AmError *error) {
    const char *folder = app->data_dir ?: app->code_dir;

    if (chdir(folder) >= 0) {
        const int r = app->data_dir ? setenv("HOME", folder, true) : unsetenv("HOME");

        return r < 0 ? am_error_set_errno(error, errno, "%m") : 0;
    }

    const int errnum = errno;
    for (const char *end = folder; errnum == EACCES && (end = strchr(end + 1, '/'));) {
        AM_AUTO(char) parent = strndup(folder, (size_t)(end - folder));

        if (parent && access(parent, X_OK) < 0)
            return am_error_set_errno(error, EACCES,
                                      "the folder %s is closed to the package's uid %u; open it with `chmod o+x`, or "
                                      "put amsd's root elsewhere",
                                      parent, geteuid());
    }
    return am_error_set_errno(error, errnum, "cannot enter its %s folder %s: %m", app->data_dir ? "data" : "code",
                              folder);
}

static int child_load_filter(const struct sock_fprog *filter, AmError *error) {
    if (filter->len > 0 && prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, filter, 0, 0) < 0)
        return am_error_set_errno(error, errno,
                                  "cannot load its seccomp filter, without which no isolated process runs: %m");
    return 0;
}

/* For reading too: see logs/pipe.h. */
static int child_open_output(const char *path, AmError *error) {
    AUTO_FD fd = open(path, O_RDWR | O_CLOEXEC | O_NOFOLLOW);

    if (fd < 0 || dup2(fd, STDOUT_FILENO) < 0 || dup2(fd, STDERR_FILENO) < 0)
        return am_error_set_errno(error, errno, "cannot open %s for its output: %m", path);
    return 0;
}

/* A process group of its own and a tag, so that what the app forks can be ended with it. A session would make it a
 * scheduling group too (sched(7), autogroup), which slows each switch between two apps by half. An isolated process
 * gets one all the same, since within a session anyone may send SIGCONT. */
static int child_set_apart(const ZygoteLaunch *launch, AmError *error) {
    struct rlimit limit;

    if ((launch->filter.len > 0 ? setsid() : setpgid(0, 0)) < 0)
        return am_error_set_errno(error, errno, "cannot start a process group: %m");
    if (getrlimit(ZYGOTE_TAG_RESOURCE, &limit) >= 0)
        (void)setrlimit(ZYGOTE_TAG_RESOURCE, &(struct rlimit){launch->tag, limit.rlim_max});

    const int r = child_report_fork(launch->app.sequence, error);
    return r < 0 ? r : child_open_output(launch->output_path, error);
}

static bool child_pass_request(const ZygoteRequest *request, size_t size) {
    const int fd = memfd_create("request", 0);

    return fd >= 0 && fd_write_all(fd, (const uint8_t *)request, size) >= 0 && dup2(fd, CHILD_REQUEST_FD) >= 0;
}

/* Still with the zygote's rights: its program and libapp may be in a folder that is closed to the app. */
static int child_exec(const ZygoteRequest *request, size_t size, char **argv, AmError *error) {
    if (child_pass_request(request, size))
        execv("/proc/self/exe", (char *[]){argv[0], argv[1], CHILD_FRESH_OPTION, NULL});
    return am_error_set_errno(error, errno, "cannot execute " ZYGOTE_NAME " afresh: %m");
}

static bool program_is_in_path(const char *name) {
    AM_AUTO(char) folders = strdup(getenv("PATH") ?: _PATH_DEFPATH);

    for (char *rest = folders; rest;) {
        const char *folder = strsep(&rest, ":");
        AM_AUTO(char) path = text_format("%s/%s", *folder ? folder : ".", name);

        if (path && access(path, F_OK) >= 0)
            return true;
    }
    return false;
}

/* execvp() gives EACCES for any folder in PATH that is closed, though the program may be nowhere. */
static int wrapper_explain_failure(const char *name, int errnum, AmError *error) {
    if ((errnum == EACCES || errnum == ENOENT) && !strchr(name, '/') && !program_is_in_path(name))
        return am_error_set_errno(error, ENOENT,
                                  "cannot execute %s: it was not found in the folders of amsd's PATH that uid %u may "
                                  "enter; install it, or give its full path",
                                  name, geteuid());
    return am_error_set_errno(error, errnum, "cannot execute %s: %m", name);
}

/* As child_exec(), under a wrapper, which gets neither the zygote's rights nor its socket. */
static int child_exec_wrapped(const ZygoteRequest *request, size_t size, const ZygoteLaunch *launch, char **argv,
                              AmError *error) {
    AM_AUTO(char) program = realpath("/proc/self/exe", NULL);
    AM_AUTO(char) command = strdup(launch->wrapper);
    char *words[ZYGOTE_MAX_WRAPPER_WORDS + 4] = {0};
    size_t count = 0;
    sigset_t none;

    if (!program || !command || !child_pass_request(request, size) || fcntl(ZYGOTE_SOCKET_FD, F_SETFD, FD_CLOEXEC) < 0)
        return am_error_set_errno(error, errno, "cannot prepare for its wrapper: %m");
    closefrom(CHILD_REQUEST_FD + 1);
    if (child_drop_rights(launch, error) < 0 || child_enter(&launch->app, error) < 0)
        return error->result;
    if (access(program, X_OK) < 0)
        return am_error_set_errno(error, errno, "a wrapper, as uid %u, cannot run %s: %m; install amsd where all may",
                                  geteuid(), program);

    for (char *rest = command; rest && count < ZYGOTE_MAX_WRAPPER_WORDS;)
        words[count++] = strsep(&rest, ZYGOTE_WRAPPER_SEPARATOR);
    words[count++] = program;
    words[count++] = argv[1];
    words[count] = CHILD_FRESH_OPTION;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execvp(command, words);
    return wrapper_explain_failure(command, errno, error);
}

/* Or every app would draw the same numbers, and one could read in itself the stack canary of all others. No function
 * that is under way may check its canary after this. */
static inline __attribute__((always_inline)) void child_renew_randomness(void) {
    struct {
        uintptr_t canary;
        unsigned seed;
        unsigned short seed48[3];
    } fresh;

    /* A device that has only just booted may have none yet, and should start its apps all the same. */
    if (getrandom(&fresh, sizeof(fresh), GRND_INSECURE) != sizeof(fresh) &&
        getrandom(&fresh, sizeof(fresh), 0) != sizeof(fresh))
        return;
    /* In glibc that is rand()'s state too. */
    srandom(fresh.seed);
    seed48(fresh.seed48);
#if defined(__x86_64__) && defined(__LP64__)
    /* The first byte is a NUL, which stops a string function that runs over. */
    __asm__ volatile("movq %0, %%fs:0x28" : : "r"(fresh.canary << 8) : "memory");
#endif
}

__attribute__((noreturn)) static void child_give_up(const ZygoteLaunch *launch, const AmError *error) {
    child_report_failure(launch->app.sequence, error);
    _exit(EXIT_FAILURE);
}

void child_become_app(const ZygoteLaunch *launch, char **argv) {
    AmError error = {0};
    sigset_t none;

    child_take_name(launch->app.process_name, argv);
    if (child_drop_rights(launch, &error) < 0 || child_enter(&launch->app, &error) < 0 ||
        child_load_filter(&launch->filter, &error) < 0)
        child_give_up(launch, &error);

    closefrom(STDERR_FILENO + 1);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    child_renew_randomness();
    /* So that what an app prints is not lost when it is killed. */
    setvbuf(stdout, NULL, _IOLBF, 0);

    _exit(libapp_private_app_main(&launch->app));
}

void child_run(const ZygoteRequest *request, size_t size, const ZygoteLaunch *launch, char **argv) {
    AmError error = {0};

    if (child_set_apart(launch, &error) < 0 || (launch->filter.len > 0 && network_leave(&error) < 0) ||
        (launch->wrapper && child_exec_wrapped(request, size, launch, argv, &error) < 0) ||
        (launch->fresh_exec && child_exec(request, size, argv, &error) < 0))
        child_give_up(launch, &error);
    child_become_app(launch, argv);
}
