/* The connection and its transactions. The database is in WAL mode with synchronous=OFF, so a commit is a write() to
 * the log; syncer.c does all that waits for the disk. amsd is the only user and holds the lock itself, so SQLite takes
 * none, and keeps the log's index in memory: there is no -shm file to find room for on a full disk. */

#include "amsd/store/store-private.h"
#include "base/util.h"

/* The daemon reads its records once, so a large cache would only cost memory. */
#define SETTINGS                                                                       \
    "PRAGMA trusted_schema = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -128;" \
    "PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY; PRAGMA cell_size_check = ON"

/* Named, since a statement is found again by its address. */
static const char rollback_sql[] = "ROLLBACK";

/* It takes the place of SQLite's automatic checkpoint. */
static int store_on_commit(void *userdata, UNUSED sqlite3 *db, UNUSED const char *name, int n_frames) {
    Store *store = userdata;

    store->syncer.n_frames = (uint32_t)n_frames;
    if (!store->transaction.open)
        syncer_tend(store);
    return SQLITE_OK;
}

int store_connect_bare(Store *store, AmError *error) {
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_EXRESCODE;
    const int code = sqlite3_open_v2(store->files.path, &store->db, flags, "unix-none");

    if (code != SQLITE_OK)
        return store_fail(store, code, error);
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL);
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sqlite3_wal_hook(store->db, store_on_commit, store);
    return store_run_script(store, "PRAGMA locking_mode = EXCLUSIVE", error);
}

int store_configure(Store *store, AmError *error) {
    return store_run_script(store, SETTINGS, error);
}

int store_connect(Store *store, AmError *error) {
    int r = store_connect_bare(store, error);

    if (r >= 0)
        r = store_configure(store, error);
    if (r < 0)
        store_disconnect(store);
    return r;
}

void store_disconnect(Store *store) {
    assert(!store->transaction.open);
    store_forget_statements(store);
    sqlite3_close(AM_TAKE(store->db));
}

/* Rolls back whatever is not committed. */
static void transaction_end(StoreTransaction *transaction) {
    Store *store = transaction->store;

    transaction->open = false;
    if (store->db && !sqlite3_get_autocommit(store->db))
        sql_run(store, rollback_sql, SQL_VALUES(), NULL);
}

int store_begin(Store *store, StoreDurability durability, StoreTransaction **ret, AmError *error) {
    StoreTransaction *transaction = &store->transaction;
    SqlQuery *rollback = NULL;

    assert(!transaction->open);
    *transaction = (StoreTransaction){.store = store, .durability = durability};

    /* Prepared ahead, so that there is a way back when memory runs out. */
    int r = sql_query(store, rollback_sql, SQL_VALUES(), &rollback, error);
    sql_finish(rollback);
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
    const bool durable = transaction->durability == STORE_DURABLE;
    Store *store = transaction->store;

    assert(transaction->open);
    int r = durable ? SQL_RUN(store, error, "UPDATE store_state SET durable_commits = ?",
                              SQL_INT(store->syncer.n_durable + 1))
                    : 0;
    if (r >= 0)
        r = SQL_RUN(store, error, "COMMIT");
    transaction_end(transaction);
    if (r < 0)
        return r;

    store->syncer.n_durable += durable;
    syncer_tend(store);
    return 0;
}

void store_rollback(StoreTransaction *transaction) {
    if (!transaction)
        return;
    assert(transaction->open);
    transaction_end(transaction);
}
