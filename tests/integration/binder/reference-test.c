#include <signal.h>

#include "tests/integration/binder/cast.h"
#include "tests/support/proc.h"

Test(reference, b1_an_object_has_one_proxy_however_it_arrives) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO(Stage) other = stage_start(bed);

    AM_AUTO(AmBinder) from_owner = binder_of(CALL(owner->actor, ACT_ECHO, "b", owner->actor));
    AM_AUTO(AmBinder) from_other = binder_of(CALL(other->actor, ACT_ECHO, "b", owner->actor));
    cr_assert_eq(from_owner, owner->actor);
    cr_assert_eq(from_other, owner->actor);
    cr_assert_not(am_binder_is_local(from_other));
}

Test(reference, b1_an_object_that_comes_home_is_local_and_runs_inline) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) b = stage_start(bed);
    AM_AUTO(Stage) c = stage_start(bed);
    AM_AUTO(AmBinder) mine = actor_new();

    DO(b->actor, ACT_RELAY, "bib", c->actor, ACT_KEEP, mine);
    AM_AUTO(AmBinder) home = binder_of(CALL(c->actor, ACT_GIVE, ""));
    cr_assert_eq(home, mine);
    cr_assert_eq(who_of(CALL(home, ACT_WHO, "")).thread, gettid());
}

Test(reference, an_object_is_released_when_its_last_holder_drops_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO(Stage) holder = stage_start(bed);
    AmBinder *made = binder_of(CALL(owner->actor, ACT_MAKE, "i", false));

    DO(holder->actor, ACT_KEEP, "b", made);
    am_binder_unref(made);
    DO(owner->actor, ACT_ECHO, "b", owner->actor);
    AWAIT(CENSUS(owner->actor).stats.pins == 0);
    cr_assert_eq(CENSUS(owner->actor).actors, 2);

    DO(holder->actor, ACT_KEEP, "b", NULL);
    AWAIT(CENSUS(owner->actor).actors == 1);
}

Test(reference, an_object_is_released_when_its_last_holder_dies) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) holder = stage_start(bed);
    AmBinder *mine = actor_new();
    Tally finalizer = {0};

    OK(am_binder_add_finalizer(mine, tally_destroy, &finalizer));
    DO(holder->actor, ACT_KEEP, "b", mine);
    am_binder_unref(mine);
    cr_assert_eq(actor_census().actors, 1);

    stage_kill(holder);
    AWAIT(finalizer.destroys == 1);
    cr_assert_eq(actor_census().actors, 0);
}

Test(reference, a_release_that_crosses_a_new_copy_leaves_the_object_alive) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) holder = stage_start(bed);
    AmBinder *mine = actor_new();

    DO(holder->actor, ACT_KEEP, "b", mine);
    stage_expect(holder, "kept");
    for (int i = 0; i < 200; i++) {
        OK(ONEWAY(NULL, holder->actor, ACT_KEEP, "b", NULL));
        OK(ONEWAY(NULL, holder->actor, ACT_KEEP, "b", mine));
    }
    am_binder_unref(mine);
    for (int i = 0; i < 400; i++)
        stage_expect(holder, "kept");

    am_binder_unref(binder_of(CALL(holder->actor, ACT_GIVE, "")));
    cr_assert_eq(actor_census().actors, 1);
    DO(holder->actor, ACT_KEEP, "b", NULL);
    AWAIT(actor_census().actors == 0);
}

/* A's object goes through B to C, which is stopped until B has let go. */
static void hand_on(Testbed *bed, bool b_dies, bool c_dies) {
    AM_AUTO(Stage) a = stage_start(bed);
    AM_AUTO(Stage) b = stage_start(bed);
    AM_AUTO(Stage) c = stage_start(bed);
    AmBinder *made = binder_of(CALL(a->actor, ACT_MAKE, "i", false));

    DO(b->actor, ACT_KEEP, "b", made);
    am_binder_unref(made);
    DO(b->actor, ACT_WATCH, "b", c->actor);
    DO(b->actor, ACT_RELAY, "bi", c->actor, ACT_ECHO);
    DO(a->actor, ACT_WATCH, "b", b->actor);
    AWAIT(CENSUS(a->actor).stats.pins == 0);

    stage_stop(c);
    cr_assert_eq(TRY(NULL, b->actor, ACT_HAND_ON, "bi", c->actor, b_dies), b_dies ? -EPIPE : 0);
    if (b_dies)
        stage_expect(a, "died");
    AWAIT(CENSUS(a->actor).stats.pins == 1);
    cr_assert_eq(CENSUS(a->actor).actors, 2);

    if (c_dies) {
        stage_kill(c);
    } else {
        proc_signal(c->pid, SIGCONT);
        stage_expect(c, "kept");
        AWAIT(CENSUS(a->actor).stats.pins == 0);
        AM_AUTO(AmBinder) arrived = binder_of(CALL(c->actor, ACT_GIVE, ""));
        const Who who = who_of(CALL(c->actor, ACT_RELAY, "bi", arrived, ACT_WHO));
        cr_assert(who.process == a->pid && who.pid == c->pid);
        DO(c->actor, ACT_KEEP, "b", NULL);
    }
    AWAIT(CENSUS(a->actor).actors == 1);
}

Test(reference, one_in_flight_outlives_its_sender_dropping_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    hand_on(bed, false, false);
}

Test(reference, one_handed_from_a_through_b_to_c_works_after_b_has_exited) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    hand_on(bed, true, false);
}

Test(reference, one_that_never_arrives_is_released) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    hand_on(bed, true, true);
}

Test(reference, one_whose_receiver_dies_is_released_while_its_sender_lives) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    hand_on(bed, false, true);
}

/* Passes new objects of the owner's to the receiver, one to a oneway call, and drops each. Returns how many went. */
static int pass_tokens(Stage *owner, Stage *receiver, int count, AmError *error) {
    int sent = 0;

    for (; sent < count; sent++) {
        AM_AUTO(AmBinder) token = binder_of(CALL(owner->actor, ACT_TOKENS, "i", 1));

        if (ONEWAY(error, receiver->actor, ACT_CHECK, "b", token) < 0)
            break;
    }
    return sent;
}

Test(reference, many_in_flight_all_stay_valid_and_take_no_descriptors) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO(Stage) receiver = stage_start(bed);

    limit_fds(owner->pid, 64);
    stage_stop(receiver);
    cr_assert_eq(pass_tokens(owner, receiver, 600, NULL), 600);
    proc_signal(receiver->pid, SIGCONT);

    AWAIT(CENSUS(receiver->actor).counted == 600);
    cr_assert_eq(CENSUS(receiver->actor).miscounted, 0);
    AWAIT(CENSUS(owner->actor).stats.pins == 0);
}

Test(reference, past_20000_in_flight_the_sender_is_refused) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO(Stage) receiver = stage_start(bed);
    AM_AUTO(AmParcel) tokens = CALL(owner->actor, ACT_TOKENS, "i", 19998);
    AmParcel *request = request_new(receiver->actor, "");
    AM_AUTO_ERROR(error);

    stage_stop(receiver);
    OK(am_parcel_append_remaining(request, tokens));
    am_parcel_free(AM_TAKE(tokens));
    OK(try_oneway(receiver->actor, ACT_CHECK, request, NULL));
    AWAIT(TRY(NULL, owner->actor, ACT_TOKENS, "i", 100) == 0);
    cr_assert_eq(pass_tokens(owner, receiver, 3, &error), 2);
    cr_assert_eq(error.result, -ENOBUFS);
    assert_says(&error, "limit of 20000 references");

    proc_signal(receiver->pid, SIGCONT);
    AWAIT(CENSUS(receiver->actor).counted == 3);
    cr_assert_eq(CENSUS(receiver->actor).miscounted, 0);
    AWAIT(CENSUS(owner->actor).stats.pins == 0);
    cr_assert_eq(pass_tokens(owner, receiver, 1, NULL), 1);
}

Test(reference, one_in_a_reply_that_came_too_late_is_released) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);

    stage_stop(owner);
    const uint64_t saved = am_binder_set_deadline(am_after(200 * AM_MSEC));
    cr_assert_eq(TRY(NULL, owner->actor, ACT_MAKE, "ib", false, owner->actor), -ETIMEDOUT);
    am_binder_set_deadline(saved);
    proc_signal(owner->pid, SIGCONT);

    AWAIT(CENSUS(owner->actor).last_finalizer != 0);
    cr_assert_eq(CENSUS(owner->actor).actors, 1);
}

Test(reference, a_process_holds_at_most_20000_of_another) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) owner = stage_start(bed);
    AM_AUTO_ERROR(error);

    /* The actor itself is the first. */
    AM_AUTO(AmParcel) below = CALL(owner->actor, ACT_TOKENS, "i", 19998);
    cr_assert_eq(TRY(&error, owner->actor, ACT_TOKENS, "i", 2), -ETOOMANYREFS);
    AM_AUTO(AmParcel) at = CALL(owner->actor, ACT_TOKENS, "i", 1);
    cr_assert_eq(TRY(&error, owner->actor, ACT_TOKENS, "i", 1), -ETOOMANYREFS);
    assert_says(&error, "20000 references");

    am_parcel_free(AM_TAKE(below));
    AWAIT(TRY(NULL, owner->actor, ACT_TOKENS, "i", 19998) == 0);
}

Test(reference, calls_and_references_outlive_the_daemon) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    testbed_kill_daemon(bed);
    AM_AUTO(AmBinder) made = binder_of(CALL(stage->actor, ACT_MAKE, "i", false));
    warm_up(made);
    cr_assert_eq(who_of(CALL(made, ACT_WHO, "")).pid, getpid());
    testbed_start_daemon(bed);
}
