#include "amsd/store/receipt-table.h"

#include "amsd/store/sql.h"

int receipt_table_save(Store *store, const RequestKey *key, int64_t result, AmError *error) {
    return SQL_RUN(store, error, "INSERT OR REPLACE INTO receipt VALUES (1, ?, ?, ?, ?, ?)", SQL_INT(key->uid),
                   SQL_INT(key->pid), SQL_INT(key->thread), SQL_INT(key->time), SQL_INT(result));
}

int receipt_table_load(Store *store, RequestKey *ret_key, int64_t *ret_result, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;

    int r = SQL_QUERY(store, &query, error, "SELECT uid, pid, thread, time, result FROM receipt");
    if (r >= 0)
        r = sql_next(query, error);
    if (r <= 0)
        return r;

    *ret_key = (RequestKey){
        .uid = (uid_t)sql_int(query, 0),
        .pid = (pid_t)sql_int(query, 1),
        .thread = (int32_t)sql_int(query, 2),
        .time = sql_int(query, 3),
    };
    *ret_result = sql_int(query, 4);
    return 1;
}

int receipt_table_clear(Store *store, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM receipt");
}
