#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

TestSuite(cursor, .timeout = SUITE_TIMEOUT);

#define MILLION 1000000

Test(cursor, each_type_of_cell_crosses_as_it_is) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AmValue *const given[] = {
        am_value_new_null(),
        am_value_new_int64(INT64_MIN),
        am_value_new_double(0.1),
        am_value_new_string("\xc3\xa9'\""),
        am_value_new_bytes((const uint8_t *)"a\0b", 3),
    };
    AM_AUTO(AmCursor) cursor = NULL;
    size_t size;

    for (size_t i = 0; i < ARRAY_SIZE(given); i++) {
        AM_AUTO(AmBundle) values = am_bundle_new();

        OK(am_bundle_take(values, "value", given[i]) ?: am_content_insert(ITEMS, values, NULL, &error));
    }
    OK(am_content_query(ITEMS, AM_QUERY(.projection = AM_STRINGS("value")), &cursor, &error));
    for (AmCellType type = AM_CELL_NULL; type <= AM_CELL_BLOB; type++) {
        cr_assert(am_cursor_next(cursor, NULL) == 1 && am_cursor_get_type(cursor, 0) == type);
        cr_assert(type != AM_CELL_INTEGER || am_cursor_get_int64(cursor, 0) == INT64_MIN);
        cr_assert(type != AM_CELL_REAL || am_cursor_get_double(cursor, 0) == 0.1);
        cr_assert(type != AM_CELL_TEXT || strcmp(am_cursor_get_text(cursor, 0), "\xc3\xa9'\"") == 0);
    }
    cr_assert(memcmp(am_cursor_get_blob(cursor, 0, &size), "a\0b", 3) == 0 && size == 3);
}

Test(cursor, an_empty_text_or_blob_does_not_arrive_as_null) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) values = am_bundle_new();
    AM_AUTO(AmCursor) cursor = NULL;
    size_t size;

    OK(INSERT(ITEMS, "value", ""));
    OK(am_bundle_put_bytes(values, "value", (const uint8_t *)"", 0) ?: am_content_insert(ITEMS, values, NULL, &error));
    OK(am_content_query(ITEMS, AM_QUERY(.projection = AM_STRINGS("value")), &cursor, &error));
    for (AmCellType type = AM_CELL_TEXT; type <= AM_CELL_BLOB; type++) {
        cr_assert(am_cursor_next(cursor, NULL) == 1 && am_cursor_get_type(cursor, 0) == type);
        cr_assert(am_cursor_get_blob(cursor, 0, &size) && size == 0);
    }
}

Test(cursor, c16_a_row_larger_than_a_window_arrives_between_its_neighbours) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    const char *texts[] = {"before", testbed_format(bed, "%*s", 5 << 20, "end"), "after"};
    AM_AUTO(AmCursor) cursor = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        OK(INSERT(BIG, "text", texts[i]));
    OK(am_content_query(BIG, NULL, &cursor, &error));
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        cr_assert(OK(am_cursor_next(cursor, &error)) && strcmp(am_cursor_get_text(cursor, 1), texts[i]) == 0);
    cr_assert_eq(am_cursor_next(cursor, NULL), 0);
}

Test(cursor, c16_windows_are_filled_as_the_cursor_moves) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    AmCursor *cursor;

    OK(am_content_query(STORE "/endless", AM_QUERY(.cancellation = cancellation), &cursor, &error));
    for (int64_t n = 1; n <= 50000; n++)
        if (am_cursor_next(cursor, NULL) != 1 || am_cursor_get_int64(cursor, 0) != n)
            cr_assert_fail("row %d is wrong", (int)n);
    am_cancellation_cancel(cancellation);
    FAILS(cursor_drain(cursor, &error), ECANCELED, "cancelled");
}

static long resident_kib(pid_t pid) {
    AM_AUTO(char) status = proc_read(pid, "status");
    const char *resident = strstr(status, "VmRSS:");

    cr_assert_not_null(resident, "process %d is gone", pid);
    return strtol(resident + strlen("VmRSS:"), NULL, 10);
}

Test(cursor, a_million_rows_stream_in_bounded_memory_and_each_once_under_writes) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) changed = values_new(ARGS("text", "changed"));
    AM_AUTO(AmCursor) cursor = NULL;
    int64_t count = 0;

    big_fill(MILLION);
    provider_kill(bed, SAMPLE, STORE);
    OK(am_content_query(BIG, NULL, &cursor, &error));
    const pid_t pids[] = {getpid(), testbed_pid_of(bed, SAMPLE)};
    const long before[] = {resident_kib(pids[0]), resident_kib(pids[1])};

    for (int64_t n = 1; n <= MILLION; n++) {
        if (am_cursor_next(cursor, NULL) != 1 || am_cursor_get_int64(cursor, 0) != n ||
            strtoll(am_cursor_get_text(cursor, 1) + strlen("the row numbered"), NULL, 10) != n)
            cr_assert_fail("row %d is wrong", (int)n);
        if (n % (MILLION / 10) != MILLION / 20)
            continue;
        OK(am_content_delete(testbed_format(bed, BIG "/%d", (int)n - 1), NULL, NULL, NULL, &error));
        OK(am_content_delete(testbed_format(bed, BIG "/%d", (int)n + 20000), NULL, NULL, &count, &error));
        OK(am_content_update(testbed_format(bed, BIG "/%d", (int)n + 30000), changed, NULL, NULL, NULL, &error));
        OK(INSERT(BIG, "text", "late"));
        cr_assert_eq(count, 1);
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) /* which keep memory of their own */
        /* The rows come to 41 MiB. */
        for (size_t i = 0; i < ARRAY_SIZE(pids); i++)
            cr_assert_lt(resident_kib(pids[i]) - before[i], 12 << 10);
#endif
    }
    (void)before;
    cr_assert_eq(am_cursor_next(cursor, NULL), 0);
    cr_assert_str_eq(rows_text(bed, BIG, AM_QUERY(.projection = AM_STRINGS("count(*)"))), "999990");
}

Test(cursor, it_is_freed_when_its_client_frees_it_or_dies) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AmCursor *cursor;

    OK(am_content_query(PLAIN "/rows/1000000", NULL, &cursor, &error));
    Child *client = AMCTL_SPAWN(bed, "content", "query", "--uri", PLAIN "/rows/1000000");
    child_read_line(client);
    cr_assert_eq(plain_count("cursors"), 2);

    am_cursor_free(cursor);
    AWAIT_LOOPING(plain_count("cursors") == 1);
    cr_assert_eq(proc_signal(child_pid(client), SIGKILL), 0);
    AWAIT_LOOPING(plain_count("cursors") == 0);
}

Test(cursor, one_caller_at_its_limit_of_cursors_holds_up_no_other) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AmCursor *cursors[128];

    agent_install(bed, "org.other", "");
    big_fill(5000);
    for (size_t i = 0; i < ARRAY_SIZE(cursors); i++)
        OK(am_content_query(BIG, NULL, &cursors[i], &error));
    FAILS(rows_count(BIG, NULL, &error), EDQUOT, "limit of 128 unfinished cursors");
    OK(INSERT(BIG, "text", "written meanwhile"));
    cr_assert_eq(OK(AGENT("org.other", "query", BIG)), 5001);

    for (size_t i = 0; i < ARRAY_SIZE(cursors); i++)
        cr_assert_eq(OK(cursor_drain(cursors[i], &error)), 5000);
    cr_assert_eq(OK(rows_count(BIG, NULL, &error)), 5001);
}

static off_t log_size(Testbed *bed) {
    struct stat log;

    cr_assert_eq(stat(testbed_path(bed, "root/data/" SAMPLE "/store.db-wal"), &log), 0);
    return log.st_size;
}

Test(cursor, one_that_stands_still_is_ended_before_the_log_fills_the_disk) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("time_limit", "500000", "max_log_size", "1000000"));
    AM_AUTO(AmBundle) values = values_new(ARGS("value", testbed_format(bed, "%*s", 100000, "")));
    AmCursor *cursor;
    off_t largest = 0;

    big_fill(5000);
    OK(am_content_query(BIG, NULL, &cursor, &error));
    for (const uint64_t deadline = am_after(TEST_PATIENCE); log_size(bed) >= largest; usleep(5 * AM_MSEC)) {
        largest = log_size(bed);
        OK(am_content_insert(ITEMS, values, NULL, &error));
        cr_assert_lt(am_now(), deadline, "the log has not shrunk");
    }
    FAILS(cursor_drain(cursor, &error), ECONNABORTED, "stood still");
}

Test(cursor, a_missing_file_in_a_later_window_is_not_taken_for_an_unknown_authority) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO_ERROR(error);

    cr_assert_eq(rows_count(PLAIN "/gone/3", NULL, &error), -ENOENT);
    cr_assert_eq(error.exception, AM_EX_FILE_NOT_FOUND);
}
