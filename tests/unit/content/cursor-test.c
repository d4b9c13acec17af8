#include <libapp/cursor.h>
#include <math.h>

#include "samples.h"

static const char *const columns[] = {"name", "Name", "size"};

static AmCursor *matrix_new(void) {
    AmCursor *cursor;

    cr_assert_eq(am_cursor_new_matrix(columns, ARRAY_SIZE(columns), &cursor), 0);
    return cursor;
}

Test(cursor, columns_are_found_by_name_and_then_in_another_case) {
    AM_AUTO(AmCursor) cursor = matrix_new();

    cr_assert_eq(am_cursor_get_column_count(cursor), 3);
    cr_assert_str_eq(am_cursor_get_column_name(cursor, 2), "size");
    cr_assert_null(am_cursor_get_column_name(cursor, 3));
    cr_assert_eq(am_cursor_get_column_index(cursor, "Name"), 1);
    cr_assert_eq(am_cursor_get_column_index(cursor, "NAME"), 0);
    cr_assert_eq(am_cursor_get_column_index(cursor, "other"), -ENOENT);
    cr_assert_eq(am_cursor_next(cursor, NULL), 0);
}

Test(cursor, cells_keep_their_types_and_missing_ones_are_null) {
    AM_AUTO(AmCursor) cursor = matrix_new();
    size_t size;

    AmRow *row = am_cursor_add_row(cursor);
    am_row_add_text_sized(row, "a\0bc", 3);
    am_row_add_blob(row, NULL, 0);
    am_row_add_int64(row, INT64_MIN);
    row = am_cursor_add_row(cursor);
    am_row_add_text(row, NULL);
    am_row_add_double(row, 0.5);

    cr_assert_eq(am_cursor_get_type(cursor, 0), AM_CELL_NULL);
    cr_assert_eq(am_cursor_next(cursor, NULL), 1);
    cr_assert_eq(am_cursor_get_type(cursor, 0), AM_CELL_TEXT);
    cr_assert_arr_eq(am_cursor_get_blob(cursor, 0, &size), "a\0b", 4);
    cr_assert_eq(size, 3);
    cr_assert_eq(am_cursor_get_type(cursor, 1), AM_CELL_BLOB);
    cr_assert_not_null(am_cursor_get_blob(cursor, 1, &size));
    cr_assert_eq(size, 0);
    cr_assert_null(am_cursor_get_text(cursor, 1));
    cr_assert_eq(am_cursor_get_int64(cursor, 2), INT64_MIN);
    cr_assert_eq(am_cursor_get_type(cursor, -ENOENT), AM_CELL_NULL);

    cr_assert_eq(am_cursor_next(cursor, NULL), 1);
    cr_assert_null(am_cursor_get_text(cursor, 0));
    cr_assert_eq(am_cursor_get_double(cursor, 1), 0.5);
    cr_assert_eq(am_cursor_get_type(cursor, 2), AM_CELL_NULL);

    cr_assert_eq(am_cursor_next(cursor, NULL), 0);
    cr_assert_eq(am_cursor_next(cursor, NULL), 0);
    cr_assert_eq(am_cursor_get_type(cursor, 1), AM_CELL_NULL);
}

Test(cursor, numbers_and_text_convert_to_each_other) {
    AM_AUTO(AmCursor) cursor = matrix_new();

    AmRow *row = am_cursor_add_row(cursor);
    am_row_add_int64(row, -7);
    am_row_add_double(row, 0.1);
    am_row_add_text(row, "12.5 kg");
    row = am_cursor_add_row(cursor);
    am_row_add_double(row, 1e300);
    am_row_add_double(row, NAN);
    am_row_add_double(row, 0.1 + 0.2);

    am_cursor_next(cursor, NULL);
    const char *first = am_cursor_get_text(cursor, 0);
    cr_assert_str_eq(am_cursor_get_text(cursor, 1), "0.1");
    cr_assert_str_eq(first, "-7");
    cr_assert_eq(am_cursor_get_double(cursor, 0), -7);
    cr_assert_eq(am_cursor_get_int64(cursor, 2), 12);
    cr_assert_eq(am_cursor_get_double(cursor, 2), 12.5);

    am_cursor_next(cursor, NULL);
    cr_assert_eq(am_cursor_get_int64(cursor, 0), INT64_MAX);
    cr_assert_eq(am_cursor_get_int64(cursor, 1), 0);
    cr_assert_str_eq(am_cursor_get_text(cursor, 2), "0.30000000000000004");
}

Test(cursor, a_cell_too_many_fails_the_read) {
    AM_AUTO(AmCursor) cursor = matrix_new();
    AM_AUTO_ERROR(error);
    AmRow *row = am_cursor_add_row(cursor);

    for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
        cr_assert_eq(am_row_add_null(row), 0);
    cr_assert_eq(am_row_add_null(row), -ERANGE);
    cr_assert_eq(am_cursor_next(cursor, &error), -ERANGE);
    cr_assert_str_eq(am_error_message(&error), "a row has more cells than the cursor's 3 columns");
}

Test(cursor, a_row_past_the_limit_fails_the_read) {
    AM_AUTO(AmCursor) cursor = matrix_new();
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_row_add_blob(am_cursor_add_row(cursor), (const uint8_t *)"", SIZE_MAX), -EMSGSIZE);
    cr_assert_eq(am_cursor_next(cursor, &error), -EMSGSIZE);
    cr_assert_not_null(strstr(am_error_message(&error), "1 GiB"));
}

Test(cursor, a_matrix_takes_no_more_once_it_is_read) {
    AM_AUTO(AmCursor) cursor = matrix_new();
    AmRow *row = am_cursor_add_row(cursor);

    cr_assert_eq(am_cursor_next(cursor, NULL), 1);
    cr_assert_eq(am_row_add_int64(row, 1), -EINVAL);
    cr_assert_null(am_cursor_add_row(cursor));
    cr_assert_eq(am_row_add_int64(NULL, 1), -EINVAL);
}

static int fail_bare(void *calls, UNUSED AmRow *row, UNUSED AmError *error) {
    ++*(int *)calls;
    return -ENOSPC;
}

static void add_ten(void *calls) {
    *(int *)calls += 10;
}

Test(cursor, a_source_that_has_failed_is_not_asked_again_and_is_destroyed_once) {
    const AmCursorOps ops = {.size = sizeof(ops), .next = fail_bare, .destroy = add_ten};
    AM_AUTO_ERROR(error);
    AmCursor *cursor;
    int calls = 0;

    cr_assert_eq(am_cursor_new((const char *[]){NULL}, 1, &ops, &calls, &cursor), -EINVAL);
    cr_assert_eq(am_cursor_new(columns, 1, &(AmCursorOps){.next = fail_bare}, &calls, &cursor), -EINVAL);
    cr_assert_eq(am_cursor_new(columns, 1, &ops, &calls, &cursor), 0);
    cr_assert_null(am_cursor_add_row(cursor));
    cr_assert_eq(am_cursor_next(cursor, NULL), -ENOSPC);
    cr_assert_eq(am_cursor_next(cursor, &error), -ENOSPC);
    cr_assert_not_null(strstr(am_error_message(&error), "No space left"));
    am_cursor_free(cursor);
    cr_assert_eq(calls, 11);
}
