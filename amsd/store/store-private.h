#pragma once

#include <sqlite3.h>

#include "amsd/store/sql.h"

struct StoreTransaction {
    Store *store;
    StoreDurability durability;
    bool open;
};

struct Store {
    sqlite3 *db;
    char *path;
    SqlQuery *statements; /* by the address of their SQL */
    StoreTransaction transaction;
};

/* Turns the SQLite result `code`, of the latest call, into an error. */
int store_fail(const Store *store, int code, AmError *error);
/* Runs one or more statements that take no values, and does not keep them. */
int store_run_script(Store *store, const char *script, AmError *error);
void store_forget_statements(Store *store);

/* Reads the database without changing it, and fails unless this amsd can use it. */
int schema_read_version(Store *store, int *ret, AmError *error);
int schema_migrate(Store *store, int from_version, AmError *error);
