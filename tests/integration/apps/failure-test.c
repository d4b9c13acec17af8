/* Whatever keeps a component from coming up, all who wait for it are told why, and the next request tries again. */

#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"
#include "tests/integration/apps/waiters.h"
#include "tests/support/proc.h"

TestSuite(failure, .timeout = SUITE_TIMEOUT);

#define ABORTED "signal 6 (SIGABRT)"
#define SERVICE_WAITERS (WAITER_START | WAITER_BIND)

static void assert_each_verb_fails(Testbed *bed, WaiterKind kinds, const char *cause) {
    if (kinds & WAITER_START)
        ASSERT_FAILS(AMCTL(bed, "start-service", PROBE_SERVICE), 1, cause);
    if (kinds & WAITER_BIND)
        ASSERT_FAILS(AMCTL(bed, "call", PROBE_SERVICE, "nothing"), 1, cause);
    if (kinds & WAITER_BROADCAST)
        ASSERT_FAILS(AMCTL(bed, "broadcast", "-a", "org.test.ONE"), 1, cause);
    if (kinds & WAITER_PROVIDER)
        ASSERT_FAILS(AMCTL(bed, "content", "query", "--uri", PROBE_URI), 1, cause);
}

static void assert_each_verb_works(Testbed *bed) {
    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    AMCTL_OK(bed, "call", PROBE_SERVICE, "nothing");
    AMCTL_OK(bed, "broadcast", "-a", "org.test.ONE");
    AMCTL_OK(bed, "content", "query", "--uri", PROBE_URI);
}

static void assert_waiters_are_told(Probe *probe, Point point, WaiterKind kinds, const char *cause) {
    probe_hold(probe, point);
    AM_AUTO(Waiters) waiters = waiters_new(kinds);

    probe_await(probe, point);
    probe_release(probe, point);
    waiters_expect(waiters, cause);
}

static void check_failure_at(Point point, PointAction action, WaiterKind kinds, const char *cause) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_set_action(probe, point, action);
    assert_waiters_are_told(probe, point, kinds, cause);
    assert_each_verb_fails(probe->bed, kinds, cause);

    probe_set_action(probe, point, ACTION_PASS);
    assert_each_verb_works(probe->bed);
}

Test(failure, all_who_wait_are_told_of_an_exit_before_the_attach) {
    check_failure_at(POINT_LOAD, ACTION_EXIT, WAITER_EVERY_KIND, "exited with status 23 before it attached");
}

Test(failure, all_who_wait_are_told_of_a_crash_before_the_attach) {
    check_failure_at(POINT_LOAD, ACTION_ABORT, WAITER_EVERY_KIND, ABORTED " before it attached");
}

Test(failure, all_who_wait_are_told_of_a_crash_in_the_on_create_of_the_application) {
    check_failure_at(POINT_APPLICATION_CREATE, ACTION_ABORT, SERVICE_WAITERS | WAITER_BROADCAST,
                     ABORTED " in the Application's on_create");
}

Test(failure, all_who_wait_are_told_of_an_error_from_the_on_create_of_the_application) {
    check_failure_at(POINT_APPLICATION_CREATE, ACTION_FAIL, SERVICE_WAITERS | WAITER_BROADCAST, POINT_FAILURE);
}

Test(failure, all_who_wait_are_told_of_a_crash_in_the_on_create_of_a_service) {
    check_failure_at(POINT_SERVICE_CREATE, ACTION_ABORT, SERVICE_WAITERS, ABORTED " in on_create of " PROBE_SERVICE);
}

Test(failure, all_who_wait_are_told_of_an_error_from_the_on_create_of_a_service) {
    check_failure_at(POINT_SERVICE_CREATE, ACTION_FAIL, SERVICE_WAITERS, POINT_FAILURE);
}

Test(failure, all_who_wait_are_told_of_a_crash_in_on_bind) {
    check_failure_at(POINT_SERVICE_BIND, ACTION_ABORT, WAITER_BIND, ABORTED " in on_bind of " PROBE_SERVICE);
}

Test(failure, all_who_wait_are_told_of_a_crash_in_the_on_create_of_a_provider) {
    check_failure_at(POINT_PROVIDER_CREATE, ACTION_ABORT, WAITER_EVERY_KIND,
                     ABORTED " in on_create of " PROBE_PROVIDER);
}

Test(failure, all_who_wait_are_told_of_an_error_from_the_on_create_of_a_provider) {
    check_failure_at(POINT_PROVIDER_CREATE, ACTION_FAIL, WAITER_PROVIDER, POINT_FAILURE);
}

Test(failure, all_who_wait_are_told_of_a_crash_in_on_receive) {
    check_failure_at(POINT_RECEIVE, ACTION_ABORT, WAITER_BROADCAST, ABORTED " in on_receive of " PROBE_RECEIVER);
}

Test(failure, all_who_wait_are_told_of_a_receiver_that_says_it_has_failed) {
    check_failure_at(POINT_RECEIVE, ACTION_FAIL, WAITER_BROADCAST, POINT_FAILURE);
}

static void assert_new_waiters_are_told(const char *cause) {
    AM_AUTO(Waiters) waiters = waiters_new(WAITER_EVERY_KIND);

    waiters_expect(waiters, cause);
}

Test(failure, p1_a_process_that_does_not_attach_in_time_is_ended_and_all_who_wait_are_told) {
    AM_AUTO(Probe) probe = probe_start("[timeouts]\nattach = 1s\n");

    probe_hold(probe, POINT_LOAD);
    assert_new_waiters_are_told("did not attach within 1");
    test_await_exit(probe_await(probe, POINT_LOAD)->pid);

    probe_release(probe, POINT_LOAD);
    assert_each_verb_works(probe->bed);
}

/* The path of the library in the installed copy, whose folder may then be changed. */
static const char *unlock_installed_library(Testbed *bed) {
    glob_t found;

    cr_assert_eq(glob(testbed_path(bed, "root/packages/*/libprobe.so"), 0, NULL, &found), 0);
    cr_assert_eq(found.gl_pathc, 1);
    const char *path = testbed_format(bed, "%s", found.gl_pathv[0]);
    globfree(&found);

    cr_assert_eq(chmod(testbed_format(bed, "%.*s", (int)(strrchr(path, '/') - path), path), 0755), 0);
    return path;
}

/* `substitute` takes the library's place, unless it is NULL. */
static void check_damaged_library(const char *substitute, const char *cause) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const char *library = unlock_installed_library(probe->bed);
    const char *saved = testbed_format(probe->bed, "%s.saved", library);

    cr_assert_eq(rename(library, saved), 0);
    if (substitute) {
        AM_AUTO(char) path = test_build_path(substitute);
        testbed_run_ok(probe->bed, "/bin/cp", ARGS(path, library));
        cr_assert_eq(chmod(library, 0644), 0);
    }
    assert_new_waiters_are_told(cause);
    ASSERT_FAILS(AMCTL(probe->bed, "call", PROBE_SERVICE, "nothing"), 1, cause);

    cr_assert_eq(rename(saved, library), 0);
    assert_each_verb_works(probe->bed);
}

Test(failure, all_who_wait_are_told_of_an_installed_library_that_has_gone) {
    check_damaged_library(NULL, "libprobe.so: cannot open shared object file");
}

Test(failure, all_who_wait_are_told_of_an_installed_library_that_lacks_its_classes) {
    check_damaged_library("examples/org.example.echo/libecho.so", "libprobe.so does not export am_");
}

Test(failure, a_call_that_kills_the_service_is_reported_and_not_repeated) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_set_action(probe, POINT_METHOD, ACTION_ABORT);
    ASSERT_FAILS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "x"), 1, PROBE_SERVICE " died during echo");
    cr_assert_eq(probe_count(probe, POINT_METHOD), 1);

    probe_set_action(probe, POINT_METHOD, ACTION_PASS);
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "x"), "x\n");
}

Test(failure, a_call_binds_again_when_its_binder_dies_before_the_method_is_sent) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "count"), "1\n");
    testbed_await_event(bed, "binding", NULL, "connected");
    const pid_t pid = testbed_pid_of(bed, PROBE);

    cr_assert_eq(proc_signal(pid, SIGSTOP), 0);
    Child *call = AMCTL_SPAWN(bed, "call", PROBE_SERVICE, "count");
    testbed_await_event(bed, "binding", NULL, "connected");
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    ASSERT_PRINTS(child_wait(call), "1\n");
}

Test(failure, a_service_that_gives_no_binder_fails_the_call) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_set_action(probe, POINT_SERVICE_BIND, ACTION_FAIL);
    ASSERT_FAILS(AMCTL(probe->bed, "call", PROBE_SERVICE, "nothing"), 1, "cannot be bound");
}

Test(failure, what_is_not_installed_is_named) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    ASSERT_FAILS(AMCTL(bed, "start-service", PROBE "/.Absent"), 1, "Absent");
    ASSERT_FAILS(AMCTL(bed, "call", "org.absent/.Service", "x"), 1, "org.absent");
    ASSERT_FAILS(AMCTL(bed, "ping", PROBE_RECEIVER), 1, "ProbeReceiver");
    ASSERT_FAILS(AMCTL(bed, "content", "query", "--uri", "content://org.absent/x"), 1, "org.absent");
    ASSERT_FAILS(AMCTL(bed, "force-stop", "org.absent"), 1, "org.absent is not installed");
    ASSERT_FAILS(AMCTL(bed, "uninstall", "org.absent"), 1, "org.absent is not installed");
    cr_assert_eq(probe_count(probe, POINT_LOAD), 0);
}
