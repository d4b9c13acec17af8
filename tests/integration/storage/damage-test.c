#include <fcntl.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/fd.h"
#include "base/hash.h"
#include "base/util.h"
#include "tests/integration/storage/gate.h"
#include "tests/unit/store/disk.h"

#define DATABASE "root/amsd.db"
#define LOG "root/amsd.db-wal"
#define PAGE 4096

TestSuite(damage, .timeout = SUITE_TIMEOUT);

static off_t size_of(Testbed *bed, const char *name) {
    struct stat status;

    return stat(testbed_path(bed, name), &status) == 0 ? status.st_size : 0;
}

static uint64_t hash_start(Testbed *bed, const char *name, off_t size) {
    AUTO_FD fd = open(testbed_path(bed, name), O_RDONLY | O_CLOEXEC);
    uint8_t bytes[PAGE];
    uint64_t hash = 0;

    for (ssize_t n; (n = read(fd, bytes, (size_t)MIN(size, PAGE))) > 0; size -= n)
        hash = hash_bytes(hash + 1, bytes, (size_t)n);
    return hash;
}

/* 0 if it is missing or empty. */
static uint64_t hash_file(Testbed *bed, const char *name) {
    return hash_start(bed, name, size_of(bed, name));
}

static void scribble(Testbed *bed, const char *name, off_t offset, size_t size) {
    AUTO_FD fd = open(testbed_path(bed, name), O_WRONLY | O_CLOEXEC);
    AM_AUTO(char) junk = memset(malloc(size), 0x5a, size);

    cr_assert_eq(pwrite(fd, junk, size, offset), (ssize_t)size);
}

/* Returns the first column of the last row. */
static int64_t run_sql(Testbed *bed, const char *sql) {
    sqlite3_stmt *statement;
    sqlite3 *db;
    int64_t value = 0;

    cr_assert_eq(sqlite3_open(testbed_path(bed, DATABASE), &db), SQLITE_OK);
    sqlite3_db_config(db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    while (*sql) {
        cr_assert_eq(sqlite3_prepare_v2(db, sql, -1, &statement, &sql), SQLITE_OK, "%s", sqlite3_errmsg(db));
        while (sqlite3_step(statement) == SQLITE_ROW)
            value = sqlite3_column_int64(statement, 0);
        cr_assert_eq(sqlite3_finalize(statement), SQLITE_OK, "%s", sqlite3_errmsg(db));
    }
    sqlite3_close(db);
    return value;
}

static off_t offset_of_table(Testbed *bed, const char *table) {
    return PAGE * run_sql(bed, testbed_format(bed, "SELECT rootpage - 1 FROM sqlite_schema WHERE name = '%s'", table));
}

static uid_t uid_of_process(Testbed *bed, const char *process) {
    struct stat status;

    cr_assert_eq(stat(testbed_format(bed, "/proc/%d", testbed_pid_of(bed, process)), &status), 0);
    return status.st_uid;
}

/* What there was before the damage. */
typedef struct Before {
    pid_t pid;
    uid_t uid;
} Before;

/* The database has the first installs, and its log the upgrade and the rights. The client runs. */
static Before live(Testbed *bed) {
    testbed_stop_daemon(bed);
    testbed_start_daemon(bed);
    tenant_install(bed, 2, STORAGE_HOST_XML);
    AMCTL_OK(bed, "grant", CLIENT, "P");
    AMCTL_OK(bed, "revoke", CLIENT, "N");
    AMCTL_OK(bed, "start-service", CLIENT "/.Other");
    return (Before){testbed_pid_of(bed, CLIENT), uid_of_process(bed, CLIENT)};
}

static void assert_rebuilt(Testbed *bed, const Before *before, const char *cause) {
    ASSERT_PRINTS(CALL(bed, MAIN), "v2\n");
    ASSERT_PRINTS(AMCTL(bed, "permissions", CLIENT), "revoked    N\nungranted  P\n");
    if (before->pid > 0)
        test_await_exit(before->pid);
    AMCTL_OK(bed, "start-service", CLIENT "/.Other");
    cr_assert_eq(uid_of_process(bed, CLIENT), before->uid);

    const char *log = testbed_log(bed);
    ASSERT_CONTAINS(log, cause);
    ASSERT_CONTAINS(log, "rebuilt the records of 2 packages");
    ASSERT_CONTAINS(log, "all other records are lost: what `amctl grant`");
}

typedef enum Timing {
    AFTER_STOP,
    AFTER_KILL,
    AFTER_KILL_FOUND_LATE, /* amsd has added to the log by then */
} Timing;

static void assert_set_aside(void (*harm)(Testbed *bed), Timing timing, const char *cause) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    Before before = live(bed);

    if (timing != AFTER_STOP) {
        testbed_kill_daemon(bed);
    } else {
        testbed_stop_daemon(bed);
        before.pid = 0;
    }
    harm(bed);
    const uint64_t database = hash_file(bed, DATABASE), log = hash_file(bed, LOG);
    const off_t log_size = size_of(bed, LOG);
    testbed_start_daemon(bed);
    assert_rebuilt(bed, &before, cause);
    cr_assert_eq(hash_file(bed, DATABASE ".damaged-1"), database);
    cr_assert_eq(hash_start(bed, DATABASE ".damaged-1-wal", log_size), log);
    cr_assert(timing == AFTER_KILL_FOUND_LATE || size_of(bed, DATABASE ".damaged-1-wal") == log_size);
}

#define DAMAGE_TEST(name, timing, cause, harm)        \
    static void harm_##name(Testbed *bed) {           \
        harm;                                         \
    }                                                 \
    Test(damage, name##_is_set_aside_and_rebuilt) {   \
        assert_set_aside(harm_##name, timing, cause); \
    }

static void cut(Testbed *bed, const char *name, off_t size) {
    cr_assert_eq(size < 0 ? unlink(testbed_path(bed, name)) : truncate(testbed_path(bed, name), size), 0);
}

DAMAGE_TEST(a_bad_header, AFTER_STOP, "is damaged: file is not a database", scribble(bed, DATABASE, 0, 16))
DAMAGE_TEST(a_bad_format_number, AFTER_KILL, "is damaged: its header", scribble(bed, DATABASE, 47, 1))
DAMAGE_TEST(a_truncated_database, AFTER_KILL, "is damaged: ", cut(bed, DATABASE, 3 * PAGE))
DAMAGE_TEST(a_database_of_one_byte, AFTER_KILL, "is damaged: its header", cut(bed, DATABASE, 1))
DAMAGE_TEST(a_missing_database, AFTER_KILL, "is damaged: it is missing", cut(bed, DATABASE, -1))
DAMAGE_TEST(a_damaged_page, AFTER_STOP,
            "is damaged: ", scribble(bed, DATABASE, offset_of_table(bed, "process_exit"), PAGE))
DAMAGE_TEST(a_damaged_log, AFTER_KILL, "its log is damaged or missing", scribble(bed, LOG, 5000, 8))
DAMAGE_TEST(a_missing_log, AFTER_KILL, "its log is damaged or missing", cut(bed, LOG, -1))
DAMAGE_TEST(a_database_that_lags_behind_the_code_with_no_mark_to_show_it, AFTER_KILL, "records are older than",
            (cut(bed, LOG, -1), cut(bed, DATABASE "-mark", -1)))
DAMAGE_TEST(a_changed_table, AFTER_KILL, "its tables are not as", run_sql(bed, "ALTER TABLE boot RENAME id TO ie"))
DAMAGE_TEST(another_programs_database, AFTER_KILL, "not a database of amsd", run_sql(bed, "PRAGMA application_id = 7"))
DAMAGE_TEST(a_package_that_makes_no_sense, AFTER_KILL, "cannot load the records of " HOST,
            run_sql(bed, "UPDATE filter_rule SET part = 99"))
DAMAGE_TEST(a_service_that_makes_no_sense, AFTER_KILL_FOUND_LATE, "stored service",
            run_sql(bed, "DELETE FROM service_start; UPDATE started_service SET name = ''"))

Test(damage, damage_that_a_request_meets_has_amsd_start_again_with_a_new_database) {
    AM_AUTO(Testbed) bed = gate_testbed_start();

    testbed_stop_daemon(bed);
    const off_t offset = offset_of_table(bed, "bad_process");
    testbed_start_daemon(bed);
    const Before before = live(bed);

    /* The broadcast pushes the page out of SQLite's cache, and an install reads it. */
    scribble(bed, DATABASE, offset, PAGE);
    cr_assert_eq(child_wait(bulk_spawn(bed, 1))->status, 0);
    ASSERT_FAILS(AMCTL(bed, "install", tenant_build(bed, "source", 1, STORAGE_HOST_XML)), 1, "amsd.db is damaged");
    test_await_exit(before.pid);
    AMCTL_OK(bed, "wait");
    assert_rebuilt(bed, &before, "is damaged: database disk image is malformed");
    cr_assert(disk_has(testbed_path(bed, DATABASE ".damaged-1")) &&
              disk_has(testbed_path(bed, DATABASE ".damaged-1-wal")));
}

Test(damage, a_database_that_is_deleted_under_amsd_is_rebuilt_and_the_grant_that_meets_it_is_not_acknowledged) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    const Before before = live(bed);

    cut(bed, DATABASE, -1);
    ASSERT_FAILS(AMCTL(bed, "grant", CLIENT, "P"), 1, "the change may be lost");
    test_await_exit(before.pid);
    AMCTL_OK(bed, "wait");
    assert_rebuilt(bed, &before, "is damaged: it has been deleted or replaced");
}

Test(damage, a_database_from_a_newer_version_is_refused_byte_for_byte_and_its_apps_are_left) {
    AM_AUTO(Testbed) bed = gate_testbed_start();
    const Before before = live(bed);

    testbed_kill_daemon(bed);
    /* The version is only in the log, and the tables are beyond this SQLite. */
    run_sql(bed, "PRAGMA user_version = 1000; PRAGMA writable_schema = ON;"
                 "UPDATE sqlite_schema SET sql = sql || ', FROM THE FUTURE' WHERE name = 'boot'");
    const uint64_t database = hash_file(bed, DATABASE), log = hash_file(bed, LOG),
                   mark = hash_file(bed, DATABASE "-mark");
    ASSERT_FAILS(child_wait(testbed_spawn(bed, "bin/amsd", NULL)), 1, "has schema version 1000");
    cr_assert(hash_file(bed, DATABASE) == database && hash_file(bed, LOG) == log &&
              hash_file(bed, DATABASE "-mark") == mark);
    cr_assert_not(disk_has(testbed_path(bed, DATABASE ".damaged-1")));

    run_sql(bed, testbed_format(bed,
                                "PRAGMA writable_schema = ON; PRAGMA user_version = %d;"
                                "UPDATE sqlite_schema SET sql = replace(sql, ', FROM THE FUTURE', '')",
                                store_schema.version));
    testbed_start_daemon(bed);
    cr_assert_eq(testbed_pid_of(bed, CLIENT), before.pid);
}
