#include <limits.h>
#include <time.h>

#include "base/text.h"
#include "base/util.h"
#include "sqlite/clause.h"
#include "sqlite/database.h"

#define INSTRUCTIONS_PER_CHECK 256
#define ROWS_PER_TIME_LIMIT 1000
/* Of a value, or a row. It bounds what a client's expression can build. */
#define MAX_VALUE_SIZE (64 << 20)
#define MAX_PATTERN_LENGTH 1000

uint64_t session_now(void) {
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * AM_SEC + (uint64_t)now.tv_nsec / 1000;
}

/* `view` is set inside a view or a trigger, which are the provider's own. A client cannot set it with a WITH, since
 * that takes a subquery. A read of no column is how SQLite reports a table that is only counted. */
static int session_authorize(void *userdata, int action, const char *table, const char *name, UNUSED const char *schema,
                             const char *view) {
    const Table *fence = ((const Session *)userdata)->fence;

    if (!fence || view || action == SQLITE_SELECT)
        return SQLITE_OK;
    if (action == SQLITE_FUNCTION)
        return clause_allows_function(name) ? SQLITE_OK : SQLITE_DENY;
    if (action == SQLITE_READ &&
        (!*name || (sqlite.stricmp(table, fence->name) == 0 && table_find_column(fence, name))))
        return SQLITE_OK;
    return SQLITE_DENY;
}

static int session_on_progress(void *userdata) {
    const Session *session = userdata;

    return session->stepping && (am_cancellation_check(session->cancellation, NULL) < 0 ||
                                 session->spent + session_now() - session->step_time > session->database->time_limit);
}

int session_fail(const Session *session, AmError *error) {
    /* SQLite calls only ENOSPC, and only in a write, a full disk. */
    const bool no_room = errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
    const char *message = sqlite.errmsg(session->db);

    switch (sqlite.errcode(session->db)) {
    case SQLITE_NOMEM:
        return am_error_set_errno(error, ENOMEM, "%m");
    case SQLITE_MISMATCH:
        /* In a query, only a LIMIT or an OFFSET has a type to miss. */
        if (session != session->database->writer)
            return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "bad sort order: %s", message);
        __attribute__((fallthrough));
    case SQLITE_CONSTRAINT:
        return am_error_set(error, AM_EX_SQLITE_CONSTRAINT, "%s", message);
    case SQLITE_TOOBIG:
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a value or a row is past the limit of %d MiB",
                            MAX_VALUE_SIZE >> 20);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return am_error_set(error, AM_EX_SQLITE_CORRUPT, "%s is damaged: %s", session->database->path, message);
    case SQLITE_IOERR:
    case SQLITE_CANTOPEN:
        if (!no_room)
            return am_error_set(error, AM_EX_SQLITE_DISK_IO, "%s: %s", session->database->path, message);
        __attribute__((fallthrough));
    case SQLITE_FULL:
        return am_error_set(error, AM_EX_SQLITE_FULL, "the database of %s, or its disk, is full; nothing was changed",
                            am_provider_get_name(session->database->provider));
    case SQLITE_INTERRUPT:
        return am_cancellation_check(session->cancellation, error)
                   ?: am_error_set(error, AM_EX_SQLITE_ABORT, "the statement was stopped at its time limit of %g s",
                                   (double)session->database->time_limit / AM_SEC);
    default:
        return am_error_set(error, AM_EX_SQLITE, "%s", message);
    }
}

int session_run(Session *session, const char *script, AmError *error) {
    errno = 0;
    return sqlite.exec(session->db, script, NULL, NULL, NULL) == SQLITE_OK ? 0 : session_fail(session, error);
}

int session_prepare(Session *session, const char *sql, const Table *fence, sqlite3_stmt **ret, AmError *error) {
    session->fence = fence;
    errno = 0;
    const int code = sqlite.prepare_v2(session->db, sql, -1, ret, NULL);
    session->fence = NULL;

    if (fence && (code == SQLITE_ERROR || code == SQLITE_AUTH))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "bad selection or sort order: %s",
                            sqlite.errmsg(session->db));
    return code == SQLITE_OK ? 0 : session_fail(session, error);
}

void session_restart_clock(Session *session) {
    session->step_time = session_now();
    session->spent = session->n_rows = 0;
}

void session_resume_clock(Session *session) {
    session->step_time = session_now();
}

void session_pause_clock(Session *session) {
    const uint64_t now = session_now();

    session->spent += now - session->step_time;
    session->step_time = now;
}

int session_step(Session *session, sqlite3_stmt *statement, AmError *error) {
    session->stepping = true;
    errno = 0;
    const int code = sqlite.step(statement);
    session->stepping = false;
    if (code != SQLITE_ROW)
        return code == SQLITE_DONE ? 0 : session_fail(session, error);

    if (++session->n_rows == ROWS_PER_TIME_LIMIT)
        session_restart_clock(session);
    return 1;
}

int session_new(Database *database, bool writes, Session **ret, AmError *error) {
    const int flags =
        SQLITE_OPEN_NOMUTEX | (writes ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY);
    Session *session = calloc(1, sizeof(*session));

    if (!session)
        return am_error_set_errno(error, ENOMEM, "%m");
    session->database = database;
    errno = 0;
    if (sqlite.open_v2(database->path, &session->db, flags, NULL) != SQLITE_OK) {
        const int r = session_fail(session, error);

        session_free(session);
        return r;
    }

    sqlite.busy_timeout(session->db, (int)MIN(database->time_limit / AM_MSEC, INT_MAX));
    sqlite.limit(session->db, SQLITE_LIMIT_LENGTH, MAX_VALUE_SIZE);
    sqlite.limit(session->db, SQLITE_LIMIT_LIKE_PATTERN_LENGTH, MAX_PATTERN_LENGTH);
    /* Or a misspelt "name" would be taken for a string. */
    sqlite.db_config(session->db, SQLITE_DBCONFIG_DQS_DML, 0, (int *)NULL);
    sqlite.set_authorizer(session->db, session_authorize, session);
    sqlite.progress_handler(session->db, INSTRUCTIONS_PER_CHECK, session_on_progress, session);
    *ret = session;
    return 0;
}

void session_free(Session *session) {
    if (!session)
        return;
    sqlite.close_v2(session->db);
    free(session);
}
