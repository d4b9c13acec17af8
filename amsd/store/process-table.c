#include "amsd/store/process-table.h"

#include "amsd/store/sql.h"

int process_table_add(Store *store, const ProcessRow *row, AmError *error) {
    return SQL_RUN(store, error, "INSERT INTO process VALUES (?, ?, ?, ?, ?, ?, ?)", SQL_INT(row->sequence),
                   SQL_TEXT(row->name), SQL_TEXT(row->package), SQL_INT(row->package_serial), SQL_INT(row->pid),
                   SQL_TEXT(row->birth), SQL_INT(row->uid));
}

static int process_table_delete(Store *store, int64_t sequence, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM process WHERE sequence = ?", SQL_INT(sequence));
}

static int exit_insert(Store *store, const ExitRow *row, uint32_t max_exits, AmError *error) {
    const int r = SQL_RUN(store, error, "INSERT INTO process_exit VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                          SQL_TEXT(row->package), SQL_TEXT(row->process), SQL_INT(row->time), SQL_INT(row->pid),
                          SQL_INT(row->reason), SQL_INT(row->status), SQL_INT(row->signal), SQL_TEXT(row->description),
                          SQL_TEXT(row->backtrace));

    if (r < 0)
        return r;
    return SQL_RUN(store, error,
                   "DELETE FROM process_exit WHERE package = ?1 AND id <="
                   " (SELECT id FROM process_exit WHERE package = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)",
                   SQL_TEXT(row->package), SQL_INT(max_exits));
}

int process_table_end(Store *store, int64_t sequence, const ExitRow *exit, uint32_t max_exits, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;

    int r = store_begin(store, STORE_LAZY, &transaction, error);
    if (r >= 0)
        r = process_table_delete(store, sequence, error);
    if (r >= 0 && exit)
        r = exit_insert(store, exit, max_exits, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

#define SELECT_EXITS \
    "SELECT time, process, package, pid, reason, status, signal, description, backtrace FROM process_exit"

int process_table_list_exits(Store *store, const char *package, const char *process, uint32_t limit, ExitRowFn visit,
                             void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = package ? SQL_QUERY(store, &query, error,
                                SELECT_EXITS
                                " WHERE package = ? AND process = coalesce(?, process) ORDER BY id DESC LIMIT ?",
                                SQL_TEXT(package), SQL_TEXT(process), SQL_INT(limit))
                    : SQL_QUERY(store, &query, error, SELECT_EXITS " ORDER BY id DESC LIMIT ?", SQL_INT(limit));

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const ExitRow row = {
            .time = sql_int(query, 0),
            .process = sql_text(query, 1),
            .package = sql_text(query, 2),
            .pid = (pid_t)sql_int(query, 3),
            .reason = (int32_t)sql_int(query, 4),
            .status = (int32_t)sql_int(query, 5),
            .signal = (int32_t)sql_int(query, 6),
            .description = sql_text(query, 7),
            .backtrace = sql_text(query, 8),
        };

        r = visit(userdata, &row);
    }
    return r;
}

int process_table_sift(Store *store, ProcessRowFn keep, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT sequence, name, package, package_serial, pid, birth, uid FROM process"
                      " ORDER BY sequence DESC");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const ProcessRow row = {
            .sequence = sql_int(query, 0),
            .name = sql_text(query, 1),
            .package = sql_text(query, 2),
            .package_serial = sql_int(query, 3),
            .pid = (pid_t)sql_int(query, 4),
            .birth = sql_text(query, 5),
            .uid = (uid_t)sql_int(query, 6),
        };

        /* SQLite lets a query's current row be deleted. A row that stays is only judged again next time. */
        r = keep(userdata, &row, error);
        if (r == 0)
            (void)process_table_delete(store, row.sequence, NULL);
    }
    return r;
}

int process_table_add_mark(Store *store, const BadMarkRow *row, AmError *error) {
    return SQL_RUN(store, error, "REPLACE INTO bad_process VALUES (?, ?, ?, ?)", SQL_TEXT(row->name),
                   SQL_TEXT(row->package), SQL_INT(row->deaths), SQL_TEXT(row->last_cause));
}

int process_table_delete_mark(Store *store, const char *name, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM bad_process WHERE name = ?", SQL_TEXT(name));
}

int process_table_list_marks(Store *store, BadMarkRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error, "SELECT name, package, deaths, last_cause FROM bad_process");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const BadMarkRow row = {
            .name = sql_text(query, 0),
            .package = sql_text(query, 1),
            .deaths = (uint32_t)sql_int(query, 2),
            .last_cause = sql_text(query, 3),
        };

        r = visit(userdata, &row, error);
    }
    return r;
}
