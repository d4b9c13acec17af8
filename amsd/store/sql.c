#include "amsd/store/store-private.h"
#include "base/collections.h"
#include "base/util.h"
#include "binder/parcel.h"

struct SqlQuery {
    Store *store;
    const char *sql;
    sqlite3_stmt *statement;
    bool in_use;
    UT_hash_handle hh;
};

/* sqlite3_system_errno() is only a copy of errno, and is not taken when a commit fails. */
static int errno_for(int code) {
    const int system_errno = errno;

    switch (code & 0xff) {
    case SQLITE_NOMEM:
        return ENOMEM;
    case SQLITE_FULL:
        return ENOSPC;
    case SQLITE_CONSTRAINT:
        return EEXIST;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return EUCLEAN;
    case SQLITE_BUSY:
        return EBUSY;
    case SQLITE_READONLY:
        return EROFS;
    case SQLITE_TOOBIG:
        return E2BIG;
    case SQLITE_CANTOPEN:
        return system_errno ?: EIO;
    case SQLITE_IOERR:
        /* A quota or a size limit is a full disk too. */
        return system_errno == ENOSPC || system_errno == EDQUOT || system_errno == EFBIG ? ENOSPC : EIO;
    default:
        return EIO;
    }
}

int store_fail(Store *store, int code, AmError *error) {
    const int errnum = errno_for(code);

    if (errnum == EUCLEAN)
        return store_note_damage(store, sqlite3_errmsg(store->db), error);
    if (errnum == ENOSPC)
        syncer_on_full_disk(store);
    if (errnum == ENOSPC)
        return am_error_set_errno(error, errnum, "%s: the disk is full; free some space and try again",
                                  store->files.path);
    if ((code & 0xff) == SQLITE_CANTOPEN)
        return am_error_set_errno(error, errnum, "cannot open %s: %m", store->files.path);
    return am_error_set_errno(error, errnum, "%s: %s", store->files.path,
                              errnum == ENOMEM ? sqlite3_errstr(code) : sqlite3_errmsg(store->db));
}

int store_run_script(Store *store, const char *script, AmError *error) {
    errno = 0;
    const int code = sqlite3_exec(store->db, script, NULL, NULL, NULL);

    return code == SQLITE_OK ? 0 : store_fail(store, code, error);
}

static void statement_free(SqlQuery *query) {
    assert(!query->in_use);
    sqlite3_finalize(query->statement);
    free(query);
}

void store_forget_statements(Store *store) {
    SqlQuery *query = store->statements;

    HASH_CLEAR(hh, store->statements);
    while (query) {
        SqlQuery *next = query->hh.next;
        statement_free(query);
        query = next;
    }
}

/* Returns an SQLite result. */
static int statement_get(Store *store, const char *sql, SqlQuery **ret) {
    SqlQuery *query = NULL;

    HASH_FIND_PTR(store->statements, &sql, query);
    if (query) {
        *ret = query;
        return SQLITE_OK;
    }

    query = calloc(1, sizeof(*query));
    if (!query)
        return SQLITE_NOMEM;
    query->store = store;
    query->sql = sql;
    const int code = sqlite3_prepare_v3(store->db, sql, -1, SQLITE_PREPARE_PERSISTENT, &query->statement, NULL);
    if (code == SQLITE_OK)
        HASH_ADD_PTR(store->statements, sql, query);
    if (!HASH_ADDED(hh, query)) {
        statement_free(query);
        return code == SQLITE_OK ? SQLITE_NOMEM : code;
    }
    *ret = query;
    return SQLITE_OK;
}

static int bind_value(sqlite3_stmt *statement, int index, const SqlValue *value) {
    if (value->type == SQL_TYPE_INT)
        return sqlite3_bind_int64(statement, index, value->integer);
    if (value->type == SQL_TYPE_TEXT)
        return sqlite3_bind_text(statement, index, value->text, -1, SQLITE_STATIC);
    return sqlite3_bind_blob64(statement, index, value->bytes, value->size, SQLITE_STATIC);
}

static int store_admit_write(Store *store, AmError *error) {
    if (am_error_is_set(&store->damage))
        return am_error_copy(error, &store->damage);
    return store->transaction.open ? 0 : syncer_admit_write(store, error);
}

int sql_query(Store *store, const char *sql, const SqlValue *values, SqlQuery **ret, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int count = 0;

    int r = store->db ? 0 : store_connect(store, error);
    if (r < 0)
        return r;

    /* SQLite ends a transaction by itself after some failures. What follows must not be committed on its own. */
    if (store->transaction.open && sqlite3_get_autocommit(store->db))
        return am_error_set_errno(error, ECANCELED, "%s: an earlier failure ended the transaction", store->files.path);

    int code = statement_get(store, sql, &query);
    if (code != SQLITE_OK)
        return store_fail(store, code, error);
    assert(!query->in_use);
    query->in_use = true;
    store->n_queries++;

    r = sqlite3_stmt_readonly(query->statement) ? 0 : store_admit_write(store, error);
    if (r < 0)
        return r;
    for (; code == SQLITE_OK && values[count].type != SQL_TYPE_END; count++)
        code = bind_value(query->statement, count + 1, &values[count]);
    if (code != SQLITE_OK)
        return store_fail(store, code, error);
    assert(count == sqlite3_bind_parameter_count(query->statement));

    *ret = AM_TAKE(query);
    return 0;
}

int sql_next(SqlQuery *query, AmError *error) {
    errno = 0;
    const int code = sqlite3_step(query->statement);

    if (code != SQLITE_ROW)
        return code == SQLITE_DONE ? 0 : store_fail(query->store, code, error);

    /* Fetching a text can run out of memory, which must not look like a NULL to the caller. */
    for (int i = 0; i < sqlite3_column_count(query->statement); i++)
        if (sqlite3_column_type(query->statement, i) == SQLITE_TEXT && !sqlite3_column_text(query->statement, i))
            return store_fail(query->store, SQLITE_NOMEM, error);
    return 1;
}

void sql_finish(SqlQuery *query) {
    if (!query)
        return;
    sqlite3_reset(query->statement);
    sqlite3_clear_bindings(query->statement);
    query->in_use = false;
    query->store->n_queries--;
}

int sql_run(Store *store, const char *sql, const SqlValue *values, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = sql_query(store, sql, values, &query, error);

    if (r < 0)
        return r;
    do
        r = sql_next(query, error);
    while (r > 0);
    return r;
}

int64_t sql_inserted_id(const Store *store) {
    return sqlite3_last_insert_rowid(store->db);
}

int64_t sql_int(const SqlQuery *query, int column) {
    return sqlite3_column_int64(query->statement, column);
}

const char *sql_text(const SqlQuery *query, int column) {
    return (const char *)sqlite3_column_text(query->statement, column);
}

const uint8_t *sql_blob(const SqlQuery *query, int column, size_t *ret_size) {
    const uint8_t *bytes = sqlite3_column_blob(query->statement, column);

    *ret_size = (size_t)sqlite3_column_bytes(query->statement, column);
    return bytes;
}

int sql_parcel(const SqlQuery *query, int column, AmParcel **ret) {
    size_t size;
    const uint8_t *bytes = sql_blob(query, column, &size);

    return parcel_new_from_bytes(bytes, size, ret);
}
