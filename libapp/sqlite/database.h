#pragma once

/* The ready-made provider. Its database is in WAL mode. One session writes, under a lock; each query has a session of
 * its own, and so a snapshot that no writer changes or waits for. */

#include <libapp/aidl.h>
#include <libapp/observer.h>
#include <libapp/sqlite-provider.h>
#include <pthread.h>

#include "sqlite/library.h"

#define MAX_IDLE_READERS 2
#define NO_ROW (-1)

typedef struct Database Database;
typedef struct Rows Rows;

typedef enum TableKind {
    TABLE_PLAIN,
    TABLE_VIEW,
    TABLE_VIRTUAL,
} TableKind;

typedef struct Table {
    TableKind kind;
    char *name;
    char *path;            /* with its first slash */
    AmStringArray columns; /* the offered ones */
    const char *key;       /* one of them, or NULL */
    bool read_only;

    /* What the open transaction has changed. */
    AmChangeFlags changes;
    int64_t changed_row; /* NO_ROW for several */
} Table;

/* What a URI names. */
typedef struct Target {
    Table *table;
    int64_t row; /* or NO_ROW */
} Target;

/* A connection to the database, for one thread at a time. */
typedef struct Session {
    Database *database;
    sqlite3 *db;
    const Table *fence; /* while a client's SQL is compiled: all that it may reach */

    /* The running statement. */
    AmCancellation *cancellation;
    bool stepping;
    uint64_t step_time; /* when its clock last started or stopped */
    uint64_t spent;     /* on the present thousand rows */
    unsigned n_rows;
} Session;

struct Database {
    AmProvider *provider;
    char *path;
    char *log_path;
    uint64_t time_limit;
    uint64_t max_log_size;
    Table *tables;
    size_t n_tables;

    pthread_mutex_t write_mutex; /* recursive; over this group, and each table's changes */
    Session *writer;
    _Atomic pthread_t writing_thread; /* 0 outside a transaction */
    unsigned depth;
    bool doomed; /* a part of the transaction has failed */
    sqlite3_stmt *last_insert;

    pthread_mutex_t read_mutex; /* over this group; taken after the other */
    Session *idle_readers[MAX_IDLE_READERS];
    Rows *open_rows;
};

/* ---- database.c ---- */

Database *database_of(const AmProvider *provider);

/* ---- session.c ---- */

int session_new(Database *database, bool writes, Session **ret, AmError *error);
void session_free(Session *session);
/* Turns the latest call's failure into an error. */
int session_fail(const Session *session, AmError *error);
/* Runs a script of the provider's own, with no time limit. */
int session_run(Session *session, const char *script, AmError *error);
/* With a `fence`, the SQL may reach only that table's offered columns. */
int session_prepare(Session *session, const char *sql, const Table *fence, sqlite3_stmt **ret, AmError *error);
/* The time limit starts anew for each statement, and leaves out the time in which a cursor waits for its client. */
void session_restart_clock(Session *session);
void session_pause_clock(Session *session);
void session_resume_clock(Session *session);
/* 1 for a row, and 0 at the end. */
int session_step(Session *session, sqlite3_stmt *statement, AmError *error);
/* The clock of `step_time`, which is cheap and coarse. */
uint64_t session_now(void);

/* ---- table.c ---- */

/* `table` starts zeroed, and needs table_deinit() even after a failure. */
int table_init(Table *table, const AmTable *offer, Session *session, AmError *error);
void table_deinit(Table *table);
/* The offered column of that name in any ASCII case, or NULL. */
const char *table_find_column(const Table *table, const char *name);
int table_require_column(const Table *table, const char *name, const char **ret, AmError *error);
int target_find(Database *database, const AmUri *uri, Target *ret, AmError *error);
/* NULL when out of memory. */
AmUri *target_to_uri(Target target, const char *authority);

/* ---- statement.c: SQL from a client's request ---- */

void statement_discard(sqlite3_str *sql);
AM_DEFINE_CLEANUP(sqlite3_str, statement_discard);
/* Whether the selection must be kept from the rows that a view leaves out. */
bool statement_needs_barrier(Target target, const AmQuery *where);
/* Adds a query's FROM, and its WHERE if one is needed. */
int statement_add_from(sqlite3_str *sql, Target target, const AmQuery *where, AmError *error);
/* Adds the WHERE, if one is needed. */
int statement_add_where(sqlite3_str *sql, Target target, const AmQuery *where, AmError *error);
/* Takes `*sql` over. */
int statement_prepare(Session *session, sqlite3_str **sql, const Table *fence, sqlite3_stmt **ret, AmError *error);
/* To the first parameters. They are not copied. */
int statement_bind_values(sqlite3_stmt *statement, const AmBundle *values, AmError *error);
/* To the last parameters. */
int statement_bind_where(sqlite3_stmt *statement, Target target, const AmQuery *where, AmError *error);

/* ---- read.c ---- */

int database_query(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error);
/* Ends the cursors that read through the writer, before its transaction ends. */
void database_end_writer_rows(Database *database);
/* A snapshot keeps the log from being used again. Ends the cursors that have held one for long, if it has grown. */
void database_end_stalled_rows(Database *database);

/* ---- write.c ---- */

int database_begin(AmProvider *provider, AmError *error);
int database_end(AmProvider *provider, bool commit, AmError *error);
int database_insert(AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error);
int database_update(AmProvider *provider, const AmUri *uri, const AmBundle *values, const AmQuery *where,
                    int64_t *ret_count, AmError *error);
int database_delete(AmProvider *provider, const AmUri *uri, const AmQuery *where, int64_t *ret_count, AmError *error);
