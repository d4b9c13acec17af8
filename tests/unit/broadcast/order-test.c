/* What waits for what. */

#include "tests/unit/broadcast/ear.h"

EAR_SUITE(order);

#define REPLACE AM_FLAG_RECEIVER_REPLACE_PENDING

Test(order, a_delivery_that_is_not_due_holds_back_only_its_own_senders_later_ones) {
    Ear *stuck = ear_new("stuck", NULL, "CHAIN", 1);
    Ear *ear = ear_new("ear", NULL, "CHAIN", 0);

    ear_add_action(ear, "A", 0);
    ear_new("other", NULL, "A", -1);
    SEND("CHAIN", 1, .ordered = true);
    SEND("A", 2);
    SEND("A", 3, .from = &rig_stranger);
    ASSERT_TRACE("stuck CHAIN 1, other A 2, ear A 3, other A 3");

    ear_finish(stuck, 0);
    ASSERT_TRACE("ear CHAIN 1");
    ear_finish(ear, 0);
    ASSERT_TRACE("ear A 2");
}

Test(order, a_manifest_receiver_whose_turn_has_not_come_still_gets_another_senders_broadcast) {
    Ear *stuck = ear_new("stuck", NULL, "A", 1);
    Ending other = {0};

    install(RECEIVER_XML("org.rx", "A", 0));
    SEND("A", 1, .ordered = true);
    cr_assert_null(fake_app_find("org.rx"));
    SEND("A", 2, .from = &rig_stranger, .ending = &other);
    ASSERT_TRACE("stuck A 1, application, receive R A");
    cr_assert_eq(other.count, 1);

    ear_finish(stuck, 0);
    ASSERT_TRACE("stuck A 2, receive R A");
}

Test(order, r1_a_plain_broadcast_goes_out_by_priority_too) {
    ear_new("low", NULL, "A", -1);
    ear_new("high", NULL, "A", 1);
    ear_new("middle", NULL, "A", 0);
    SEND("A");
    ASSERT_TRACE("high A 0, middle A 0, low A 0");
}

Test(order, r15_only_the_same_senders_broadcast_is_replaced) {
    Ear *ear = ear_new("ear", NULL, "A", 0);
    const Caller same_user = {.pid = 11, .uid = rig_admin.uid};

    SEND("A", 1, .bulk = (size_t)200 * 1024);
    SEND("A", 2, .flags = REPLACE);
    SEND("A", 3, .flags = REPLACE, .from = &rig_stranger);
    SEND("A", 4, .flags = REPLACE, .from = &same_user);
    SEND("A", 5);
    ear_drain(ear);
    ASSERT_TRACE("ear A 1, ear A 4, ear A 3, ear A 5");
}

Test(order, r15_a_chain_replaces_only_one_that_no_receiver_has_begun) {
    Ear *x = ear_new("x", NULL, "A", 1);
    Ear *y = ear_new("y", NULL, "A", 0);
    Ending endings[3] = {0};

    for (int32_t n = 0; n < 3; n++)
        SEND("A", n, .ordered = true, .flags = REPLACE, .ending = &endings[n]);
    cr_assert(endings[0].count == 0 && endings[1].count == 1 && endings[2].count == 0);

    ear_finish(x, 0);
    ear_finish(x, 0);
    ear_finish(y, 0);
    ear_finish(y, 0);
    ASSERT_TRACE("x A 0, x A 2, y A 0, y A 2");
    cr_assert(endings[0].count == 1 && endings[2].count == 1);
}

Test(order, r15_a_chain_with_other_receivers_is_not_replaced) {
    Ear *x = ear_new("x", NULL, "A", 1);

    SEND("A", 0, .ordered = true);
    SEND("A", 1, .ordered = true);
    ear_new("y", NULL, "A", 0);
    SEND("A", 2, .ordered = true, .flags = REPLACE);
    for (int i = 0; i < 3; i++)
        ear_finish(x, 0);
    ASSERT_TRACE("x A 0, x A 1, x A 2, y A 2");
}

Test(order, amsds_own_broadcast_lifts_no_bad_mark) {
    rig.context.config.max_deaths = 1;
    install(RECEIVER_XML("org.rx", AM_ACTION_BOOT_COMPLETED, 0));
    script.crash_at = CALLBACK_RECEIVE;
    SEND(AM_ACTION_BOOT_COMPLETED);
    script.crash_at = CALLBACK_NONE;

    broadcasts_announce_boot(rig.broadcasts);
    rig_run();
    cr_assert_eq(rig.n_spawns, 1);
    SEND(AM_ACTION_BOOT_COMPLETED);
    cr_assert_eq(rig.n_spawns, 2);
}
