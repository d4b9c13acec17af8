/* Deadlines, asynchronous calls, deferred replies, loopers and the pool. */

#include <pthread.h>
#include <signal.h>

#include "base/util.h"
#include "tests/integration/binder/cast.h"
#include "tests/support/proc.h"

Test(waiting, a_call_ends_at_its_deadline_and_its_late_reply_reaches_no_other) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    for (int by_lane = 0; by_lane < 2; by_lane++) {
        AM_AUTO(Stage) stage = stage_start(bed);
        int32_t value;

        if (by_lane)
            warm_up(stage->actor);
        const uint64_t deadline = am_after(200 * AM_MSEC), saved = am_binder_set_deadline(deadline);
        cr_assert_eq(TRY(NULL, stage->actor, ACT_DEFER, ""), -ETIMEDOUT);
        cr_assert_geq(am_now(), deadline);
        cr_assert_eq(TRY(NULL, stage->actor, ACT_DEFER, ""), -ETIMEDOUT);
        am_binder_set_deadline(saved);

        /* A caller that gives up closes its lane, and then the server may never see the call. */
        if (!by_lane)
            stage_expect(stage, "deferred");
        child_write_line(stage->child, "answer");
        AM_AUTO(AmParcel) reply = CALL(stage->actor, ACT_ECHO, "i", 5);
        cr_assert(am_parcel_read_int32(reply, &value) == 0 && value == 5);
        warm_up(stage->actor);
    }
}

Test(waiting, an_asynchronous_call_completes_on_the_looper) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmCall) call = NULL;
    Tally tally = {0};

    OK(try_async(stage->actor, ACT_ECHO, request_new(stage->actor, "i", 9), &tally, &call));
    tally_await(&tally, 1);
    cr_assert(tally.calls == 1 && tally.value == 9 && tally.thread == gettid());
    cr_assert_not(am_call_cancel(call));
}

Test(waiting, a_cancelled_call_never_calls_back) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmCall) call = NULL;
    Tally cancelled = {0}, later = {0};

    /* Replies go out last first, so the cancelled call's comes ahead of the other. */
    OK(try_async(stage->actor, ACT_DEFER, request_new(stage->actor, ""), &later, NULL));
    stage_expect(stage, "deferred");
    OK(try_async(stage->actor, ACT_DEFER, request_new(stage->actor, ""), &cancelled, &call));
    stage_expect(stage, "deferred");
    cr_assert(am_call_cancel(call) && am_call_cancel(call));
    cr_assert_eq(cancelled.destroys, 1);

    child_write_line(stage->child, "answer");
    tally_await(&later, 1);
    cr_assert(cancelled.calls == 0 && cancelled.destroys == 1);
}

Test(waiting, an_asynchronous_call_ends_at_its_deadline_or_with_its_server) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    Tally late = {0}, orphaned = {0};

    OK(try_async(stage->actor, ACT_DEFER, request_new(stage->actor, ""), &orphaned, NULL));
    am_binder_set_deadline(am_after(200 * AM_MSEC));
    OK(try_async(stage->actor, ACT_DEFER, request_new(stage->actor, ""), &late, NULL));
    tally_await(&late, 1);
    stage_kill(stage);
    tally_await(&orphaned, 1);
    cr_assert(late.result == -ETIMEDOUT && late.calls == 1 && orphaned.result == -EPIPE);
}

typedef struct Caller {
    pthread_t thread;
    AmBinder *actor;
    ActorCode code;
    AmParcel *request;
    int repeats, result;
} Caller;

static void *caller_run(void *userdata) {
    Caller *caller = userdata;

    am_binder_set_deadline(am_after(TEST_PATIENCE));
    for (int i = 0; i < caller->repeats && caller->result == 0; i++)
        caller->result = am_binder_call(caller->actor, caller->code, caller->request, NULL, NULL);
    return NULL;
}

static void caller_start(Caller *caller, AmBinder *actor, ActorCode code, int repeats) {
    *caller = (Caller){.actor = actor, .code = code, .request = request_new(actor, ""), .repeats = repeats};
    cr_assert_eq(pthread_create(&caller->thread, NULL, caller_run, caller), 0);
}

static int caller_join(Caller *caller) {
    pthread_join(caller->thread, NULL);
    am_parcel_free(caller->request);
    return caller->result;
}

Test(waiting, a_deferred_reply_is_sent_failed_or_dropped_from_another_thread) {
    static const struct {
        const char *cue;
        int result;
    } cases[] = {{"answer", 0}, {"fail", -EBADFD}, {"drop", -ECANCELED}};
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
        Caller caller;

        caller_start(&caller, stage->actor, ACT_DEFER, 1);
        stage_expect(stage, "deferred");
        child_write_line(stage->child, cases[i % 3].cue);
        cr_assert_eq(caller_join(&caller), cases[i % 3].result);
    }
    cr_assert_gt(binder_get_stats().lane_calls, 0);

    OK(ONEWAY(NULL, stage->actor, ACT_DEFER, ""));
    stage_expect(stage, "not deferred");
}

Test(waiting, a_method_that_answers_early_does_not_hold_up_the_next_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    warm_up(stage->actor);
    DO(stage->actor, ACT_ANSWER_AND_BLOCK, "");
    stage_expect(stage, "blocked");
    warm_up(stage->actor);
}

Test(waiting, an_object_on_a_looper_is_served_and_finalized_there) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmBinder *looped = binder_of(CALL(stage->actor, ACT_MAKE, "i", true));

    for (int i = 0; i < 5; i++)
        cr_assert_eq(who_of(CALL(looped, ACT_WHO, "")).thread, stage->pid);
    cr_assert_neq(who_of(CALL(stage->actor, ACT_WHO, "")).thread, stage->pid);
    am_binder_unref(looped);
    AWAIT(CENSUS(stage->actor).actors == 1);
    cr_assert_eq(CENSUS(stage->actor).last_finalizer, stage->pid);
}

static void block_the_pool(Stage *stage, int calls, Tally *tally) {
    for (int i = 0; i < calls; i++)
        OK(try_async(stage->actor, ACT_BLOCK, request_new(stage->actor, ""), tally, NULL));
    for (int i = 0; i < MIN(calls, 16); i++)
        stage_expect(stage, "blocked");
}

Test(waiting, b7_the_pool_grows_to_16_threads_and_shrinks_again) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) looped = binder_of(CALL(stage->actor, ACT_MAKE, "i", true));
    Tally tally = {0};

    block_the_pool(stage, 20, &tally);
    /* A 17th call would have said "blocked" ahead of this. The binder keeps it on the socket, behind them. */
    DO(looped, ACT_KEEP, "b", stage->actor);
    stage_expect(stage, "kept");
    const size_t threads = CENSUS(looped).stats.threads;
    cr_assert(threads == 17 || threads == 18, "%zu threads", threads);
    const char *tasks = testbed_format(bed, "/proc/%d/task", stage->pid);
    const size_t others = count_entries(tasks) - threads;

    child_write_line(stage->child, "open");
    tally_await(&tally, 20);
    cr_assert_eq(tally.result, 0);

    /* Asking by binder would keep a thread in use. */
    AWAIT(count_entries(tasks) == others + 1);
}

Test(waiting, a_death_notice_arrives_while_every_pool_thread_is_blocked) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) victim = stage_start(bed);
    Tally tally = {0};

    DO(stage->actor, ACT_WATCH, "b", victim->actor);
    block_the_pool(stage, 17, &tally);
    stage_kill(victim);
    stage_expect(stage, "died");

    child_write_line(stage->child, "open");
    tally_await(&tally, 17);
}

Test(waiting, more_callers_than_threads_are_all_served) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    Caller callers[24];

    for (size_t i = 0; i < ARRAY_SIZE(callers); i++)
        caller_start(&callers[i], stage->actor, ACT_ECHO, 300);
    for (size_t i = 0; i < ARRAY_SIZE(callers); i++)
        cr_assert_eq(caller_join(&callers[i]), 0);
    cr_assert_leq(binder_get_stats().lanes, 16);
}

Test(waiting, a_process_may_have_4096_calls_unanswered_and_no_more) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO_ERROR(error);
    Tally tally = {0};

    for (int i = 0; i < 4096; i++) {
        if (i == 4095)
            DO(stage->actor, ACT_ECHO, "");
        OK(try_async(stage->actor, ACT_DEFER, request_new(stage->actor, ""), &tally, NULL));
        stage_expect(stage, "deferred");
    }
    cr_assert_eq(TRY(&error, stage->actor, ACT_ECHO, ""), -ENOBUFS);
    assert_says(&error, "4096 calls");

    child_write_line(stage->child, "answer");
    tally_await(&tally, 4096);
    cr_assert_eq(tally.result, 0);
    DO(stage->actor, ACT_ECHO, "");
}

Test(waiting, calls_to_a_stopped_process_are_refused_at_the_backlog_and_none_is_lost) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO_ERROR(error);
    Tally tally = {0};
    int sent = 0;

    stage_stop(stage);
    while (try_async(stage->actor, ACT_WHO, request_new(stage->actor, "z", 1 << 20), &tally, NULL) == 0)
        cr_assert_leq(++sent, 40);
    cr_assert_geq(sent, 32);
    cr_assert_eq(TRY(&error, stage->actor, ACT_ECHO, ""), -ENOBUFS);
    assert_says(&error, "32 MiB");

    proc_signal(stage->pid, SIGCONT);
    tally_await(&tally, sent);
    cr_assert_eq(tally.calls, sent);
    cr_assert_eq(tally.result, 0);
    DO(stage->actor, ACT_ECHO, "");
}
