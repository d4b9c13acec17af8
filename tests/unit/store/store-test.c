#include <criterion/criterion.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/fd.h"
#include "tests/unit/store/disk.h"

TestSuite(store, .init = disk_set_up, .fini = disk_tear_down);

static Store *open_store(void) {
    const char *const *const steps[] = {
        store_schema.steps[0], (const char *const[]){"CREATE TABLE note (text TEXT UNIQUE, bytes BLOB) STRICT", NULL}};
    const Schema schema = {steps, 2};
    AM_AUTO_ERROR(error);
    Store *store = NULL;

    cr_assert_eq(store_open_with_schema("db", &schema, &store, &error), 0, "%s", am_error_message(&error));
    return store;
}

static int add_note(Store *store, const char *text, AmError *error) {
    return SQL_RUN(store, error, "INSERT INTO note (text) VALUES (?)", SQL_TEXT(text));
}

static int commit_note(Store *store, StoreDurability durability, const char *text, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(store, durability, &transaction, error);

    if (r >= 0)
        r = add_note(store, text, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

static int64_t ask(Store *store, const char *sql) {
    AM_AUTO(SqlQuery) query = NULL;

    cr_assert_eq(sql_query(store, sql, SQL_VALUES(), &query, NULL), 0);
    cr_assert_eq(sql_next(query, NULL), 1);
    return sql_int(query, 0);
}

static int64_t count_notes(Store *store) {
    return ask(store, "SELECT count(*) FROM note");
}

Test(store, a_new_database_is_private_versioned_and_strict) {
    AM_AUTO(Store) store = open_store();
    struct stat status;

    cr_assert(stat("db", &status) == 0 && (status.st_mode & 077) == 0);
    cr_assert(stat("db-wal", &status) == 0 && (status.st_mode & 077) == 0);
    cr_assert_eq(ask(store, "PRAGMA user_version"), 2);
    cr_assert_eq(ask(store, "PRAGMA application_id"), 0x616d7364);
    cr_assert_eq(ask(store, "SELECT count(*) FROM pragma_table_list WHERE NOT strict AND name NOT LIKE 'sqlite%'"), 0);
    cr_assert_eq(SQL_RUN(store, NULL, "INSERT INTO used_permission VALUES ('org.absent', 'P', 0)"), -EEXIST);
}

Test(store, values_stay_values_across_a_restart) {
    static const char text[] = "'); DROP TABLE note; --";
    static const uint8_t bytes[] = {0, 255, 0};
    AM_AUTO(Store) store = open_store();
    size_t size = 0;

    cr_assert_eq(SQL_RUN(store, NULL, "INSERT INTO note VALUES (?, ?)", SQL_TEXT(text), SQL_BLOB(bytes, 3)), 0);
    cr_assert_eq(add_note(store, NULL, NULL), 0);
    store_close(store);
    store = open_store();

    AM_AUTO(SqlQuery) query = NULL;
    cr_assert_eq(SQL_QUERY(store, &query, NULL, "SELECT text, bytes FROM note ORDER BY rowid"), 0);
    cr_assert_eq(sql_next(query, NULL), 1);
    cr_assert_str_eq(sql_text(query, 0), text);
    cr_assert_arr_eq(sql_blob(query, 1, &size), bytes, 3);
    cr_assert_eq(size, 3);
    cr_assert_eq(sql_next(query, NULL), 1);
    cr_assert_null(sql_text(query, 0));
    cr_assert_eq(sql_next(query, NULL), 0);
}

Test(store, a_transaction_that_goes_out_of_scope_is_rolled_back) {
    AM_AUTO(Store) store = open_store();

    {
        AM_AUTO(StoreTransaction) transaction = NULL;
        cr_assert_eq(store_begin(store, STORE_DURABLE, &transaction, NULL), 0);
        cr_assert_eq(add_note(store, "a", NULL), 0);
        cr_assert_eq(add_note(store, "a", NULL), -EEXIST);
    }
    cr_assert_eq(count_notes(store), 0);
    cr_assert_eq(commit_note(store, STORE_LAZY, "a", NULL), 0);
    cr_assert_eq(count_notes(store), 1);
}

Test(store, no_write_slips_through_after_sqlite_has_ended_a_transaction) {
    AM_AUTO(Store) store = open_store();
    StoreTransaction *transaction = NULL;

    cr_assert_eq(store_begin(store, STORE_LAZY, &transaction, NULL), 0);
    cr_assert_eq(SQL_RUN(store, NULL, "INSERT OR ROLLBACK INTO note (text) VALUES ('a'), ('a')"), -EEXIST);
    cr_assert_eq(add_note(store, "b", NULL), -ECANCELED);
    cr_assert_eq(store_commit(transaction, NULL), -ECANCELED);
    cr_assert_eq(count_notes(store), 0);
}

Test(store, only_a_durable_commit_waits_for_the_disk) {
    AM_AUTO(Store) store = open_store();
    const unsigned before = disk_count_syncs();

    cr_assert_eq(commit_note(store, STORE_DURABLE, "a", NULL), 0);
    const unsigned after = disk_count_syncs();
    cr_assert_gt(after, before);
    cr_assert_eq(commit_note(store, STORE_LAZY, "b", NULL), 0);
    cr_assert_eq(add_note(store, "c", NULL), 0);
    cr_assert_eq(disk_count_syncs(), after);
}

Test(store, a_full_disk_fails_the_request_and_changes_nothing) {
    AM_AUTO(Store) store = open_store();
    AM_AUTO_ERROR(error);

    cr_assert_eq(add_note(store, "kept", NULL), 0);
    disk_limit_files(0);
    const int durable = commit_note(store, STORE_DURABLE, "lost", &error);
    const int lazy = add_note(store, "lost", NULL);
    disk_limit_files(SIZE_MAX);

    cr_assert_eq(durable, -ENOSPC, "%s", am_error_message(&error));
    cr_assert_eq(lazy, -ENOSPC);
    cr_assert_not_null(strstr(am_error_message(&error), "disk is full"));
    cr_assert_eq(count_notes(store), 1);
    cr_assert_eq(commit_note(store, STORE_DURABLE, "later", NULL), 0);
}

/* Takes some 25 pages of the log. */
static int add_blob(Store *store, unsigned number) {
    static uint8_t bytes[100000];

    memset(bytes, (int)number, sizeof(bytes));
    return SQL_RUN(store, NULL, "REPLACE INTO note (rowid, bytes) VALUES (?, ?)", SQL_INT(number % 7),
                   SQL_BLOB(bytes, sizeof(bytes) - number));
}

/* Opens a copy of the files as they are, with SQLite alone, as after a kill. */
static void assert_files_hold(unsigned last_blob) {
    sqlite3_stmt *statement = NULL;
    sqlite3 *db = NULL;

    disk_copy("db", "copy");
    disk_copy("db-wal", "copy-wal");
    cr_assert_eq(sqlite3_open("copy", &db), SQLITE_OK);
    sqlite3_prepare_v2(db, "SELECT 100000 - min(length(bytes)), (SELECT * FROM pragma_integrity_check) FROM note", -1,
                       &statement, NULL);
    cr_assert_eq(sqlite3_step(statement), SQLITE_ROW, "%s", sqlite3_errmsg(db));
    cr_assert_eq(sqlite3_column_int64(statement, 0), last_blob);
    cr_assert_str_eq((const char *)sqlite3_column_text(statement, 1), "ok");
    sqlite3_finalize(statement);
    sqlite3_close(db);
}

static Store *open_attached(void) {
    AM_AUTO(AmLooper) looper = NULL;
    Store *store = open_store();

    cr_assert(am_looper_prepare(&looper, NULL) == 0 && store_attach(store, looper, NULL) == 0);
    return store;
}

Test(store, the_log_stays_bounded_though_there_are_commits_during_every_fold) {
    AM_AUTO(Store) store = open_attached();
    unsigned n_folds = 0;

    for (unsigned number = 1; n_folds < 5; number++) {
        cr_assert_eq(add_blob(store, number), 0);
        const uint32_t n_frames = store->syncer.n_frames;
        cr_assert_lt(n_frames, LOG_FOLD_AT + 300);
        if (n_frames < LOG_FOLD_AT + 100)
            continue;
        cr_assert(store_settle(store));
        cr_assert(store->syncer.n_frames > 0 && store->syncer.n_frames < 200);
        cr_assert_eq(add_blob(store, ++number), 0);
        assert_files_hold(number);
        n_folds++;
    }
    cr_assert_not(store_settle(store), "it does not come to rest");
}

Test(store, at_its_limit_the_log_takes_no_more_until_the_disk_has_caught_up) {
    AM_AUTO(Store) store = open_attached();
    unsigned number = 0;
    int r;

    store->syncer.limit = 200;
    disk_fail_sync(1, NULL);
    while ((r = add_blob(store, number + 1)) == 0)
        cr_assert_lt(++number, 10);
    cr_assert_eq(r, -EAGAIN);
    store_settle(store);
    cr_assert_eq(commit_note(store, STORE_LAZY, "refused", NULL), -EAGAIN);
    assert_files_hold(number);
    store_settle(store);
    cr_assert_eq(add_blob(store, ++number), 0);
    assert_files_hold(number);
}

Test(store, no_frame_of_a_next_log_that_was_given_up_passes_in_a_later_one) {
    AM_AUTO(Store) store = open_store();
    AUTO_FD first = open("first", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    AUTO_FD second = open("second", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    uint8_t header[32];
    uint32_t count = 0;

    cr_assert_eq(wal_carry(store->files.wal_fd, 0, store->syncer.n_frames, &(WalCopy){.fd = first}), 0);
    cr_assert_eq(wal_carry(store->files.wal_fd, 0, store->syncer.n_frames, &(WalCopy){.fd = second}), 0);
    cr_assert(wal_count(first, &count) == 0 && count > 0);
    cr_assert(pread(second, header, sizeof(header), 0) == 32 && pwrite(first, header, sizeof(header), 0) == 32);
    cr_assert(wal_count(first, &count) == 0 && count == 0);
}

Test(store, a_log_that_rots_while_it_is_open_is_not_folded_into_the_database) {
    AM_AUTO(Store) store = open_attached();
    AUTO_FD fd = open("db-wal", O_WRONLY | O_CLOEXEC);
    struct stat status;

    cr_assert_eq(add_blob(store, 1), 0);
    cr_assert_eq(pwrite(fd, "rot", 3, lseek(fd, 0, SEEK_END) - 5000), 3);
    for (unsigned number = 2; !store_settle(store); number++)
        cr_assert_eq(add_blob(store, number), 0);
    cr_assert_not_null(store_damage(store));
    cr_assert_eq(add_note(store, "refused", NULL), -EUCLEAN);
    cr_assert(stat("db", &status) == 0 && status.st_size == 4096);
}

Test(store, a_log_that_is_deleted_while_it_is_open_is_saved_by_the_next_durable_commit) {
    AM_AUTO(Store) store = open_attached();

    cr_assert_eq(add_blob(store, 1), 0);
    cr_assert_eq(unlink("db-wal"), 0);
    cr_assert_eq(commit_note(store, STORE_DURABLE, "a", NULL), 0);
    cr_assert_eq(store_flush(store, NULL), 0);
    cr_assert_eq(add_blob(store, 3), 0);
    assert_files_hold(3);
    store_close(store);
    store = open_store();
    cr_assert_eq(ask(store, "SELECT count(*) FROM note WHERE text = 'a' OR rowid = 1"), 2);
}

Test(store, no_commit_to_a_deleted_database_is_acknowledged) {
    AM_AUTO(Store) store = open_attached();
    AM_AUTO_ERROR(error);

    cr_assert_eq(unlink("db"), 0);
    cr_assert_eq(commit_note(store, STORE_DURABLE, "a", NULL), 0);
    cr_assert_eq(store_flush(store, &error), -EUCLEAN);
    cr_assert_not_null(strstr(am_error_message(&error), "deleted or replaced"));
}

Test(store, a_log_is_not_applied_to_a_database_that_has_replaced_its_own) {
    store_close(open_store());
    disk_copy("db", "backup");
    AM_AUTO(Store) store = open_attached();

    cr_assert_eq(add_blob(store, 1), 0);
    cr_assert_eq(rename("backup", "db"), 0);
    store_close(store);
    store = open_store();
    cr_assert(store_is_new(store) && disk_has("db.damaged-1") && disk_has("db.damaged-1-wal"));
}

Test(store, no_other_program_gets_at_an_open_database) {
    AM_AUTO(Store) store = open_store();
    sqlite3 *db = NULL;

    cr_assert_eq(sqlite3_open("db", &db), SQLITE_OK);
    cr_assert_eq(sqlite3_exec(db, "SELECT * FROM note", NULL, NULL, NULL), SQLITE_BUSY);
    sqlite3_close(db);
}

static uint8_t *read_file(const char *path, size_t *ret_size) {
    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;

    cr_assert_eq(fstat(fd, &status), 0);
    *ret_size = (size_t)status.st_size;
    uint8_t *bytes = malloc(*ret_size + 1);
    cr_assert_eq(read(fd, bytes, *ret_size), status.st_size);
    return bytes;
}

static void assert_refused_untouched(const char *watched, int result, const char *words) {
    size_t size = 0, size_after = 0;
    AM_AUTO(uint8_t) bytes = read_file(watched, &size);
    AM_AUTO_ERROR(error);
    Store *store = NULL;

    cr_assert_eq(store_check_version("db", NULL), result);
    cr_assert_eq(store_open("db", &store, &error), result, "%s", am_error_message(&error));
    cr_assert_not_null(strstr(am_error_message(&error), words), "%s", am_error_message(&error));
    AM_AUTO(uint8_t) after = read_file(watched, &size_after);
    cr_assert(size == size_after && memcmp(bytes, after, size) == 0, "%s has changed", watched);
}

/* Leaves the change in the log, as a crash would. */
static void run_foreign(const char *sql) {
    sqlite3 *db = NULL;

    cr_assert_eq(sqlite3_open("db", &db), SQLITE_OK);
    sqlite3_db_config(db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    cr_assert_eq(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(db);
}

Test(store, a_database_from_a_newer_version_is_refused_untouched) {
    store_close(open_store());
    assert_refused_untouched("db", -EPROTONOSUPPORT, "version 2");
    cr_assert_eq(disk_count_entries("."), 2, "there is more than the database and its mark");
    run_foreign("PRAGMA user_version = 1");
    cr_assert_eq(store_check_version("db", NULL), 0);
    run_foreign("PRAGMA user_version = 1000");
    assert_refused_untouched("db", -EPROTONOSUPPORT, "version 1000");
    assert_refused_untouched("db-wal", -EPROTONOSUPPORT, "newer amsd");
}

Test(store, a_missing_folder_is_named) {
    AM_AUTO_ERROR(error);
    Store *store = NULL;

    cr_assert_eq(store_open("absent/db", &store, &error), -ENOENT);
    cr_assert_not_null(strstr(am_error_message(&error), "absent/db"));
}
