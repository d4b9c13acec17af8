/* The zygote forks every app process, with libapp loaded and relocated already. It has one thread, runs no code of any
 * package, and ends when amsd closes its socket; the apps do not. */

#include <fcntl.h>
#include <libapp/log.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/zygote/child.h"
#include "amsd/zygote/load-check.h"
#include "amsd/zygote/network.h"
#include "amsd/zygote/preload.h"
#include "amsd/zygote/standby.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/segment.h"
#include "base/text.h"
#include "base/util.h"

/* The next standby is made once no request has come for this long, so that it takes no CPU from a start. */
#define STANDBY_DELAY_MS 2

typedef struct Fork {
    pid_t pid;
    int64_t sequence;
    struct Fork *prev, *next;
} Fork;

/* Static, so that a child can still reach both: its ZygoteLaunch points into the request. */
static Fork *forks;
static union {
    ZygoteRequest request;
    char bytes[ZYGOTE_MAX_REQUEST];
} packet;

static void report_exit(int64_t sequence, int code, int status) {
    const ZygoteReport report = {.sequence = sequence, .kind = ZYGOTE_EXITED, .code = code, .value = status};

    (void)zygote_report_send(ZYGOTE_SOCKET_FD, &report, -1);
}

/* The standby may be older than the namespace that an isolated process is to enter. */
static pid_t zygote_obtain_child(const ZygoteLaunch *launch, size_t size) {
    return (launch->filter.len == 0 ? standby_take(&packet, size) : 0) ?: fork();
}

static void zygote_fork(const ZygoteLaunch *launch, size_t size, char **argv) {
    Fork *record = calloc(1, sizeof(*record));
    const pid_t pid = record ? zygote_obtain_child(launch, size) : -1;

    if (pid < 0) {
        AM_AUTO_ERROR(error);

        am_error_set_errno(&error, errno, "the zygote cannot fork: %m");
        child_report_failure(launch->app.sequence, &error);
        report_exit(launch->app.sequence, CLD_EXITED, EXIT_FAILURE);
        free(record);
        return;
    }

    *record = (Fork){.pid = pid, .sequence = launch->app.sequence};
    DL_PREPEND(forks, record);
    if (pid == 0)
        child_run(&packet.request, size, launch, argv);
}

static void zygote_fork_standby(char **argv) {
    const size_t size = standby_fork(&packet, sizeof(packet));
    ZygoteLaunch launch;

    if (size == 0)
        return;
    if (zygote_request_parse(&packet.request, size, &launch) < 0)
        _exit(EXIT_FAILURE);
    child_run(&packet.request, size, &launch, argv);
}

static void zygote_reap(int signal_fd) {
    struct signalfd_siginfo ignored;
    siginfo_t info = {0};

    if (read(signal_fd, &ignored, sizeof(ignored)) < 0)
        return;

    while (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) >= 0 && info.si_pid > 0) {
        Fork *record;

        /* While the zombie is there, its pid can name no other process group. */
        kill(-info.si_pid, SIGKILL);
        waitid(P_PID, (id_t)info.si_pid, &info, WEXITED);

        standby_forget(info.si_pid);
        DL_SEARCH_SCALAR(forks, record, pid, info.si_pid);
        if (record) {
            report_exit(record->sequence, info.si_code, info.si_status);
            DL_DELETE(forks, record);
            free(record);
        }
        info.si_pid = 0;
    }
}

/* 0 once amsd is gone. */
static int zygote_serve_request(char **argv) {
    const ssize_t size = recv(ZYGOTE_SOCKET_FD, &packet, sizeof(packet), 0);
    ZygoteLaunch launch;

    if (size <= 0)
        return size == 0 || errno == ECONNRESET ? 0 : -errno;
    int r = zygote_request_parse(&packet.request, (size_t)size, &launch);
    if (r >= 0 && launch.filter.len > 0)
        r = network_prepare();
    if (r < 0)
        return r;

    zygote_fork(&launch, (size_t)size, argv);
    /* The next child is another package's. */
    memset(&packet, 0, (size_t)size);
    return 1;
}

/* Or an app could open amsd's terminal as /dev/tty, and type into its shell. Only a session's leader can get one back.
 * Where even that file cannot be opened, a session of its own does the same. */
static int zygote_leave_terminal(void) {
    AUTO_FD terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

    if (terminal < 0 ? errno == ENXIO : ioctl(terminal, TIOCNOTTY) >= 0)
        return 0;
    return setpgid(0, getpgid(getppid())) < 0 || setsid() < 0 ? -errno : 0;
}

static int zygote_run(const char *preload, char **argv) {
    sigset_t signals;

    segments_shed();
    int r = zygote_leave_terminal();
    if (r >= 0)
        r = preload_libraries(preload);
    if (r < 0)
        return r;

    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    const int signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    if (signal_fd < 0)
        return -errno;

    /* One try for each request, so that nothing loops where the standby cannot be made, or is killed. */
    for (bool wants_standby = true;;) {
        struct pollfd sources[] = {{.fd = ZYGOTE_SOCKET_FD, .events = POLLIN}, {.fd = signal_fd, .events = POLLIN}};

        const int n_ready = poll(sources, ARRAY_SIZE(sources), wants_standby ? STANDBY_DELAY_MS : -1);
        if (n_ready < 0 && errno != EINTR)
            return -errno;
        if (n_ready == 0) {
            zygote_fork_standby(argv);
            wants_standby = false;
        }
        if (sources[0].revents) {
            r = zygote_serve_request(argv);
            if (r <= 0)
                return r;
            wants_standby = !standby_exists();
        }
        if (sources[1].revents)
            zygote_reap(signal_fd);
    }
}

/* The program is a child's fresh exec. It returns only if that fails. */
static int fresh_child_run(char **argv) {
    const ssize_t size = pread(CHILD_REQUEST_FD, &packet, sizeof(packet), 0);
    ZygoteLaunch launch;

    if (size < 0)
        return -errno;
    const int r = zygote_request_parse(&packet.request, (size_t)size, &launch);
    if (r < 0)
        return r;
    child_become_app(&launch, argv);
}

int main(int argc, char **argv) {
    const char *option = argc == 3 && strlen(argv[1]) == ZYGOTE_TITLE_ROOM - 1 ? argv[2] : "";
    const char *preload = text_skip_prefix(option, ZYGOTE_PRELOAD_OPTION);

    if (argc > LOAD_CHECK_ARG_OPTION && text_equal(argv[LOAD_CHECK_ARG_OPTION], LOAD_CHECK_OPTION))
        _exit(load_check_main(argc, argv) < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
    if (!preload && !text_equal(option, CHILD_FRESH_OPTION)) {
        am_log(AM_LOG_ERROR, "this program is started by amsd, and has no use by itself");
        return 2;
    }

    const int r = preload ? zygote_run(preload, argv) : fresh_child_run(argv);
    if (r == -EPROTO)
        am_log(AM_LOG_ERROR, "amsd is of another version; restart it");
    else if (r < 0)
        am_log(AM_LOG_ERROR, "%s", strerror(-r));
    return r < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
