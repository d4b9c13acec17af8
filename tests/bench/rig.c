#include "tests/bench/rig.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/IPackageManager.h"
#include "amsd/IProcessControl.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "bench/IBench.h"
#include "tests/bench/agent.h"
#include "tests/bench/spawn.h"

#define POLL_INTERVAL (500 * NS_PER_US)
#define STANDBY_TIME (200 * NS_PER_MS)

Name package_name(size_t index, const char *suffix) {
    Name name;

    snprintf(name.text, sizeof(name.text), "bench.p%zu%s", index, suffix);
    return name;
}

Name service_name(size_t index) {
    return package_name(index, "/.BenchService");
}

static int daemon_await_ready(pid_t daemon, int notify_fd, AmError *error) {
    AUTO_FD pidfd = (int)syscall(SYS_pidfd_open, daemon, 0);

    for (;;) {
        struct pollfd fds[] = {{.fd = notify_fd, .events = POLLIN}, {.fd = pidfd, .events = POLLIN}};
        char text[1024] = "";

        if (poll(fds, ARRAY_SIZE(fds), PATIENCE / NS_PER_MS) <= 0 || fds[1].revents ||
            recv(notify_fd, text, sizeof(text) - 1, 0) < 0)
            return am_error_set_errno(error, ESRCH, BUILD_DIR "/bin/amsd did not start");
        if (strstr(text, "READY=1"))
            return 0;
    }
}

static int rig_start_daemon(Rig *rig, AmError *error) {
    AM_AUTO(char) notify = text_format("%s.notify", rig->root);

    if (!notify)
        return am_error_set_errno(error, ENOMEM, "%m");
    (void)unlink(notify);
    AUTO_FD notify_fd = socket_bind(SOCK_DGRAM, notify, error);
    if (notify_fd < 0)
        return notify_fd;

    const uint64_t start = now_ns();
    const pid_t pid = spawn_fork(error);
    if (pid == 0) {
        setenv("NOTIFY_SOCKET", notify, 1);
        spawn_exec_logged(COMMAND(BUILD_DIR "/bin/amsd"));
    }
    rig->daemon = pid;
    const int r = pid < 0 ? pid : daemon_await_ready(pid, notify_fd, error);
    rig->start_up_time = now_ns() - start;
    return r;
}

int rig_install(const char *folder, const char *name, AmError *error) {
    AM_AUTO(InstallReport) report = NULL;
    AUTO_FD fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m; run `make bench-programs`", folder);
    return DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_install, fd, folder, name, (AmStringArray){0},
                            &report);
}

static int packages_install(void *userdata, UNUSED Sample *sample, AmError *error) {
    const size_t *count = userdata;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < *count; i++)
        r = rig_install(BUILD_DIR "/test-packages/bench-package", package_name(i, "").text, error);
    return r;
}

int rig_start(Rig *rig, const Bench *bench, size_t n_packages, AmError *error) {
    Agent installer;

    if ((size_t)snprintf(rig->root, sizeof(rig->root), "%s/%d", bench->dir, getpid()) >= sizeof(rig->root))
        return am_error_set_errno(error, ENAMETOOLONG, "%s is too long; set a shorter TMPDIR", bench->dir);
    if (setenv("AMS_ROOT", rig->root, 1) < 0)
        return am_error_set_errno(error, errno, "%m");

    int r = rig_start_daemon(rig, error) ?: agent_start(&installer, error);
    if (r < 0)
        return r;
    r = agent_run(&installer, packages_install, &n_packages, NULL, error);
    agent_stop(&installer);
    return r;
}

int rig_add_to_cast(const Rig *rig, Cast *cast, AmError *error) {
    cast_add(cast, rig->daemon);
    return cast_add_children(cast, rig->daemon, "zygote", error);
}

int rig_add_standby_to_cast(const Rig *rig, Cast *cast, AmError *error) {
    Cast zygote = {0};

    sleep_for(STANDBY_TIME);
    return cast_add_children(&zygote, rig->daemon, "zygote", error)
               ?: cast_add_children(cast, zygote.pids[0], "standby", error);
}

static int list_processes(AmBinder *control, ProcessInfoArray *ret, AmError *error) {
    process_info_array_clear(ret);
    return iprocess_control_list_processes(control, ret, error);
}

int rig_add_apps_to_cast(Cast *cast, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};
    const int r = DAEMON_CALL(SLOT_PROCESS_CONTROL, error, list_processes, &processes);

    for (size_t i = 0; i < processes.count; i++)
        cast_add(cast, processes.items[i]->pid);
    return r;
}

static bool processes_are_attached(const ProcessInfoArray *processes) {
    for (size_t i = 0; i < processes->count; i++)
        if (text_equal(processes->items[i]->state, "detached"))
            return false;
    return true;
}

static bool processes_are_same(const ProcessInfoArray *a, const ProcessInfoArray *b) {
    size_t n_same = 0;

    for (size_t i = 0; i < a->count; i++)
        for (size_t k = 0; k < b->count; k++)
            n_same += a->items[i]->pid == b->items[k]->pid;
    return n_same == a->count && n_same == b->count;
}

/* A longer list is asked for less often, which leaves the daemon most of its time for the apps. */
static int processes_await_attached(ProcessInfoArray *ret, AmError *error) {
    for (const uint64_t deadline = now_ns() + PATIENCE; now_ns() < deadline;) {
        const int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, list_processes, ret);

        if (r < 0 || processes_are_attached(ret))
            return r;
        sleep_for(MAX(POLL_INTERVAL, ret->count * 10 * NS_PER_US));
    }
    return am_error_set_errno(error, ETIMEDOUT, "some apps have not attached to the new daemon");
}

int rig_restart(Rig *rig, Sample *sample, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) before = {0};
    AM_AUTO_CLEAR(ProcessInfoArray) after = {0};

    int r = processes_await_attached(&before, error);
    if (r < 0)
        return r;

    const uint64_t start = now_ns();
    kill(rig->daemon, SIGKILL);
    waitpid(rig->daemon, NULL, 0);
    r = rig_start_daemon(rig, error) ?: processes_await_attached(&after, error);
    sample->value = now_ns() - start;
    if (r < 0)
        return r;

    if (!processes_are_same(&before, &after))
        return am_error_set_errno(error, ESRCH, "the restart has not kept all %zu apps", before.count);
    return cast_read_cpu(&(Cast){1, {rig->daemon}}, &sample->cpu, error);
}

int grip_take(Grip *grip, size_t package, AmError *error) {
    const int r = am_connect(service_name(package).text, &grip->connection, &grip->binder, error);

    return r < 0 ? r : ibench_identify(grip->binder, &grip->pid, error);
}

void grip_release(Grip *grip) {
    am_binder_unref(grip->binder);
    am_connection_free(grip->connection);
    *grip = (Grip){0};
}

/* A force-stop would mark the package, and the next start would pay for that. */
int app_end(size_t package, AmError *error) {
    for (const uint64_t deadline = now_ns() + PATIENCE; now_ns() < deadline; sleep_for(POLL_INTERVAL)) {
        AM_AUTO(KillReport) report = NULL;
        const int r = DAEMON_CALL_ONCE(SLOT_PROCESS_CONTROL, error, iprocess_control_kill_background,
                                       package_name(package, "").text, &report);

        if (r < 0 || report->spared.count == 0)
            return r;
    }
    return am_error_set_errno(error, ETIMEDOUT, "%s stays in use", package_name(package, "").text);
}

int app_bind_cold(const Rig *rig, size_t package, Sample *sample, AmError *error) {
    Cast cast = {1, {getpid()}};
    uint64_t before = 0, after = 0;
    Grip grip = {0};

    int r = rig_add_to_cast(rig, &cast, error) ?: cast_read_cpu(&cast, &before, error);
    if (r < 0)
        return r;

    const uint64_t start = now_ns();
    r = grip_take(&grip, package, error);
    sample->value = now_ns() - start;
    if (r < 0)
        return r;

    cast_add(&cast, grip.pid);
    r = cast_read_cpu(&cast, &after, error);
    sample->cpu = after - before;
    grip_release(&grip);
    return r < 0 ? r : app_end(package, error);
}
