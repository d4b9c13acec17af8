#include <fcntl.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "tests/integration/systemd/unit.h"
#include "tests/support/proc.h"

#define PING "WATCHDOG=1"
#define WATCHDOG_USEC "40000"
/* Longer than the status line's delay, and time for many pings. */
#define WINDOW (300 * AM_MSEC)

TestSuite(notify, .timeout = SUITE_TIMEOUT);

Test(notify, the_status_line_follows_packages_and_processes_from_ready_to_stopping) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");

    cr_assert_str_eq(unit_start(unit), "READY=1\nSTATUS=0 packages, 0 app processes");
    subject_install(bed, ONE, "");
    subject_install(bed, TWO, "");
    subject_start(bed, ONE);
    subject_start(bed, TWO);
    unit_await(unit, "STATUS=2 packages, 2 app processes");
    AMCTL_OK(bed, "uninstall", TWO);
    unit_await(unit, "STATUS=1 package, 1 app process");

    cr_assert_eq(unit_end(unit, SIGTERM), 0);
    cr_assert_str_eq(unit_await(unit, "STOPPING"), "STOPPING=1\nSTATUS=Stopping: 1 package, 1 app process");
}

Test(notify, a_reexec_is_a_reload_that_ends_in_ready_and_a_refused_one_is_none) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");

    unit_start(unit);
    testbed_write(bed, "root/amsd.conf", "nonsense\n");
    ASSERT_FAILS(AMCTL(bed, "daemon-reexec"), 1, "amsd.conf:1");
    testbed_write(bed, "root/amsd.conf", "");

    const uint64_t before = am_now();
    AMCTL_OK(bed, "daemon-reexec");
    const char *reloading = unit_await(unit, "RELOADING=1\nMONOTONIC_USEC=");
    const uint64_t stamp = strtoull(strrchr(reloading, '=') + 1, NULL, 10);
    cr_assert(before <= stamp && stamp <= am_now(), "%s", reloading);
    ASSERT_CONTAINS(unit_receive(unit, unit->notify), "READY=1\nSTATUS=");
}

Test(notify, the_watchdog_is_pinged_across_a_reexec) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");

    setenv("WATCHDOG_USEC", WATCHDOG_USEC, true);
    unit_start(unit);
    Child *amctl = AMCTL_SPAWN(bed, "daemon-reexec");
    ASSERT_CONTAINS(unit_await(unit, "RELOADING=1"), "\n" PING);
    unit_await(unit, "READY=1");
    for (int i = 0; i < 3; i++)
        unit_await(unit, PING);
    fd_close(&unit->notify);
    cr_assert_eq(child_wait(amctl)->status, 0);
}

/* A configuration file that is a FIFO holds the looper in read() for as long as the test keeps it open. */
Test(notify, a_hung_loop_stops_the_pings) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");
    const char *path = testbed_path(bed, "root/amsd.conf");
    AUTO_FD fifo = -1;

    setenv("WATCHDOG_USEC", WATCHDOG_USEC, true);
    unit_start(unit);
    cr_assert(unlink(path) == 0 && mkfifo(path, 0600) == 0 && proc_signal(unit->pid, SIGHUP) == 0);
    AWAIT(recv(unit->notify, NULL, 0, MSG_DONTWAIT) < 0 && (fifo = open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC)) >= 0);
    while (recv(unit->notify, NULL, 0, MSG_DONTWAIT) >= 0)
        continue;

    cr_assert_not(test_poll(unit->notify, am_after(WINDOW)));
    fd_close(&fifo);
    unit_await(unit, PING);
}

/* What the start has left to do may fall into the first windows. A timer of any period up to WINDOW falls into all. */
static bool rests_for_a_window(Unit *unit) {
    const long before = proc_number(unit->pid, "status", "\nvoluntary_ctxt_switches:");

    while (test_poll(unit->notify, am_after(WINDOW)))
        cr_assert_null(strstr(unit_receive(unit, unit->notify), PING));
    return proc_number(unit->pid, "status", "\nvoluntary_ctxt_switches:") == before;
}

Test(notify, nothing_wakes_at_rest_without_a_watchdog_or_with_that_of_another_process) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(Unit) unit = unit_new(bed, "");

    unit_start(unit);
    AWAIT(rests_for_a_window(unit));
    cr_assert_eq(unit_end(unit, SIGTERM), 0);

    setenv("WATCHDOG_USEC", WATCHDOG_USEC, true);
    setenv("WATCHDOG_PID", testbed_format(bed, "%d", getpid()), true);
    unit_start(unit);
    AWAIT(rests_for_a_window(unit));
}
