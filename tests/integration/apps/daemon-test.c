/* The daemon's own life: absent, doubled, killed and stopped. */

#include <libapp/connection.h>
#include <libapp/content.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/util.h"
#include "org/test/IProbe.h"
#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"
#include "tests/integration/apps/waiters.h"
#include "tests/support/proc.h"

TestSuite(daemon, .timeout = SUITE_TIMEOUT);

Test(daemon, with_none_running_each_verb_says_so_and_how_to_start_one) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *advice = testbed_format(bed, "start it with `amsd --root %s`", testbed_root(bed));
    const char *const *commands[] = {
        ARGS("install", testbed_root(bed)),
        ARGS("uninstall", PROBE),
        ARGS("list", "packages"),
        ARGS("ps", "--json"),
        ARGS("start-service", PROBE_SERVICE),
        ARGS("stop-service", PROBE_SERVICE),
        ARGS("call", PROBE_SERVICE, "nothing"),
        ARGS("ping", PROBE_SERVICE),
        ARGS("broadcast", "-a", "org.test.ONE"),
        ARGS("content", "query", "--uri", PROBE_URI),
        ARGS("force-stop", PROBE),
        ARGS("events"),
        ARGS("wait", "--timeout", "0"),
    };

    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amctl", commands[i])), 1, advice);
}

Test(daemon, the_socket_of_a_killed_one_counts_as_none) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_kill_daemon(bed);
    ASSERT_FAILS(AMCTL(bed, "ps"), 1, "amsd is not running");
}

Test(daemon, wait_returns_once_one_answers) {
    AM_AUTO(Testbed) bed = testbed_new();
    Child *wait = AMCTL_SPAWN(bed, "wait", "--timeout", "30");

    testbed_start_daemon(bed);
    ASSERT_PRINTS(child_wait(wait), "");
    ASSERT_PRINTS(AMCTL(bed, "wait", "--json"), "{\"ready\":true}\n");
}

Test(daemon, wait_gives_up_on_one_that_hangs) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGSTOP), 0);
    ASSERT_FAILS(AMCTL(bed, "wait", "--timeout", "0.1"), 1, "no answer within 0.1 s");
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGCONT), 0);
}

Test(daemon, a_second_one_on_the_same_root_is_refused_and_harms_nothing) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;
    const pid_t pid = probe_start_process(probe);

    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--root", testbed_root(bed)))), 1, "already");
    cr_assert_eq(testbed_pid_of(bed, PROBE), pid);
    ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "count"), "1\n");
}

Test(daemon, a_question_to_one_that_is_stuck_gets_an_error_in_the_end) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGSTOP), 0);
    ASSERT_FAILS(AMCTL(bed, "ps"), 1, "amsd has not answered for 10 s");
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGCONT), 0);
}

Test(daemon, a_folder_with_somebody_elses_files_is_refused_and_left_as_it_is) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *file = testbed_write(bed, "project/data/backup-2024/ledger", "x");

    for (int attempt = 0; attempt < 2; attempt++)
        ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--root", testbed_path(bed, "project")))), 1,
                     "project/data holds files, but no amsd has run there");
    cr_assert_eq(access(file, F_OK), 0);
}

Test(daemon, a_root_that_others_can_write_to_is_refused) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *root = testbed_path(bed, "open");

    cr_assert(mkdir(root, 0755) == 0 && chmod(root, 0757) == 0);
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--root", root))), 1, "is writable by everyone");
    if (geteuid() != 0)
        return;
    cr_assert(chown(root, 0, 65534) == 0 && chmod(root, 0775) == 0);
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", ARGS("--root", root))), 1, "is writable by a group");
}

Test(daemon, an_app_that_has_used_its_own_provider_attaches_to_the_next) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_install(bed, "examples/org.example.notes");
    AMCTL_OK(bed, "broadcast", "-a", "org.example.notes.ADD", "--es", "title", "milk");
    const pid_t pid = testbed_pid_of(bed, "org.example.notes");
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);

    cr_assert_eq(testbed_await_event(bed, "process", "org.example.notes", "running")->pid, pid);
    ASSERT_CONTAINS(AMCTL_OK(bed, "content", "query", "--uri", "content://org.example.notes/notes")->out, "milk");
}

Test(daemon, a_root_too_long_for_a_socket_address_works) {
    AM_AUTO(Testbed) bed = testbed_new();
    AM_AUTO(char) echo = test_build_path("examples/org.example.echo");
    const char *root = testbed_format(bed, "%s/%0200d", testbed_root(bed), 0);
    Child *daemon = testbed_spawn(bed, "bin/amsd", ARGS("--root", root));

    AMCTL_OK(bed, "--root", root, "wait", "--timeout", "30");
    AMCTL_OK(bed, "install", echo, "--root", root);
    ASSERT_PRINTS(AMCTL(bed, "call", "--root", root, "org.example.echo/.EchoService", "echo", "far"), "far\n");

    cr_assert_eq(proc_signal(child_pid(daemon), SIGTERM), 0);
    cr_assert_eq(child_wait(daemon)->status, 0);
}

static int32_t call_count(AmBinder *binder) {
    AM_AUTO_ERROR(error);
    int32_t count = 0;

    cr_assert_geq(iprobe_count(binder, &count, &error), 0, "%s", am_error_message(&error));
    return count;
}

Test(daemon, apps_and_their_calls_outlive_it_and_attach_to_the_next) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;

    cr_assert_geq(am_connect(PROBE_SERVICE, &connection, &binder, NULL), 0);
    cr_assert_eq(call_count(binder), 1);
    const pid_t pid = testbed_pid_of(bed, PROBE);

    for (int32_t count = 2; count < 8; count += 3) {
        testbed_kill_daemon(bed);
        cr_assert_eq(call_count(binder), count);

        testbed_start_daemon(bed);
        cr_assert_eq(testbed_await_event(bed, "process", PROBE, "running")->pid, pid);
        testbed_await_event(bed, "binding", NULL, "connected");
        cr_assert_eq(call_count(binder), count + 1);
        ASSERT_PRINTS(AMCTL(bed, "call", PROBE_SERVICE, "count"), testbed_format(bed, "%d\n", count + 2));
        AMCTL_OK(bed, "broadcast", "-a", "org.test.ONE");
        AMCTL_OK(bed, "content", "query", "--uri", PROBE_URI);
    }

    const Point once[] = {POINT_LOAD, POINT_APPLICATION_CREATE, POINT_PROVIDER_CREATE, POINT_SERVICE_CREATE,
                          POINT_SERVICE_BIND};
    for (size_t i = 0; i < ARRAY_SIZE(once); i++)
        cr_assert_eq(probe_count(probe, once[i]), 1, "at point %d", once[i]);

    am_connection_free(AM_TAKE(connection));
    cr_assert_eq(probe_await(probe, POINT_SERVICE_DESTROY)->pid, pid);
}

Test(daemon, a_provider_answers_its_clients_while_there_is_none) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    AM_AUTO(AmCursor) before = NULL;
    AM_AUTO(AmCursor) during = NULL;

    cr_assert_geq(am_content_query(PROBE_URI "/1", NULL, &before, NULL), 0);
    testbed_kill_daemon(probe->bed);
    cr_assert_geq(am_content_query(PROBE_URI "/1", NULL, &during, NULL), 0);
    cr_assert_eq(am_cursor_next(during, NULL), 1);
}

Test(daemon, a_started_service_is_still_started_under_the_next) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    const pid_t pid = probe_await(probe, POINT_SERVICE_START)->pid;
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);

    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    const PointReport *second = probe_await(probe, POINT_SERVICE_START);
    cr_assert_eq(second->pid, pid);
    cr_assert_eq(second->number, 2);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
}

Test(daemon, a_start_that_comes_before_the_app_has_attached_again_reaches_its_service) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    AMCTL_OK(probe->bed, "start-service", PROBE_SERVICE);
    const pid_t pid = probe_await(probe, POINT_SERVICE_START)->pid;
    probe_hold(probe, POINT_RECEIVE);
    AMCTL_SPAWN(probe->bed, "broadcast", "-a", "org.test.ONE");
    probe_await(probe, POINT_RECEIVE);
    testbed_kill_daemon(probe->bed);
    testbed_start_daemon(probe->bed);

    AM_AUTO(Waiters) waiters = waiters_new(WAITER_START);
    probe_release(probe, POINT_RECEIVE);
    waiters_expect(waiters, NULL);
    cr_assert_eq(probe_await(probe, POINT_SERVICE_START)->number, 2);
    cr_assert_eq(probe_await(probe, POINT_SERVICE_START)->pid, pid);
    cr_assert_eq(probe_count(probe, POINT_SERVICE_CREATE), 1);
}

Test(daemon, a_sticky_service_that_died_meanwhile_is_started_by_the_next) {
    AM_AUTO(Testbed) bed = testbed_start("[restart]\nfirst_delay = 10ms\n");

    testbed_install(bed, "examples/org.example.echo");
    AMCTL_OK(bed, "start-service", "org.example.echo/.EchoService");
    const pid_t pid = testbed_pid_of(bed, "org.example.echo");
    testbed_kill_daemon(bed);
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    test_await_exit(pid);

    testbed_start_daemon(bed);
    cr_assert_neq(testbed_await_event(bed, "process", "org.example.echo", "running")->pid, pid);
}

Test(daemon, an_app_exits_when_no_next_one_comes) {
    AM_AUTO(Probe) probe = probe_start("[timeouts]\norphan = 100ms\n");
    const pid_t pid = probe_start_process(probe);

    testbed_kill_daemon(probe->bed);
    test_await_exit(pid);
    ASSERT_CONTAINS(testbed_log(probe->bed), "amsd has not come back");
}

Test(daemon, a_caller_that_waits_for_a_service_is_told_when_it_stops) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_hold(probe, POINT_LOAD);
    Child *call = AMCTL_SPAWN(probe->bed, "call", PROBE_SERVICE, "nothing");
    probe_await(probe, POINT_LOAD);
    testbed_stop_daemon(probe->bed);
    ASSERT_FAILS(child_wait(call), 1, "amsd is stopping");
}

Test(daemon, sigterm_ends_every_app_in_order) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    testbed_install(bed, "examples/org.example.echo");
    AMCTL_OK(bed, "start-service", "org.example.echo/.EchoService");
    AMCTL_OK(bed, "start-service", PROBE_SERVICE);
    testbed_stop_daemon(bed);

    cr_assert_eq(probe_count(probe, POINT_SERVICE_DESTROY), 1);
    cr_assert_lt(probe_await(probe, POINT_SERVICE_DESTROY), probe_await(probe, POINT_APPLICATION_TERMINATE));
    cr_assert_neq(access(testbed_path(bed, "root/amsd.sock"), F_OK), 0);
}

Test(daemon, sigterm_ends_an_app_that_hangs) {
    AM_AUTO(Probe) probe = probe_start("[timeouts]\nexit = 100ms\n");

    probe_hold(probe, POINT_RECEIVE);
    AMCTL_SPAWN(probe->bed, "broadcast", "-a", "org.test.ONE");
    const pid_t pid = probe_await(probe, POINT_RECEIVE)->pid;
    testbed_stop_daemon(probe->bed);
    cr_assert_neq(proc_signal(pid, 0), 0);
}

Test(daemon, sigterm_ends_the_apps_that_an_earlier_one_started) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const pid_t pid = probe_start_process(probe);

    testbed_kill_daemon(probe->bed);
    testbed_start_daemon(probe->bed);
    testbed_stop_daemon(probe->bed);
    cr_assert_neq(proc_signal(pid, 0), 0);
}
