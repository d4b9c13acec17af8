/* Requests come on several threads at once, so each has a connection of its own. */

#include "database.h"

#include <sqlite3.h>

#define BUSY_TIMEOUT_MS 10000

static const char *const columns[] = {"_id", "title", "body", NULL};
static const char *const functions[] = {"like", "glob", "length", "lower", "upper", "instr", "coalesce", NULL};

AM_DEFINE_CLEANUP(sqlite3, sqlite3_close_v2);
AM_DEFINE_CLEANUP(sqlite3_stmt, sqlite3_finalize);

static int find(const char *const *names, const char *name) {
    for (int i = 0; names[i]; i++)
        if (sqlite3_stricmp(names[i], name) == 0)
            return i;
    return -1;
}

static int refuse_column(const char *name, AmError *error) {
    return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a note has _id, title and body, but no \"%s\"", name);
}

static int fail(sqlite3 *db, AmError *error) {
    const int code = sqlite3_errcode(db);

    if (code == SQLITE_ERROR || code == SQLITE_AUTH || code == SQLITE_CONSTRAINT || code == SQLITE_MISMATCH)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s", sqlite3_errmsg(db));
    return am_error_set_errno(error, code == SQLITE_FULL ? ENOSPC : EIO, "%s", sqlite3_errmsg(db));
}

/* An app starts in its data folder. */
static bool open_database(sqlite3 **db) {
    return sqlite3_open("notes.db", db) == SQLITE_OK && sqlite3_busy_timeout(*db, BUSY_TIMEOUT_MS) == SQLITE_OK;
}

int database_create(AmError *error) {
    /* It stays open, or SQLite would fold its log into the database after each request. */
    static sqlite3 *db;

    if (open_database(&db) && sqlite3_exec(db,
                                           "PRAGMA journal_mode = WAL;"
                                           "CREATE TABLE IF NOT EXISTS notes"
                                           " (_id INTEGER PRIMARY KEY, title TEXT, body TEXT)",
                                           NULL, NULL, NULL) == SQLITE_OK)
        return 0;

    const int r = fail(db, error);
    sqlite3_close(AM_TAKE(db));
    return r;
}

static int bind_column(sqlite3_stmt *statement, const char *name, const AmValue *value, AmError *error) {
    const int column = find(columns, name);
    const AmValueType type = am_value_get_type(value);
    int code = SQLITE_OK;

    if (column < 0)
        return refuse_column(name, error);
    if (type == AM_VALUE_STRING)
        code = sqlite3_bind_text(statement, column + 1, am_value_get_string(value), -1, SQLITE_STATIC);
    else if (type == AM_VALUE_INT32 || type == AM_VALUE_INT64)
        code = sqlite3_bind_int64(statement, column + 1, am_value_get_int64(value, 0));
    else if (type != AM_VALUE_NULL)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s cannot hold a %s", name, am_value_type_name(type));
    return code == SQLITE_OK ? 0 : fail(sqlite3_db_handle(statement), error);
}

int database_insert(const AmBundle *values, int64_t *ret_id, AmError *error) {
    AM_AUTO(sqlite3) db = NULL;
    AM_AUTO(sqlite3_stmt) insert = NULL;

    if (!open_database(&db) ||
        sqlite3_prepare_v2(db, "INSERT INTO notes VALUES (?, ?, ?)", -1, &insert, NULL) != SQLITE_OK)
        return fail(db, error);
    for (size_t i = 0; i < am_bundle_count(values); i++) {
        const int r = bind_column(insert, am_bundle_key_at(values, i), am_bundle_value_at(values, i), error);
        if (r < 0)
            return r;
    }
    if (sqlite3_step(insert) != SQLITE_DONE)
        return fail(db, error);

    *ret_id = sqlite3_last_insert_rowid(db);
    return 0;
}

/* A client's selection and sort order are SQL, so SQLite is told what they may touch. */
static int authorize(void *userdata, int action, const char *table, const char *name, const char *schema,
                     const char *view) {
    const bool allowed = action == SQLITE_SELECT || (action == SQLITE_READ && strcmp(table, "notes") == 0) ||
                         (action == SQLITE_FUNCTION && find(functions, name) >= 0);

    return allowed ? SQLITE_OK : SQLITE_DENY;
}

/* `projection` holds only names from `columns`. */
static int prepare_query(sqlite3 *db, int64_t id, const char *const *projection, const AmQuery *query,
                         sqlite3_stmt **select, AmError *error) {
    sqlite3_str *sql = sqlite3_str_new(db);
    const char *rest = "";

    for (size_t i = 0; projection[i]; i++)
        sqlite3_str_appendf(sql, "%s %s", i == 0 ? "SELECT" : ",", projection[i]);
    if (id == ALL_NOTES)
        sqlite3_str_appendall(sql, " FROM notes");
    else
        sqlite3_str_appendf(sql, " FROM (SELECT * FROM notes WHERE _id = %lld)", (long long)id);
    sqlite3_str_appendf(sql, " WHERE (%s) ORDER BY %s", query->selection && *query->selection ? query->selection : "1",
                        query->sort_order && *query->sort_order ? query->sort_order : "_id");

    char *text = sqlite3_str_finish(sql);
    if (!text)
        return -ENOMEM;
    sqlite3_set_authorizer(db, authorize, NULL);
    int r = sqlite3_prepare_v2(db, text, -1, select, &rest) == SQLITE_OK ? 0 : fail(db, error);
    if (r >= 0 && *rest)
        r = am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a query is one statement, but \"%s\" follows it", rest);
    sqlite3_free(text);
    return r;
}

static int bind_arguments(sqlite3_stmt *select, const char *const *arguments, AmError *error) {
    const int wanted = sqlite3_bind_parameter_count(select);
    int given = 0;

    for (; arguments && arguments[given]; given++)
        if (given < wanted && sqlite3_bind_text(select, given + 1, arguments[given], -1, SQLITE_TRANSIENT) != SQLITE_OK)
            return fail(sqlite3_db_handle(select), error);
    if (given != wanted)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the selection takes %d values, not %d", wanted, given);
    return 0;
}

static int next_row(void *select, AmRow *row, AmError *error) {
    const int code = sqlite3_step(select);

    if (code != SQLITE_ROW)
        return code == SQLITE_DONE ? 0 : fail(sqlite3_db_handle(select), error);
    for (int i = 0; i < sqlite3_column_count(select); i++) {
        if (sqlite3_column_type(select, i) == SQLITE_INTEGER)
            am_row_add_int64(row, sqlite3_column_int64(select, i));
        else
            am_row_add_text(row, (const char *)sqlite3_column_text(select, i));
    }
    return 1;
}

static void end_rows(void *select) {
    sqlite3 *db = sqlite3_db_handle(select);

    sqlite3_finalize(select);
    sqlite3_close(db);
}

int database_query(int64_t id, const AmQuery *query, AmCursor **ret, AmError *error) {
    static const AmCursorOps rows = {.size = sizeof(AmCursorOps), .next = next_row, .destroy = end_rows};
    const char *const *projection = query->projection && query->projection[0] ? query->projection : columns;
    AM_AUTO(sqlite3) db = NULL;
    AM_AUTO(sqlite3_stmt) select = NULL;
    size_t n_columns = 0;

    for (; projection[n_columns]; n_columns++)
        if (find(columns, projection[n_columns]) < 0)
            return refuse_column(projection[n_columns], error);

    int r = open_database(&db) ? prepare_query(db, id, projection, query, &select, error) : fail(db, error);
    if (r >= 0)
        r = bind_arguments(select, query->selection_args, error);
    if (r >= 0)
        r = am_cursor_new(projection, n_columns, &rows, select, ret);
    if (r >= 0) {
        select = NULL;
        db = NULL;
    }
    return r;
}
