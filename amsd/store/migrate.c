/* Brings a database from the version that it has to the schema's, in one transaction. */

#include <endian.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/fd.h"
#include "base/hash.h"
#include "base/text.h"

#define APPLICATION_ID 0x616d7364 /* "amsd" */

/* In 32-bit words, of the database's header. */
#define HEADER_USER_VERSION 15
#define HEADER_APPLICATION_ID 17

static int read_number(Store *store, const char *sql, int64_t *ret, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = sql_query(store, sql, SQL_VALUES(), &query, error);

    if (r >= 0)
        r = sql_next(query, error);
    if (r >= 0)
        *ret = r > 0 ? sql_int(query, 0) : 0;
    return r;
}

static int refuse_if_newer(const char *path, const Schema *schema, int64_t version, AmError *error) {
    if (version <= schema->version)
        return 0;
    return am_error_set_errno(error, EPROTONOSUPPORT,
                              "%s has schema version %d, and this amsd knows only up to %d; run a newer amsd", path,
                              (int)version, schema->version);
}

/* The log is opened first: if it is replaced meanwhile, all that it had is in the database. */
int store_check_version(const char *path, AmError *error) {
    AM_AUTO(char) wal_path = text_format("%s-wal", path);
    AUTO_FD wal_fd = wal_path ? open(wal_path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC) : -1;
    AUTO_FD fd = open(path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    uint32_t header[HEADER_APPLICATION_ID + 1], n_frames = 0;

    if (fd < 0)
        return errno == ENOENT ? 0 : am_error_set_errno(error, errno, "cannot open %s: %m", path);
    const bool found =
        (wal_count(wal_fd, &n_frames) >= 0 && wal_read_first_page(wal_fd, n_frames, header, sizeof(header)) > 0) ||
        read(fd, header, sizeof(header)) == sizeof(header);
    if (!found || be32toh(header[HEADER_APPLICATION_ID]) != APPLICATION_ID)
        return 0;
    return refuse_if_newer(path, &store_schema, (int32_t)be32toh(header[HEADER_USER_VERSION]), error);
}

/* A newer amsd's tables may be beyond this SQLite, which would call them damaged. */
int schema_read_version(Store *store, const Schema *schema, int *ret, AmError *error) {
    int64_t id = 0, version = 0, n_changes = 0;

    int r = read_number(store, "PRAGMA application_id", &id, error);
    if (r >= 0)
        r = read_number(store, "PRAGMA user_version", &version, error);
    if (r >= 0)
        r = read_number(store, "PRAGMA schema_version", &n_changes, error);
    if (r < 0)
        return r;

    if ((id != 0 || version != 0 || n_changes != 0) && (id != APPLICATION_ID || version < 1))
        return store_note_damage(store, "it is not a database of amsd", error);
    r = refuse_if_newer(store->files.path, schema, version, error);
    if (r >= 0)
        *ret = (int)version;
    return r;
}

static int hash_tables(Store *store, int64_t *ret, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    uint64_t hash = HASH_START;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB 'sqlite_*' ORDER BY name");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const char *sql = sql_text(query, 0) ?: "";

        hash = hash_bytes(hash, sql, strlen(sql));
    }
    if (r >= 0)
        *ret = (int64_t)hash;
    return r;
}

/* A flipped bit in a column's name passes every check of SQLite's, and then fails each statement that uses it. */
int schema_verify(Store *store, AmError *error) {
    int64_t n_columns = 0, expected = 0, found = 0;

    int r = hash_tables(store, &found, error);
    if (r >= 0)
        r = read_number(store, "SELECT count(*) FROM pragma_table_info('store_state') WHERE name = 'tables_hash'",
                        &n_columns, error);
    if (r >= 0 && n_columns > 0)
        r = read_number(store, "SELECT tables_hash FROM store_state", &expected, error);
    if (r < 0)
        return r;
    return found == expected ? 0 : store_note_damage(store, "its tables are not as amsd made them", error);
}

static int schema_stamp(Store *store, const Schema *schema, AmError *error) {
    int64_t hash = 0, n_dangling = 0;
    char stamp[80];

    int r = read_number(store, "SELECT count(*) FROM pragma_foreign_key_check", &n_dangling, error);
    if (r >= 0 && n_dangling > 0)
        return am_error_set_errno(error, EINVAL, "some rows would refer to others that do not exist");
    if (r >= 0)
        r = hash_tables(store, &hash, error);
    if (r >= 0)
        r = SQL_RUN(store, error, "UPDATE store_state SET tables_hash = ?", SQL_INT(hash));

    /* A pragma takes no parameters. */
    snprintf(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %d", APPLICATION_ID,
             schema->version);
    return r < 0 ? r : store_run_script(store, stamp, error);
}

static int schema_run_steps(Store *store, const Schema *schema, int from_version, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    int r = store_begin(store, STORE_DURABLE, &transaction, error);

    for (int version = from_version; version < schema->version; version++)
        for (const char *const *script = schema->steps[version]; r >= 0 && *script; script++)
            r = store_run_script(store, *script, error);
    if (r >= 0)
        r = schema_stamp(store, schema, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

/* With foreign keys on, a step that makes a table anew would delete every row that refers to the old one. */
int schema_migrate(Store *store, const Schema *schema, int from_version, AmError *error) {
    if (from_version == schema->version)
        return 0;

    int r = store_run_script(store, "PRAGMA foreign_keys = OFF", error);
    if (r >= 0)
        r = schema_run_steps(store, schema, from_version, error);
    if (r < 0 && from_version > 0)
        return am_error_prefix(error, r, "the database stays at version %d, as it cannot be brought to version %d",
                               from_version, schema->version);
    store_disconnect(store);
    return r < 0 ? r : store_connect(store, error);
}
