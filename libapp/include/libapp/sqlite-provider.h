#pragma once

/* A provider that offers the tables of a SQLite database as content://AUTHORITY/TABLE and .../TABLE/ID:
 *
 *     AM_SQLITE_PROVIDER(NotesProvider,
 *                        .file = "notes.db",
 *                        .migrations = AM_STRINGS("CREATE TABLE notes (_id INTEGER PRIMARY KEY, title TEXT)"),
 *                        .tables = AM_TABLES(AM_TABLE("notes")));
 *
 * SQLite is loaded when such a provider is created. A package need not link it. */

#include <libapp/provider.h>

AM_BEGIN_DECLS

/* All but the name may be left out. */
typedef struct AmTable {
    size_t size;
    const char *name;           /* of a table or a view */
    const char *path;           /* in URIs, with no slash at either end; by default the name */
    const char *const *columns; /* the ones that clients may see and set; by default all */
    const char *key;            /* the offered integer column that tells rows apart; by default _id, if there is one */
    bool read_only;
} AmTable;

typedef struct AmSchema {
    size_t size;
    const char *file; /* in the package's data folder */
    /* SQL, a script for each version. Those that the database has not had yet are run, all in one transaction. Only
     * ever add to the end. */
    const char *const *migrations;
    const AmTable *const *tables;

    /* For each of these, 0 is the default. */
    uint64_t max_size;     /* of the database, in bytes; by default that of the disk */
    uint64_t time_limit;   /* for a statement to end, or to find a thousand rows more: 10 s */
    uint64_t max_log_size; /* 64 MiB. Past it, a write ends the cursors that have not moved within the time limit. */
} AmSchema;

#define AM_TABLE(...) AM_SIZED(AmTable, .name = __VA_ARGS__)
#define AM_TABLES(...) AM_LIST(const AmTable *, __VA_ARGS__)
#define AM_SCHEMA(...) AM_SIZED(AmSchema, __VA_ARGS__)

/* For on_create. Opens and migrates the database, and serves from it each kind of request for which the provider's
 * class has no callback. */
int am_provider_use_sqlite(AmProvider *provider, const AmSchema *schema, AmError *error);

/* Defines the class that <provider name=".Name"> declares, from the fields of an AmSchema. */
#define AM_SQLITE_PROVIDER(name, ...)                                           \
    static int am_create_##name(AmProvider *provider, AmError *error) {         \
        return am_provider_use_sqlite(provider, AM_SCHEMA(__VA_ARGS__), error); \
    }                                                                           \
    AM_PROVIDER(name, .on_create = am_create_##name)

AM_END_DECLS
