/* A request finds no process, a process without its component, or the component up. */

#include "base/util.h"
#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"
#include "tests/integration/apps/waiters.h"

TestSuite(path, .timeout = SUITE_TIMEOUT);

/* Makes the requests while the process cannot attach, and returns its pid once they are all answered. */
static pid_t ask_before_attach(Probe *probe, WaiterKind kinds) {
    cr_assert_eq(testbed_pid_of(probe->bed, PROBE), 0);
    probe_hold(probe, POINT_LOAD);
    AM_AUTO(Waiters) waiters = waiters_new(kinds);

    const pid_t pid = probe_await(probe, POINT_LOAD)->pid;
    cr_assert_eq(waiters_count_answered(waiters), 0);
    probe_release(probe, POINT_LOAD);
    waiters_expect(waiters, NULL);
    cr_assert_eq(probe_count(probe, POINT_LOAD), 1);
    return pid;
}

Test(path, a_start_with_no_process_waits_for_the_attach) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = ask_before_attach(probe, WAITER_START);

    cr_assert_eq(probe_await(probe, POINT_SERVICE_CREATE)->pid, pid);
    cr_assert_eq(probe_await(probe, POINT_SERVICE_START)->number, 1);
    cr_assert_eq(probe_await(probe, POINT_SERVICE_START)->number, 2);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
}

Test(path, a_start_creates_the_service_in_its_running_process) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = probe_start_process(probe);

    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 0);
    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
    cr_assert_eq(probe_await(probe, POINT_SERVICE_START)->pid, pid);
}

Test(path, a_start_reaches_the_running_service) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    const PointReport *first = probe_await(probe, POINT_SERVICE_START);
    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    const PointReport *second = probe_await(probe, POINT_SERVICE_START);

    cr_assert_eq(second->pid, first->pid);
    cr_assert_eq(second->number, 2);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
}

Test(path, a_bind_with_no_process_waits_for_the_attach) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = ask_before_attach(probe, WAITER_BIND);

    cr_assert_eq(probe_await(probe, POINT_SERVICE_BIND)->pid, pid);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_BIND), 1);
}

Test(path, a_bind_creates_the_service_in_its_running_process) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = probe_start_process(probe);

    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 0);
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "hello"), "hello\n");
    cr_assert_eq(probe_await(probe, POINT_SERVICE_CREATE)->pid, pid);
    cr_assert_eq(probe_await(probe, POINT_METHOD)->pid, pid);
}

Test(path, a_bind_reaches_the_running_service) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "count"), "1\n");
    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "count"), "2\n");
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_BIND), 1);
}

Test(path, a_broadcast_with_no_process_waits_for_the_attach) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = ask_before_attach(probe, WAITER_BROADCAST);

    cr_assert_eq(probe_count(probe, POINT_RECEIVE), WAITERS_OF_A_KIND);
    cr_assert_eq(probe_await(probe, POINT_RECEIVE)->pid, pid);
}

Test(path, a_broadcast_runs_its_receiver_in_the_running_process) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = probe_start_process(probe);

    AMCTL_OK(probe->bed, "broadcast", "-a", "org.test.ONE");
    cr_assert_eq(probe_count(probe, POINT_RECEIVE), 1);
    cr_assert_eq(probe_await(probe, POINT_RECEIVE)->pid, pid);
}

Test(path, a_broadcast_waits_its_turn_at_a_running_receiver) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_hold(probe, POINT_RECEIVE);
    Child *first = AMCTL_SPAWN(probe->bed, "broadcast", "-a", "org.test.ONE");
    const pid_t pid = probe_await(probe, POINT_RECEIVE)->pid;

    AM_AUTO(Waiters) waiters = waiters_new(WAITER_BROADCAST);
    cr_assert_eq(waiters_count_answered(waiters), 0);
    probe_release(probe, POINT_RECEIVE);
    waiters_expect(waiters, NULL);

    ASSERT_PRINTS(child_wait(first), "Broadcast completed\n");
    cr_assert_eq(probe_count(probe, POINT_RECEIVE), 1 + WAITERS_OF_A_KIND);
    cr_assert_eq(probe_await(probe, POINT_RECEIVE)->pid, pid);
}

Test(path, a_provider_request_with_no_process_waits_for_the_attach) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = ask_before_attach(probe, WAITER_PROVIDER);

    cr_assert_eq(probe_count(probe, POINT_PROVIDER_CREATE), 1);
    cr_assert_eq(probe_await(probe, POINT_PROVIDER_CREATE)->pid, pid);
}

Test(path, a_provider_request_waits_for_an_on_create_that_is_running) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_hold(probe, POINT_PROVIDER_CREATE);
    Child *start = AMCTL_SPAWN(probe->bed, "start-service", PROBE_SERVICE);
    probe_await(probe, POINT_PROVIDER_CREATE);

    AM_AUTO(Waiters) waiters = waiters_new(WAITER_PROVIDER);
    cr_assert_eq(waiters_count_answered(waiters), 0);
    probe_release(probe, POINT_PROVIDER_CREATE);
    waiters_expect(waiters, NULL);

    cr_assert_eq(child_wait(start)->status, 0);
    cr_assert_eq(probe_count(probe, POINT_PROVIDER_CREATE), 1);
}

Test(path, a_provider_request_creates_it_again_in_the_process_where_it_failed) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_set_action(probe, POINT_PROVIDER_CREATE, ACTION_FAIL);
    const pid_t pid = probe_start_process(probe);
    cr_assert_eq(probe_count(probe, POINT_PROVIDER_CREATE), 1);

    probe_set_action(probe, POINT_PROVIDER_CREATE, ACTION_PASS);
    AMCTL_OK(probe->bed, "content", "query", "--uri", PROBE_URI);
    cr_assert_eq(probe_count(probe, POINT_PROVIDER_CREATE), 2);
    cr_assert_eq(probe_await(probe, POINT_QUERY)->pid, pid);
}

Test(path, a_provider_request_reaches_the_published_provider) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = probe_start_process(probe);

    AMCTL_OK(probe->bed, "content", "query", "--uri", PROBE_URI);
    AMCTL_OK(probe->bed, "content", "insert", "--uri", PROBE_URI);
    cr_assert_eq(probe_await(probe, POINT_QUERY)->pid, pid);
    cr_assert_eq(probe_await(probe, POINT_INSERT)->pid, pid);
    cr_assert_eq(probe_count(probe, POINT_PROVIDER_CREATE), 1);
}

Test(path, requests_of_every_kind_share_one_process_and_come_in_order) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const Point order[] = {POINT_PROVIDER_CREATE, POINT_APPLICATION_CREATE, POINT_SERVICE_CREATE,
                           POINT_SERVICE_BIND,    POINT_SERVICE_START,      POINT_RECEIVE};
    const PointReport *last = NULL;

    ask_before_attach(probe, WAITER_EVERY_KIND);
    for (size_t i = 0; i < ARRAY_SIZE(order); i++) {
        const PointReport *report = probe_await(probe, order[i]);

        cr_assert(!last || last < report, "point %d came too early", order[i]);
        last = report;
    }
}

Test(path, callbacks_run_on_the_main_looper_and_calls_on_binder_threads) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    AMCTL_OK(probe->bed, "call", PROBE_SERVICE, "echo", "hello");
    AMCTL_OK(probe->bed, "broadcast", "-a", "org.test.ONE");
    AMCTL_OK(probe->bed, "content", "query", "--uri", PROBE_URI);
    AMCTL_OK(probe->bed, "content", "insert", "--uri", PROBE_URI);
    AMCTL_OK(probe->bed, "stop-service", PROBE_SERVICE);
    testbed_await_event(probe->bed, "service", PROBE_SERVICE, "down");
    testbed_stop_daemon(probe->bed);

    for (Point point = POINT_APPLICATION_CREATE; point < POINT_COUNT; point++) {
        const PointReport *report = probe_await(probe, point);
        const bool is_call = point == POINT_METHOD || point == POINT_QUERY || point == POINT_INSERT;

        cr_assert_eq(report->on_main_looper, !is_call, "at point %d", point);
        cr_assert_eq(report->thread == report->pid, !is_call, "at point %d", point);
    }
}

Test(path, calls_are_answered_while_the_main_looper_is_busy) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    AMCTL_OK(probe->bed, "call", PROBE_SERVICE, "nothing");
    probe_hold(probe, POINT_RECEIVE);
    AMCTL_SPAWN(probe->bed, "broadcast", "-a", "org.test.ONE");
    probe_await(probe, POINT_RECEIVE);

    ASSERT_PRINTS(AMCTL(probe->bed, "call", PROBE_SERVICE, "echo", "still here"), "still here\n");
    AMCTL_OK(probe->bed, "content", "query", "--uri", PROBE_URI);
}
