/* Opening a database, and what happens to one that is damaged. Nothing is written until it has passed every check. */

#include <inttypes.h>
#include <libapp/log.h>
#include <unistd.h>

#include "amsd/store/store-private.h"
#include "base/text.h"

/* In bytes, of the database's header. */
#define HEADER_SIZE 100
#define HEADER_WRITE_FORMAT 18
#define HEADER_SCHEMA_FORMAT 47

int store_note_damage(Store *store, const char *cause, AmError *error) {
    if (!am_error_is_set(&store->damage)) {
        am_error_set_errno(&store->damage, EUCLEAN, "%s is damaged: %s", store->files.path, cause);
        if (store->on_damage)
            store->on_damage(store->damage_userdata);
    }
    return am_error_copy(error, &store->damage);
}

void store_set_damage_listener(Store *store, AmRunFn listener, void *userdata) {
    store->on_damage = listener;
    store->damage_userdata = userdata;
}

const AmError *store_damage(const Store *store) {
    return am_error_is_set(&store->damage) ? &store->damage : NULL;
}

int store_condemn(Store *store, AmError *error) {
    /* So that no round writes the mark after this. */
    store_note_damage(store, "its records make no sense", NULL);
    store_settle(store);

    const int r = files_write_mark(&store->files, MARK_CONDEMNED, true);
    return r < 0 ? am_error_set_errno(error, r, "cannot write %s: %m", store->files.mark_path) : 0;
}

bool store_is_new(const Store *store) {
    return store->is_new;
}

/* Unlike quick_check, it compares each index with its table. */
static int check_pages(Store *store, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error, "PRAGMA integrity_check(1)");

    if (r >= 0)
        r = sql_next(query, error);
    if (r <= 0 || text_equal(sql_text(query, 0), "ok"))
        return r;

    /* The line before it names the database. */
    const char *verdict = sql_text(query, 0) ?: "", *newline = strrchr(verdict, '\n');
    return store_note_damage(store, newline ? newline + 1 : verdict, error);
}

static int count_durable_commits(Store *store, int64_t *ret, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error, "SELECT durable_commits FROM store_state");

    if (r >= 0)
        r = sql_next(query, error);
    if (r > 0)
        *ret = sql_int(query, 0);
    return r;
}

static int check_mark(Store *store, int64_t n_durable, AmError *error) {
    const int64_t mark = files_read_mark(&store->files);

    if (mark <= n_durable)
        return 0;
    if (mark == MARK_CONDEMNED)
        return store_note_damage(store, "the last amsd found it so", error);

    AM_AUTO(char) cause = text_format("it has only %" PRId64 " of the %" PRId64
                                      " commits that were acknowledged, so its log is damaged or missing",
                                      n_durable, mark);
    return store_note_damage(store, cause ?: "it has lost commits", error);
}

/* What SQLite does not call damage. It would delete the log of a database of one byte or none, and take a wrong format
 * number for that of a later SQLite. */
static int check_header(Store *store, AmError *error) {
    const StoreFiles *files = &store->files;
    uint8_t header[HEADER_SIZE];
    const ssize_t size = pread(files->database_fd, header, sizeof(header), 0);

    if (size < 0 && errno != EIO)
        return am_error_set_errno(error, errno, "cannot read %s: %m", files->path);
    if (size == 0 && files_is_empty(files->wal_fd) && files_read_mark(files) == 0)
        return 0;
    if (size == 0)
        return store_note_damage(store, "it is missing or empty", error);
    if (size < HEADER_SIZE || header[HEADER_WRITE_FORMAT] > 2 || header[HEADER_SCHEMA_FORMAT] > 4)
        return store_note_damage(store, "its header is not that of a database", error);
    return 0;
}

static int store_check(Store *store, const Schema *schema, int *ret_version, AmError *error) {
    int64_t n_durable = 0;
    int version = 0;

    int r = check_header(store, error);
    if (r >= 0)
        r = store_connect_bare(store, error);
    if (r >= 0)
        r = schema_read_version(store, schema, &version, error);
    if (r >= 0)
        r = store_configure(store, error);
    if (r >= 0 && version > 0 && (r = check_pages(store, error)) >= 0 && (r = schema_verify(store, error)) >= 0)
        r = count_durable_commits(store, &n_durable, error);
    if (r >= 0)
        r = check_mark(store, n_durable, error);
    if (r >= 0)
        r = syncer_start(store, n_durable, error);
    if (r >= 0)
        *ret_version = version;
    return r;
}

/* The switch to WAL mode is the one write that SQLite makes to the database itself, so there it syncs. */
static int store_use_log(Store *store, AmError *error) {
    return store_run_script(store, "PRAGMA synchronous = FULL; PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF",
                            error);
}

static int store_replace_damaged(Store *store, const char *path, AmError *error) {
    AM_AUTO(char) aside = NULL;

    store_disconnect(store);
    const int r = files_set_aside(&store->files, &aside, error);
    if (r < 0)
        return am_error_prefix(error, r, "%s", am_error_message(&store->damage));

    am_log(AM_LOG_ERROR, "%s; a new database takes its place%s%s", am_error_message(&store->damage),
           aside ? ", and what is left of it is kept as " : "", aside ?: "");
    am_error_clear(&store->damage);
    am_error_clear(error);
    /* Those that had content have other names now. */
    files_close(&store->files);
    return files_open(&store->files, path, error);
}

int store_open_with_schema(const char *path, const Schema *schema, Store **ret, AmError *error) {
    AM_AUTO(Store) store = malloc(sizeof(*store));
    int version = 0;

    if (!store)
        return am_error_set_errno(error, ENOMEM, "cannot open %s: %m", path);
    *store = (Store){.files = STORE_FILES_CLOSED, .syncer.old_wal_fd = -1};

    int r = files_open(&store->files, path, error);
    if (r >= 0)
        r = store_check(store, schema, &version, error);
    if (store_damage(store) && (r = store_replace_damaged(store, path, error)) >= 0)
        r = store_check(store, schema, &version, error);
    if (r >= 0)
        r = store_use_log(store, error);
    if (r >= 0)
        r = schema_migrate(store, schema, version, error);
    if (r < 0)
        return r;

    store->is_open = true;
    store->is_new = version == 0;
    *ret = AM_TAKE(store);
    return 0;
}

int store_open(const char *path, Store **ret, AmError *error) {
    return store_open_with_schema(path, &store_schema, ret, error);
}

void store_close(Store *store) {
    if (!store)
        return;
    store->on_damage = NULL;
    if (store->is_open && files_is_gone(&store->files, store->files.database_fd, store->files.path))
        store_note_damage(store, DAMAGE_GONE, NULL);
    if (store->is_open && store_damage(store))
        (void)store_condemn(store, NULL);
    syncer_stop(store);
    store_disconnect(store);
    files_close(&store->files);
    am_error_clear(&store->damage);
    free(store);
}
