/* frozen/ has two files for each version of the schema: version-N.schema.sql, which the first test writes when it is
 * run with AMS_FREEZE_SCHEMA=1, and version-N.rows.sql, with a row for each table. */

#include <criterion/criterion.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/registry/registry.h"
#include "amsd/store/activity-table.h"
#include "amsd/store/broadcast-table.h"
#include "amsd/store/service-table.h"
#include "amsd/store/store-private.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/support/child.h"
#include "tests/unit/store/disk.h"

#define HOW_TO_FREEZE                                                                                              \
    "A version that has been released never changes: add a step to schema.c. For a version that is new, run this " \
    "program with AMS_FREEZE_SCHEMA=1, and give each table a row in tests/unit/store/frozen/version-N.rows.sql."

#define STEP(...) ((const char *const[]){__VA_ARGS__, NULL})

TestSuite(schema, .init = disk_set_up, .fini = disk_tear_down);

static char *frozen_path(int version, const char *part) {
    return text_format(SOURCE_DIR "/tests/unit/store/frozen/version-%d.%s.sql", version, part);
}

static char *frozen_read(int version, const char *part) {
    AM_AUTO(char) path = frozen_path(version, part);
    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC);

    cr_assert_geq(fd, 0, "%s is missing. " HOW_TO_FREEZE, path);
    return test_read_fd(fd);
}

static int print_row(void *out, int n_columns, char **values, UNUSED char **names) {
    for (int i = 0; i < n_columns; i++)
        fprintf(out, "%s%s", values[i], i + 1 < n_columns ? " " : "\n");
    return 0;
}

/* Runs it on "db", which no store may have open, and returns the rows, a line each. */
static char *run(const char *sql) {
    sqlite3 *db = NULL;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    cr_assert_eq(sqlite3_open("db", &db), SQLITE_OK);
    cr_assert_eq(sqlite3_exec(db, sql, print_row, out, NULL), SQLITE_OK, "%s", sqlite3_errmsg(db));
    sqlite3_close(db);
    fclose(out);
    return text;
}

static void assert_gives(const char *sql, const char *expected) {
    AM_AUTO(char) text = run(sql);

    cr_assert_str_eq(text, expected);
}

static void start_over(void) {
    unlink("db");
    unlink("db-mark");
}

static void thaw(int version) {
    AM_AUTO(char) schema = frozen_read(version, "schema");
    AM_AUTO(char) rows = frozen_read(version, "rows");

    start_over();
    free(run(schema));
    free(run(rows));
}

static int migrate(const Schema *schema, AmError *error) {
    AM_AUTO(Store) store = NULL;

    return store_open_with_schema("db", schema, &store, error);
}

Test(schema, no_version_changes_once_it_is_frozen) {
    for (int version = 1; version <= store_schema.version; version++) {
        start_over();
        cr_assert_eq(migrate(&(Schema){store_schema.steps, version}, NULL), 0);
        AM_AUTO(char) dump = run("SELECT 'PRAGMA journal_mode = WAL;';"
                                 "SELECT 'PRAGMA application_id =', application_id || ';' FROM pragma_application_id;"
                                 "SELECT 'PRAGMA user_version =', user_version || ';' FROM pragma_user_version;"
                                 "SELECT sql || ';' FROM sqlite_schema WHERE sql NOT NULL ORDER BY rowid;"
                                 "SELECT format('INSERT INTO store_state VALUES (%d, %d);', durable_commits,"
                                 " tables_hash) FROM store_state;"
                                 "SELECT format('INSERT INTO install_counters VALUES (%d, %d);', next_serial, next_uid)"
                                 " FROM install_counters");
        AM_AUTO(char) path = frozen_path(version, "schema");

        if (getenv("AMS_FREEZE_SCHEMA") && version == store_schema.version)
            disk_write(path, dump);
        AM_AUTO(char) frozen = frozen_read(version, "schema");
        cr_assert(text_equal(dump, frozen), "Version %d is not as in %s. " HOW_TO_FREEZE, version, path);
    }
}

/* A line for each table: its name and its number of rows. */
static char *count_rows(void) {
    AM_AUTO(char) sql = run("SELECT format('SELECT %Q, count(*) FROM \"%w\";', name, name) FROM sqlite_schema"
                            " WHERE type = 'table' ORDER BY name");

    return run(sql);
}

static void assert_is_the_frozen_intent(const AmIntent *intent) {
    cr_assert_str_eq(am_intent_get_action(intent), "GO");
    cr_assert_str_eq(am_bundle_get_string(am_intent_get_extras(intent), "key"), "value");
}

static int count_broadcast(void *count, const BroadcastRow *row, UNUSED AmError *error) {
    assert_is_the_frozen_intent(row->intent);
    ++*(int *)count;
    return 1;
}

static int count_start(void *count, UNUSED const ServiceRow *row, const StartRow *start, UNUSED AmError *error) {
    if (start)
        assert_is_the_frozen_intent(start->intent);
    *(int *)count += start != NULL;
    return 0;
}

static int count_task(void *count, const TaskRow *row) {
    assert_is_the_frozen_intent(row->intent);
    return ++*(int *)count;
}

static int count_activity(void *count, const ActivityRow *row) {
    assert_is_the_frozen_intent(row->intent);
    cr_assert(am_bundle_equal(row->state, am_intent_get_extras(row->intent)));
    return ++*(int *)count;
}

static int count_result(void *count, const ActivityDelivery *delivery) {
    assert_is_the_frozen_intent(delivery->intent);
    return ++*(int *)count;
}

static void assert_loads(void) {
    AM_AUTO(Store) store = NULL;
    AM_AUTO(Registry) registry = NULL;
    AM_AUTO_ERROR(error);
    int n_intents = 0;

    cr_assert(store_open("db", &store, &error) == 0 &&
                  registry_new(store, &(RegistryConfig){.packages_dir = "p", .data_dir = "d"}, &registry, &error) == 0,
              "%s", am_error_message(&error));
    cr_assert_not(store_is_new(store), "it was taken for damaged");

    const Package *a = registry_find_package(registry, "org.a"), *b = registry_find_package(registry, "org.b");
    cr_assert(a->uid == 70000 && a->n_components == 5 && a->components[1]->filters[0] && a->components[4]->enabled);
    cr_assert_eq(registry_find_provider(registry, "a")->provider.n_grant_paths, 1);
    cr_assert(b->stopped && !b->enabled);
    cr_assert_eq(registry_permission_state(registry, b, "P"), PERMISSION_HELD);
    cr_assert_eq(registry_permission_state(registry, b, "N"), PERMISSION_REVOKED);
    cr_assert(service_table_load(store, count_start, &n_intents, NULL) == 0 &&
              broadcast_table_sift(store, count_broadcast, &n_intents, NULL) == 0 &&
              sticky_table_sift(store, count_broadcast, &n_intents, NULL) == 0);
    cr_assert_eq(
        activity_table_load(store, &(StackVisitor){count_task, count_activity, count_result}, &n_intents, NULL), 0);
    cr_assert_eq(n_intents, 6);
}

static bool has_line(const char *lines, const char *line) {
    AM_AUTO(char) all = text_format("\n%s", lines);
    AM_AUTO(char) whole = text_format("\n%s\n", line);

    return strstr(all, whole);
}

Test(schema, a_database_of_each_version_opens_whole) {
    for (int version = 1; version <= store_schema.version; version++) {
        thaw(version);
        AM_AUTO(char) before = count_rows();
        cr_assert_null(strstr(before, " 0\n"), "A table of version %d has no row. " HOW_TO_FREEZE "\n%s", version,
                       before);
        assert_gives("PRAGMA foreign_key_check", "");

        assert_loads();
        AM_AUTO(char) after = count_rows();
        for (char *rest = before, *line; *(line = strsep(&rest, "\n"));)
            cr_assert(has_line(after, line), "version %d had %s, and now there are\n%s", version, line, after);
    }
}

/* It makes anew the table that most others refer to, as SQLite's manual says to. */
#define REMAKE_PACKAGE                                                               \
    "CREATE TABLE next (name TEXT PRIMARY KEY, uid INTEGER, colour TEXT) STRICT",    \
        "INSERT INTO next SELECT name, uid, 'red' FROM package; DROP TABLE package", \
        "ALTER TABLE next RENAME TO package"

static int migrate_to_3(const char *const *last_step, AmError *error) {
    const char *const *const steps[] = {STEP("not to be run again"), STEP(REMAKE_PACKAGE), last_step};

    return migrate(&(Schema){steps, 3}, error);
}

Test(schema, steps_run_in_order_and_once_and_keep_the_rows_that_refer_to_a_table_made_anew) {
    thaw(1);
    for (int i = 0; i < 2; i++)
        cr_assert_eq(migrate_to_3(STEP("UPDATE package SET colour = colour || 'dish'"), NULL), 0);
    assert_gives("PRAGMA user_version; SELECT * FROM package; SELECT count(*) FROM component",
                 "3\norg.a 70000 reddish\norg.b 70001 reddish\n5\n");
}

Test(schema, a_step_that_fails_or_leaves_a_dangling_row_takes_the_earlier_ones_back) {
    static const char *const faults[][2] = {
        {"UPDATE package SET size = 1", "no such column"},
        {"DELETE FROM package", "would refer to others that do not exist"},
    };

    thaw(1);
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        AM_AUTO_ERROR(error);

        cr_assert_lt(migrate_to_3(STEP(faults[i][0]), &error), 0);
        cr_assert(strstr(am_error_message(&error), "stays at version 1") &&
                      strstr(am_error_message(&error), faults[i][1]),
                  "%s", am_error_message(&error));
        assert_gives("PRAGMA user_version; SELECT library FROM package LIMIT 1", "1\nliba.so\n");
    }
    assert_loads();
}

Test(schema, a_migration_that_meets_a_full_disk_is_done_at_the_next_start) {
    thaw(1);
    disk_limit_files(8192);
    const int r = migrate_to_3(STEP("SELECT 1"), NULL);
    disk_limit_files(SIZE_MAX);
    cr_assert_eq(r, -ENOSPC);
    assert_gives("PRAGMA user_version", "1\n");
    cr_assert_eq(migrate_to_3(STEP("SELECT 1"), NULL), 0);
}
