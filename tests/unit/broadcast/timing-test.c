/* Deadlines, to the microsecond. */

#include <signal.h>

#include "amsd/process/work.h"
#include "tests/unit/broadcast/ear.h"

EAR_SUITE(timing);

#define RX "org.rx"
#define WINDOW_FILLER ((size_t)200 * 1024)

/* Brings the manifest receiver into on_receive, with an ear behind it in the chain. */
static Ear *begin_chain(uint32_t flags, Ending *ending) {
    Ear *next = ear_new("next", NULL, "A", -1);

    install(RECEIVER_XML(RX, "A", 0));
    script.hang_at = CALLBACK_RECEIVE;
    SEND("A", .ordered = true, .flags = flags, .ending = ending);
    ASSERT_TRACE("application, receive R A");
    return next;
}

/* Has that on_receive return after am_broadcast_go_async(), and returns its ticket. */
static int64_t go_async(void) {
    FakeApp *app = fake_app_find(RX);
    Errand *errand = app->errands;
    const int64_t ticket = errand->token;

    DL_DELETE(app->errands, errand);
    RIG_CHECK(work_finish(rig_process(RX), errand->work, &(WorkResult){.value = true}, NULL) >= 0);
    am_intent_free(errand->intent);
    free(errand->component);
    free(errand);
    return ticket;
}

static void assert_anr_after(uint64_t time, const char *words) {
    rig_advance(time - 1);
    ASSERT_TRACE("");
    rig_advance(1);
    ASSERT_TRACE("next A 0");

    const ExitRow exit = rig_last_exit(RX);
    cr_assert_eq(exit.reason, EXIT_REASON_ANR);
    cr_assert_not_null(strstr(exit.description, words), "%s", exit.description);
}

Test(timing, r5_a_manifest_receiver_gets_60_s_and_then_the_chain_goes_on) {
    static Ending ending;
    Ear *next = begin_chain(0, &ending);

    assert_anr_after(60 * AM_SEC, "on_receive of org.rx/.R has not returned within 1 min");
    ear_finish(next, 7);
    cr_assert(ending.count == 1 && ending.code == 7 && ending.result == -ETIME);
}

Test(timing, r5_a_foreground_broadcast_gives_a_receiver_10_s) {
    begin_chain(AM_FLAG_RECEIVER_FOREGROUND, NULL);
    assert_anr_after(10 * AM_SEC, "within 10 s");
}

Test(timing, r5_an_apps_registered_receiver_gets_60_s_in_a_chain) {
    install(RECEIVER_XML(RX, "B", 0));
    rig_start(RX "/.S");
    const Caller app = rig_caller(RX);

    ear_new("hung", &app, "A", 0);
    ear_new("next", NULL, "A", -1);
    rig_clear_trace();
    SEND("A", .ordered = true);
    ASSERT_TRACE("hung A 0");
    cr_assert_eq(rig_process(RX)->priority.adj, ADJ_FOREGROUND);
    assert_anr_after(60 * AM_SEC, "a registered receiver has not finished A");
}

Test(timing, r5_a_plain_delivery_to_a_registered_receiver_is_not_timed_and_not_waited_for) {
    Ear *ear = ear_new("ear", NULL, "A", 0);
    Ending ending = {0};

    SEND("A", 1, .bulk = WINDOW_FILLER);
    SEND("A", 2, .ending = &ending);
    cr_assert(ending.count == 1 && ending.result == 0 && ear->ticket == 0);
    cr_assert_eq(rig.clock.n_timers, 0);

    rig_advance(600 * MINUTES);
    ASSERT_TRACE("ear A 1");
    ear_drain(ear);
    ASSERT_TRACE("ear A 2");
}

Test(timing, r5_the_time_runs_even_where_plain_broadcasts_keep_the_delivery_from_being_sent) {
    Ear *stuck = ear_new("stuck", NULL, "A", 1);

    ear_new("next", NULL, "A", 0)->quiet = true;
    ear_add_action(stuck, "B", 0);
    SEND("B", 1, .bulk = WINDOW_FILLER);
    SEND("B", 2);
    SEND("A", 3, .ordered = true);
    rig_advance(60 * AM_SEC - 1);
    ASSERT_TRACE("stuck B 1");
    rig_advance(1);
    ASSERT_TRACE("stuck missed 1");
    cr_assert_eq(count_pending(), 2);
    ear_drain(stuck);
    ASSERT_TRACE("stuck B 2");
}

Test(timing, a_late_finish_is_ignored_and_a_program_stays_registered) {
    Ear *slow = ear_new("slow", NULL, "A", 1);
    Ear *next = ear_new("next", NULL, "A", 0);
    Ending first = {0}, second = {0};

    SEND("A", 1, .ordered = true, .ending = &first);
    SEND("A", 2, .ordered = true, .ending = &second);
    const int64_t stale = slow->ticket;
    rig_advance(60 * AM_SEC);
    ASSERT_TRACE("slow A 1, slow A 2, next A 1");

    broadcasts_finish_delivery(rig.broadcasts, &slow->owner, stale, &(BroadcastResult){.aborted = true}, NULL);
    cr_assert_eq(count_pending(), 3);
    ear_finish(next, 1);
    ear_finish(slow, 0);
    ear_finish(next, 2);
    cr_assert(first.code == 1 && first.result == -ETIME && second.code == 2 && second.result == 0);
}

Test(timing, nobody_can_finish_anothers_delivery) {
    Ear *ear = ear_new("ear", NULL, "A", 0);
    static Ending ending;

    SEND("A", .ordered = true, .ending = &ending);
    broadcasts_finish_delivery(rig.broadcasts, &rig_admin, ear->ticket, NULL, NULL);
    broadcasts_finish_delivery(rig.broadcasts, &ear->owner, 0, NULL, NULL);
    cr_assert_eq(ending.count, 0);
    ear_finish(ear, 0);
    cr_assert_eq(ending.count, 1);
}

Test(timing, r6_going_async_keeps_the_same_timer_and_the_priority_while_other_work_goes_on) {
    begin_chain(0, NULL);
    rig_advance(25 * AM_SEC + 123);
    go_async();

    rig_start(RX "/.S");
    ASSERT_TRACE("create S, start S 1");
    cr_assert_eq(rig_process(RX)->priority.adj, ADJ_FOREGROUND);
    assert_anr_after(35 * AM_SEC - 123, "on_receive of org.rx/.R went async, and has not finished within 1 min");
}

Test(timing, r6_finishing_in_time_stops_the_timer_and_lets_the_process_go_idle) {
    static Ending ending;
    Ear *next = begin_chain(0, &ending);
    const int64_t ticket = go_async();
    const Caller app = rig_caller(RX);

    rig_advance(60 * AM_SEC - 1);
    broadcasts_finish_delivery(rig.broadcasts, &app, ticket, NULL, NULL);
    ear_finish(next, 3);
    rig_advance(2 * MINUTES);
    cr_assert(ending.count == 1 && ending.result == 0 && rig_process(RX)->idle);
}

Test(timing, r6_a_death_ends_an_async_delivery_at_once) {
    begin_chain(0, NULL);
    go_async();
    rig_signal(RX, SIGKILL);
    ASSERT_TRACE("next A 0");
}

static void note_stop(void *userdata) {
    trace_add(userdata, "stop");
}

Test(timing, the_shutdown_gets_5_s_in_all) {
    Ear *quick = ear_new("quick", NULL, AM_ACTION_SHUTDOWN, 0);
    Ear *stuck = ear_new("stuck", NULL, AM_ACTION_SHUTDOWN, 1);

    quick->quiet = stuck->quiet = true;
    broadcasts_announce_shutdown(rig.broadcasts, note_stop, &rig.trace);
    cr_assert(quick->n_received == 1 && stuck->n_received == 1);
    ear_finish(quick, 0);
    rig_advance(5 * AM_SEC - 1);
    ASSERT_TRACE("");
    rig_advance(1);
    ASSERT_TRACE("stop");
    ear_finish(stuck, 0);
    ASSERT_TRACE("");
}

Test(timing, a_new_amsd_keeps_broadcasts_for_restated_receivers_for_2_s) {
    Ear *early = ear_new("early", NULL, "A", 0);
    Ear *late = ear_new("late", NULL, "A", 0);
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");
    ReceiverFilter *stated = &(ReceiverFilter){.filter = filter};

    broadcasts_announce_boot(rig.broadcasts);
    rig_restart();
    SEND("A", 1);
    rig_advance(2 * AM_SEC - 1);
    for (int i = 0; i < 2; i++)
        cr_assert_eq(
            broadcasts_restate(rig.broadcasts, &early->owner, early->binder, (ReceiverFilterArray){&stated, 1}, NULL),
            0);
    ASSERT_TRACE("early missed 0, early A 1");

    rig_advance(1);
    cr_assert_eq(
        broadcasts_restate(rig.broadcasts, &late->owner, late->binder, (ReceiverFilterArray){&stated, 1}, NULL), 0);
    ASSERT_TRACE("late missed 0");
}
