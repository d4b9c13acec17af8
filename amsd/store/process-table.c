#include "amsd/store/process-table.h"

#include "amsd/store/sql.h"

int process_table_add(Store *store, const ProcessRow *row, AmError *error) {
    return SQL_RUN(store, error, "INSERT INTO process VALUES (?, ?, ?, ?, ?, ?)", SQL_INT(row->sequence),
                   SQL_TEXT(row->name), SQL_TEXT(row->package), SQL_INT(row->package_serial), SQL_INT(row->pid),
                   SQL_TEXT(row->birth));
}

int process_table_delete(Store *store, int64_t sequence, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM process WHERE sequence = ?", SQL_INT(sequence));
}

int process_table_sift(Store *store, ProcessRowFn keep, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT sequence, name, package, package_serial, pid, birth FROM process ORDER BY sequence DESC");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const ProcessRow row = {
            .sequence = sql_int(query, 0),
            .name = sql_text(query, 1),
            .package = sql_text(query, 2),
            .package_serial = sql_int(query, 3),
            .pid = (pid_t)sql_int(query, 4),
            .birth = sql_text(query, 5),
        };

        /* SQLite lets a query's current row be deleted. A row that stays is only judged again next time. */
        r = keep(userdata, &row, error);
        if (r == 0)
            (void)process_table_delete(store, row.sequence, NULL);
    }
    return r;
}
