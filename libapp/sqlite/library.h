#pragma once

/* SQLite, loaded on need. The zygote and every app have libapp, and most have no use for a database. Loading it by
 * name also spares a package a library of ours, which its uid might have no way to reach. */

#include <libapp/error.h>
#include <sqlite3.h>

/* clang-format off */
#define SQLITE_FUNCTIONS(X)                                                                                       \
    X(bind_blob64) X(bind_double) X(bind_int64) X(bind_null) X(bind_parameter_count) X(bind_text) X(busy_timeout) \
    X(changes64) X(clear_bindings) X(close_v2) X(column_count) X(column_int64) X(column_name) X(column_value)     \
    X(db_config) X(errcode) X(errmsg) X(exec) X(finalize) X(free) X(get_autocommit) X(limit) X(open_v2)           \
    X(prepare_v2) X(progress_handler) X(reset) X(set_authorizer) X(sql) X(step) X(str_appendall) X(str_appendf)   \
    X(str_finish) X(str_new) X(stricmp) X(strnicmp) X(total_changes64) X(value_blob) X(value_bytes)               \
    X(value_double) X(value_int64) X(value_text) X(value_type)
/* clang-format on */

typedef struct SqliteLibrary {
#define SQLITE_FIELD(name) __typeof__(sqlite3_##name) *name;
    SQLITE_FUNCTIONS(SQLITE_FIELD)
#undef SQLITE_FIELD
} SqliteLibrary;

/* `sqlite.step` is sqlite3_step(), and so on, once sqlite_load() has succeeded. */
extern SqliteLibrary sqlite;

/* On the main looper. */
int sqlite_load(AmError *error);

AM_DEFINE_CLEANUP(sqlite3_stmt, sqlite.finalize);
