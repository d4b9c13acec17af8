#include "amsd/store/grant-table.h"

#include "amsd/store/sql.h"

int grant_table_save(Store *store, const GrantRow *row, AmError *error) {
    return SQL_RUN(store, error, "INSERT OR REPLACE INTO uri_grant VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   SQL_INT(row->id), SQL_TEXT(row->holder), SQL_TEXT(row->provider_package), SQL_TEXT(row->uri),
                   SQL_INT(row->write), SQL_INT(row->prefix), SQL_INT(row->granter_uid), SQL_TEXT(row->granter_package),
                   SQL_INT(row->origin_uid), SQL_TEXT(row->origin_package), SQL_TEXT(row->carrier),
                   SQL_INT(row->carrier_id));
}

int grant_table_delete(Store *store, int64_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM uri_grant WHERE id = ?", SQL_INT(id));
}

int grant_table_load(Store *store, GrantRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT id, holder, provider_package, uri, is_write, is_prefix, granter_uid, granter_package,"
                      " origin_uid, origin_package, carrier, carrier_id FROM uri_grant");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const GrantRow row = {
            .id = sql_int(query, 0),
            .holder = sql_text(query, 1),
            .provider_package = sql_text(query, 2),
            .uri = sql_text(query, 3),
            .write = sql_int(query, 4),
            .prefix = sql_int(query, 5),
            .granter_uid = (uid_t)sql_int(query, 6),
            .granter_package = sql_text(query, 7),
            .origin_uid = (uid_t)sql_int(query, 8),
            .origin_package = sql_text(query, 9),
            .carrier = sql_text(query, 10),
            .carrier_id = sql_int(query, 11),
        };

        r = visit(userdata, &row, error);
    }
    return r;
}
