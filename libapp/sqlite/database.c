/* Opens and migrates the database, and makes it a provider's. */

#include "sqlite/database.h"

#include <inttypes.h>
#include <stdio.h>

#include "app/provider/host.h"
#include "app/string-list.h"
#include "base/sized.h"
#include "base/text.h"
#include "base/util.h"

#define DEFAULT_TIME_LIMIT (10 * AM_SEC)
#define DEFAULT_MAX_LOG_SIZE ((uint64_t)64 << 20)
/* What the log's file shrinks to. It is what SQLite lets it grow to when no reader is in the way. */
#define USUAL_LOG_SIZE ((uint64_t)4 << 20)

Database *database_of(const AmProvider *provider) {
    return provider->backend;
}

static void database_free(void *userdata) {
    Database *database = userdata;

    sqlite.finalize(database->last_insert);
    session_free(database->writer);
    for (size_t i = 0; i < database->n_tables; i++)
        table_deinit(&database->tables[i]);
    free(database->tables);
    free(database->log_path);
    free(database->path);
    free(database);
}
AM_DEFINE_CLEANUP(Database, database_free);

/* The first value of a query of the provider's own. */
static int session_read_number(Session *session, const char *sql, int64_t *ret, AmError *error) {
    AM_AUTO(sqlite3_stmt) select = NULL;

    const int r = session_prepare(session, sql, NULL, &select, error);
    if (r < 0)
        return r;
    if (sqlite.step(select) != SQLITE_ROW)
        return session_fail(session, error);
    *ret = sqlite.column_int64(select, 0);
    return 0;
}

/* A pragma takes no parameters. */
static int session_set(Session *session, const char *pragma, uint64_t value, AmError *error) {
    char sql[80];

    snprintf(sql, sizeof(sql), "PRAGMA %s = %" PRIu64, pragma, value);
    return session_run(session, sql, error);
}

/* Foreign keys are off meanwhile, so that a script can make a table anew, and are checked at the end. After a failure,
 * closing the session undoes it all. */
static int database_migrate(Database *database, AmStringArray scripts, AmError *error) {
    Session *writer = database->writer;
    int64_t version = 0, n_broken = 0;

    int r = session_read_number(writer, "PRAGMA user_version", &version, error);
    if (r >= 0 && (uint64_t)version > scripts.count)
        return am_error_set_errno(error, EPROTONOSUPPORT,
                                  "%s has schema version %" PRId64 ", and this package knows only up to %zu; install a "
                                  "newer one",
                                  database->path, version, scripts.count);
    /* Only now, so that a database that is refused stays as it is. */
    if (r >= 0)
        r = session_run(writer, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = OFF",
                        error);
    if (r < 0 || (uint64_t)version == scripts.count)
        return r;

    /* Another of the package's processes may have migrated the file while this one waited for the lock. */
    r = session_run(writer, "BEGIN IMMEDIATE", error)
            ?: session_read_number(writer, "PRAGMA user_version", &version, error);
    for (size_t i = (size_t)version; r >= 0 && i < scripts.count; i++) {
        r = session_run(writer, scripts.items[i], error);
        if (r >= 0 && sqlite.get_autocommit(writer->db))
            r = am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a script must not end the transaction");
        if (r < 0)
            return am_error_prefix(error, r, "cannot migrate %s to version %zu", database->path, i + 1);
    }
    if (r >= 0)
        r = session_read_number(writer, "SELECT count(*) FROM pragma_foreign_key_check", &n_broken, error);
    if (r >= 0 && n_broken > 0)
        return am_error_set(error, AM_EX_SQLITE_CONSTRAINT,
                            "migrating %s would break the foreign keys of %" PRId64 " row%s", database->path, n_broken,
                            text_plural(n_broken));
    return r < 0 ? r : session_set(writer, "user_version", scripts.count, error) ?: session_run(writer, "COMMIT", error);
}

static int database_configure(Database *database, const AmSchema *schema, AmError *error) {
    Session *writer = database->writer;
    int64_t page_size = 1;

    int r = session_run(writer, "PRAGMA foreign_keys = ON", error);
    if (r >= 0)
        r = session_set(writer, "journal_size_limit", MIN(USUAL_LOG_SIZE, database->max_log_size), error);
    if (r < 0 || schema->max_size == 0)
        return r;
    return session_read_number(writer, "PRAGMA page_size", &page_size, error)
               ?: session_set(writer, "max_page_count", MAX(schema->max_size / (uint64_t)page_size, 1), error);
}

static int database_offer(Database *database, const AmTable *const *offers, AmError *error) {
    size_t count = 1;

    while (offers[count])
        count++;
    database->tables = calloc(count, sizeof(*database->tables));
    if (!database->tables)
        return am_error_set_errno(error, ENOMEM, "%m");

    while (database->n_tables < count) {
        Table *table = &database->tables[database->n_tables];

        const int r = table_init(table, offers[database->n_tables++], database->writer, error);
        if (r < 0)
            return r;
        for (const Table *earlier = database->tables; earlier < table; earlier++)
            if (text_equal(earlier->path, table->path))
                return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "two tables have the path %s", table->path + 1);
    }
    return 0;
}

static int database_new(AmProvider *provider, const AmSchema *schema, Database **ret, AmError *error) {
    const char *folder = am_application_get_data_dir(am_application());
    AM_AUTO(Database) database = malloc(sizeof(*database));

    if (!database)
        return am_error_set_errno(error, ENOMEM, "%m");
    *database = (Database){
        .provider = provider,
        .path = text_format("%s/%s", folder, schema->file),
        .log_path = text_format("%s/%s-wal", folder, schema->file),
        .time_limit = schema->time_limit ?: DEFAULT_TIME_LIMIT,
        .max_log_size = schema->max_log_size ?: DEFAULT_MAX_LOG_SIZE,
        .write_mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
        .read_mutex = PTHREAD_MUTEX_INITIALIZER,
    };
    if (!database->path || !database->log_path)
        return am_error_set_errno(error, ENOMEM, "%m");

    int r = session_new(database, true, &database->writer, error);
    if (r >= 0)
        r = database_migrate(database, string_list_to_array(schema->migrations), error);
    if (r >= 0)
        r = database_configure(database, schema, error);
    if (r >= 0)
        r = database_offer(database, schema->tables, error);
    if (r >= 0)
        *ret = AM_TAKE(database);
    return r;
}

static int database_get_type(AmProvider *provider, const AmUri *uri, char **ret, AmError *error) {
    Target target;

    const int r = target_find(database_of(provider), uri, &target, error);
    if (r < 0)
        return r;
    *ret = text_format("vnd.android.cursor.%s/vnd.%s.%s", target.row == NO_ROW ? "dir" : "item",
                       am_application_get_package(am_application()), target.table->name);
    return *ret ? 0 : -ENOMEM;
}

int am_provider_use_sqlite(AmProvider *provider, const AmSchema *schema, AmError *error) {
    Database *database = NULL;
    AmSchema whole;

    if (!provider || provider->backend || provider_host_find(provider->info->authorities.items[0]))
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "a provider takes its database once, in on_create");
    int r = SIZED_COPY(&whole, schema, "AM_SCHEMA()", error);
    if (r < 0)
        return r;
    if (!whole.file || !whole.tables || !whole.tables[0])
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a schema needs a file and a table");

    r = sqlite_load(error) ?: database_new(provider, &whole, &database, error);
    if (r < 0)
        return r;
    provider->backend = database;
    provider->destroy_backend = database_free;

    AmProviderClass *callbacks = &provider->callbacks;
    callbacks->query = callbacks->query ?: database_query;
    callbacks->insert = callbacks->insert ?: database_insert;
    callbacks->update = callbacks->update ?: database_update;
    callbacks->remove = callbacks->remove ?: database_delete;
    callbacks->get_type = callbacks->get_type ?: database_get_type;
    if (!callbacks->begin_batch && !callbacks->end_batch) {
        callbacks->begin_batch = database_begin;
        callbacks->end_batch = database_end;
    }
    return 0;
}
