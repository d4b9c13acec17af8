/* What reaches the store, and what happens when that fails. */

#include <signal.h>

#include "amsd/store/sql.h"
#include "tests/unit/broadcast/ear.h"

EAR_SUITE(ledger);

static int64_t select_number(const char *sql) {
    AM_AUTO(SqlQuery) query = NULL;

    cr_assert(sql_query(store, sql, SQL_VALUES(), &query, NULL) >= 0 && sql_next(query, NULL) > 0);
    return sql_int(query, 0);
}

static int64_t count_rows(void) {
    return select_number("SELECT (SELECT count(*) FROM broadcast) + (SELECT count(*) FROM broadcast_delivery)");
}

Test(ledger, a_broadcast_to_registered_receivers_writes_nothing) {
    Ear *ear = ear_new("ear", NULL, "A", 0);
    const int64_t before = select_number("SELECT total_changes()");

    SEND("A");
    SEND("A", .ordered = true);
    ear_finish(ear, 0);
    cr_assert_eq(select_number("SELECT total_changes()"), before);
}

Test(ledger, a_chain_is_taken_up_with_its_result_and_leaves_no_row) {
    Ear *first = ear_new("first", NULL, "A", 2);
    Ear *second = ear_new("second", NULL, "A", 1);
    AM_AUTO(SqlQuery) query = NULL;
    AM_AUTO(AmParcel) parcel = NULL;
    AM_AUTO(BroadcastResult) stored = NULL;

    install(RECEIVER_XML("org.rx", "A", 0));
    SEND("A", .ordered = true);
    ear_finish(first, 41);
    cr_assert_eq(second->n_received, 1);
    cr_assert(SQL_QUERY(store, &query, NULL, "SELECT result FROM broadcast") >= 0 && sql_next(query, NULL) > 0);
    cr_assert(sql_parcel(query, 0, &parcel) >= 0 && broadcast_result_read(parcel, &stored) >= 0);
    cr_assert_eq(stored->code, 41);
    sql_finish(AM_TAKE(query));

    rig_clear_trace();
    rig_restart();
    rig_run();
    ASSERT_TRACE("application, receive R A");
    cr_assert_eq(count_rows(), 0);
}

Test(ledger, an_abort_is_not_undone_by_a_restart) {
    Ear *ear = ear_new("ear", NULL, "A", 1);

    install(RECEIVER_XML("org.rx", "A", 0));
    SEND("A", .ordered = true);
    cr_assert_eq(count_rows(), 2);
    broadcasts_finish_delivery(rig.broadcasts, &ear->owner, ear->ticket, &(BroadcastResult){.aborted = true}, NULL);
    cr_assert_eq(count_rows(), 0);
}

Test(ledger, a_full_disk_fails_the_request_and_changes_nothing) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("A");
    const size_t bulk = (size_t)300 * 1024;

    install(RECEIVER_XML("org.rx", "A", 0));
    ear_new("ear", NULL, "A", 1);
    SEND("A", 1, .sticky = true);
    rig_clear_trace();

    cr_assert_geq(SQL_RUN(store, NULL, "PRAGMA max_page_count = 1"), 0);
    cr_assert_eq(TRY_SEND(NULL, "A", 2, .bulk = bulk), -ENOSPC);
    cr_assert_eq(TRY_SEND(NULL, "A", 3, .bulk = bulk, .sticky = true), -ENOSPC);
    rig_run();
    ASSERT_TRACE("");
    cr_assert(count_rows() == 0 && count_pending() == 0);
    const AmIntent *sticky = NULL;
    cr_assert_eq(broadcasts_peek_sticky(rig.broadcasts, &rig_admin, filter, &sticky, NULL), 0);
    cr_assert_eq(am_intent_get_int32(sticky, "n", 0), 1);

    SEND("A", 4, .bulk = bulk, .flags = AM_FLAG_RECEIVER_REGISTERED_ONLY);
    ASSERT_TRACE("ear A 4");
}

Test(ledger, a_damaged_row_is_dropped_and_the_others_are_delivered) {
    Ear *ear = ear_new("ear", NULL, "A", 1);

    ear->quiet = true;
    install(RECEIVER_XML("org.rx", "A", 0));
    for (int32_t n = 0; n < 3; n++)
        SEND("A", n, .ordered = true, .sticky = true);
    cr_assert_geq(SQL_RUN(store, NULL, "UPDATE broadcast SET intent = x'01020304' WHERE id = 1"), 0);
    cr_assert_geq(SQL_RUN(store, NULL, "UPDATE broadcast_delivery SET receiver = 'org.gone/.R' WHERE broadcast = 2"),
                  0);
    cr_assert_geq(SQL_RUN(store, NULL, "UPDATE sticky_broadcast SET intent = x''"), 0);

    rig_restart();
    rig_run();
    ASSERT_TRACE("application, receive R A");
    cr_assert(count_rows() == 0 && select_number("SELECT count(*) FROM sticky_broadcast") == 0);
}

Test(ledger, a_receiver_that_is_killed_from_outside_is_tried_three_times) {
    install(RECEIVER_XML("org.rx", "A", 0));
    script.hang_at = CALLBACK_RECEIVE;
    SEND("A");
    for (int i = 0; i < 3; i++) {
        ASSERT_TRACE("application, receive R A");
        cr_assert_eq(count_rows(), 2);
        rig_signal("org.rx", SIGKILL);
    }
    ASSERT_TRACE("");
    cr_assert_eq(count_rows(), 0);
}

Test(ledger, a_receiver_that_crashes_is_not_run_again) {
    install(RECEIVER_XML("org.rx", "A", 0));
    script.hang_at = CALLBACK_RECEIVE;
    SEND("A");
    ASSERT_TRACE("application, receive R A");
    rig_signal("org.rx", SIGSEGV);
    ASSERT_TRACE("");
    cr_assert_eq(count_rows(), 0);
}
