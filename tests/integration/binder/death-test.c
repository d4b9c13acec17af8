#include <semaphore.h>

#include "base/util.h"
#include "binder/object.h"
#include "binder/process.h"
#include "tests/integration/binder/cast.h"

Test(death, b6_a_dead_proxy_stays_dead_and_each_link_fires_once) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmDeathLink *first, *second, *unlinked, *too_late;
    Tally fired = {0}, silent = {0};
    AM_AUTO_ERROR(error);

    warm_up(stage->actor);
    OK(am_binder_link_to_death(stage->actor, NULL, tally_death, &silent, tally_destroy, &unlinked));
    OK(am_binder_link_to_death(stage->actor, NULL, tally_death, &fired, tally_destroy, &first));
    OK(am_binder_link_to_death(stage->actor, NULL, tally_death, &fired, tally_destroy, &second));
    am_death_link_free(unlinked);
    cr_assert_eq(silent.destroys, 1);

    stage_kill(stage);
    cr_assert_eq(TRY(&error, stage->actor, ACT_ECHO, ""), -EPIPE);
    assert_says(&error, "died");
    cr_assert_not(am_binder_is_alive(stage->actor));
    cr_assert_eq(ONEWAY(NULL, stage->actor, ACT_ECHO, ""), -EPIPE);
    cr_assert_eq(am_binder_link_to_death(stage->actor, NULL, tally_death, &silent, tally_destroy, &too_late), -EPIPE);

    AWAIT(fired.calls == 2);
    cr_assert_eq(fired.destroys, 0);
    am_death_link_free(first);
    am_death_link_free(second);
    AWAIT(fired.destroys == 2);
    cr_assert(fired.calls == 2 && silent.calls == 0 && silent.destroys == 1);
    cr_assert_eq(binder_get_stats().lanes, 0);
}

Test(death, b6_a_dead_proxy_can_be_passed_on_and_is_dead_there) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) gone = stage_start(bed);
    AM_AUTO(Stage) other = stage_start(bed);
    AM_AUTO_ERROR(error);

    stage_kill(gone);
    AWAIT(!am_binder_is_alive(gone->actor));
    AM_AUTO(AmBinder) returned = binder_of(CALL(other->actor, ACT_ECHO, "b", gone->actor));
    cr_assert_eq(returned, gone->actor);
    cr_assert_eq(TRY(&error, other->actor, ACT_RELAY, "bi", gone->actor, ACT_ECHO), -EREMOTEIO);
    assert_says(&error, "died");
}

/* As a process holds one of an object of the last amsd's. */
static AmBinder *proxy_of_last_daemon(void) {
    BINDER_LOCKED;
    AM_AUTO(Peer) last = peer_ref(peer_find_hub());
    Proxy *proxy = NULL;

    OK(proxy_get(last, &(ObjectKey){.id = 100, .secret = {1, 2}}, NULL, &proxy));
    return &proxy->binder;
}

Test(death, b6_a_proxy_of_the_last_daemon_does_not_come_alive_by_being_passed_on) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) before = stage_start(bed);
    AM_AUTO(AmBinder) old = proxy_of_last_daemon();
    AM_AUTO_ERROR(error);

    testbed_kill_daemon(bed);
    AWAIT(!am_binder_is_alive(old));
    testbed_start_daemon(bed);
    AM_AUTO(Stage) after = stage_start(bed);
    cr_assert_eq(TRY(&error, after->actor, ACT_RELAY, "bi", old, ACT_ECHO), -EREMOTEIO);
    assert_says(&error, "connection to amsd has ended");
}

Test(death, a_link_that_is_freed_with_its_notice_queued_never_fires) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    Tally freed = {0}, kept = {0};
    AmDeathLink *first, *second;

    OK(am_binder_link_to_death(stage->actor, test_looper(), tally_death, &freed, tally_destroy, &first));
    OK(am_binder_link_to_death(stage->actor, test_looper(), tally_death, &kept, tally_destroy, &second));
    stage_kill(stage);
    AWAIT(!am_binder_is_alive(stage->actor));
    am_death_link_free(first);
    cr_assert_eq(freed.destroys, 1);

    AWAIT(am_looper_run_once(test_looper(), 0) > 0 && kept.calls == 1);
    cr_assert(freed.calls == 0 && kept.thread == gettid());
    am_death_link_free(second);
}

static sem_t may_return;

static void on_death_wait(void *userdata, AmBinder *binder) {
    tally_death(userdata, binder);
    sem_wait(&may_return);
}

Test(death, the_users_data_outlives_a_callback_that_is_running) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmDeathLink *link;
    Tally tally = {0};

    sem_init(&may_return, 0, 0);
    OK(am_binder_link_to_death(stage->actor, NULL, on_death_wait, &tally, tally_destroy, &link));
    stage_kill(stage);
    AWAIT(tally.calls == 1);
    am_death_link_free(link);
    cr_assert_eq(tally.destroys, 0);
    sem_post(&may_return);
    AWAIT(tally.destroys == 1);
}

Test(death, a_reply_sent_just_before_exit_arrives) {
    static const struct {
        int size;
        bool by_lane, orderly;
    } cases[] = {{64, false, false}, {64, true, false}, {1 << 20, true, false}, {3 << 20, false, true}};
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        AM_AUTO(Stage) stage = stage_start(bed);

        if (cases[i].by_lane)
            warm_up(stage->actor);
        AM_AUTO(AmParcel) reply = CALL(stage->actor, ACT_ANSWER_AND_EXIT, "ii", cases[i].size, cases[i].orderly);
        cr_assert_eq(am_parcel_size(reply), (size_t)cases[i].size + 4);
        AWAIT(!am_binder_is_alive(stage->actor));
    }
}

static void on_death_note_actor(void *userdata, AmBinder *binder) {
    Tally *tally = userdata;
    AM_AUTO(AmBinder) kept = binder_of(CALL(tally->subject, ACT_GIVE, ""));

    tally->value = kept != NULL;
    tally_death(tally, binder);
}

Test(death, a_senders_last_oneway_call_reaches_a_looper_before_its_death_does) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) mine = actor_new();
    AM_AUTO(AmDeathLink) link = NULL;
    Tally tally = {.subject = mine};

    OK(am_binder_serve_on(mine, test_looper()));
    OK(am_binder_link_to_death(stage->actor, test_looper(), on_death_note_actor, &tally, NULL, &link));
    DO(stage->actor, ACT_KEEP, "b", stage->actor);
    cr_assert_eq(TRY(NULL, stage->actor, ACT_HAND_ON, "bi", mine, true), -EPIPE);

    AWAIT(am_looper_run_once(test_looper(), 0) > 0 && tally.calls == 1);
    cr_assert(tally.value);
}

Test(death, a_forked_child_does_not_hide_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    DO(stage->actor, ACT_FORK, "");
    warm_up(stage->actor);
    stage_kill(stage);
    AWAIT(!am_binder_is_alive(stage->actor));
}
