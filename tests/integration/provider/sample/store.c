/* The ready-made provider. The setting "migration" is the script of a second version. */

#include <signal.h>
#include <sys/resource.h>

#include "tests/integration/provider/sample/setting.h"

static const char first_version[] =
    "CREATE TABLE items (_id INTEGER PRIMARY KEY, name TEXT UNIQUE, value, secret TEXT DEFAULT 'hidden');"
    "CREATE TABLE passwords (word TEXT);"
    "INSERT INTO passwords VALUES ('hidden');"
    "CREATE TRIGGER audit AFTER UPDATE ON items BEGIN INSERT INTO passwords VALUES (hex(OLD.secret)); END;"
    "CREATE VIEW summary AS SELECT _id, printf('%s!', name) AS name, (SELECT count(*) FROM passwords) AS n FROM items;"
    "CREATE TABLE lists (_id INTEGER PRIMARY KEY, title TEXT);"
    "CREATE TABLE entries (id INTEGER PRIMARY KEY, list INTEGER REFERENCES lists ON DELETE CASCADE);"
    "CREATE TABLE words (word TEXT UNIQUE ON CONFLICT FAIL);"
    "CREATE VIEW endless AS WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT n FROM c;"
    /* Inserting a count into `fill` adds so many rows to `big`. */
    "CREATE TABLE big (_id INTEGER PRIMARY KEY, text TEXT);"
    "CREATE TABLE fill (count INTEGER);"
    "CREATE TRIGGER filling AFTER INSERT ON fill BEGIN"
    " INSERT INTO big (text) SELECT 'the row numbered ' || n FROM (SELECT n FROM endless LIMIT (SELECT max(count) FROM "
    "fill)); END";

static int on_create(AmProvider *provider, AmError *error) {
    AM_AUTO(char) second_version = setting_text("migration");
    const rlim_t file_size = setting_number("file_size");

    if (file_size > 0 &&
        (signal(SIGXFSZ, SIG_IGN) == SIG_ERR || setrlimit(RLIMIT_FSIZE, &(struct rlimit){file_size, file_size}) < 0))
        return -errno;

    const AmSchema *schema =
        AM_SCHEMA(.file = "store.db", .migrations = AM_STRINGS(first_version, second_version),
                  .tables = AM_TABLES(AM_TABLE("items", .columns = AM_STRINGS("_id", "name", "value")),
                                      AM_TABLE("summary", .read_only = true), AM_TABLE("lists"),
                                      AM_TABLE("entries", .path = "lists/entries", .key = "id"), AM_TABLE("words"),
                                      AM_TABLE("endless", .read_only = true), AM_TABLE("big"), AM_TABLE("fill")),
                  .max_size = setting_number("max_size"), .time_limit = setting_number("time_limit"),
                  .max_log_size = setting_number("max_log_size"));
    return am_provider_use_sqlite(provider, schema, error);
}

AM_PROVIDER(Store, .on_create = on_create);
