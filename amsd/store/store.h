#pragma once

/* The daemon's records, in one SQLite database. Each group of tables has a file in this folder with typed functions,
 * and no SQL is written anywhere else. One thread uses a Store. */

#include <libapp/error.h>
#include <libapp/looper.h>

typedef struct Store Store;
typedef struct StoreTransaction StoreTransaction;

typedef enum StoreDurability {
    /* Survives a kill of the daemon, and does not wait for the disk. A power loss may undo the latest ones. A write
     * outside any transaction is of this kind. */
    STORE_LAZY,
    /* The same at first, but a sync follows at once. When store_await_sync() says so, it survives a power loss, and so
     * does all that was committed before it. */
    STORE_DURABLE,
} StoreDurability;

/* Creates the database or brings its schema up to date. One that is damaged, or is not amsd's, is set aside and logged,
 * and a new one takes its place. -EPROTONOSUPPORT if a newer amsd wrote it, and then it is left as it was. */
int store_open(const char *path, Store **ret, AmError *error);
void store_close(Store *store);
AM_DEFINE_CLEANUP(Store, store_close);

/* Fails as store_open() would for a newer database. It only reads, and another amsd may have the database open. */
int store_check_version(const char *path, AmError *error);

/* Until this is called, the calling thread waits for the disk itself. Afterwards a worker does. */
int store_attach(Store *store, AmLooper *looper, AmError *error);
/* Waits for the worker, and answers every waiter. Returns whether there was anything to wait for. */
bool store_settle(Store *store);

/* Transactions do not nest. One that goes out of scope before its commit is rolled back:
 *
 *     AM_AUTO(StoreTransaction) transaction = NULL;
 *     r = store_begin(store, STORE_DURABLE, &transaction, error);
 *     ...
 *     return store_commit(AM_TAKE(transaction), error);
 */
int store_begin(Store *store, StoreDurability durability, StoreTransaction **ret, AmError *error);
/* Ends the transaction whether it succeeds or not. On failure, -ENOSPC for a full disk, nothing has changed. */
int store_commit(StoreTransaction *transaction, AmError *error);
void store_rollback(StoreTransaction *transaction);
AM_DEFINE_CLEANUP(StoreTransaction, store_rollback);

typedef struct StoreWaiter {
    /* With a `failure` the commits stand, but a power loss may undo them until a later sync succeeds. */
    void (*synced)(struct StoreWaiter *waiter, const AmError *failure);
    /* Private. */
    int64_t n_durable;
    struct StoreWaiter *prev, *next;
} StoreWaiter;

/* Calls the waiter once every durable commit so far, even an earlier amsd's, is on the disk. That may be in this very
 * call. Not in a transaction. */
void store_await_sync(Store *store, StoreWaiter *waiter);
/* The same, but it blocks: not for a daemon that serves. */
int store_flush(Store *store, AmError *error);

/* Once the store has met damage it takes no more writes. The listener is called once, in the midst of whatever call
 * has found it. */
void store_set_damage_listener(Store *store, AmRunFn listener, void *userdata);
/* NULL if it has met none. */
const AmError *store_damage(const Store *store);
/* Has the next store_open() set the database aside, for damage or for records that make no sense. It blocks. */
int store_condemn(Store *store, AmError *error);
/* Whether store_open() has made the database. */
bool store_is_new(const Store *store);
