/* While the zygote that forked a child lives, it reports the child's exit. After that, and for an adopted child, the
 * pidfd does. A zygote that has died is started again when the next process is wanted. */

#include "amsd/process/zygote-spawner.h"

#include <libapp/log.h>
#include <libapp/looper.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/process/priority.h"
#include "amsd/process/procfs.h"
#include "amsd/process/zygote-exec.h"
#include "amsd/zygote/wire.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"
#include "looper/task.h"

/* From Linux 6.9 on. */
#ifndef PIDFD_SIGNAL_PROCESS_GROUP
#define PIDFD_SIGNAL_PROCESS_GROUP (1U << 2)
#endif

/* A request that has seen this many zygotes die is not sent to another. */
#define MAX_SENDS 2

typedef struct ZygoteSpawner ZygoteSpawner;

typedef struct Child {
    ZygoteSpawner *spawner;
    int64_t sequence;

    /* Until the fork. */
    ZygoteRequest *request;
    size_t request_size;
    uint8_t n_sends;
    bool sent; /* to the present zygote */
    bool doomed;

    pid_t pid;
    int pidfd;
    AmWatch *exit_watch;
    bool exited;
    ExitStatus status;

    UT_hash_handle hh;
    struct Child *prev, *next; /* among the unforked, or the exited */
} Child;

struct ZygoteSpawner {
    Spawner spawner;
    const Config *config;
    char *runtime_dir;
    int zygote_pidfd;
    int socket;
    AmWatch *watch;
    Child *children;
    Child *unforked;
    Child *exited;
    LooperTask report_task;
    bool report_posted;
    int adj_floor;
};

static void spawner_on_socket(void *userdata, int fd, AmWatchEvents events);

static ZygoteSpawner *spawner_from(Spawner *spawner) {
    return CONTAINER_OF(spawner, ZygoteSpawner, spawner);
}

static Child *child_find(const ZygoteSpawner *spawner, int64_t sequence) {
    Child *child;

    HASH_FIND(hh, spawner->children, &sequence, sizeof(sequence), child);
    return child;
}

static void child_drop_request(Child *child) {
    if (!child->request)
        return;
    DL_DELETE(child->spawner->unforked, child);
    free(AM_TAKE(child->request));
}

static void child_free(Child *child) {
    child_drop_request(child);
    if (child->exited)
        DL_DELETE(child->spawner->exited, child);
    if (HASH_ADDED(hh, child))
        HASH_DEL(child->spawner->children, child);
    am_watch_free(child->exit_watch);
    fd_close(&child->pidfd);
    free(child);
}
AM_DEFINE_CLEANUP(Child, child_free);

static Child *child_new(ZygoteSpawner *spawner, int64_t sequence) {
    AM_AUTO(Child) child = malloc(sizeof(*child));

    if (!child)
        return NULL;
    *child = (Child){.spawner = spawner, .sequence = sequence, .pidfd = -1};
    HASH_ADD(hh, spawner->children, sequence, sizeof(sequence), child);
    return HASH_ADDED(hh, child) ? AM_TAKE(child) : NULL;
}

/* Exits are reported from the looper, never from `flush`, which runs inside the hub. */
static void spawner_report_exits(LooperTask *task, bool dropped) {
    ZygoteSpawner *spawner = CONTAINER_OF(task, ZygoteSpawner, report_task);

    while (!dropped && spawner->exited) {
        const Child child = *spawner->exited;

        child_free(spawner->exited);
        if (child.pid > 0)
            hub_drain(child.pid);
        spawner->spawner.listener->exited(spawner->spawner.userdata, child.sequence, child.status);
    }
    spawner->report_posted = false;
}

static void child_exit(Child *child, ExitStatus status) {
    ZygoteSpawner *spawner = child->spawner;

    if (child->exited)
        return;
    child_drop_request(child);
    am_watch_free(AM_TAKE(child->exit_watch));
    child->exited = true;
    child->status = status;
    DL_APPEND(spawner->exited, child);
    if (!spawner->report_posted)
        spawner->report_posted = looper_post_task(am_looper_current(), &spawner->report_task);
}

static ExitStatus status_from_siginfo(int code, int value) {
    return (ExitStatus){.kind = code == CLD_EXITED ? EXIT_KIND_STATUS : EXIT_KIND_SIGNAL, .value = value};
}

static void child_on_pidfd(void *userdata, int pidfd, UNUSED AmWatchEvents events) {
    Child *child = userdata;
    siginfo_t info = {0};
    const bool ours = waitid(P_PIDFD, (id_t)pidfd, &info, WEXITED | WNOHANG | WNOWAIT) >= 0 && info.si_pid > 0;

    /* What the app forked goes with it. The group's number is safe to use only while a zombie holds it. */
    if (ours) {
        kill(-child->pid, SIGKILL);
        waitid(P_PIDFD, (id_t)pidfd, &info, WEXITED | WNOHANG);
    } else {
        pidfd_send_signal(pidfd, SIGKILL, NULL, PIDFD_SIGNAL_PROCESS_GROUP);
    }
    child_exit(child, ours ? status_from_siginfo(info.si_code, info.si_status) : (ExitStatus){0});
}

static int child_watch_exit(Child *child) {
    return am_watch_new(am_looper_current(), child->pidfd, AM_WATCH_READ, child_on_pidfd, child, &child->exit_watch);
}

static void child_fail(const Child *child, int errnum, const char *text) {
    const Spawner *spawner = &child->spawner->spawner;
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, errnum, "%s", text);
    spawner->listener->failed(spawner->userdata, child->sequence, &cause);
}

static void child_forked(Child *child, pid_t pid, int *pidfd) {
    const Spawner *spawner = &child->spawner->spawner;
    AM_AUTO(char) birth = NULL;

    child_drop_request(child);
    child->pid = pid;
    child->pidfd = fd_take(pidfd);
    if (child->pidfd >= 0)
        (void)procfs_read_birth(pid, child->pidfd, &birth);
    spawner->listener->forked(spawner->userdata, child->sequence, pid, birth);

    if (child->pidfd < 0)
        child_fail(child, EMFILE, "amsd is out of file descriptors");
    if (child->doomed)
        child->spawner->spawner.kill(&child->spawner->spawner, child->sequence);
}

static int spawner_start_zygote(ZygoteSpawner *spawner, AmError *error) {
    AUTO_FD socket = -1;
    AUTO_FD pidfd = -1;

    int r = zygote_exec(spawner->runtime_dir, &socket, &pidfd, error);
    if (r < 0)
        return r;
    r = am_watch_new(am_looper_current(), socket, AM_WATCH_READ, spawner_on_socket, spawner, &spawner->watch);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot watch the zygote: %m");

    spawner->socket = fd_take(&socket);
    spawner->zygote_pidfd = fd_take(&pidfd);
    return 0;
}

static void spawner_stop_zygote(ZygoteSpawner *spawner) {
    am_watch_free(AM_TAKE(spawner->watch));
    fd_close(&spawner->socket);
    if (spawner->zygote_pidfd >= 0) {
        siginfo_t info;

        pidfd_send_signal(spawner->zygote_pidfd, SIGKILL, NULL, 0);
        waitid(P_PIDFD, (id_t)spawner->zygote_pidfd, &info, WEXITED);
    }
    fd_close(&spawner->zygote_pidfd);
}

/* A failed send leaves the request where it is: the zygote is busy, or its hang-up is about to be read. */
static void spawner_send_requests(ZygoteSpawner *spawner) {
    AmWatchEvents events = AM_WATCH_READ;

    for (Child *child = spawner->unforked; child && events == AM_WATCH_READ; child = child->next) {
        if (child->sent)
            continue;
        child->sent = send(spawner->socket, child->request, child->request_size, MSG_DONTWAIT | MSG_NOSIGNAL) >= 0;
        if (child->sent)
            child->n_sends++;
        else
            events |= AM_WATCH_WRITE;
    }
    (void)am_watch_set_events(spawner->watch, events);
}

static void spawner_on_zygote_death(ZygoteSpawner *spawner) {
    Child *child, *next;
    AM_AUTO_ERROR(error);

    am_log(AM_LOG_WARNING, "the zygote has died; running apps carry on");
    spawner_stop_zygote(spawner);

    HASH_ITER(hh, spawner->children, child, next) {
        if (child->exited || child->exit_watch)
            continue;
        if (child->request && child->n_sends < MAX_SENDS) {
            child->n_sends += !child->sent;
            child->sent = false;
        } else if (child->request || child_watch_exit(child) < 0) {
            child_fail(child, ECHILD, "the zygote died; amsd's log may say why");
            child_exit(child, (ExitStatus){0});
        }
    }

    if (spawner->unforked && spawner_start_zygote(spawner, &error) >= 0)
        spawner_send_requests(spawner);
    while (!spawner->watch && (child = spawner->unforked)) {
        child_fail(child, error.result, am_error_message(&error));
        child_exit(child, (ExitStatus){0});
    }
}

static void spawner_handle(ZygoteSpawner *spawner, const ZygoteReport *report, int *pidfd) {
    Child *child = child_find(spawner, report->sequence);

    if (!child || child->exited)
        return;

    switch ((ZygoteReportKind)report->kind) {
    case ZYGOTE_FORKED:
        child_forked(child, report->pid, pidfd);
        break;
    case ZYGOTE_FAILED:
        child_fail(child, report->value, report->text);
        break;
    case ZYGOTE_EXITED:
        child_exit(child, status_from_siginfo(report->code, report->value));
        break;
    }
}

static void spawner_flush(Spawner *base) {
    ZygoteSpawner *spawner = spawner_from(base);

    while (spawner->socket >= 0) {
        ZygoteReport report;
        AUTO_FD pidfd = -1;

        const int r = zygote_report_receive(spawner->socket, &report, &pidfd);
        if (r == -EAGAIN || r == -ENOMEM)
            return;
        if (r < 0) {
            spawner_on_zygote_death(spawner);
            return;
        }
        spawner_handle(spawner, &report, &pidfd);
    }
}

static void spawner_on_socket(void *userdata, UNUSED int fd, AmWatchEvents events) {
    ZygoteSpawner *spawner = userdata;

    if (events & AM_WATCH_WRITE)
        spawner_send_requests(spawner);
    spawner_flush(&spawner->spawner);
}

static int spawner_spawn(Spawner *base, int64_t sequence, const Package *package, const char *process_name,
                         AmError *error) {
    ZygoteSpawner *spawner = spawner_from(base);
    const AppLaunch launch = {
        .sequence = sequence,
        .orphan_timeout = spawner->config->orphan_timeout,
        .package = package->name,
        .process_name = process_name,
        .library_path = package->library_path,
        .code_dir = package->code_dir,
        .data_dir = package->data_dir,
    };

    if (!package->library_path)
        return am_error_set_errno(error, ENOEXEC, "package %s has no library", package->name);
    int r = spawner->watch ? 0 : spawner_start_zygote(spawner, error);
    if (r < 0)
        return r;

    AM_AUTO(Child) child = child_new(spawner, sequence);
    r = child ? zygote_request_new(&launch, package->uid, package->gid, &child->request, &child->request_size)
              : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    DL_APPEND(spawner->unforked, child);
    child = NULL;
    spawner_send_requests(spawner);
    return 0;
}

static int spawner_adopt(Spawner *base, int64_t sequence, pid_t pid, const char *birth) {
    AM_AUTO(Child) child = child_new(spawner_from(base), sequence);
    AM_AUTO(char) found = NULL;

    if (!child)
        return -ENOMEM;
    child->pid = pid;
    child->pidfd = pidfd_open(pid, 0);
    /* EINVAL, and in newer kernels ENOENT, mean that the number is now a thread's. */
    if (child->pidfd < 0)
        return errno == EINVAL || errno == ENOENT ? -ESRCH : -errno;

    int r = procfs_read_birth(pid, child->pidfd, &found);
    if (r >= 0)
        r = text_equal(found, birth) ? child_watch_exit(child) : -ESRCH;
    if (r >= 0)
        child = NULL;
    return r;
}

static void spawner_kill(Spawner *base, int64_t sequence) {
    Child *child = child_find(spawner_from(base), sequence);

    if (!child || child->exited)
        return;
    child->doomed = true;
    if (child->pidfd >= 0)
        pidfd_send_signal(child->pidfd, SIGKILL, NULL, 0);
    else if (child->pid > 0)
        kill(child->pid, SIGKILL); /* its pidfd was lost in the report that has just been read */
}

static void spawner_set_adj(Spawner *base, int64_t sequence, int adj) {
    ZygoteSpawner *spawner = spawner_from(base);
    const Child *child = child_find(spawner, sequence);

    if (!child || child->pidfd < 0)
        return;
    const int r = procfs_write_adj(child->pid, child->pidfd, adj, &spawner->adj_floor);
    if (r < 0 && r != -ESRCH)
        am_log(AM_LOG_DEBUG, "cannot set oom_score_adj of pid %d: %s", child->pid, strerror(-r));
}

int zygote_spawner_new(const Config *config, const char *runtime_dir, Spawner **ret, AmError *error) {
    ZygoteSpawner *spawner = malloc(sizeof(*spawner));

    if (!spawner)
        return am_error_set_errno(error, ENOMEM, "%m");
    *spawner = (ZygoteSpawner){
        .spawner = {.spawn = spawner_spawn,
                    .adopt = spawner_adopt,
                    .kill = spawner_kill,
                    .kill_hung = spawner_kill,
                    .set_adj = spawner_set_adj,
                    .flush = spawner_flush},
        .config = config,
        .runtime_dir = strdup(runtime_dir),
        .zygote_pidfd = -1,
        .socket = -1,
        .report_task = {.run = spawner_report_exits},
        .adj_floor = ADJ_UNCAPPED,
    };

    const int r = spawner->runtime_dir ? spawner_start_zygote(spawner, error) : am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0) {
        zygote_spawner_free(&spawner->spawner);
        return r;
    }
    *ret = &spawner->spawner;
    return 0;
}

void zygote_spawner_free(Spawner *base) {
    if (!base)
        return;

    ZygoteSpawner *spawner = spawner_from(base);
    spawner_stop_zygote(spawner);
    if (spawner->report_posted)
        looper_cancel_task(am_looper_current(), &spawner->report_task);
    while (spawner->children)
        child_free(spawner->children);
    free(spawner->runtime_dir);
    free(spawner);
}

void zygote_spawner_reap(Spawner *base) {
    ZygoteSpawner *spawner = spawner_from(base);

    for (;;) {
        siginfo_t info = {0};
        Child *child = spawner->children;

        if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) < 0 || info.si_pid == 0)
            return;
        while (child && (child->pid != info.si_pid || child->exited))
            child = child->hh.next;

        if (child && child->pidfd >= 0)
            child_on_pidfd(child, child->pidfd, AM_WATCH_READ);
        waitid(P_PID, (id_t)info.si_pid, &info, WEXITED | WNOHANG);
    }
}
