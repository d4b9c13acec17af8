/* The broadcasts that amsd sends itself. */

#include <signal.h>

#include "tests/integration/broadcast/stage.h"
#include "tests/support/proc.h"

TestSuite(system, .timeout = SUITE_TIMEOUT);

#define PACKAGE_FILTER(action) "<intent-filter><action name='" action "'/><data scheme='package'/></intent-filter>"
#define ADDED_AND_REMOVED PACKAGE_FILTER(AM_ACTION_PACKAGE_ADDED) PACKAGE_FILTER(AM_ACTION_PACKAGE_REMOVED)
#define REPLACED PACKAGE_FILTER(AM_ACTION_PACKAGE_REPLACED) FILTER(AM_ACTION_MY_PACKAGE_REPLACED, 0)
#define PACKAGE_FILTERS ADDED_AND_REMOVED REPLACED

static void set_boot(Stage *stage, const char *id) {
    const char *path = testbed_write(stage->bed, "boot-id", id);

    testbed_write(stage->bed, "root/amsd.conf", testbed_format(stage->bed, "[boot]\nid_file = %s\n", path));
}

/* With this the receiver has had all that was queued for it. */
static void flush_receiver(Stage *stage, const char *component) {
    BROADCAST_OK(stage, "-a", "END", "-n", component);
}

Test(system, boot_completed_goes_out_once_for_each_boot) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER(AM_ACTION_BOOT_COMPLETED, 0)));
    testbed_stop_daemon(stage->bed);
    testbed_start_daemon(stage->bed);
    flush_receiver(stage, "org.test.a/.One");
    EXPECT(stage, "a1 END");

    for (int boot = 0; boot < 2; boot++) {
        set_boot(stage, testbed_format(stage->bed, "boot %d\n", boot));
        testbed_stop_daemon(stage->bed);
        testbed_start_daemon(stage->bed);
        flush_receiver(stage, "org.test.a/.One");
        EXPECT(stage, "a1 BOOT_COMPLETED, a1 END");

        testbed_kill_daemon(stage->bed);
        testbed_start_daemon(stage->bed);
        flush_receiver(stage, "org.test.a/.One");
        EXPECT(stage, "a1 END");
    }
}

Test(system, a_boot_that_was_not_delivered_is_not_announced_in_the_next) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nexit = 100ms\n");

    stage_install(stage, "a", "", RECEIVER(One, FILTER(AM_ACTION_BOOT_COMPLETED, 0)));
    BROADCAST_OK(stage, "--no-wait", "-a", AM_ACTION_BOOT_COMPLETED, "--es", "a1", "hang");
    EXPECT(stage, "a1 BOOT_COMPLETED");
    testbed_stop_daemon(stage->bed);

    set_boot(stage, "another");
    testbed_start_daemon(stage->bed);
    flush_receiver(stage, "org.test.a/.One");
    EXPECT(stage, "a1 BOOT_COMPLETED, a1 END");
}

Test(system, others_hear_of_an_install_an_upgrade_and_an_uninstall) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, PACKAGE_FILTERS));
    stage_install(stage, "b", "", "");
    EXPECT(stage, "a1 PACKAGE_ADDED package:org.test.b");
    stage_install(stage, "b", "", "");
    EXPECT(stage, "a1 PACKAGE_REMOVED package:org.test.b replacing, a1 PACKAGE_ADDED package:org.test.b replacing, "
                  "a1 PACKAGE_REPLACED package:org.test.b replacing");
    AMCTL_OK(stage->bed, "uninstall", "org.test.b");
    flush_receiver(stage, "org.test.a/.One");
    EXPECT(stage, "a1 PACKAGE_REMOVED package:org.test.b, a1 END");
}

Test(system, a_package_hears_of_its_own_upgrade_in_its_new_process) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, PACKAGE_FILTERS));
    flush_receiver(stage, "org.test.a/.One");
    EXPECT(stage, "a1 END");
    const pid_t old = stage_pid_of(stage, "a");

    stage_install(stage, "a", "", RECEIVER(Two, PACKAGE_FILTERS));
    EXPECT(stage, "a2 PACKAGE_REPLACED package:org.test.a replacing, a2 MY_PACKAGE_REPLACED");
    cr_assert_neq(stage_pid_of(stage, "a"), old);
}

Test(system, shutdown_starts_its_receivers_and_waits_for_both_kinds) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nshutdown = never\n");

    stage_install(stage, "a", "", RECEIVER(One, FILTER(AM_ACTION_SHUTDOWN, 0)));
    stage_listen(stage, "r", AM_ACTION_SHUTDOWN, 0);
    stage_listen(stage, "busy", "BUSY", 0);
    BROADCAST_OK(stage, "-a", "BUSY", "--es", "busy", "hang");
    EXPECT(stage, "busy BUSY");

    const pid_t daemon = testbed_daemon_pid(stage->bed);
    cr_assert_eq(proc_signal(daemon, SIGTERM), 0);
    EXPECT(stage, "a1 ACTION_SHUTDOWN");
    testbed_await_event(stage->bed, "delivery", "org.test.a/.One", "finished");
    cr_assert_eq(stage_count_pending(stage, "program"), 1);
    cr_assert_gt(stage_pid_of(stage, "a"), 0);

    /* A second signal ends the wait. */
    testbed_stop_daemon(stage->bed);
}

Test(system, shutdown_is_over_when_its_receivers_have_finished_and_is_never_repeated) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nshutdown = never\n");

    stage_install(stage, "a", "", RECEIVER(One, FILTER(AM_ACTION_SHUTDOWN, -1)));
    ERRAND_OK(stage, "a", "listen app " AM_ACTION_SHUTDOWN " 0");
    testbed_stop_daemon(stage->bed);
    EXPECT(stage, "app ACTION_SHUTDOWN, a1 ACTION_SHUTDOWN");

    testbed_start_daemon(stage->bed);
    flush_receiver(stage, "org.test.a/.One");
    EXPECT(stage, "a1 END");
}

Test(system, a_stuck_receiver_holds_up_the_stop_only_for_its_time) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nshutdown = 200ms\n");
    Child *program = stage_spawn(stage, "listen p " AM_ACTION_SHUTDOWN " 0");

    cr_assert_eq(proc_signal(child_pid(program), SIGSTOP), 0);
    testbed_stop_daemon(stage->bed);
    cr_assert_eq(proc_signal(child_pid(program), SIGCONT), 0);
    EXPECT(stage, "p ACTION_SHUTDOWN");
}
