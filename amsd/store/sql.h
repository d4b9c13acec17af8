#pragma once

/* Statements, for the files of this folder only. The SQL is always a string literal: it is prepared once and found
 * again by its address, and values can reach it only as parameters.
 *
 *     r = SQL_RUN(store, error, "DELETE FROM package WHERE name = ?", SQL_TEXT(name));
 *
 *     AM_AUTO(SqlQuery) query = NULL;
 *     r = SQL_QUERY(store, &query, error, "SELECT name FROM package WHERE uid = ?", SQL_INT(uid));
 *     ...
 *     while ((r = sql_next(query, error)) > 0)
 *         use(sql_text(query, 0));
 */

#include <libapp/parcel.h>

#include "amsd/store/store.h"

typedef struct SqlQuery SqlQuery;

typedef enum SqlType {
    SQL_TYPE_END,
    SQL_TYPE_INT,
    SQL_TYPE_TEXT,
    SQL_TYPE_BLOB,
} SqlType;

typedef struct SqlValue {
    SqlType type;
    int64_t integer;
    const char *text;
    const uint8_t *bytes;
    size_t size;
} SqlValue;

/* A NULL pointer is SQL's NULL. Text and bytes are not copied: they must last as long as the query. */
#define SQL_INT(value) ((SqlValue){.type = SQL_TYPE_INT, .integer = (int64_t)(value)})
#define SQL_TEXT(value) ((SqlValue){.type = SQL_TYPE_TEXT, .text = (value)})
#define SQL_BLOB(value, length) ((SqlValue){.type = SQL_TYPE_BLOB, .bytes = (value), .size = (length)})

#define SQL_VALUES(...) ((const SqlValue[]){__VA_ARGS__ __VA_OPT__(, ){.type = SQL_TYPE_END}})
#define SQL_RUN(store, error, sql, ...) sql_run(store, "" sql, SQL_VALUES(__VA_ARGS__), error)
#define SQL_QUERY(store, ret, error, sql, ...) sql_query(store, "" sql, SQL_VALUES(__VA_ARGS__), ret, error)

/* Runs a statement to its end. -EEXIST if it breaks a constraint, -ENOSPC if the disk is full. */
int sql_run(Store *store, const char *sql, const SqlValue *values, AmError *error);
/* The rowid that the latest INSERT made. */
int64_t sql_inserted_id(const Store *store);

/* A statement can be in use only once at a time. */
int sql_query(Store *store, const char *sql, const SqlValue *values, SqlQuery **ret, AmError *error);
/* 1 when there is a row, 0 after the last. */
int sql_next(SqlQuery *query, AmError *error);
void sql_finish(SqlQuery *query);
AM_DEFINE_CLEANUP(SqlQuery, sql_finish);

/* The columns of the current row, from 0. Pointers are valid until the next row, and NULL for SQL's NULL. */
int64_t sql_int(const SqlQuery *query, int column);
const char *sql_text(const SqlQuery *query, int column);
/* NULL for an empty blob too. */
const uint8_t *sql_blob(const SqlQuery *query, int column, size_t *ret_size);
/* A blob that is the flat form of a parcel. -EBADMSG if it is not. */
int sql_parcel(const SqlQuery *query, int column, AmParcel **ret);
