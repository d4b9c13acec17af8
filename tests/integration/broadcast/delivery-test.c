/* Who gets a broadcast, in which order, and what each can do with it. */

#include <signal.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/broadcast/stage.h"
#include "tests/support/await.h"
#include "tests/support/proc.h"

TestSuite(delivery, .timeout = SUITE_TIMEOUT);

#define CONCLUDED(stage, ...) AM_BROADCAST_OPTIONS(.on_result = agent_conclude, .looper = (stage)->looper, __VA_ARGS__)

Test(delivery, r1_receivers_go_by_priority_and_on_a_tie_the_registered_go_first) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 5)) RECEIVER(Two, FILTER("A", -1)));
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 9)));
    stage_listen(stage, "low", "A", -7);
    stage_listen(stage, "tie", "A", 5);
    stage_listen(stage, "high", "A", 20);
    stage_listen(stage, "other", "B", 30);

    BROADCAST_OK(stage, "-a", "A", "--ordered");
    EXPECT(stage, "high A, b1 A, tie A, a1 A, a2 A, low A");
}

Test(delivery, r1_several_matching_filters_give_one_delivery_at_the_best_priority) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 1) FILTER("A", 5)));
    stage_listen(stage, "between", "A", 3);
    am_intent_filter_set_priority(filter, 6);
    cr_assert_eq(am_register_receiver(stage_listen(stage, "r", "A", 0), filter, 0, NULL, NULL, NULL), 0);

    BROADCAST_OK(stage, "-a", "A", "--ordered");
    EXPECT(stage, "r A, a1 A, between A");
}

Test(delivery, r1_receivers_are_fixed_when_the_broadcast_is_sent) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 5)));
    Child *sender = AMCTL_SPAWN(stage->bed, "broadcast", "-a", "A", "--ordered", "--es", "a1", "hang");
    EXPECT(stage, "a1 A");

    stage_listen(stage, "late", "A", 0);
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 0)));
    stage_open_gate(stage);
    ASSERT_PRINTS(child_wait(sender), "Broadcast completed\ncode: 1\ndata: /a1\n");
    EXPECT(stage, "");
}

Test(delivery, r2_the_result_passes_through_both_kinds_of_receiver) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 2)));
    ERRAND_OK(stage, "a", "listen app A 0");
    stage_listen(stage, "r", "A", 3);
    ASSERT_PRINTS(BROADCAST(stage, "-a", "A", "--ordered", "--result-code", "-10", "--result-data", "start"),
                  "Broadcast completed\ncode: -7\ndata: start/r/a1/app\n");
}

Test(delivery, r2_an_abort_skips_the_rest_unless_the_sender_forbids_it) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 2)) RECEIVER(Two, FILTER("A", 0)));
    stage_listen(stage, "r", "A", 1);

    BROADCAST_OK(stage, "-a", "A", "--ordered", "--es", "a1", "abort");
    EXPECT(stage, "a1 A");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "--es", "r", "abort");
    EXPECT(stage, "a1 A, r A");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "--es", "a1", "abort", "-f", "0x08000000");
    EXPECT(stage, "a1 A, r A, a2 A");
}

typedef struct Conclusion {
    int n_results, n_destroys;
    int32_t extra;
    const AmLooper *looper; /* on which the result came */
} Conclusion;

static void conclusion_note(void *userdata, const AmBroadcast *outcome, const AmError *error) {
    Conclusion *conclusion = userdata;

    cr_assert_eq(conclusion->n_destroys, 0);
    conclusion->n_results++;
    conclusion->looper = am_looper_current();
    conclusion->extra = am_bundle_get_int32(am_broadcast_get_result_extras(outcome), "extra", 0);
    agent_conclude(NULL, outcome, error);
}

static void conclusion_destroy(void *userdata) {
    Conclusion *conclusion = userdata;

    conclusion->n_destroys++;
}

Test(delivery, r3_the_final_receiver_runs_once_on_the_senders_looper) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmBundle) extras = am_bundle_new();
    Conclusion conclusion = {0};

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(am_bundle_put_int32(extras, "extra", 77), 0);
    send_numbered("A", -1,
                  AM_BROADCAST_OPTIONS(.ordered = true, .code = 4, .extras = extras, .on_result = conclusion_note,
                                       .userdata = &conclusion, .destroy = conclusion_destroy));

    AWAIT_LOOPING(conclusion.n_destroys > 0);
    EXPECT(stage, "a1 A, done 5/a1");
    cr_assert(conclusion.n_results == 1 && conclusion.n_destroys == 1 && conclusion.extra == 77);
    cr_assert_eq(conclusion.looper, looper);
}

Test(delivery, r3_the_final_receiver_runs_after_an_abort_a_failure_or_no_receiver) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("A");

    send_numbered("A", -1, CONCLUDED(stage, .ordered = true, .code = 3, .data = "/me"));
    EXPECT(stage, "done 3/me");

    stage_listen(stage, "x", "A", 1);
    stage_listen(stage, "y", "A", 0);
    am_intent_put_string(intent, "x", "abort");
    cr_assert_eq(am_send_broadcast_with(intent, CONCLUDED(stage, .ordered = true), NULL), 0);
    EXPECT(stage, "x A, done 1/x");
    am_intent_put_string(intent, "x", "fail");
    cr_assert_eq(am_send_broadcast_with(intent, CONCLUDED(stage, .ordered = true), NULL), 0);
    EXPECT(stage, "x A, y A, done 1/y EIO");
}

static void try_result(UNUSED void *userdata, AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    const int set = am_broadcast_set_result(broadcast, 1, "x", NULL);
    const int aborted = am_broadcast_abort(broadcast);

    agent_report("ordered %d %s %s", am_broadcast_is_ordered(broadcast), strerrorname_np(-set),
                 strerrorname_np(-aborted));
}

static AmReceiver *listen_with(Stage *stage, AmReceiveFn on_receive, void *userdata) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");
    AmReceiver *receiver;

    am_intent_filter_set_priority(filter, 1);
    cr_assert_eq(
        am_receiver_new(stage->looper, AM_RECEIVER_OPS(.on_receive = on_receive), userdata, NULL, &receiver, NULL), 0);
    cr_assert_eq(am_register_receiver(receiver, filter, 0, NULL, NULL, NULL), 0);
    return receiver;
}

Test(delivery, r4_in_a_plain_broadcast_a_result_or_an_abort_only_logs) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmReceiver) receiver = listen_with(stage, try_result, NULL);

    stage_listen(stage, "r", "A", 0);
    send_numbered("A", -1, NULL);
    EXPECT(stage, "ordered 0 EBADFD EBADFD, r A");

    stage_install(stage, "a", "", RECEIVER(One, FILTER("B", 1)) RECEIVER(Two, FILTER("B", 0)));
    ASSERT_PRINTS(BROADCAST(stage, "-a", "B", "--es", "a1", "abort"), "Broadcast completed\n");
    EXPECT(stage, "a1 B, a2 B");
    ASSERT_CONTAINS(testbed_log(stage->bed), "tried to abort a broadcast that is not ordered");
}

static void assert_result_and_failure(const Outcome *outcome, const char *result, const char *cause) {
    cr_assert_eq(outcome->status, 1);
    cr_assert_str_eq(outcome->out, result);
    ASSERT_CONTAINS(outcome->err, cause);
}

Test(delivery, r5_the_chain_goes_on_when_a_receiver_dies) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 2)));
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", -1)));
    assert_result_and_failure(BROADCAST(stage, "-a", "A", "--ordered", "--result-code", "7", "--es", "a1", "crash"),
                              "Broadcast completed\ncode: 8\ndata: /b1\n",
                              "receiver org.test.a/.One failed: process org.test.a crashed");
    EXPECT(stage, "a1 A, b1 A");

    Child *program = stage_spawn(stage, "listen p A 0");
    Child *sender = AMCTL_SPAWN(stage->bed, "broadcast", "-a", "A", "--ordered", "--es", "p", "hang", "--json");
    EXPECT(stage, "a1 A, p A");
    cr_assert_eq(proc_signal(child_pid(program), SIGKILL), 0);
    assert_result_and_failure(child_wait(sender), "{\"code\":2,\"data\":\"/a1/b1\",\"extras\":{}}\n",
                              "failed: its process has died");
    EXPECT(stage, "b1 A");
}

Test(delivery, r5_an_app_whose_registered_receiver_hangs_is_ended_and_the_chain_goes_on) {
    AM_AUTO(Stage) stage = stage_start("[timeouts]\nforeground_receiver = 1s\n");

    stage_install(stage, "a", "", "");
    ERRAND_OK(stage, "a", "listen app A 0");
    stage_listen(stage, "r", "A", -1);
    assert_result_and_failure(BROADCAST(stage, "-a", "A", "--ordered", "-f", "0x10000000", "--es", "app", "hang"),
                              "Broadcast completed\ncode: 1\ndata: /r\n", "has not finished A within 1 s");
    EXPECT(stage, "app A, r A");
    ASSERT_CONTAINS(stage_await_exit(stage, "a"), "anr: process org.test.a is not responding: a registered receiver");
}

Test(delivery, r6_a_delivery_that_went_async_stays_open_while_other_work_goes_on) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 1)) RECEIVER(Two, FILTER("B", 0)));
    ERRAND_OK(stage, "a", "listen app A 0");
    stage_listen(stage, "r", "A", -1);

    Child *sender =
        AMCTL_SPAWN(stage->bed, "broadcast", "-a", "A", "--ordered", "--es", "a1", "async", "--es", "app", "async");
    EXPECT(stage, "a1 A");
    BROADCAST_OK(stage, "-a", "B");
    EXPECT(stage, "a2 B");
    ERRAND_OK(stage, "a", "finish");
    EXPECT(stage, "app A");
    BROADCAST_OK(stage, "-a", "B");
    EXPECT(stage, "a2 B");
    ERRAND_OK(stage, "a", "finish");
    ASSERT_PRINTS(child_wait(sender), "Broadcast completed\ncode: 3\ndata: /a1/app/r\n");
}

static void go_async_twice(void *userdata, AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    AmBroadcast *_Atomic *kept = userdata;
    const int early = am_broadcast_finish(broadcast, NULL);

    *kept = am_broadcast_go_async(broadcast);
    agent_report("%s %s", strerrorname_np(-early), am_broadcast_go_async(broadcast) ? "twice" : "once");
}

Test(delivery, r6_a_second_go_async_gives_null_and_a_second_finish_is_illegal) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AmBroadcast *_Atomic kept = NULL;
    AM_AUTO(AmReceiver) receiver = listen_with(stage, go_async_twice, (void *)&kept);
    AM_AUTO_ERROR(error);

    send_numbered("A", -1, CONCLUDED(stage, .ordered = true));
    EXPECT(stage, "EBADFD once");

    AM_AUTO(AmBroadcast) broadcast = kept;
    cr_assert_eq(am_broadcast_set_result(broadcast, 8, "/late", NULL), 0);
    cr_assert_eq(am_broadcast_finish(broadcast, NULL), 0);
    EXPECT(stage, "done 8/late");
    cr_assert_eq(am_broadcast_finish(broadcast, &error), -EBADFD);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_STATE);
}

Test(delivery, r7_a_manifest_receiver_can_neither_register_nor_bind_but_a_registered_one_can) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    BROADCAST_OK(stage, "-a", "A", "--es", "a1", "grab");
    EXPECT(stage, "a1 A, IllegalStateException, IllegalStateException");

    ERRAND_OK(stage, "a", "listen app B 0");
    BROADCAST_OK(stage, "-a", "B", "--ordered", "--es", "app", "grab");
    /* The bind gets as far as amsd, which has no such service. */
    EXPECT(stage, "app B, allowed, ENOENT");
}

Test(delivery, r9_a_component_leaves_out_the_registered_and_registered_only_the_manifest) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    ERRAND_OK(stage, "a", "listen app A 0");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "-n", "org.test.a/.One");
    EXPECT(stage, "a1 A");
    BROADCAST_OK(stage, "-a", "A", "--ordered", "-f", "0x40000000");
    EXPECT(stage, "app A");
}

Test(delivery, a_package_limits_it_to_that_packages_receivers_of_both_kinds) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 0)));
    ERRAND_OK(stage, "a", "listen in-a A 0");
    ERRAND_OK(stage, "b", "listen in-b A 0");
    stage_listen(stage, "r", "A", 0);
    BROADCAST_OK(stage, "-a", "A", "--ordered", "-p", "org.test.b");
    EXPECT(stage, "in-b A, b1 A");
}

Test(delivery, an_intent_with_no_action_matches_by_its_data) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");

    am_intent_filter_add_scheme(filter, "x");
    cr_assert_eq(am_register_receiver(stage_new_receiver(stage, "data"), filter, 0, NULL, NULL, NULL), 0);
    stage_listen(stage, "plain", "A", 0);
    BROADCAST_OK(stage, "-d", "x:y", "--ordered");
    BROADCAST_OK(stage, "-p", "org.test.none", "--ordered");
    EXPECT(stage, "data - x:y");
}

Test(delivery, r10_a_stopped_package_is_reached_only_by_name_or_with_the_flag) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    AMCTL_OK(stage->bed, "force-stop", "org.test.a");
    BROADCAST_OK(stage, "-a", "A");
    BROADCAST_OK(stage, "-a", "A", "-p", "org.test.a");
    EXPECT(stage, "");
    BROADCAST_OK(stage, "-a", "A", "-f", "0x20");
    EXPECT(stage, "a1 A");

    AMCTL_OK(stage->bed, "force-stop", "org.test.a");
    BROADCAST_OK(stage, "-a", "B", "-n", "org.test.a/.One");
    EXPECT(stage, "a1 B");
}

Test(delivery, r14_unregistering_drops_what_is_queued) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");
    AmReceiver *receiver = stage_listen(stage, "r", "A", 0);
    AM_AUTO_ERROR(error);

    stage_listen(stage, "busy", "BUSY", 0);
    BROADCAST_OK(stage, "-a", "BUSY", "--es", "busy", "hang");
    EXPECT(stage, "busy BUSY");
    for (int32_t n = 0; n < 2000; n++)
        send_numbered("A", n, NULL);
    cr_assert_gt(stage_count_pending(stage, "program"), 0);

    cr_assert_eq(am_unregister_receiver(receiver, NULL), 0);
    cr_assert_eq(am_unregister_receiver(receiver, &error), -EINVAL);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);
    cr_assert_eq(am_register_receiver(receiver, filter, 0, NULL, NULL, NULL), 0);
    cr_assert_eq(stage_count_pending(stage, "program"), 0);

    send_numbered("A", 2000, NULL);
    stage_open_gate(stage);
    EXPECT(stage, "r A #2000");
}

Test(delivery, r14_a_receiver_that_unregisters_before_its_turn_does_not_hold_up_the_chain) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AmReceiver *receiver = stage_listen(stage, "r", "A", 1);

    stage_listen(stage, "busy", "BUSY", 0);
    BROADCAST_OK(stage, "-a", "BUSY", "--es", "busy", "hang");
    EXPECT(stage, "busy BUSY");
    stage_spawn(stage, "listen p A 0");

    Child *sender = AMCTL_SPAWN(stage->bed, "broadcast", "-a", "A", "--ordered");
    testbed_await_event(stage->bed, "delivery", NULL, "sent");
    cr_assert_eq(am_unregister_receiver(receiver, NULL), 0);
    ASSERT_PRINTS(child_wait(sender), "Broadcast completed\ncode: 1\ndata: /p\n");
}

static void leave_at_once(void *userdata, AmBroadcast *broadcast, const AmIntent *intent) {
    AmReceiver *_Atomic *receiver = userdata;

    am_receiver_free(*receiver);
    agent_receive("once", broadcast, intent);
}

Test(delivery, a_receiver_that_frees_itself_in_on_receive_still_hands_on_its_result) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AmReceiver *_Atomic receiver = NULL;

    receiver = listen_with(stage, leave_at_once, (void *)&receiver);
    ASSERT_PRINTS(BROADCAST(stage, "-a", "A", "--ordered"), "Broadcast completed\ncode: 1\ndata: /once\n");
    ASSERT_PRINTS(BROADCAST(stage, "-a", "A", "--ordered"), "Broadcast completed\ncode: 0\n");
}

Test(delivery, r14_a_process_has_at_most_1000_registrations) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmLooper) looper = NULL;
    AmReceiver *receivers[1001] = {0};
    AM_AUTO_ERROR(error);
    size_t count = 0;

    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    while (count < ARRAY_SIZE(receivers) && am_listen("A", 0, agent_receive, "r", &receivers[count], &error) >= 0)
        count++;
    cr_assert_eq(count, 1000);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_STATE);
    ASSERT_CONTAINS(am_error_message(&error), "limit of 1000 receivers");

    am_receiver_free(receivers[0]);
    cr_assert_eq(am_listen("A", 0, agent_receive, "r", &receivers[0], NULL), 0);
    while (count > 0)
        am_receiver_free(receivers[--count]);
}

Test(delivery, r15_replace_pending_takes_the_place_of_one_that_has_not_started) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0) FILTER("B", 0)));
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "0", "--es", "a1", "hang");
    EXPECT(stage, "a1 A #0");
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "1", "-f", "0x20000000");
    BROADCAST_OK(stage, "--no-wait", "-a", "B", "--ei", "n", "2", "-f", "0x20000000");
    BROADCAST_OK(stage, "--no-wait", "-a", "A", "--ei", "n", "3", "-f", "0x20000000");
    stage_open_gate(stage);
    BROADCAST_OK(stage, "-a", "A", "--ei", "n", "4");
    EXPECT(stage, "a1 A #3, a1 B #2, a1 A #4");
}

static void compare_token(void *token, UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    agent_report("%s token", am_bundle_get_binder(am_intent_get_extras(intent), "token") == token ? "same" : "other");
}

Test(delivery, an_intent_carries_a_binder_to_its_receivers) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("A");
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(AmReceiver) receiver = listen_with(stage, compare_token, token);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 2)));
    stage_listen(stage, "r", "A", 0);
    cr_assert_eq(am_bundle_put_binder(am_intent_edit_extras(intent), "token", token), 0);
    cr_assert_eq(
        am_send_broadcast_with(intent, CONCLUDED(stage, .ordered = true, .extras = am_intent_get_extras(intent)), NULL),
        0);
    EXPECT(stage, "a1 A, same token, r A, done 2/a1/r");
}

Test(delivery, mistakes_are_refused_by_name) {
    AM_AUTO(Stage) stage = stage_start(NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("A");
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(testbed_format(stage->bed, "%070000d", 0));
    AmReceiver *receiver = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_listen("A", 0, agent_receive, NULL, &receiver, &error), -EBADFD);
    ASSERT_CONTAINS(am_error_message(&error), "this thread has no looper");
    cr_assert_eq(am_register_receiver(stage_new_receiver(stage, "r"), filter, 0, NULL, NULL, &error), -EREMOTEIO);
    ASSERT_CONTAINS(am_error_message(&error), "past the limit of 64 KiB");
    cr_assert_eq(am_send_broadcast_with(intent, AM_BROADCAST_OPTIONS(.code = 1), NULL), -EINVAL);
    cr_assert_eq(am_send_broadcast_with(intent, &(AmBroadcastOptions){.ordered = true}, NULL), -EINVAL);
    cr_assert_eq(am_send_broadcast(NULL, NULL), -EFAULT);
    cr_assert_lt(
        am_send_broadcast_with(
            intent, AM_BROADCAST_OPTIONS(.ordered = true, .data = testbed_format(stage->bed, "%01048576d", 0)), &error),
        0);
    ASSERT_CONTAINS(am_error_message(&error), "past the limit of 1 MiB");

    ASSERT_FAILS(BROADCAST(stage, "-a", "A", "--result-code", "1"), 2, "add --ordered");
    ASSERT_FAILS(BROADCAST(stage, "-a", "A", "--ordered", "--result-code", "x"), 2, "--result-code: 'x' is not");
    ASSERT_FAILS(BROADCAST(stage, "-a", "A", "--remove-sticky", "--ordered"), 2, "takes no --ordered");
}
