#include <signal.h>
#include <unistd.h>

#include "tests/integration/packages/tenant.h"
#include "tests/support/proc.h"

TestSuite(enable, .timeout = SUITE_TIMEOUT);

Test(enable, disabling_a_service_ends_it_and_its_bindings_and_brings_its_neighbour_back) {
    AM_AUTO(Testbed) bed = testbed_start("[restart]\nfirst_delay = 1h\nlongest_delay = 1h\n");
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "start-service", MAIN);
    AMCTL_OK(bed, "start-service", OTHER);
    cr_assert_eq(am_connect(MAIN, &connection, &binder, NULL), 0);
    const pid_t pid = testbed_await_event(bed, "service", OTHER, "running")->pid;

    ASSERT_PRINTS(AMCTL(bed, "disable", MAIN), "Disabled " MAIN "\n");
    cr_assert_lt(proc_signal(pid, 0), 0);
    ASSERT_CONTAINS(testbed_await_event(bed, "binding", MAIN, "died")->detail, "disabled by an administrator");
    cr_assert_neq(testbed_await_event(bed, "service", OTHER, "running")->pid, pid);
    ASSERT_CONTAINS(AMCTL_OK(bed, "exits")->out, MAIN " was disabled");

    ASSERT_PRINTS(AMCTL(bed, "enable", MAIN, "--json"), "{\"name\":\"" MAIN "\",\"enabled\":true}\n");
    ASSERT_PRINTS(AMCTL(bed, "stop-service", MAIN), "The service was not started\n");
    ASSERT_PRINTS(CALL(bed, MAIN), "v1\n");
}

Test(enable, a_disabled_component_shows_as_such_across_an_upgrade_and_a_restart) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, HOST_XML);
    AMCTL_OK(bed, "disable", MAIN);
    AMCTL_OK(bed, "disable", HOST "/" HOST ".Ear");
    tenant_install(bed, 2, HOST_XML);
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);

    ASSERT_PRINTS(AMCTL(bed, "list", "services"), MAIN "  disabled\n" OTHER "\n");
    ASSERT_PRINTS(AMCTL(bed, "list", "receivers", "--json"), "[{\"name\":\"" HOST "/.Ear\",\"enabled\":false}]\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", MAIN)->out, "disabled by an administrator");
    ASSERT_FAILS(AMCTL(bed, "start-service", MAIN), 1, "is disabled by an administrator; see `amctl enable`");
    AMCTL_OK(bed, "broadcast", "-a", "GO");
    cr_assert_str_eq(host_diary(bed), "");
}

static void assert_disabling_fails_the_wait(const char *body, const char *const *request, const char *kind,
                                            const char *component) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, testbed_format(bed, TENANT_XML(HOST, "", "%s"), body));
    for (int round = 0; round < 2; round++) {
        const char *target = round == 0 ? component : HOST;
        Child *waiter = testbed_spawn(bed, "bin/amctl", request);

        testbed_await_event(bed, kind, component, strcmp(kind, "delivery") == 0 ? "sent" : "creating");
        AMCTL_OK(bed, "disable", target);
        ASSERT_FAILS(child_wait(waiter), 1, "disabled");
        AMCTL_OK(bed, "enable", target);
    }
}

#define STUCK_TABLE_XML "<provider name='.StuckTable' authorities='t'/>"

Test(enable, disabling_fails_a_start_that_waits) {
    assert_disabling_fails_the_wait("<service name='.Stuck'/>", ARGS("start-service", HOST "/.Stuck"), "service",
                                    HOST "/.Stuck");
}

Test(enable, disabling_fails_a_query_that_waits) {
    assert_disabling_fails_the_wait(STUCK_TABLE_XML, ARGS("content", "query", "--uri", "content://t"), "provider",
                                    HOST "/.StuckTable");
}

Test(enable, disabling_fails_a_broadcast_that_waits) {
    assert_disabling_fails_the_wait(STUCK_TABLE_XML EAR_XML, ARGS("broadcast", "-a", "GO"), "delivery", HOST "/.Ear");
}

Test(enable, a_disabled_persistent_package_stays_down_until_it_is_enabled) {
    static const char manifest[] =
        "<manifest package='" HOST "'><application library='libtenant.so' persistent='true'>" MAIN_XML
        "</application></manifest>";
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, manifest);
    testbed_await_event(bed, "process", HOST, "running");
    AMCTL_OK(bed, "disable", HOST);
    tenant_install(bed, 2, manifest);
    testbed_stop_daemon(bed);
    testbed_start_daemon(bed);

    ASSERT_PRINTS(AMCTL(bed, "list", "packages"), HOST "  disabled\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "enable", MAIN)->err, "its package is still disabled");
    ASSERT_FAILS(CALL(bed, MAIN), 1, "disabled with its whole package");
    cr_assert_eq(testbed_pid_of(bed, HOST), 0);
    AMCTL_OK(bed, "enable", HOST);
    testbed_await_event(bed, "process", HOST, "running");
}

Test(enable, a_wrong_name_is_refused_with_its_cause) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, HOST_XML);
    ASSERT_FAILS(AMCTL(bed, "disable", "org.absent"), 1, "org.absent is not installed");
    ASSERT_FAILS(AMCTL(bed, "enable", HOST "/.Absent"), 1, "declares no component " HOST ".Absent");
    ASSERT_FAILS(AMCTL(bed, "disable", HOST "/"), 2, HOST "/");
}

Test(enable, another_user_can_neither_disable_nor_grant) {
    if (geteuid() != 0)
        cr_skip_test("it needs root");
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    tenant_install(bed, 1, HOST_XML);
    AM_AUTO(Child) disable = child_spawn_as(64999, "bin/amctl", ARGS("disable", HOST));
    AM_AUTO(Child) grant = child_spawn_as(64999, "bin/amctl", ARGS("grant", HOST, "P"));
    ASSERT_FAILS(child_wait(disable), 1, "you are uid 64999");
    ASSERT_FAILS(child_wait(grant), 1, "you are uid 64999");
}
