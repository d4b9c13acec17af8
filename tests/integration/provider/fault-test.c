/* Deaths and full disks. */

#include <signal.h>
#include <sys/stat.h>

#include "base/text.h"
#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

TestSuite(fault, .timeout = SUITE_TIMEOUT);

static off_t deaths_at(Testbed *bed, const char *name) {
    struct stat file;

    cr_assert_eq(stat(testbed_format(bed, "%s/data/" SAMPLE "/%s", testbed_root(bed), name), &file), 0);
    return file.st_size;
}

Test(fault, c4_a_read_is_tried_once_more_on_the_restarted_provider) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    cr_assert_eq(OK(rows_count(PLAIN "/die/query", NULL, &error)), 1);
    OK(am_content_get_type(PLAIN "/die/type", NULL, &error));
    cr_assert(deaths_at(bed, "query") == 1 && deaths_at(bed, "type") == 1);

    FAILS(rows_count(PLAIN "/die/always", NULL, &error), EPIPE, "died twice during the query");
    cr_assert_eq(deaths_at(bed, "always"), 2);
    cr_assert_eq(OK(rows_count(PLAIN, NULL, &error)), 1);
}

Test(fault, c3_a_write_reports_the_death_and_is_not_repeated) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) values = am_bundle_new();
    AM_AUTO(AmBatch) batch = am_batch_new();
    const char *uri = PLAIN "/die/always";

    am_batch_insert(batch, uri, NULL);
    FAILS(am_content_insert(uri, values, NULL, &error), EPIPE, "died during the insert, which may have taken effect");
    FAILS(am_content_update(uri, values, NULL, NULL, NULL, &error), EPIPE, "died during the update");
    FAILS(am_content_delete(uri, NULL, NULL, NULL, &error), EPIPE, "died during the delete");
    FAILS(am_content_apply_batch(batch, &error), EPIPE, "died during the batch");
    cr_assert_eq(deaths_at(bed, "always"), 4);
    OK(am_content_insert(PLAIN, values, NULL, &error));
}

Test(fault, c3_an_app_with_an_open_cursor_outlives_the_provider) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    agent_install(bed, "org.client", "");
    OK(AGENT("org.client", "keep", PLAIN "/rows/100000"));
    const pid_t client = testbed_pid_of(bed, "org.client");
    provider_kill(bed, SAMPLE, PLAIN);

    FAILS(AGENT("org.client", "drain", NULL), EREMOTEIO, "the provider died before the last row");
    cr_assert_eq(OK(AGENT("org.client", "query", PLAIN "/rows/100000")), 100000);
    cr_assert_eq(testbed_pid_of(bed, "org.client"), client);
}

static void check_full_disk(const char *const *settings) {
    AM_AUTO(Testbed) bed = sample_start(NULL, settings);
    const char *text = testbed_format(bed, "%*s", 20000, "");
    AM_AUTO_ERROR(error);
    int count = 0;

    while (INSERT(BIG, "text", text) >= 0)
        cr_assert_lt(++count, 100);
    cr_assert(error.result == -ENOSPC && error.exception == AM_EX_SQLITE_FULL, "%s", am_error_message(&error));
    cr_assert(count > 0 && rows_count(BIG, NULL, NULL) == count);

    sample_install(bed, ARGS("max_size", "0"));
    cr_assert_eq(rows_count(BIG, NULL, NULL), count);
    cr_assert_eq(INSERT(BIG, "text", text), 0);
}

Test(fault, a_database_at_its_largest_size_fails_the_write_and_keeps_the_rest) {
    check_full_disk(ARGS("max_size", "300000"));
}

Test(fault, a_file_that_cannot_grow_is_a_full_disk_too) {
    check_full_disk(ARGS("file_size", "600000"));
}

#define N_WRITERS 8
#define N_KILLS 12

/* Rows are "NAME" -> id. */
static void check_writer(const char *lines, json_object *rows, size_t *n_found, size_t *n_doubtful) {
    for (char name[32], id[32]; sscanf(lines, "%31s %31s", name, id) == 2; lines = strchr(lines, '\n') + 1) {
        const char *stored = json_object_get_string(json_object_object_get(rows, name));

        if (!text_equal(id, "?") && !text_equal(stored, id))
            cr_assert_fail("%s was acknowledged as row %s, and is %s", name, id, stored ?: "gone");
        *n_found += stored != NULL;
        *n_doubtful += text_equal(id, "?");
    }
}

Test(fault, eight_writers_lose_no_acknowledged_insert_while_the_provider_is_killed_repeatedly) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    json_object *rows = json_object_new_object();
    AM_AUTO(AmCursor) cursor = NULL;
    Child *writers[N_WRITERS];
    const char *outputs[N_WRITERS];
    size_t n_found = 0, n_doubtful = 0;

    for (int i = 0; i < N_WRITERS; i++) {
        writers[i] = testbed_spawn(bed, "tests/integration/provider/writer", ARGS(BIG, testbed_format(bed, "w%d", i)));
        outputs[i] = "";
    }
    /* Each writer gets a new row into each of the provider's lives. */
    for (int round = 0; round <= N_KILLS; round++) {
        const pid_t pid = testbed_await_event(bed, "provider", SAMPLE "/.Store", "published")->pid;
        const char *last =
            rows_text(bed, BIG, AM_QUERY(.projection = AM_STRINGS("_id"), .sort_order = "_id DESC LIMIT 1"));

        for (int i = 0; i < N_WRITERS; i++)
            for (long id = 0; id <= strtol(last, NULL, 10);) {
                const char *line = child_read_line(writers[i]);

                id = strtol(strchr(line, ' '), NULL, 10);
                outputs[i] = testbed_format(bed, "%s%s\n", outputs[i], line);
            }
        cr_assert(round == N_KILLS || proc_signal(pid, SIGKILL) == 0);
    }
    for (int i = 0; i < N_WRITERS; i++) {
        const Outcome *outcome = child_wait(writers[i]);

        cr_assert_eq(outcome->status, 0, "%s", outcome->err);
        outputs[i] = testbed_format(bed, "%s%s", outputs[i], outcome->out);
    }

    provider_kill(bed, SAMPLE, STORE);
    OK(am_content_query(BIG, NULL, &cursor, &error));
    while (OK(am_cursor_next(cursor, &error))) {
        const char *name = am_cursor_get_text(cursor, 1);

        cr_assert_null(json_object_object_get(rows, name), "%s was inserted twice", name);
        json_object_object_add(rows, name, json_object_new_string(am_cursor_get_text(cursor, 0)));
    }
    for (int i = 0; i < N_WRITERS; i++)
        check_writer(outputs[i], rows, &n_found, &n_doubtful);
    cr_assert_eq(n_found, (size_t)json_object_object_length(rows));
    cr_assert(n_doubtful > 0 && n_doubtful <= (size_t)N_WRITERS * N_KILLS, "%zu inserts met a death", n_doubtful);
    json_object_put(rows);
}
