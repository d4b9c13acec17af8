#pragma once

/* The store's parts: store.c has the connection and its transactions, store-open.c judges a database at the start,
 * syncer.c takes commits to the disk, sql.c runs statements, and schema.c and migrate.c make the tables. */

#include <sqlite3.h>
#include <stdatomic.h>

#include "amsd/store/files.h"
#include "amsd/store/sql.h"
#include "amsd/store/wal.h"
#include "amsd/store/worker.h"

/* In frames of the log, which are a page of 4 KiB each. */
#define LOG_FOLD_AT 1000
#define LOG_LIMIT 65536

#define DAMAGE_GONE "it has been deleted or replaced"

struct StoreTransaction {
    Store *store;
    StoreDurability durability;
    bool open;
};

/* One job of the syncer's worker, which owns this while it runs. */
typedef struct Round {
    bool syncs, folds, may_fold;
    int64_t n_durable; /* the commits that it syncs */
    uint32_t n_frames; /* which these frames hold; after a fold, the frames that the database and `next` hold */
    WalCopy next;
    int sync_result, fold_result;
    bool database_is_gone;
} Round;

typedef struct Syncer {
    Worker worker;
    Round round;
    StoreWaiter *waiters; /* oldest first */
    /* Durable commits: all, those that a round has been started for, and those that are on the disk. */
    int64_t n_durable, n_tried, n_synced;
    _Atomic uint32_t n_frames; /* the committed ones in the log */
    uint32_t fold_at;
    uint32_t fold_failed_at;
    uint32_t limit;
    /* These three are the worker's while it is busy. */
    bool log_in_doubt; /* the kernel may have given up on writing some of it */
    bool folder_unsynced;
    int old_wal_fd;
} Syncer;

struct Store {
    StoreFiles files;
    sqlite3 *db;          /* NULL after a fold, until it could be opened again */
    SqlQuery *statements; /* by the address of their SQL */
    size_t n_queries;     /* in use */
    StoreTransaction transaction;
    Syncer syncer;
    bool is_open;
    bool is_new;
    AmError damage;
    AmRunFn on_damage;
    void *damage_userdata;
};

/* Step N, from 0, takes a database from version N to version N + 1. Each is a list of scripts that ends with NULL. */
typedef struct Schema {
    const char *const *const *steps;
    int version;
} Schema;

extern const Schema store_schema;

int store_open_with_schema(const char *path, const Schema *schema, Store **ret, AmError *error);

/* store_connect() is store_connect_bare(), which reads nothing, and store_configure(), which reads the schema. */
int store_connect(Store *store, AmError *error);
int store_connect_bare(Store *store, AmError *error);
int store_configure(Store *store, AmError *error);
void store_disconnect(Store *store);

/* Turns the SQLite result `code`, of the latest call, into an error. */
int store_fail(Store *store, int code, AmError *error);
/* Returns -EUCLEAN. */
int store_note_damage(Store *store, const char *cause, AmError *error);
/* Runs one or more statements that take no values, and does not keep them. */
int store_run_script(Store *store, const char *script, AmError *error);
void store_forget_statements(Store *store);

/* Takes stock of a log that an earlier amsd may have left. */
int syncer_start(Store *store, int64_t n_durable, AmError *error);
/* Finishes, and folds the log into the database for good. */
void syncer_stop(Store *store);
/* Starts whatever is due. */
void syncer_tend(Store *store);
/* Fails if the log may grow no further. */
int syncer_admit_write(Store *store, AmError *error);
void syncer_on_full_disk(Store *store);

/* Reads the header alone: 0 for a new database, -EPROTONOSUPPORT for one that is too new, -EUCLEAN for another
 * program's. */
int schema_read_version(Store *store, const Schema *schema, int *ret, AmError *error);
/* -EUCLEAN unless the tables are as the last migration left them. */
int schema_verify(Store *store, AmError *error);
int schema_migrate(Store *store, const Schema *schema, int from_version, AmError *error);
