#include "tests/integration/systemd/unit.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/fd.h"
#include "binder/address.h"
#include "tests/support/keeper.h"
#include "tests/support/proc.h"

#define LISTEN_FD 3

int unit_bind(Unit *unit, const char *name, int type) {
    const char *path = testbed_path(unit->bed, name);
    const int fd = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);

    cr_assert(address_bind(fd, path) == 0 && chmod(path, 0666) == 0);
    cr_assert(type == SOCK_DGRAM || listen(fd, SOMAXCONN) == 0);
    return fd;
}

Unit *unit_new(Testbed *bed, const char *configuration) {
    Unit *unit = malloc(sizeof(*unit));

    cr_assert_not_null(unit);
    *unit = (Unit){.bed = bed, .socket = -1};
    unit->notify = unit_bind(unit, KEEPER_NOTIFY, SOCK_DGRAM);
    unit->output = open(testbed_path(bed, KEEPER_LOG), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    /* The keeper does not know the apps of a test that fails. */
    testbed_write(bed, "root/amsd.conf", testbed_format(bed, "[timeouts]\norphan = 30s\n%s", configuration));
    return unit;
}

void unit_free(Unit *unit) {
    if (!unit)
        return;
    /* Or a queue that is full would hold amsd up. */
    fd_close(&unit->notify);
    if (unit->pid > 0)
        cr_assert_eq(unit_end(unit, SIGTERM), 0);
    fd_close(&unit->socket);
    fd_close(&unit->output);
    free(unit);
}

/* The shell knows the pid, which leaves the child of a test with threads nothing to allocate. */
void unit_spawn(Unit *unit) {
    AM_AUTO(char) amsd = test_build_path("bin/amsd");
    const char *script =
        testbed_format(unit->bed,
                       "export NOTIFY_SOCKET='%s' MEMORY_PRESSURE_WATCH=/dev/null %s; : ${WATCHDOG_PID:=$$}; export "
                       "WATCHDOG_PID; exec \"$0\"",
                       testbed_path(unit->bed, KEEPER_NOTIFY), unit->socket >= 0 ? "LISTEN_PID=$$ LISTEN_FDS=1" : "");

    unit->pid = fork();
    cr_assert_geq(unit->pid, 0);
    if (unit->pid > 0)
        return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(unit->output, STDOUT_FILENO);
    dup2(unit->output, STDERR_FILENO);
    if (unit->socket >= 0 && (dup2(unit->socket, LISTEN_FD) < 0 || fcntl(LISTEN_FD, F_SETFD, 0) < 0))
        _exit(127);
    closefrom(unit->socket >= 0 ? LISTEN_FD + 1 : LISTEN_FD);
    execl("/bin/sh", "sh", "-c", script, amsd, NULL);
    _exit(127);
}

const char *unit_start(Unit *unit) {
    while (recv(unit->notify, NULL, 0, MSG_DONTWAIT) >= 0)
        continue;
    unit_spawn(unit);

    const char *first = unit_receive(unit, unit->notify);
    ASSERT_CONTAINS(first, "READY=1\n");
    return first;
}

int unit_end(Unit *unit, int signal) {
    int status;

    cr_assert_eq(proc_signal(unit->pid, signal), 0);
    test_await_exit(unit->pid);
    cr_assert_eq(waitpid(unit->pid, &status, 0), unit->pid);
    unit->pid = 0;
    return status;
}

const char *unit_receive(Unit *unit, int fd) {
    char text[4096] = "";

    cr_assert(test_poll(fd, am_after(TEST_PATIENCE)), "amsd has sent nothing");
    cr_assert_gt(recv(fd, text, sizeof(text) - 1, 0), 0);
    return testbed_format(unit->bed, "%s", text);
}

const char *unit_await(Unit *unit, const char *part) {
    for (const uint64_t deadline = am_after(TEST_PATIENCE); am_now() < deadline;) {
        const char *message = unit_receive(unit, unit->notify);

        if (strstr(message, part))
            return message;
    }
    cr_assert_fail("amsd has not sent %s", part);
    return NULL;
}
