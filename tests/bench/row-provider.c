/* The notes of the example provider, against the same rows and query on a database in this process. Both readers touch
 * every cell, and a sum over the cells is checked. */

#include <libapp/content.h>
#include <sqlite3.h>
#include <unistd.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/bench/contest.h"
#include "tests/bench/rig.h"
#include "tests/bench/work.h"

#define NOTES "content://org.example.notes/notes"
#define N_ROWS 100000
#define ROWS_AT_ONCE 2000
#define TITLE "The title of a note"
#define BODY "A body, which is some three times as long as the title of a note."

typedef struct Notes {
    size_t count;
    sqlite3 *db;
} Notes;

static int64_t row_sum(int64_t id, const char *title, const char *body) {
    return title && body ? id + *title + *body : 0;
}

static int notes_check(const Notes *notes, int64_t sum, AmError *error) {
    const int64_t count = (int64_t)notes->count;

    if (sum != count * (count + 1) / 2 + count * row_sum(0, TITLE, BODY))
        return am_error_set_errno(error, EBADMSG, "the rows are not those that were stored");
    return 0;
}

static int provider_fill(const Notes *notes, AmError *error) {
    AM_AUTO(AmBundle) note = am_bundle_new();
    const AmBundle *rows[ROWS_AT_ONCE];
    int r = 0;

    if (!note || am_bundle_put_string(note, "title", TITLE) < 0 || am_bundle_put_string(note, "body", BODY) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    for (size_t i = 0; i < ROWS_AT_ONCE; i++)
        rows[i] = note;
    for (size_t done = 0; r >= 0 && done < notes->count; done += ROWS_AT_ONCE)
        r = am_content_bulk_insert(NOTES, rows, MIN(ROWS_AT_ONCE, notes->count - done), error);
    return MIN(r, 0);
}

static int provider_read(void *userdata, Sample *sample, AmError *error) {
    const uint64_t start = now_ns();
    AmCursor *cursor = NULL;
    int64_t sum = 0;

    int r = am_content_query(NOTES, NULL, &cursor, error);
    while (r >= 0 && (r = am_cursor_next(cursor, error)) > 0)
        sum += row_sum(am_cursor_get_int64(cursor, 0), am_cursor_get_text(cursor, 1), am_cursor_get_text(cursor, 2));
    am_cursor_free(cursor);
    sample->value = now_ns() - start;
    return r < 0 ? r : notes_check(userdata, sum, error);
}

/* Without the locks that SQLite takes by default, and with its log folded in, which is its best. */
static int local_fill(Notes *notes, AmError *error) {
    AM_AUTO(char) sql = text_format("PRAGMA journal_mode = WAL;"
                                    "CREATE TABLE notes (_id INTEGER PRIMARY KEY, title TEXT, body TEXT);"
                                    "WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < %zu)"
                                    "INSERT INTO notes SELECT n, '" TITLE "', '" BODY "' FROM c;"
                                    "PRAGMA wal_checkpoint(TRUNCATE)",
                                    notes->count);
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;

    if (!sql || sqlite3_open_v2("notes.db", &notes->db, flags, NULL) != SQLITE_OK ||
        sqlite3_exec(notes->db, sql, NULL, NULL, NULL) != SQLITE_OK)
        return am_error_set_errno(error, EIO, "cannot fill a database: %s", sqlite3_errmsg(notes->db));
    return 0;
}

static int local_read(void *userdata, Sample *sample, AmError *error) {
    const uint64_t start = now_ns();
    const Notes *notes = userdata;
    sqlite3_stmt *select = NULL;
    int64_t sum = 0;

    sqlite3_prepare_v2(notes->db, "SELECT _id, title, body FROM notes ORDER BY _id", -1, &select, NULL);
    while (sqlite3_step(select) == SQLITE_ROW)
        sum += row_sum(sqlite3_column_int64(select, 0), (const char *)sqlite3_column_text(select, 1),
                       (const char *)sqlite3_column_text(select, 2));
    sqlite3_finalize(select);
    sample->value = now_ns() - start;
    return notes_check(notes, sum, error);
}

static int run(Bench *bench, AmError *error) {
    Notes notes = {.count = bench_size(bench, N_ROWS)};
    Cast alone = {1, {getpid()}}, with_provider = alone;
    Rig rig;
    Contender contenders[] = {
        {.name = "amsd", .step = provider_read, .userdata = &notes, .cast = &with_provider},
        {.name = "SQLite in-process", .is_peer = true, .step = local_read, .userdata = &notes, .cast = &alone},
    };

    int r = rig_start(&rig, bench, 0, error);
    if (r >= 0)
        r = rig_install(BUILD_DIR "/examples/org.example.notes", NULL, error);
    if (r >= 0)
        r = provider_fill(&notes, error) ?: local_fill(&notes, error);
    if (r >= 0)
        r = rig_add_to_cast(&rig, &with_provider, error) ?: rig_add_apps_to_cast(&with_provider, error);
    if (r >= 0)
        r = contest_run(bench, UNIT_NS, bench_steps(bench, 15), contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "time, as a multiple of SQLite's", 1 / contenders[1].figure->ratio,
                        BOUND_AT_MOST, 2);
    return 0;
}

const Row row_provider = {.name = "provider", .title = "reading 100,000 rows from a provider", .run = run};
