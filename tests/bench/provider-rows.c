/* provider-rows FILE: times reading 100,000 notes from org.example.notes, and in turns the same query on the same rows
 * in this process, from the new database FILE. It needs an instance of its own, since it adds to the notes. */

#include <libapp/app.h>
#include <sqlite3.h>
#include <stdio.h>

#define NOTES "content://org.example.notes/notes"
#define N_ROWS 100000
#define N_TURNS 41
#define TITLE "The title of a note"
#define BODY "The body of a note, which is some three times as long as that."

static const char local_rows[] =
    "PRAGMA journal_mode = WAL; CREATE TABLE notes (_id INTEGER PRIMARY KEY, title TEXT, body TEXT);"
    "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 100000)"
    "INSERT INTO notes SELECT n, '" TITLE "', '" BODY "' FROM c";

static int provider_fill(AmError *error) {
    static const AmBundle *rows[N_ROWS / 10];
    AM_AUTO(AmBundle) note = am_bundle_new();

    int r = am_bundle_put_string(note, "title", TITLE) ?: am_bundle_put_string(note, "body", BODY);
    for (size_t i = 0; i < N_ROWS / 10; i++)
        rows[i] = note;
    for (int i = 0; r >= 0 && i < 10; i++)
        r = am_content_bulk_insert(NOTES, rows, N_ROWS / 10, error);
    return r;
}

/* Both return a sum over every cell. */
static int64_t provider_read(AmError *error) {
    AM_AUTO(AmCursor) cursor = NULL;
    int64_t sum = 0;

    if (am_content_query(NOTES, NULL, &cursor, error) < 0)
        return -1;
    while (am_cursor_next(cursor, error) > 0)
        sum += am_cursor_get_int64(cursor, 0) + *am_cursor_get_text(cursor, 1) + *am_cursor_get_text(cursor, 2);
    return sum;
}

static int64_t local_read(sqlite3 *db) {
    sqlite3_stmt *select = NULL;
    int64_t sum = 0;

    sqlite3_prepare_v2(db, "SELECT _id, title, body FROM notes ORDER BY _id", -1, &select, NULL);
    while (sqlite3_step(select) == SQLITE_ROW)
        sum += sqlite3_column_int64(select, 0) + *sqlite3_column_text(select, 1) + *sqlite3_column_text(select, 2);
    sqlite3_finalize(select);
    return sum;
}

static int times_compare(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

static double median_ms(uint64_t *times) {
    qsort(times, N_TURNS, sizeof(*times), times_compare);
    return (double)times[N_TURNS >> 1] / AM_MSEC;
}

static int run(sqlite3 *db, AmError *error) {
    uint64_t remote[N_TURNS], local[N_TURNS];

    if (sqlite3_exec(db, local_rows, NULL, NULL, NULL) != SQLITE_OK)
        return am_error_set_errno(error, EIO, "%s", sqlite3_errmsg(db));
    const int r = provider_fill(error);
    if (r < 0)
        return r;

    for (int turn = 0; turn < N_TURNS; turn++) {
        const uint64_t start = am_now();
        const int64_t sum = provider_read(error);
        const uint64_t middle = am_now();

        if (sum != local_read(db))
            return error->result
                       ?: am_error_set_errno(error, EEXIST, "the provider has other rows; use a new instance");
        remote[turn] = middle - start;
        local[turn] = am_now() - middle;
    }
    printf("provider %.1f ms, in-process %.1f ms, ratio %.2f\n", median_ms(remote), median_ms(local),
           median_ms(remote) / median_ms(local));
    return 0;
}

int main(int argc, char **argv) {
    AM_AUTO_ERROR(error);
    sqlite3 *db = NULL;

    if (argc != 2) {
        fputs("usage: provider-rows FILE\n", stderr);
        return 2;
    }
    /* Without the locks that SQLite takes by default, which is its best. */
    sqlite3_open_v2(argv[1], &db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, NULL);
    const int r = run(db, &error);
    if (r < 0)
        fprintf(stderr, "provider-rows: %s\n", am_error_message(&error));
    sqlite3_close(db);
    return r < 0;
}
