/* What a restart of amsd does to receivers, and to the broadcasts that are under way. */

#include <signal.h>

#include "tests/integration/broadcast/stage.h"
#include "tests/support/proc.h"

TestSuite(recovery, .timeout = SUITE_TIMEOUT);

static void restart(Stage *stage) {
    testbed_kill_daemon(stage->bed);
    testbed_start_daemon(stage->bed);
}

Test(recovery, registered_receivers_come_back_with_all_their_filters_and_no_replayed_sticky) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("B");

    BROADCAST_OK(stage, "-a", "A", "--sticky");
    cr_assert_eq(am_register_receiver(stage_listen(stage, "r", "A", 0), filter, 0, NULL, NULL, NULL), 0);
    cr_assert_eq(am_unregister_receiver(stage_listen(stage, "gone", "B", 0), NULL), 0);
    EXPECT(stage, "r A sticky");

    for (int round = 0; round < 2; round++) {
        restart(stage);
        EXPECT(stage, "r missed ECONNRESET");
        BROADCAST_OK(stage, "-a", "A", "--ordered");
        BROADCAST_OK(stage, "-a", "B", "--ordered");
        EXPECT(stage, "r A, r B");
    }
}

Test(recovery, an_apps_receiver_comes_back_as_closed_as_it_was) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", "");
    stage_install(stage, "b", "", "");
    ERRAND_OK(stage, "a", "listen app A 0");
    restart(stage);
    EXPECT(stage, "app missed ECONNRESET");

    ERRAND_OK(stage, "b", "send A");
    EXPECT(stage, "done 0");
    ERRAND_OK(stage, "a", "send A");
    EXPECT(stage, "app A, done 1/app");
}

Test(recovery, what_is_sent_before_a_receiver_is_back_reaches_it_once_and_in_order) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nrestate = 1min\n");
    Child *program = stage_spawn(stage, "listen p A 0");

    cr_assert_eq(proc_signal(child_pid(program), SIGSTOP), 0);
    restart(stage);
    send_numbered("A", 1, NULL);
    send_numbered("B", 2, NULL);
    send_numbered("A", 3, AM_BROADCAST_OPTIONS(.sticky = true));
    cr_assert_eq(proc_signal(child_pid(program), SIGCONT), 0);
    EXPECT(stage, "p missed ECONNRESET, p A #1, p A #3");

    stage_listen(stage, "new", "B", 0);
    BROADCAST_OK(stage, "-a", "B", "--ordered");
    EXPECT(stage, "new B");
}

Test(recovery, a_receiver_that_the_new_amsd_refuses_is_told) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_listen(stage, "x", "A", 0);
    stage_listen(stage, "y", "A", 0);
    testbed_write(stage->bed, "root/amsd.conf", "[limits]\nreceivers = 1\n");
    restart(stage);

    const char *lines = stage_read_like(stage, "one, another");
    ASSERT_CONTAINS(lines, "x missed ECONNRESET");
    ASSERT_CONTAINS(lines, "y missed EBADFD");
}

Test(recovery, what_a_manifest_receiver_is_owed_survives_a_kill_and_is_flagged) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    send_numbered("A", 0, NULL);
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "1", "--es", "a1", "hang");
    send_numbered("A", 2, NULL);
    EXPECT(stage, "a1 A #0, a1 A #1");
    const pid_t pid = stage_pid_of(stage, "a");

    restart(stage);
    stage_open_gate(stage);
    BROADCAST_OK(stage, "-a", "A", "--ei", "n", "3");
    EXPECT(stage, "a1 A #1 repeat, a1 A #2 repeat, a1 A #3");
    cr_assert_eq(stage_pid_of(stage, "a"), pid);

    restart(stage);
    BROADCAST_OK(stage, "-a", "A", "--ei", "n", "4");
    EXPECT(stage, "a1 A #4");
}

Test(recovery, what_an_orderly_stop_cuts_off_is_delivered_by_the_next) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nexit = 100ms\n");

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "1", "--es", "a1", "hang");
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "2");
    EXPECT(stage, "a1 A #1");
    testbed_stop_daemon(stage->bed);

    stage_open_gate(stage);
    testbed_start_daemon(stage->bed);
    EXPECT(stage, "a1 A #1 repeat, a1 A #2 repeat");
}

Test(recovery, a_chain_goes_on_where_it_was_and_its_final_receiver_is_told_of_the_loss) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("A");

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 3)) RECEIVER(Two, FILTER("A", 1)));
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 2)));
    am_intent_put_string(intent, "b1", "hang");
    cr_assert_eq(
        am_send_broadcast_with(
            intent, AM_BROADCAST_OPTIONS(.ordered = true, .on_result = agent_conclude, .looper = stage->looper), NULL),
        0);
    EXPECT(stage, "a1 A, b1 A");

    restart(stage);
    EXPECT(stage, "done 0 EPIPE");
    stage_open_gate(stage);
    EXPECT(stage, "b1 A repeat, a2 A repeat");
}

Test(recovery, a_force_stop_cancels_what_is_owed_for_good) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--es", "a1", "hang");
    send_numbered("A", 1, NULL);
    EXPECT(stage, "a1 A");
    AMCTL_OK(stage->bed, "force-stop", "org.test.a");

    restart(stage);
    BROADCAST_OK(stage, "-a", "END", "-n", "org.test.a/.One");
    EXPECT(stage, "a1 END");
}
