/* Receivers that are stuck, among others that are not. */

#include <signal.h>

#include "tests/integration/broadcast/stage.h"
#include "tests/support/proc.h"

TestSuite(flood, .timeout = SUITE_TIMEOUT);

#define MIB (1024L * 1024)

#ifdef __SANITIZE_ADDRESS__
/* Each delivery takes it five times as long. This many still go well past the window. */
#define N_BROADCASTS "1500"
#else
#define N_BROADCASTS "10000"
#endif
/* What 128 KiB hold, at the least that a broadcast counts for. */
#define WINDOW_BROADCASTS 1024

/* The most that the daemon has ever had in memory, shared memory included. */
static long daemon_peak_memory(Stage *stage) {
    AM_AUTO(char) status = proc_read(testbed_daemon_pid(stage->bed), "status");
    const char *peak = strstr(status, "VmHWM:");
    const long kib = peak ? strtol(peak + strlen("VmHWM:"), NULL, 10) : 0;

    cr_assert_gt(kib, 0);
    return kib * 1024;
}

static void assert_memory_grew_at_most(Stage *stage, long before, long limit) {
    const long growth = daemon_peak_memory(stage) - before;

    cr_log_info("amsd's peak memory grew by %ld KiB", growth / 1024);
#ifdef __SANITIZE_ADDRESS__
    /* It keeps freed memory aside. */
    (void)limit;
#else
    cr_assert_leq(growth, limit, "amsd's memory grew by %ld KiB", growth / 1024);
#endif
}

static void send_bulky(const char *action, int32_t n, size_t size) {
    AM_AUTO(AmIntent) intent = am_intent_new(action);
    AM_AUTO(uint8_t) bytes = calloc(1, size);
    AM_AUTO_ERROR(error);

    if (!bytes || am_intent_put_int32(intent, "n", n) < 0 ||
        am_bundle_put_bytes(am_intent_edit_extras(intent), "bulk", bytes, size) < 0 ||
        am_send_broadcast(intent, &error) < 0)
        cr_assert_fail("#%d: %s", n, am_error_message(&error));
}

Test(flood, one_of_50_receivers_is_stopped_while_10000_broadcasts_reach_the_others_in_order) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    const long count = strtol(N_BROADCASTS, NULL, 10);

    for (int i = 0; i < 10; i++) {
        const char *name = testbed_format(stage->bed, "p%d", i);

        stage_install(stage, name, "", "");
        ERRAND_OK(stage, name, i == 0 ? "count stopped A " N_BROADCASTS : "count running A " N_BROADCASTS);
    }
    for (int i = 10; i < 50; i++)
        stage_spawn(stage, "count running A " N_BROADCASTS);
    const pid_t stopped = stage_pid_of(stage, "p0");
    const long before = daemon_peak_memory(stage);

    cr_assert_eq(proc_signal(stopped, SIGSTOP), 0);
    for (int32_t n = 0; n < count; n++)
        send_numbered("A", n, NULL);
    for (int i = 1; i < 50; i++)
        EXPECT_NEXT(stage, "running counted " N_BROADCASTS);
    EXPECT(stage, "");

    cr_assert_geq(stage_count_pending(stage, "org.test.p0["), count - WINDOW_BROADCASTS);
    /* It takes about 7 MiB. The rest is for the deliveries to others that lag on a busy machine. */
    assert_memory_grew_at_most(stage, before, 32 * MIB);
    cr_assert_eq(proc_signal(stopped, SIGCONT), 0);
    EXPECT(stage, "stopped counted " N_BROADCASTS);
    cr_assert_eq(stage_count_pending(stage, "["), 0);
}

Test(flood, a_program_that_overflows_is_told_how_many_it_missed_and_memory_stays_bounded) {
    AM_AUTO(Stage) stage = stage_start("[limits]\ninbox_kib = 4096\n");
    Child *slow = stage_spawn(stage, "count slow A 1000");
    const long before = daemon_peak_memory(stage);
    long n_missed = 0;

    stage_spawn(stage, "count quick A 20");
    cr_assert_eq(proc_signal(child_pid(slow), SIGSTOP), 0);
    for (int32_t n = 1; n <= 1000; n++) {
        send_bulky("A", n - 1, (size_t)64 * 1024);
        if (n % 20 == 0)
            EXPECT(stage, testbed_format(stage->bed, "quick counted %d", n));
    }
    assert_memory_grew_at_most(stage, before, 10 * MIB);
    testbed_await_event(stage->bed, "receiver", NULL, "overflowed");

    cr_assert_eq(proc_signal(child_pid(slow), SIGCONT), 0);
    const char *line = stage_read(stage);
    for (; strstr(line, "slow: "); line = stage_read(stage)) {
        ASSERT_CONTAINS(line, "its process overflowed its queue of 4096 KiB of broadcasts");
        n_missed += strtol(line + strlen("slow: a receiver has missed "), NULL, 10);
    }
    cr_assert_gt(n_missed, 900);
    cr_assert_str_eq(line, testbed_format(stage->bed, "slow skipped %ld", n_missed));
    EXPECT(stage, "slow counted 1000");
}

Test(flood, an_app_whose_registered_receiver_overflows_is_ended_with_that_reason) {
    AM_AUTO(Stage) stage = stage_start("[limits]\ninbox = 50\n");

    stage_install(stage, "a", "", "");
    ERRAND_OK(stage, "a", "count app A 100");
    stage_spawn(stage, "count quick A 10");
    cr_assert_eq(proc_signal(stage_pid_of(stage, "a"), SIGSTOP), 0);
    for (int32_t n = 1; n <= 100; n++) {
        send_bulky("A", n - 1, 8192);
        if (n % 10 == 0)
            EXPECT(stage, testbed_format(stage->bed, "quick counted %d", n));
    }
    cr_assert_str_eq(
        stage_await_exit(stage, "a"),
        "resources: process org.test.a overflowed its queue of 50 broadcasts ([limits] inbox in amsd.conf)");
}

Test(flood, a_receiver_on_a_stuck_looper_leaves_the_rest_of_its_process_alone) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmHandlerThread) other = NULL;
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("B");
    AM_AUTO(AmReceiver) receiver = NULL;

    cr_assert_eq(am_handler_thread_new(NULL, &other, NULL), 0);
    cr_assert_eq(am_receiver_new(am_handler_thread_get_looper(other), AM_RECEIVER_OPS(.on_receive = agent_receive),
                                 "free", NULL, &receiver, NULL),
                 0);
    cr_assert_eq(am_register_receiver(receiver, filter, 0, NULL, NULL, NULL), 0);
    stage_listen(stage, "stuck", "A", 0);
    BROADCAST_OK(stage, "-a", "A", "--es", "stuck", "hang");
    EXPECT(stage, "stuck A");

    for (int32_t n = 0; n < 100; n++)
        send_bulky("A", n, (size_t)64 * 1024);
    send_numbered("B", -1, NULL);
    EXPECT(stage, "free B");
}

Test(flood, large_broadcasts_to_a_busy_app_leave_room_for_its_other_work) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", -1)));
    for (int i = 0; i < 8; i++)
        ERRAND_OK(stage, "a", "count app A 3");
    const pid_t pid = stage_pid_of(stage, "a");

    cr_assert_eq(proc_signal(pid, SIGSTOP), 0);
    for (int32_t n = 0; n < 3; n++)
        send_bulky("A", n, 1000000);
    cr_assert_eq(proc_signal(pid, SIGCONT), 0);

    int n_counted = 0;
    for (int i = 0; i < 8 + 3; i++)
        n_counted += strcmp(stage_read(stage), "app counted 3") == 0;
    cr_assert_eq(n_counted, 8);
    cr_assert_eq(stage_pid_of(stage, "a"), pid);
}
