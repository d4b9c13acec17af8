#include "tests/bench/broker.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/bench/spawn.h"

#define LAUNCHER "dbus-broker-launch"
#define JOURNAL_SOCKET "/run/systemd/journal/socket"

/* No rule to check, and no quota to run into. */
static const char configuration[] =
    "<busconfig><type>session</type>\n"
    "<policy context='default'><allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/></policy>\n"
    "<limit name='max_outgoing_bytes'>1000000000</limit>\n"
    "</busconfig>\n";

AM_PRINTF(3, 4) static int file_print(const char *path, int flags, const char *format, ...) {
    AUTO_FD fd = open(path, O_WRONLY | O_CLOEXEC | flags, 0600);
    va_list arguments;

    if (fd < 0)
        return -1;
    va_start(arguments, format);
    const int r = vdprintf(fd, format, arguments);
    va_end(arguments);
    return r;
}

static bool mount_namespace_enter(void) {
    const uid_t uid = geteuid();
    const gid_t gid = getegid();

    return unshare(CLONE_NEWNS) == 0 ||
           (unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0 && file_print("/proc/self/setgroups", 0, "deny") >= 0 &&
            file_print("/proc/self/uid_map", 0, "%u %u 1", uid, uid) >= 0 &&
            file_print("/proc/self/gid_map", 0, "%u %u 1", gid, gid) >= 0);
}

/* The launcher insists on a journal. Where there is none it gets a /run of its own, with a socket that it inherits and
 * that nobody reads. */
static int journal_provide(AmError *error) {
    if (access(JOURNAL_SOCKET, W_OK) == 0)
        return 0;
    if (!mount_namespace_enter() || mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) < 0 ||
        mount("tmpfs", "/run", "tmpfs", 0, NULL) < 0 || mkdir("/run/systemd", 0755) < 0 ||
        mkdir("/run/systemd/journal", 0755) < 0)
        return am_error_set_errno(error, errno, "it needs a journal, or a namespace in which to fake one: %m");

    const int fd = socket_bind(SOCK_DGRAM, JOURNAL_SOCKET, error);
    if (fd >= 0 && fcntl(fd, F_DUPFD, SD_LISTEN_FDS_START + 1) < 0)
        return am_error_set_errno(error, errno, "%m");
    return fd < 0 ? fd : 0;
}

static _Noreturn void launcher_exec(int listener) {
    AM_AUTO_ERROR(error);
    char pid[16];

    if (journal_provide(&error) < 0) {
        fprintf(stderr, "bench: cannot start " LAUNCHER ": %s\n", am_error_message(&error));
        _exit(EXIT_FAILURE);
    }
    snprintf(pid, sizeof(pid), "%d", getpid());
    dup2(listener, SD_LISTEN_FDS_START);
    fcntl(SD_LISTEN_FDS_START, F_SETFD, 0);
    setenv("LISTEN_PID", pid, 1);
    setenv("LISTEN_FDS", "1", 1);
    /* It connects to its own bus under this name, and must reach nothing of the user's session. */
    setenv("DBUS_SESSION_BUS_ADDRESS", BROKER_ADDRESS, 1);
    unsetenv("NOTIFY_SOCKET");
    spawn_exec_logged(COMMAND(LAUNCHER, "--scope", "user", "--config-file", "bus.conf"));
}

int broker_start(Cast *cast, AmError *error) {
    char version[64];
    sd_bus *bus = NULL;

    if (spawn_read_line(COMMAND(LAUNCHER, "--version"), version, sizeof(version), NULL) < 0)
        return am_error_set_errno(error, ENOPKG, "dbus-broker is missing: install the package of that name");

    AUTO_FD listener = socket_bind(SOCK_STREAM | SOCK_NONBLOCK, "bus", error);
    if (listener < 0)
        return listener;
    if (listen(listener, SOMAXCONN) < 0 || file_print("bus.conf", O_CREAT, "%s", configuration) < 0)
        return am_error_set_errno(error, errno, "cannot set up a bus: %m");

    const pid_t launcher = spawn_fork(error);
    if (launcher < 0)
        return launcher;
    if (launcher == 0)
        launcher_exec(listener);
    fd_close(&listener);

    if (bus_connect(BROKER_ADDRESS, &bus, error) < 0)
        return am_error_set_errno(error, ENOPKG, "dbus-broker does not start here: %s", am_error_message(error));
    sd_bus_flush_close_unref(bus);
    cast_add(cast, launcher);
    return cast_add_children(cast, launcher, "dbus-broker", error);
}

int bus_connect(const char *address, sd_bus **ret, AmError *error) {
    __attribute__((cleanup(sd_bus_unrefp))) sd_bus *bus = NULL;
    const char *name;

    int r = sd_bus_new(&bus);
    if (r >= 0)
        r = sd_bus_set_address(bus, address);
    if (r >= 0)
        r = sd_bus_set_bus_client(bus, true);
    /* Or a server would ask the bus for each caller's credentials. */
    if (r >= 0)
        r = sd_bus_set_trusted(bus, true);
    if (r >= 0)
        r = sd_bus_start(bus);
    if (r >= 0)
        r = sd_bus_get_unique_name(bus, &name);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot connect to %s: %m", address);
    *ret = AM_TAKE(bus);
    return 0;
}

int bus_explain(int result, sd_bus_error *cause, AmError *error) {
    if (result >= 0)
        return 0;
    am_error_set_errno(error, result, "sd-bus: %s", cause && cause->message ? cause->message : strerror(-result));
    sd_bus_error_free(cause);
    return result;
}
