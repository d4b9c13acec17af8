#include "tests/integration/provider/sample.h"

TestSuite(batch, .timeout = SUITE_TIMEOUT);

#define LISTS STORE "/lists"
#define ENTRIES STORE "/lists/entries"

Test(batch, c11_operations_run_in_order_and_back_references_take_ids_and_counts) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) list = values_new(ARGS("_id", "40"));
    AM_AUTO(AmBatch) batch = am_batch_new();

    const int made = am_batch_insert(batch, LISTS, list);
    for (int i = 0; i < 2; i++) {
        am_batch_insert(batch, ENTRIES, NULL);
        am_batch_value_from(batch, "list", made);
    }
    const int counted = am_batch_count(batch, ENTRIES, "id > ? AND list = ?", AM_STRINGS("0", ""));
    am_batch_argument_from(batch, 1, made);
    am_batch_expect(batch, 2);
    am_batch_update(batch, LISTS "/40", NULL, NULL, NULL);
    am_batch_value_from(batch, "title", counted);
    const int deleted = am_batch_delete(batch, ENTRIES "/1", NULL, NULL);

    OK(am_content_apply_batch(batch, &error));
    cr_assert_str_eq(am_uri_to_string(am_batch_get_uri(batch, 2)), ENTRIES "/2");
    cr_assert(am_batch_get_count(batch, counted) == 2 && am_batch_get_count(batch, deleted) == 1);
    cr_assert(!am_batch_get_uri(batch, deleted) && am_batch_get_count(batch, deleted + 1) == -1);
    cr_assert_str_eq(rows_text(bed, LISTS, NULL), "40,2");
    cr_assert_str_eq(rows_text(bed, ENTRIES, NULL), "2,40");
}

Test(batch, c11_the_sqlite_provider_undoes_all_of_a_batch_that_fails) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) same = values_new(ARGS("name", "same"));
    AM_AUTO(AmBatch) miscounted = am_batch_new();
    AM_AUTO(AmBatch) clashing = am_batch_new();

    OK(INSERT(ITEMS, "name", "kept"));
    am_batch_insert(miscounted, ITEMS, same);
    am_batch_delete(miscounted, ITEMS, NULL, NULL);
    am_batch_expect(miscounted, 1);
    FAILS(am_content_apply_batch(miscounted, &error), ERANGE, "operation 1: it found 2 rows, not the expected 1");
    cr_assert_null(am_batch_get_uri(miscounted, 0));

    am_batch_insert(clashing, ITEMS, same);
    am_batch_insert(clashing, ITEMS, same);
    FAILS(am_content_apply_batch(clashing, &error), EEXIST, "operation 1: UNIQUE constraint failed");
    FAILS(am_content_bulk_insert(ITEMS, (const AmBundle *[]){same, same}, 2, &error), EEXIST, "row 1: UNIQUE");
    cr_assert_str_eq(rows_text(bed, ITEMS, NULL), "1,kept,NULL");
}

Test(batch, c11_by_default_nothing_is_undone_and_an_insert_with_no_row_fails) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBatch) batch = am_batch_new();

    am_batch_insert(batch, PLAIN "/x", NULL);
    am_batch_insert(batch, PLAIN "/nothing", NULL);
    am_batch_insert(batch, PLAIN "/x", NULL);
    FAILS(am_content_apply_batch(batch, &error), ERANGE, "operation 1: the insert made no row");
    cr_assert_eq(plain_count("inserts"), 1);
}

/* Frees the batch. */
static int batch_spend(AmBatch *batch, AmError *error) {
    const int r = am_content_apply_batch(batch, error);

    am_batch_free(batch);
    return r;
}

static AmBatch *batch_of_two(const char *second) {
    AmBatch *batch = am_batch_new();

    am_batch_insert(batch, PLAIN "/x", NULL);
    am_batch_delete(batch, second, "a = ?", AM_STRINGS("b"));
    return batch;
}

Test(batch, one_that_is_not_well_formed_runs_no_operation) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AmBatch *batch;

    FAILS(batch_spend(batch_of_two("nonsense"), &error), EINVAL, "is not a content URI");
    FAILS(batch_spend(batch_of_two(ITEMS), &error), EPERM, "does not serve " ITEMS);
    am_batch_argument_from(batch = batch_of_two(PLAIN), 0, 1);
    FAILS(batch_spend(batch, &error), EINVAL, "no earlier one");
    am_batch_argument_from(batch = batch_of_two(PLAIN), 0, -1);
    FAILS(batch_spend(batch, &error), EINVAL, "no earlier one");
    am_batch_argument_from(batch = batch_of_two(PLAIN), 1, 0);
    FAILS(batch_spend(batch, &error), EINVAL, "no such argument");
    am_batch_value_from(batch = batch_of_two(PLAIN), "a", 0);
    FAILS(batch_spend(batch, &error), EINVAL, "no such value");
    am_batch_expect(batch = am_batch_new(), 1);
    FAILS(batch_spend(batch, &error), EINVAL, "no operation to amend");
    OK(batch_spend(am_batch_new(), &error));
    cr_assert_eq(plain_count("inserts"), 0);
}

Test(batch, a_bulk_insert_takes_rows_with_different_columns) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) named = values_new(ARGS("name", "a"));
    AM_AUTO(AmBundle) valued = values_new(ARGS("value", "b"));
    AM_AUTO(AmBundle) empty = am_bundle_new();

    OK(am_content_bulk_insert(ITEMS, (const AmBundle *[]){named, valued, valued, empty}, 4, &error));
    OK(am_content_bulk_insert(ITEMS, NULL, 0, &error));
    cr_assert_str_eq(rows_text(bed, ITEMS, NULL), "1,a,NULL;2,NULL,b;3,NULL,b;4,NULL,NULL");
}
