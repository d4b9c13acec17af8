/* Writes. Each is part of a transaction, its own or a batch's, and is on the disk before it is answered. Observers hear
 * of a transaction once, after its commit. */

#include <libapp/log.h>

#include "app/provider/host.h"
#include "base/text.h"
#include "sqlite/database.h"

int database_begin(AmProvider *provider, AmError *error) {
    Database *database = database_of(provider);
    int r = 0;

    pthread_mutex_lock(&database->write_mutex);
    if (database->depth == 0)
        r = session_run(database->writer, "BEGIN IMMEDIATE", error);
    else if (database->doomed)
        r = am_error_set(error, AM_EX_SQLITE_ABORT, "an earlier part of the batch has failed");
    if (r < 0) {
        pthread_mutex_unlock(&database->write_mutex);
        return r;
    }
    database->depth++;
    database->writing_thread = pthread_self();
    return 0;
}

static void table_notify(const AmProvider *provider, Table *table) {
    for (size_t i = 0; i < provider->info->authorities.count; i++) {
        AM_AUTO(AmUri) uri = target_to_uri((Target){table, table->changed_row}, provider->info->authorities.items[i]);
        AM_AUTO_ERROR(error);

        if (am_content_notify_change(uri, table->changes, NULL, &error) < 0)
            am_log(AM_LOG_WARNING, "the observers of %s were not told of a change: %s", table->name,
                   uri ? am_error_message(&error) : strerrordesc_np(ENOMEM));
    }
}

static int database_finish(Database *database, bool commit, AmError *error) {
    int r = 0;

    database_end_writer_rows(database);
    if (commit && database->doomed)
        r = am_error_set(error, AM_EX_SQLITE_ABORT, "a part of the batch has failed");
    else if (commit)
        r = session_run(database->writer, "COMMIT", error);
    /* Some failures end the transaction by themselves. */
    if (!sqlite.get_autocommit(database->writer->db))
        (void)session_run(database->writer, "ROLLBACK", NULL);

    for (Table *table = database->tables; table < database->tables + database->n_tables; table++) {
        if (table->changes && commit && r >= 0)
            table_notify(database->provider, table);
        table->changes = 0;
    }
    database->doomed = false;
    database->writing_thread = 0;
    database_end_stalled_rows(database);
    return r;
}

int database_end(AmProvider *provider, bool commit, AmError *error) {
    Database *database = database_of(provider);

    database->doomed |= !commit;
    const int r = --database->depth == 0 ? database_finish(database, commit, error) : 0;
    pthread_mutex_unlock(&database->write_mutex);
    return r;
}

/* Finds the table, and begins. */
static int write_begin(AmProvider *provider, const AmUri *uri, Target *target, AmError *error) {
    const int r = target_find(database_of(provider), uri, target, error);

    if (r >= 0 && target->table->read_only)
        return am_error_set(error, AM_EX_UNSUPPORTED_OPERATION, "%s is read-only", am_uri_to_string(uri));
    return r < 0 ? r : database_begin(provider, error);
}

static int write_end(AmProvider *provider, int result, AmError *error) {
    const int r = database_end(provider, result >= 0, error);

    return result < 0 ? result : r;
}

/* Runs the statement to its end. A row that it returns is the target's new id. */
static int write_run(Session *writer, sqlite3_stmt *statement, AmChangeFlags change, Target *target, AmError *error) {
    const int64_t changes_before = sqlite.total_changes64(writer->db);
    Table *table = target->table;
    int r;

    session_restart_clock(writer);
    while ((r = session_step(writer, statement, error)) > 0)
        target->row = sqlite.column_int64(statement, 0);
    if (r < 0 || sqlite.total_changes64(writer->db) == changes_before)
        return r;

    table->changed_row = !table->changes || table->changed_row == target->row ? target->row : NO_ROW;
    table->changes |= change;
    return 1;
}

static int sql_add_columns(sqlite3_str *sql, const Table *table, const AmBundle *values, const char *suffix,
                           AmError *error) {
    for (size_t i = 0; i < am_bundle_count(values); i++) {
        const char *column = NULL;

        const int r = table_require_column(table, am_bundle_key_at(values, i), &column, error);
        if (r < 0)
            return r;
        for (size_t earlier = 0; earlier < i; earlier++)
            if (sqlite.stricmp(am_bundle_key_at(values, earlier), column) == 0)
                return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s has two values", column);
        sqlite.str_appendf(sql, "%s\"%w\"%s", i > 0 ? ", " : "", column, suffix);
    }
    return 0;
}

/* Some versions of SQLite take a RETURNING for the trigger that a view needs, and then drop the row with no error. */
static int view_check_insert(Session *writer, const Table *view, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) insert = NULL;

    sqlite.str_appendf(sql, "INSERT INTO \"%w\" DEFAULT VALUES", view->name);
    return statement_prepare(writer, &sql, NULL, &insert, error);
}

/* The rows of a bulk insert tend to have the same columns, so the latest statement is kept. */
static int insert_prepare(Database *database, const Table *table, const AmBundle *values, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    const size_t count = am_bundle_count(values);

    sqlite.str_appendf(sql, "INSERT INTO \"%w\" %s", table->name, count > 0 ? "(" : "DEFAULT VALUES");
    int r = sql_add_columns(sql, table, values, "", error);
    if (r < 0)
        return r;
    for (size_t i = 0; i < count; i++)
        sqlite.str_appendf(sql, "%s?%s", i == 0 ? ") VALUES (" : "", i + 1 == count ? ")" : ", ");
    if (table->key)
        sqlite.str_appendf(sql, " RETURNING iif(typeof(\"%w\") = 'integer' AND \"%w\" >= 0, \"%w\", %d)", table->key,
                           table->key, table->key, NO_ROW);

    char *text = sqlite.str_finish(AM_TAKE(sql));
    if (!text)
        return -ENOMEM;
    if (!text_equal(sqlite.sql(database->last_insert), text)) {
        sqlite.finalize(AM_TAKE(database->last_insert));
        if (table->kind == TABLE_VIEW)
            r = view_check_insert(database->writer, table, error);
        if (r >= 0)
            r = session_prepare(database->writer, text, NULL, &database->last_insert, error);
    }
    sqlite.free(text);
    return r;
}

/* The URI is made before the commit, so that nothing can fail after it. */
static int insert_run(Database *database, const AmUri *uri, Target target, const AmBundle *values, AmUri **ret,
                      AmError *error) {
    if (target.row != NO_ROW)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s is a row; insert into its table", am_uri_to_string(uri));

    int r = insert_prepare(database, target.table, values, error);
    if (r < 0)
        return r;
    r = statement_bind_values(database->last_insert, values, error)
            ?: write_run(database->writer, database->last_insert, AM_CHANGE_INSERT, &target, error);
    sqlite.reset(database->last_insert);
    sqlite.clear_bindings(database->last_insert);
    if (r <= 0)
        return r;

    *ret = target_to_uri(target, am_uri_get_authority(uri));
    return *ret ? 0 : -ENOMEM;
}

int database_insert(AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AM_AUTO(AmUri) row = NULL;
    Target target;

    int r = write_begin(provider, uri, &target, error);
    if (r >= 0)
        r = write_end(provider, insert_run(database_of(provider), uri, target, values, &row, error), error);
    if (r >= 0)
        *ret = AM_TAKE(row);
    return r;
}

/* A write also reads what its foreign keys need, which no fence must stop. So the selection is judged in a query. For a
 * view that query also gives the count, since SQLite counts no rows that triggers handle. */
static int where_check(Session *writer, Target target, const AmQuery *where, int64_t *view_count, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) select = NULL;

    sqlite.str_appendall(sql, "SELECT count(*)");
    int r =
        statement_add_from(sql, target, where, error) ?: statement_prepare(writer, &sql, target.table, &select, error);
    if (r < 0 || target.table->kind != TABLE_VIEW)
        return r;

    session_restart_clock(writer);
    r = statement_bind_where(select, target, where, error) ?: session_step(writer, select, error);
    if (r < 0)
        return r;
    *view_count = sqlite.column_int64(select, 0);
    return 0;
}

/* What tells a view's rows apart for a selection, with no NULL in it and whatever the columns' collations. */
static void sql_add_identity(sqlite3_str *sql, const Table *view) {
    for (size_t i = 0; i < view->columns.count; i++)
        sqlite.str_appendf(sql, "%stypeof(\"%w\"), ifnull(\"%w\", 0)", i > 0 ? ", " : "", view->columns.items[i],
                           view->columns.items[i]);
}

/* A write must name the view itself, so it takes the rows that a query behind the barrier finds. */
static int change_add_where(sqlite3_str *sql, Target target, const AmQuery *where, AmError *error) {
    if (!statement_needs_barrier(target, where))
        return statement_add_where(sql, target, where, error);

    sqlite.str_appendall(sql, " WHERE (");
    sql_add_identity(sql, target.table);
    sqlite.str_appendall(sql, ") IN (SELECT ");
    sql_add_identity(sql, target.table);
    const int r = statement_add_from(sql, target, where, error);
    sqlite.str_appendall(sql, ")");
    return r;
}

/* A right to one row must not reach another's place. */
static int update_check(Target target, const AmBundle *values, AmError *error) {
    if (am_bundle_count(values) == 0)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "an update needs a value for some column");
    for (size_t i = 0; target.row != NO_ROW && i < am_bundle_count(values); i++)
        if (table_find_column(target.table, am_bundle_key_at(values, i)) == target.table->key &&
            am_value_get_int64(am_bundle_value_at(values, i), NO_ROW) != target.row)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a row's own URI cannot change its %s",
                                target.table->key);
    return 0;
}

/* With no `values` it deletes. */
static int change_run(Session *writer, Target target, const AmBundle *values, const AmQuery *where, int64_t *count,
                      AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) statement = NULL;
    int64_t view_count = 0;

    sqlite.str_appendf(sql, values ? "UPDATE \"%w\" SET " : "DELETE FROM \"%w\"", target.table->name);
    int r = values ? update_check(target, values, error) : 0;
    if (r >= 0)
        r = sql_add_columns(sql, target.table, values, " = ?", error);
    if (r >= 0)
        r = where_check(writer, target, where, &view_count, error) ?: change_add_where(sql, target, where, error);
    if (r >= 0)
        r = statement_prepare(writer, &sql, NULL, &statement, error);
    if (r >= 0)
        r = statement_bind_values(statement, values, error) ?: statement_bind_where(statement, target, where, error);
    if (r >= 0)
        r = write_run(writer, statement, values ? AM_CHANGE_UPDATE : AM_CHANGE_DELETE, &target, error);
    if (r >= 0)
        *count = target.table->kind == TABLE_VIEW ? view_count : sqlite.changes64(writer->db);
    return r;
}

int database_update(AmProvider *provider, const AmUri *uri, const AmBundle *values, const AmQuery *where,
                    int64_t *ret_count, AmError *error) {
    Target target;

    const int r = write_begin(provider, uri, &target, error);
    if (r < 0)
        return r;
    return write_end(provider, change_run(database_of(provider)->writer, target, values, where, ret_count, error),
                     error);
}

int database_delete(AmProvider *provider, const AmUri *uri, const AmQuery *where, int64_t *ret_count, AmError *error) {
    return database_update(provider, uri, NULL, where, ret_count, error);
}
