/* The tables that are offered, and the URIs that name them. */

#include <inttypes.h>

#include "base/sized.h"
#include "base/text.h"
#include "content/content-uri.h"
#include "sqlite/database.h"

#define DEFAULT_KEY "_id"

const char *table_find_column(const Table *table, const char *name) {
    for (size_t i = 0; i < table->columns.count; i++)
        if (sqlite.stricmp(table->columns.items[i], name) == 0)
            return table->columns.items[i];
    return NULL;
}

int table_require_column(const Table *table, const char *name, const char **ret, AmError *error) {
    const char *column = table_find_column(table, name);
    AM_AUTO(char) choices = NULL;

    if (column) {
        *ret = column;
        return 0;
    }
    for (size_t i = 0; i < table->columns.count; i++) {
        AM_AUTO(char) before = choices;

        choices = text_format("%s%s%s", before ?: "", before ? ", " : "", table->columns.items[i]);
    }
    return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s has %s, but no \"%s\"", table->path + 1,
                        choices ?: "columns", name);
}

static int table_load_columns(Table *table, const char *const *offered, Session *session, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) select = NULL;

    sqlite.str_appendall(sql, offered ? "SELECT" : "SELECT *");
    for (size_t i = 0; offered && offered[i]; i++)
        sqlite.str_appendf(sql, "%s \"%w\"", i > 0 ? "," : "", offered[i]);
    sqlite.str_appendf(sql, " FROM \"%w\"", table->name);

    const int r = statement_prepare(session, &sql, NULL, &select, error);
    if (r < 0)
        return am_error_prefix(error, r, "cannot offer the table %s", table->name);
    for (int i = 0; i < sqlite.column_count(select); i++) {
        const char *name = offered ? offered[i] : sqlite.column_name(select, i);
        char *copy = name ? strdup(name) : NULL;

        if (!copy || am_string_array_append(&table->columns, copy) < 0)
            return am_error_set_errno(error, ENOMEM, "%m");
    }
    return 0;
}

static int table_load_kind(Table *table, Session *session, AmError *error) {
    AM_AUTO(sqlite3_str) sql = sqlite.str_new(NULL);
    AM_AUTO(sqlite3_stmt) select = NULL;

    sqlite.str_appendf(
        sql, "SELECT CASE type WHEN 'view' THEN %d WHEN 'virtual' THEN %d ELSE %d END FROM pragma_table_list(%Q)",
        TABLE_VIEW, TABLE_VIRTUAL, TABLE_PLAIN, table->name);
    const int r = statement_prepare(session, &sql, NULL, &select, error);
    if (r < 0)
        return r;

    const int code = sqlite.step(select);
    if (code == SQLITE_ROW)
        table->kind = (TableKind)sqlite.column_int64(select, 0);
    return code == SQLITE_ROW || code == SQLITE_DONE ? 0 : session_fail(session, error);
}

int table_init(Table *table, const AmTable *offer, Session *session, AmError *error) {
    AmTable whole;

    int r = SIZED_COPY(&whole, offer, "AM_TABLE()", error);
    if (r < 0)
        return r;
    if (!whole.name)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a table has no name");

    table->name = strdup(whole.name);
    table->path = text_format("/%s", whole.path ?: whole.name);
    table->read_only = whole.read_only;
    if (!table->name || !table->path)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (strstr(table->path, "//") || strrchr(table->path, '/')[1] == '\0')
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the path of the table %s has an empty segment",
                            table->name);

    r = table_load_columns(table, whole.columns, session, error) ?: table_load_kind(table, session, error);
    if (r < 0)
        return r;
    table->key = table_find_column(table, DEFAULT_KEY);
    return whole.key ? table_require_column(table, whole.key, &table->key, error) : 0;
}

void table_deinit(Table *table) {
    free(table->name);
    free(table->path);
    am_string_array_clear(&table->columns);
}

/* A row has one spelling, or "07" would get past a permission on the path of row 7. */
static bool table_serves(const Table *table, const AmUri *uri, const char *path, int64_t *row) {
    const char *rest = text_skip_prefix(path, table->path);
    const char *last = am_uri_get_last_segment(uri);

    *row = NO_ROW;
    if (!rest || !*rest)
        return rest;
    return table->key && *rest == '/' && text_equal(rest + 1, last) && (last[0] != '0' || !last[1]) &&
           am_uri_get_id(uri, row) >= 0;
}

int target_find(Database *database, const AmUri *uri, Target *ret, AmError *error) {
    AM_AUTO(char) path = content_uri_plain_path(uri);
    int64_t row;

    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");
    /* Grants go by segments, and a slash inside one would make another path of them. */
    for (size_t i = 0; i < am_uri_get_segment_count(uri); i++)
        if (strchr(am_uri_get_segment(uri, i), '/'))
            *path = '\0';

    for (Table *table = database->tables; table < database->tables + database->n_tables; table++)
        if (table_serves(table, uri, path, &row)) {
            *ret = (Target){table, row};
            return 0;
        }
    return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s is not content://%s%s%s, nor a row of one",
                        am_uri_to_string(uri), am_uri_get_authority(uri), database->tables[0].path,
                        database->n_tables > 1 ? " or another of the provider's tables" : "");
}

AmUri *target_to_uri(Target target, const char *authority) {
    AM_AUTO(AmUri) root = content_uri_new_root(authority);
    AM_AUTO(char) path = am_uri_encode(target.table->path, "/");
    AM_AUTO(char) text = NULL;

    if (root && path && target.row == NO_ROW)
        text = text_format("%s%s", am_uri_to_string(root), path);
    else if (root && path)
        text = text_format("%s%s/%" PRId64, am_uri_to_string(root), path, target.row);
    return am_uri_parse(text);
}
