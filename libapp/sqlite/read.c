/* Queries. A cursor steps one statement, so it sees one snapshot. It takes a few rows at a time, since a lock and a
 * look at the clock for each would cost a good part of what SQLite does for it. */

#include <sys/stat.h>

#include "app/string-list.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/util.h"
#include "content/cursor.h"
#include "sqlite/clause.h"
#include "sqlite/database.h"

#define COUNT_COLUMN "count(*)"
#define RUN_SIZE ((size_t)8 << 10)

struct Rows {
    CursorSource source;
    AmRow run;
    bool ended;
    AmError failure;       /* it follows the run */
    pthread_mutex_t mutex; /* against a writer that ends it, which only tries for it */
    Database *database;
    Session *session;
    sqlite3_stmt *select; /* NULL once a writer has ended it */
    AmCancellation *cancellation;
    Rows *prev, *next;
    Cell cells[]; /* of the row that is being added */
};

static Session *database_take_reader(Database *database) {
    SCOPED_LOCK(&database->read_mutex);

    for (size_t i = 0; i < MAX_IDLE_READERS; i++)
        if (database->idle_readers[i])
            return AM_TAKE(database->idle_readers[i]);
    return NULL;
}

/* Returns a session that is not wanted. */
static Session *database_forget_rows(Database *database, Rows *rows) {
    SCOPED_LOCK(&database->read_mutex);

    if (rows->prev)
        DL_DELETE(database->open_rows, rows);
    sqlite.finalize(rows->select);
    if (!rows->session || rows->session == database->writer)
        return NULL;

    rows->session->cancellation = NULL;
    for (size_t i = 0; i < MAX_IDLE_READERS; i++)
        if (!database->idle_readers[i])
            database->idle_readers[i] = AM_TAKE(rows->session);
    return rows->session;
}

static void rows_free(Rows *rows) {
    session_free(database_forget_rows(rows->database, rows));
    am_cancellation_unref(rows->cancellation);
    am_error_clear(&rows->failure);
    row_deinit(&rows->run);
    free(rows);
}
AM_DEFINE_CLEANUP(Rows, rows_free);

static void rows_on_free(CursorSource *source) {
    rows_free(CONTAINER_OF(source, Rows, source));
}

/* The cell borrows the value's bytes. False when out of memory. */
static inline bool cell_from_value(Cell *cell, sqlite3_value *value) {
    switch (sqlite.value_type(value)) {
    case SQLITE_INTEGER:
        cell->type = AM_CELL_INTEGER;
        cell->integer = sqlite.value_int64(value);
        return true;
    case SQLITE_FLOAT:
        cell->type = AM_CELL_REAL;
        cell->real = sqlite.value_double(value);
        return true;
    case SQLITE_TEXT:
        cell->type = AM_CELL_TEXT;
        cell->bytes.start = sqlite.value_text(value);
        cell->bytes.size = (size_t)sqlite.value_bytes(value);
        return cell->bytes.start;
    case SQLITE_BLOB:
        cell->type = AM_CELL_BLOB;
        cell->bytes.start = sqlite.value_blob(value);
        cell->bytes.size = (size_t)sqlite.value_bytes(value);
        if (cell->bytes.size == 0)
            cell->bytes.start = (const uint8_t *)"";
        return cell->bytes.start;
    default:
        cell->type = AM_CELL_NULL;
        return true;
    }
}

/* Fails only where the run is spoilt. */
static int rows_fill_run(Rows *rows) {
    AmRow *run = &rows->run;
    int r = 0;

    while (r >= 0 && run->size < RUN_SIZE) {
        rows->ended = session_step(rows->session, rows->select, &rows->failure) <= 0;
        if (rows->ended)
            break;

        for (size_t i = 0; i < run->n_columns; i++)
            if (!cell_from_value(&rows->cells[i], sqlite.column_value(rows->select, (int)i)))
                return -ENOMEM;
        r = row_encode(run, rows->cells);
    }
    return r;
}

static int rows_refill(CursorSource *source, Bytes *ret, AmError *error) {
    Rows *rows = CONTAINER_OF(source, Rows, source);
    SCOPED_LOCK(&rows->mutex);

    if (rows->ended)
        return am_error_copy(error, &rows->failure);
    if (!rows->select)
        return am_error_set(error, AM_EX_SQLITE_ABORT,
                            "the cursor was ended, since it stood still while much was written; query again");

    row_reset(&rows->run);
    session_resume_clock(rows->session);
    const int r = rows_fill_run(rows);
    session_pause_clock(rows->session);
    return row_close(&rows->run, ret, error) ?: r ?: 1;
}

static void database_end_rows(Database *database, bool of_writer) {
    SCOPED_LOCK(&database->read_mutex);

    for (Rows *rows = database->open_rows; rows; rows = rows->next) {
        if ((rows->session == database->writer) != of_writer || pthread_mutex_trylock(&rows->mutex) != 0)
            continue;
        if (of_writer || session_now() - rows->session->step_time > database->time_limit)
            sqlite.finalize(AM_TAKE(rows->select));
        pthread_mutex_unlock(&rows->mutex);
    }
}

void database_end_writer_rows(Database *database) {
    database_end_rows(database, true);
}

void database_end_stalled_rows(Database *database) {
    struct stat log;

    if (stat(database->log_path, &log) >= 0 && (uint64_t)log.st_size > database->max_log_size)
        database_end_rows(database, false);
}

static int select_add_columns(sqlite3_str *sql, const Table *table, AmStringArray names, AmError *error) {
    for (size_t i = 0; i < names.count; i++) {
        const bool counts = sqlite.stricmp(names.items[i], COUNT_COLUMN) == 0;
        const char *column = NULL;

        const int r = counts ? 0 : table_require_column(table, names.items[i], &column, error);
        if (r < 0)
            return r;
        sqlite.str_appendall(sql, i == 0 ? "SELECT " : ", ");
        sqlite.str_appendf(sql, counts ? COUNT_COLUMN : "\"%w\"", column);
    }
    return 0;
}

static int select_add_order(sqlite3_str *sql, const Table *table, const char *order, AmError *error) {
    if (!order || !*order) {
        if (table->key)
            sqlite.str_appendf(sql, " ORDER BY \"%w\"", table->key);
        return 0;
    }

    const int r = clause_check(order, "sort order", error);
    if (r > 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a sort order takes no ?");
    sqlite.str_appendf(sql, " ORDER BY %s", order);
    return r;
}

/* A session's first use of a virtual table runs SQL of the table's own, which a fence would stop. */
static int session_connect(Session *session, const Table *table, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) select = NULL;

    sqlite.str_appendf(sql, "SELECT 1 FROM \"%w\"", table->name);
    return statement_prepare(session, &sql, NULL, &select, error);
}

/* Inside a batch, a query must see what the batch has written. */
static int rows_open_session(Rows *rows, AmError *error) {
    Database *database = rows->database;

    if (pthread_equal(database->writing_thread, pthread_self())) {
        rows->session = database->writer;
        return 0;
    }

    rows->session = database_take_reader(database);
    const int r = rows->session ? 0 : session_new(database, false, &rows->session, error);
    if (r >= 0)
        rows->session->cancellation = rows->cancellation;
    return r;
}

int database_query(AmProvider *provider, const AmUri *uri, const AmQuery *query, AmCursor **ret, AmError *error) {
    Database *database = database_of(provider);
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    Target target;

    int r = target_find(database, uri, &target, error);
    if (r < 0)
        return r;

    const AmStringArray columns = query->projection ? string_list_to_array(query->projection) : target.table->columns;
    r = select_add_columns(sql, target.table, columns, error) ?: statement_add_from(sql, target, query, error)
                                                              ?: select_add_order(sql, target.table, query->sort_order, error);
    if (r < 0)
        return r;

    AM_AUTO(Rows) rows = malloc(sizeof(*rows) + columns.count * sizeof(Cell));
    if (!rows)
        return -ENOMEM;
    *rows = (Rows){
        .source = {.refill = rows_refill, .free = rows_on_free},
        .run.n_columns = columns.count,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .database = database,
        .cancellation = am_cancellation_ref(query->cancellation),
    };

    r = rows_open_session(rows, error);
    if (r >= 0 && target.table->kind == TABLE_VIRTUAL)
        r = session_connect(rows->session, target.table, error);
    if (r >= 0)
        r = statement_prepare(rows->session, &sql, target.table, &rows->select, error);
    if (r >= 0)
        r = statement_bind_where(rows->select, target, query, error);
    if (r >= 0)
        r = cursor_new((const char *const *)columns.items, columns.count, &rows->source, ret);
    if (r < 0)
        return r;

    session_restart_clock(rows->session);
    SCOPED_LOCK(&database->read_mutex);
    DL_APPEND(database->open_rows, rows);
    rows = NULL;
    return 0;
}
