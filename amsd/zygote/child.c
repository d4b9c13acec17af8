/* From the fork to libapp's main: no code of the package runs before the rights are dropped and the descriptors are
 * closed. */

#include "amsd/zygote/child.h"

#include <grp.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdio.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"

/* prctl(2): a thread's name has at most this many bytes. */
#define COMM_LENGTH 15

void child_report_failure(int64_t sequence, const AmError *error) {
    ZygoteReport report = {.sequence = sequence, .kind = ZYGOTE_FAILED, .value = -error->result};

    snprintf(report.text, sizeof(report.text), "%s", am_error_message(error));
    (void)zygote_report_send(ZYGOTE_SOCKET_FD, &report, -1);
}

static int child_report_fork(int64_t sequence, AmError *error) {
    const ZygoteReport report = {.sequence = sequence, .kind = ZYGOTE_FORKED, .pid = getpid()};
    AUTO_FD pidfd = pidfd_open(report.pid, 0);

    const int r = pidfd < 0 ? -errno : zygote_report_send(ZYGOTE_SOCKET_FD, &report, pidfd);
    return r < 0 ? am_error_set_errno(error, r, "cannot hand amsd a pidfd: %m") : 0;
}

/* The kernel keeps the arguments one after the other. The end of a name says most about it. */
static void child_take_name(const char *name, char **argv) {
    const size_t room = (size_t)(argv[1] - argv[0]) + strlen(argv[1]);
    const size_t length = strlen(name);

    strncpy(argv[0], name, room);
    prctl(PR_SET_NAME, name + length - MIN(length, COMM_LENGTH));
    program_invocation_name = program_invocation_short_name = (char *)name;
}

static int child_drop_rights(uid_t uid, gid_t gid, AmError *error) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};

    if (uid != geteuid() && (setgroups(0, NULL) < 0 || setresgid(gid, gid, gid) < 0 || setresuid(uid, uid, uid) < 0))
        return am_error_set_errno(error, errno, "cannot become uid %u: %m%s", uid,
                                  errno == EINVAL ? "; choose uids that this container maps, under [users] in amsd.conf"
                                                  : "");

    /* A change of uid leaves the inheritable capabilities, and makes /proc/self root's. */
    if (syscall(SYS_capset, &header, none) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
        prctl(PR_SET_DUMPABLE, 1, 0, 0, 0) < 0)
        return am_error_set_errno(error, errno, "cannot drop its rights: %m");
    return 0;
}

static int child_enter(const char *data_dir, AmError *error) {
    if (chdir(data_dir) >= 0)
        return setenv("HOME", data_dir, true) < 0 ? am_error_set_errno(error, errno, "%m") : 0;

    const int errnum = errno;
    for (const char *end = data_dir; errnum == EACCES && (end = strchr(end + 1, '/'));) {
        AM_AUTO(char) parent = strndup(data_dir, (size_t)(end - data_dir));

        if (parent && access(parent, X_OK) < 0)
            return am_error_set_errno(error, EACCES,
                                      "the folder %s is closed to the package's uid %u; open it with `chmod o+x`, or "
                                      "put amsd's root elsewhere",
                                      parent, geteuid());
    }
    return am_error_set_errno(error, errnum, "cannot enter its data folder %s: %m", data_dir);
}

static int child_prepare(const ZygoteRequest *request, const AppLaunch *launch, AmError *error) {
    /* A session of its own, so that what the app forks can be ended with it. */
    if (setsid() < 0)
        return am_error_set_errno(error, errno, "cannot start a session: %m");

    int r = child_report_fork(launch->sequence, error);
    if (r >= 0)
        r = child_drop_rights(request->uid, request->gid, error);
    return r < 0 ? r : child_enter(launch->data_dir, error);
}

void child_run(const ZygoteRequest *request, const AppLaunch *launch, char **argv) {
    AmError error = {0};
    sigset_t none;

    child_take_name(launch->process_name, argv);
    if (child_prepare(request, launch, &error) < 0) {
        child_report_failure(launch->sequence, &error);
        _exit(EXIT_FAILURE);
    }

    closefrom(STDERR_FILENO + 1);
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    /* So that what an app prints is not lost when it is killed. */
    setvbuf(stdout, NULL, _IOLBF, 0);

    _exit(libapp_private_app_main(launch));
}
