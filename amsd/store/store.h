#pragma once

/* The daemon's records, in one SQLite database. Each group of tables has a file in this folder with typed functions,
 * and no SQL is written anywhere else. One thread uses a Store. */

#include <libapp/error.h>

typedef struct Store Store;
typedef struct StoreTransaction StoreTransaction;

typedef enum StoreDurability {
    /* Survives a kill of the daemon, and does not wait for the disk. A power loss may undo the latest ones. A write
     * outside any transaction is of this kind. */
    STORE_LAZY,
    /* Survives a power loss, and so does all that was committed before it. */
    STORE_DURABLE,
} StoreDurability;

/* Creates the database or brings its schema up to date. A file that it refuses is left as it was:
 * -EPROTONOSUPPORT if a newer amsd wrote it, -EUCLEAN if it is damaged or is not amsd's. */
int store_open(const char *path, Store **ret, AmError *error);
void store_close(Store *store);
AM_DEFINE_CLEANUP(Store, store_close);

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
