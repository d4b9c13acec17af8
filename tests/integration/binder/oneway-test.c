#include <signal.h>
#include <sys/resource.h>

#include "tests/integration/binder/cast.h"
#include "tests/support/proc.h"

#define QUOTA (4 << 20)

/* A request for ACT_COUNT of `total` bytes in all. */
static int count_with_size(AmBinder *actor, int number, int total, AmError *error) {
    AM_AUTO(AmParcel) empty = request_new(actor, "iz", 0, 0);

    return ONEWAY(error, actor, ACT_COUNT, "iz", number, total - (int)am_parcel_size(empty));
}

/* Small calls take the spool; large ones and those with a binder take the socket. */
static void count_by_every_way(AmBinder *actor, int calls) {
    for (int i = 0; i < calls; i++)
        AWAIT(ONEWAY(NULL, actor, ACT_COUNT, "izb", i, i % 97 == 0 ? 70000 : i % 300, i % 41 == 0 ? actor : NULL) == 0);
    AWAIT(CENSUS(actor).counted == calls);
    cr_assert_eq(CENSUS(actor).miscounted, 0);
}

Test(oneway, b3_calls_to_one_object_run_singly_and_in_order) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    count_by_every_way(stage->actor, 10000);
    cr_assert(binder_get_stats().spool_oneways > 0 && binder_get_stats().socket_oneways > 0);
}

Test(oneway, b3_calls_to_an_object_on_a_looper_run_singly_and_in_order) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) looped = binder_of(CALL(stage->actor, ACT_MAKE, "i", true));

    count_by_every_way(looped, 3000);
}

Test(oneway, calls_keep_flowing_where_no_shared_memory_can_be_made) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    cr_assert_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 20, 1 << 20}), 0);
    count_by_every_way(stage->actor, 6000);
    cr_assert(binder_get_stats().spool_oneways == 0 && binder_get_stats().lane_calls == 0);
}

Test(oneway, b3_one_that_blocks_holds_up_no_other_object_and_no_two_way_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) other = binder_of(CALL(stage->actor, ACT_MAKE, "i", false));

    /* The call for the other object lies in the spool, many turns of reading behind the one that blocks. */
    OK(ONEWAY(NULL, other, ACT_KEEP, "bz", NULL, 20000));
    stage_expect(stage, "kept");
    stage_stop(stage);
    OK(ONEWAY(NULL, stage->actor, ACT_BLOCK, ""));
    for (int i = 0; i < 5000; i++)
        OK(ONEWAY(NULL, stage->actor, ACT_COUNT, "i", i));
    OK(ONEWAY(NULL, other, ACT_DEFER, ""));
    proc_signal(stage->pid, SIGCONT);

    const bool blocked_first = strcmp(child_read_line(stage->child), "blocked") == 0;
    stage_expect(stage, blocked_first ? "not deferred" : "blocked");
    cr_assert_eq(CENSUS(stage->actor).counted, 0);

    child_write_line(stage->child, "open");
    AWAIT(CENSUS(stage->actor).counted == 5000);
}

Test(oneway, b9_a_failure_is_only_logged) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    OK(ONEWAY(NULL, stage->actor, ACT_FAIL, "iis", AM_EX_ILLEGAL_STATE, 0, "out of paper"));
    OK(ONEWAY(NULL, stage->actor, ACT_KEEP, "b", NULL));
    stage_expect(stage, "kept");
    cr_assert_not_null(strstr(child_wait(stage->child)->err, "out of paper"));
}

Test(oneway, b7_4_mib_may_be_queued_and_no_more_and_other_senders_are_not_affected) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) neighbour = stage_start(bed);
    AM_AUTO_ERROR(error);
    int sent = 0;

    OK(ONEWAY(NULL, stage->actor, ACT_BLOCK, "z", 20000));
    stage_expect(stage, "blocked");
    while (sent < QUOTA / 1024 - 1)
        OK(count_with_size(stage->actor, sent++, 1024, NULL));
    cr_assert_eq(count_with_size(stage->actor, sent, 1028, NULL), -ENOBUFS);
    OK(count_with_size(stage->actor, sent++, 1024, NULL));
    cr_assert_eq(count_with_size(stage->actor, sent, 64, &error), -ENOBUFS);
    assert_says(&error, "4 MiB");

    DO(neighbour->actor, ACT_RELAY_ONEWAY, "bi", stage->actor, ACT_ECHO);
    child_write_line(stage->child, "open");
    AWAIT(CENSUS(stage->actor).counted == sent);
    cr_assert_eq(CENSUS(stage->actor).miscounted, 0);
    OK(count_with_size(stage->actor, sent, 1024, NULL));
}

Test(oneway, one_parcel_may_be_larger_than_the_quota) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    stage_stop(stage);
    OK(count_with_size(stage->actor, 0, AM_PARCEL_MAX_SIZE, NULL));
    cr_assert_eq(count_with_size(stage->actor, 1, 64, NULL), -ENOBUFS);
    proc_signal(stage->pid, SIGCONT);
    AWAIT(CENSUS(stage->actor).counted == 1);
    OK(count_with_size(stage->actor, 1, QUOTA + 4, NULL));
    AWAIT(CENSUS(stage->actor).counted == 2);
}

Test(oneway, calls_run_although_their_sender_drops_the_object_at_once) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmBinder *made = binder_of(CALL(stage->actor, ACT_MAKE, "i", false));

    OK(count_with_size(made, 0, 20000, NULL));
    AWAIT(CENSUS(stage->actor).counted == 1);
    stage_stop(stage);
    for (int i = 1; i < 2000; i++)
        OK(count_with_size(made, i, 64, NULL));
    am_binder_unref(made);
    cr_assert_geq(binder_get_stats().spool_oneways, 1999);
    proc_signal(stage->pid, SIGCONT);

    AWAIT(CENSUS(stage->actor).actors == 1);
    cr_assert_eq(CENSUS(stage->actor).counted, 2000);
}
