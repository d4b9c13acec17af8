/* Who is refused, and who is ended, when broadcasts pile up. */

#include "base/util.h"
#include "tests/unit/broadcast/ear.h"

EAR_SUITE(limit);

#define RX "org.rx"

/* With a full window, so that all that follows waits in amsd. */
static Ear *stuck_ear(const Caller *owner, const char *action) {
    Ear *ear = ear_new("stuck", owner, "FILL", 0);

    ear->quiet = true;
    SEND("FILL", .bulk = 200 * KIB);
    ear_add_action(ear, action, 1);
    return ear;
}

static void stick_manifest_receiver(void) {
    install(RECEIVER_XML(RX, "A", 0));
    script.hang_at = CALLBACK_RECEIVE;
}

Test(limit, a_sender_has_10000_undelivered_for_a_receiver_and_others_are_not_affected) {
    AM_AUTO_ERROR(error);

    stick_manifest_receiver();
    for (int32_t n = 0; n < 10000; n++)
        SEND("A", n);
    cr_assert_eq(TRY_SEND(&error, "A"), -EDQUOT);
    assert_says(&error, "limit of 10000 broadcasts or 16384 KiB that wait for receiver org.rx/.R");
    cr_assert_eq(count_pending(), 10000);

    ear_new("ear", NULL, "B", 0);
    rig_clear_trace();
    SEND("A", .from = &rig_stranger);
    SEND("B");
    SEND("B", 1, .ordered = true);
    ASSERT_TRACE("ear B 0, ear B 1");
    cr_assert_eq(rig.n_spawns, 1);
}

Test(limit, the_senders_limit_counts_bytes_too_and_has_room_again_after_delivery) {
    Ear *ear = stuck_ear(NULL, "A");
    int32_t count = 0;

    rig.context.config.max_broadcast_kib = 1024;
    while (count < 100 && TRY_SEND(NULL, "A", .bulk = 100 * KIB) >= 0)
        count++;
    cr_assert_eq(count, 10);
    ear_drain(ear);
    SEND("A", .bulk = 100 * KIB);
    cr_assert_eq(ear->n_missed, 0);
}

Test(limit, a_stuck_receiver_does_not_use_up_what_the_sender_has_for_the_others) {
    Ear *stuck = stuck_ear(NULL, "A");
    Ear *ear = ear_new("ear", NULL, "A", 0);

    ear->quiet = true;
    for (int32_t n = 0; n < 20000; n++) {
        SEND("A", n);
        ear_drain(ear);
    }
    cr_assert(ear->n_received == 20000 && count_pending() == 20000 && stuck->n_missed == 0);

    SEND("A");
    cr_assert(ear->n_received == 20001 && count_pending() == 0 && stuck->n_missed == 20001);
    SEND("A");
    ear_drain(stuck);
    cr_assert_eq(stuck->n_received, 2);
}

Test(limit, a_sender_cannot_have_a_slow_app_ended_by_adding_a_quick_receiver_of_its_own) {
    AM_AUTO_ERROR(error);

    rig.context.config.max_broadcasts = 3;
    rig.context.config.max_inbox = 6;
    stick_manifest_receiver();
    Ear *own = ear_new("own", &(Caller){.pid = 77, .uid = rig_stranger.uid}, "A", 1);
    for (int32_t n = 0; n < 3; n++)
        SEND("A", .from = &rig_stranger);
    cr_assert_eq(TRY_SEND(&error, "A", .from = &rig_stranger), -EDQUOT);
    assert_says(&error, "wait for receiver org.rx/.R");
    cr_assert(own->n_received == 3 && !fake_app_find(RX)->killed);

    Ear *other = ear_new("other", NULL, "A", 1);
    SEND("A", .from = &rig_stranger);
    cr_assert(own->n_received == 4 && other->n_received == 1);
}

Test(limit, several_senders_together_do_not_overflow_a_slow_app) {
    rig.context.config.max_broadcasts = 3;
    rig.context.config.max_inbox = 6;
    stick_manifest_receiver();
    for (uid_t uid = 5000; uid < 5004; uid++) {
        const Caller sender = {.pid = (pid_t)uid, .uid = uid};

        for (int32_t n = 0; n < 3; n++)
            SEND("A", .from = &sender);
        cr_assert_eq(TRY_SEND(NULL, "A", .from = &sender), -EDQUOT);
    }
    cr_assert(count_pending() == 12 && !fake_app_find(RX)->killed);
}

Test(limit, what_waits_for_a_senders_own_processes_counts_together) {
    static const char *const actions[] = {"A", "B", "C"};
    AM_AUTO_ERROR(error);
    size_t count = 0;

    rig.context.config.max_held_kib = 1024;
    for (size_t i = 0; i < 3; i++)
        stuck_ear(&(Caller){.pid = 70 + (pid_t)i, .uid = rig_stranger.uid}, actions[i]);
    while (count < 30 && TRY_SEND(&error, actions[count % 3], .from = &rig_stranger, .bulk = 100 * KIB) >= 0)
        count++;
    cr_assert_eq(count, 10);
    assert_says(&error, "[limits] held_kib");
    SEND("A", .bulk = 100 * KIB);
}

Test(limit, a_stuck_program_does_not_cut_a_sender_off_from_its_own_receiver) {
    Ear *stuck = stuck_ear(NULL, "A");
    Ear *own = ear_new("own", &rig_stranger, "A", 0);

    rig.context.config.max_broadcasts = 3;
    rig.context.config.max_inbox = 6;
    for (int32_t n = 0; n < 7; n++)
        SEND("A", .from = &rig_stranger);
    cr_assert(own->n_received == 7 && stuck->n_missed == 7);
}

Test(limit, an_app_whose_manifest_receiver_overflows_is_ended_and_every_waiter_is_told) {
    static Ending endings[4];

    rig.context.config.max_inbox = 3;
    stick_manifest_receiver();
    for (int32_t n = 0; n < 3; n++)
        SEND("A", .ending = &endings[n]);
    cr_assert_not(fake_app_find(RX)->killed);

    SEND("A", .ending = &endings[3]);
    const ExitRow exit = rig_last_exit(RX);
    cr_assert_eq(exit.reason, EXIT_REASON_RESOURCES);
    cr_assert_str_eq(exit.description,
                     "process org.rx overflowed its queue of 3 broadcasts ([limits] inbox in amsd.conf)");
    for (int32_t n = 0; n < 4; n++)
        cr_assert(endings[n].count == 1 && strstr(endings[n].message, "overflowed"), "%s", endings[n].message);

    rig_restart();
    rig_run();
    cr_assert(count_pending() == 0 && rig.n_spawns == 1);
}

Test(limit, what_waits_for_a_chain_is_held_against_the_sender_and_not_the_receiver) {
    Ear *stuck = ear_new("stuck", NULL, "CHAIN", 1);
    Ear *ear = ear_new("ear", NULL, "CHAIN", 0);

    rig.context.config.max_inbox = 2;
    rig.context.config.max_broadcasts = 5;
    ear_add_action(ear, "A", 0);
    ear_new("other", NULL, "A", 0)->quiet = true;
    SEND("CHAIN", .ordered = true);
    for (int32_t n = 1; n < 5; n++)
        SEND("A", n);
    cr_assert_eq(TRY_SEND(NULL, "A", 5), -EDQUOT);

    ear_finish(stuck, 0);
    ear_finish(ear, 0);
    ASSERT_TRACE("stuck CHAIN 0, ear CHAIN 0, ear A 1, ear A 2, ear A 3, ear A 4");
}

Test(limit, a_broadcast_counts_once_however_many_of_a_processes_receivers_it_waits_for) {
    const Caller owner = {.pid = 77, .uid = 4243};
    Ear *ears[20];

    rig.context.config.max_inbox = 3;
    rig.context.config.max_inbox_kib = 1024;
    for (size_t i = 0; i < 20; i++)
        (ears[i] = ear_new("ear", &owner, "A", 0))->quiet = true;
    for (int32_t n = 0; n < 4; n++)
        SEND("A", .bulk = 300 * KIB);
    cr_assert_eq(count_pending(), 3 * 20);

    for (size_t i = 0; i < 20; i++) {
        ear_drain(ears[i]);
        cr_assert(ears[i]->n_received == 4 && ears[i]->n_missed == 0);
    }
}

Test(limit, in_a_program_only_the_receiver_that_is_furthest_behind_loses_its_broadcasts) {
    const Caller owner = {.pid = 77, .uid = 4243};
    Ear *slow = stuck_ear(&owner, "A");
    Ear *stuck = stuck_ear(&owner, "B");

    rig.context.config.max_inbox = 10;
    for (int32_t n = 0; n < 8; n++)
        SEND("B");
    SEND("A");
    SEND("A");
    cr_assert(stuck->n_missed == 8 && slow->n_missed == 0);
    cr_assert_eq(count_pending(), 3);
}

Test(limit, r15_replacing_works_at_the_limit_but_cannot_grow_past_it) {
    stuck_ear(NULL, "A");
    rig.context.config.max_broadcasts = 2;
    rig.context.config.max_broadcast_kib = 64;
    SEND("A");
    SEND("A");
    cr_assert_eq(TRY_SEND(NULL, "A"), -EDQUOT);
    SEND("A", .flags = AM_FLAG_RECEIVER_REPLACE_PENDING);
    cr_assert_eq(TRY_SEND(NULL, "A", .flags = AM_FLAG_RECEIVER_REPLACE_PENDING, .bulk = 64 * KIB), -EDQUOT);
    cr_assert_eq(count_pending(), 2);
}

Test(limit, receivers_cannot_pile_up_large_results) {
    Ear *greedy = ear_new("greedy", NULL, "A", 1);
    Ear *stuck = ear_new("stuck", NULL, "A", 0);
    AM_AUTO(char) data = calloc(1, 40 * KIB);
    Ending endings[2] = {0};

    rig.context.config.max_broadcast_kib = 64;
    memset(data, 'x', 40 * KIB - 1);
    for (size_t i = 0; i < 2; i++) {
        SEND("A", .ordered = true, .ending = &endings[i]);
        broadcasts_finish_delivery(rig.broadcasts, &greedy->owner, greedy->ticket, &(BroadcastResult){.data = data},
                                   NULL);
    }
    ear_finish(stuck, 0);
    ear_finish(stuck, 0);
    cr_assert(endings[0].count == 1 && endings[0].result == 0 && endings[1].result == -EDQUOT);
}

/* The last of its globs takes any URI of the scheme. */
static AmIntentFilter *filter_with_globs(size_t count) {
    AmIntentFilter *filter = am_intent_filter_new("A");

    cr_assert_eq(am_intent_filter_add_scheme(filter, "s"), 0);
    while (count-- > 0)
        cr_assert_eq(am_intent_filter_add_ssp(filter, count > 0 ? ".*x" : ".*", AM_PATTERN_GLOB), 0);
    return filter;
}

static void ear_add_globs(Ear *ear, size_t count) {
    AM_AUTO(AmIntentFilter) filter = filter_with_globs(count);
    const AmIntent *sticky;

    cr_assert_eq(broadcasts_register(rig.broadcasts, &ear->owner, ear->binder,
                                     &(ReceiverFilter){.filter = filter, .exported = true}, &sticky, NULL),
                 0);
}

static const char *uri_of_length(size_t length) {
    static char uri[8 * KIB] = "s:";

    memset(uri + 2, 'a', length - 2);
    uri[length] = '\0';
    return uri;
}

/* Half of 4 Mi steps go to each of its two filters: 512 times the URI, and 610 for the filter's size. */
Test(limit, a_filter_that_is_too_dear_to_try_costs_its_own_receiver_the_broadcast_and_says_so) {
    Ear *greedy = ear_new("greedy", &(Caller){.pid = 800000, .uid = 4244}, "B", 0);
    Ear *modest = ear_new("modest", NULL, "B", 0);

    ear_add_globs(greedy, 512);
    ear_add_globs(modest, 2);
    modest->quiet = true;
    SEND("A", .n = 1, .uri = uri_of_length(4 * KIB - 2));
    ASSERT_TRACE("greedy A 1");
    SEND("A", .n = 2, .uri = uri_of_length(4 * KIB - 1));
    ASSERT_TRACE("greedy missed 0");
    cr_assert_eq(modest->n_received, 2);
}

Test(limit, a_look_at_the_stickies_is_bounded_as_a_registered_filter_is) {
    AM_AUTO(AmIntentFilter) modest = filter_with_globs(2);
    AM_AUTO(AmIntentFilter) greedy = filter_with_globs(1024);
    AM_AUTO(AmIntentFilter) large = filter_with_globs(8 * KIB);
    const AmIntent *sticky = NULL;

    SEND("A", .uri = uri_of_length(4 * KIB), .sticky = true);
    cr_assert(broadcasts_peek_sticky(rig.broadcasts, &rig_admin, modest, &sticky, NULL) == 0 && sticky);
    cr_assert(broadcasts_peek_sticky(rig.broadcasts, &rig_admin, greedy, &sticky, NULL) == 0 && !sticky);
    cr_assert_eq(broadcasts_peek_sticky(rig.broadcasts, &rig_admin, large, &sticky, NULL), -EMSGSIZE);
}
