/* The database is in WAL mode with synchronous=NORMAL: a commit is a write() to the log, and the disk is waited for
 * only when the log is folded into the database, once in some hundreds of commits. A durable transaction switches to
 * synchronous=FULL for its own commit, which syncs the log and with it every commit before. */

#include <fcntl.h>
#include <sys/stat.h>

#include "amsd/store/store-private.h"
#include "base/util.h"

/* The daemon reads its records once, so a large cache would only cost memory. The wait is for an administrator's
 * sqlite3 shell, and is short because the daemon stands still meanwhile. */
#define CONNECTION_SETTINGS "PRAGMA cache_size = -128; PRAGMA busy_timeout = 250; PRAGMA trusted_schema = OFF;"
#define WRITER_SETTINGS                                                                 \
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;" \
    "PRAGMA journal_size_limit = 4194304; PRAGMA temp_store = MEMORY;"

/* Named, since a statement is found again by its address. */
static const char rollback_sql[] = "ROLLBACK";

static int store_connect(Store *store, AmError *error) {
    /* SQLite would make the file readable by all. It gives its other files the mode of this one. Unlike open() and
     * close(), mknod() cannot drop a lock that this process holds on a file that exists. */
    if (mknod(store->path, S_IFREG | 0600, 0) < 0 && errno != EEXIST)
        return am_error_set_errno(error, errno, "cannot create %s: %m", store->path);

    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE;
    const int code = sqlite3_open_v2(store->path, &store->db, flags, NULL);
    if (code != SQLITE_OK)
        return store_fail(store, code, error);
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    return store_run_script(store, CONNECTION_SETTINGS, error);
}

int store_open(const char *path, Store **ret, AmError *error) {
    AM_AUTO(Store) store = calloc(1, sizeof(*store));
    int version = 0;

    if (!store || !(store->path = strdup(path)))
        return am_error_set_errno(error, ENOMEM, "cannot open %s: %m", path);
    store->transaction.store = store;

    int r = store_connect(store, error);
    if (r >= 0)
        r = schema_read_version(store, &version, error);
    if (r < 0) {
        /* Closing would fold the log into a database that is not ours to change. */
        if (store->db)
            sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
        return r;
    }

    r = store_run_script(store, WRITER_SETTINGS, error);
    if (r >= 0)
        r = schema_migrate(store, version, error);
    if (r < 0)
        return r;
    *ret = AM_TAKE(store);
    return 0;
}

void store_close(Store *store) {
    if (!store)
        return;
    assert(!store->transaction.open);
    store_forget_statements(store);
    sqlite3_close(store->db);
    free(store->path);
    free(store);
}

/* Rolls back whatever is not committed. */
static void transaction_end(StoreTransaction *transaction) {
    Store *store = transaction->store;

    transaction->open = false;
    if (!sqlite3_get_autocommit(store->db))
        sql_run(store, rollback_sql, SQL_VALUES(), NULL);
    if (transaction->durability == STORE_DURABLE)
        store_run_script(store, "PRAGMA synchronous = NORMAL", NULL);
}

int store_begin(Store *store, StoreDurability durability, StoreTransaction **ret, AmError *error) {
    StoreTransaction *transaction = &store->transaction;
    SqlQuery *rollback = NULL;

    assert(!transaction->open);
    transaction->durability = durability;

    /* Prepared ahead, so that there is a way back when memory runs out. */
    int r = sql_query(store, rollback_sql, SQL_VALUES(), &rollback, error);
    sql_finish(rollback);
    if (r >= 0 && durability == STORE_DURABLE)
        r = store_run_script(store, "PRAGMA synchronous = FULL", error);
    if (r >= 0)
        r = SQL_RUN(store, error, "BEGIN IMMEDIATE");
    if (r < 0) {
        transaction_end(transaction);
        return r;
    }
    transaction->open = true;
    *ret = transaction;
    return 0;
}

int store_commit(StoreTransaction *transaction, AmError *error) {
    assert(transaction->open);
    const int r = SQL_RUN(transaction->store, error, "COMMIT");

    transaction_end(transaction);
    return r;
}

void store_rollback(StoreTransaction *transaction) {
    if (!transaction)
        return;
    assert(transaction->open);
    transaction_end(transaction);
}
