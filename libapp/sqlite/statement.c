#include "app/string-list.h"
#include "base/text.h"
#include "sqlite/clause.h"
#include "sqlite/database.h"

void statement_discard(sqlite3_str *sql) {
    sqlite.free(sqlite.str_finish(sql));
}

int statement_prepare(Session *session, sqlite3_str **sql, const Table *fence, sqlite3_stmt **ret, AmError *error) {
    char *text = sqlite.str_finish(AM_TAKE(*sql));
    const int r = text ? session_prepare(session, text, fence, ret, error) : am_error_set_errno(error, ENOMEM, "%m");

    sqlite.free(text);
    return r;
}

static bool where_selects(const AmQuery *where) {
    return where->selection && *where->selection;
}

/* The CASE keeps the selection from being tried on any other row, about which an error could tell something. */
int statement_add_where(sqlite3_str *sql, Target target, const AmQuery *where, AmError *error) {
    const size_t n_given = string_list_to_array(where->selection_args).count;
    const char *key = target.table->key;

    const int n_wanted = where_selects(where) ? clause_check(where->selection, "selection", error) : 0;
    if (n_wanted < 0)
        return n_wanted;
    if ((size_t)n_wanted != n_given)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the selection takes %d value%s, not %zu", n_wanted,
                            text_plural(n_wanted), n_given);

    if (target.row != NO_ROW)
        sqlite.str_appendf(sql, " WHERE \"%w\" = ? AND CASE WHEN \"%w\" = ? THEN (%s) END", key, key,
                           where_selects(where) ? where->selection : "1");
    else if (where_selects(where))
        sqlite.str_appendf(sql, " WHERE (%s)", where->selection);
    return 0;
}

bool statement_needs_barrier(Target target, const AmQuery *where) {
    return target.table->kind == TABLE_VIEW && where_selects(where);
}

/* SQLite would merge the selection with a view's own conditions, and may try it first: an error could then quote a row
 * that the view hides. It neither flattens a subquery that has an OFFSET, nor pushes conditions into it. */
int statement_add_from(sqlite3_str *sql, Target target, const AmQuery *where, AmError *error) {
    const Table *table = target.table;

    sqlite.str_appendall(sql, " FROM ");
    if (statement_needs_barrier(target, where)) {
        for (size_t i = 0; i < table->columns.count; i++)
            sqlite.str_appendf(sql, "%s\"%w\"", i == 0 ? "(SELECT " : ", ", table->columns.items[i]);
        sqlite.str_appendf(sql, " FROM \"%w\"", table->name);
        if (target.row != NO_ROW)
            sqlite.str_appendf(sql, " WHERE \"%w\" = %lld", table->key, (long long)target.row);
        sqlite.str_appendall(sql, " LIMIT -1 OFFSET 0) AS ");
    }
    sqlite.str_appendf(sql, "\"%w\"", table->name);
    return statement_add_where(sql, target, where, error);
}

static int bind_result(int code, AmError *error) {
    if (code == SQLITE_OK)
        return 0;
    return am_error_set_errno(error, code == SQLITE_NOMEM ? ENOMEM : EINVAL, "cannot bind a value: %m");
}

int statement_bind_where(sqlite3_stmt *statement, Target target, const AmQuery *where, AmError *error) {
    const AmStringArray arguments = string_list_to_array(where->selection_args);
    int position = sqlite.bind_parameter_count(statement);
    int code = SQLITE_OK;

    for (size_t i = arguments.count; code == SQLITE_OK && i > 0; i--)
        code = sqlite.bind_text(statement, position--, arguments.items[i - 1], -1, SQLITE_TRANSIENT);
    if (code == SQLITE_OK && target.row != NO_ROW)
        code = sqlite.bind_int64(statement, position, target.row)
                   ?: sqlite.bind_int64(statement, position - 1, target.row);
    return bind_result(code, error);
}

static int value_bind(sqlite3_stmt *statement, int position, const AmValue *value) {
    const uint8_t *bytes;
    size_t size;

    switch (am_value_get_type(value)) {
    case AM_VALUE_NULL:
        return sqlite.bind_null(statement, position);
    case AM_VALUE_BOOL:
        return sqlite.bind_int64(statement, position, am_value_get_bool(value, false));
    case AM_VALUE_INT8:
    case AM_VALUE_INT16:
    case AM_VALUE_INT32:
    case AM_VALUE_INT64:
        return sqlite.bind_int64(statement, position, am_value_get_int64(value, 0));
    case AM_VALUE_FLOAT:
    case AM_VALUE_DOUBLE:
        return sqlite.bind_double(statement, position, am_value_get_double(value, 0));
    case AM_VALUE_STRING:
        return sqlite.bind_text(statement, position, am_value_get_string(value), -1, SQLITE_STATIC);
    case AM_VALUE_BYTES:
        bytes = am_value_get_bytes(value, &size);
        return sqlite.bind_blob64(statement, position, bytes, size, SQLITE_STATIC);
    default:
        return SQLITE_MISMATCH;
    }
}

int statement_bind_values(sqlite3_stmt *statement, const AmBundle *values, AmError *error) {
    for (size_t i = 0; i < am_bundle_count(values); i++) {
        const AmValue *value = am_bundle_value_at(values, i);
        const int code = value_bind(statement, (int)i + 1, value);

        if (code == SQLITE_MISMATCH)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s cannot hold a %s", am_bundle_key_at(values, i),
                                am_value_type_name(am_value_get_type(value)));
        if (code != SQLITE_OK)
            return bind_result(code, error);
    }
    return 0;
}
