#include "amsd/store/service-table.h"

#include <libapp/log.h>

#include "amsd/store/sql.h"
#include "binder/parcel.h"

static int start_insert(Store *store, const char *service, const StartRow *start, AmError *error) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const int r = parcel ? am_intent_write(parcel, start->intent) : -ENOMEM;

    if (r < 0)
        return am_error_set_errno(error, r, "cannot store the intent: %m");
    if (parcel_has_attachments(parcel))
        return 0;
    return SQL_RUN(store, error, "INSERT OR REPLACE INTO service_start VALUES (?, ?, ?, ?, ?)", SQL_TEXT(service),
                   SQL_INT(start->id), SQL_INT(start->attempts), SQL_INT(start->completions),
                   SQL_BLOB(parcel_bytes(parcel), am_parcel_size(parcel)));
}

static int service_upsert(Store *store, const ServiceRow *row, AmError *error) {
    return SQL_RUN(store, error,
                   "INSERT INTO started_service VALUES (?1, ?2, ?3, ?4, ?5)"
                   " ON CONFLICT DO UPDATE SET start_mode = ?3, last_start_id = ?4, epoch = ?5",
                   SQL_TEXT(row->name), SQL_TEXT(row->package), SQL_INT(row->start_mode), SQL_INT(row->last_start_id),
                   SQL_INT(row->epoch));
}

int service_table_save(Store *store, const ServiceRow *row, const StartRow *start, AmError *error) {
    const int r = service_upsert(store, row, error);

    return r >= 0 && start && start->intent ? start_insert(store, row->name, start, error) : r;
}

int service_table_shift(Store *store, const ServiceRow *row, int32_t offset, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;

    int r = store_begin(store, STORE_LAZY, &transaction, error);
    if (r >= 0)
        r = service_upsert(store, row, error);
    /* By way of negative ids, since SQLite checks the key after each row. */
    if (r >= 0)
        r = SQL_RUN(store, error, "UPDATE service_start SET id = -(id + ?) WHERE service = ?", SQL_INT(offset),
                    SQL_TEXT(row->name));
    if (r >= 0)
        r = SQL_RUN(store, error, "UPDATE service_start SET id = -id WHERE service = ?", SQL_TEXT(row->name));
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

int service_table_delete(Store *store, const char *name, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM started_service WHERE name = ?", SQL_TEXT(name));
}

int service_table_update_start(Store *store, const char *name, const StartRow *start, AmError *error) {
    return SQL_RUN(store, error, "UPDATE service_start SET attempts = ?, completions = ? WHERE service = ? AND id = ?",
                   SQL_INT(start->attempts), SQL_INT(start->completions), SQL_TEXT(name), SQL_INT(start->id));
}

int service_table_delete_start(Store *store, const char *name, int32_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM service_start WHERE service = ? AND id = ?", SQL_TEXT(name), SQL_INT(id));
}

static int column_read_intent(const SqlQuery *query, int column, AmIntent **ret) {
    AM_AUTO(AmParcel) parcel = NULL;
    const int r = sql_parcel(query, column, &parcel);

    return r < 0 ? r : am_intent_read(parcel, ret);
}

static int starts_load(Store *store, const ServiceRow *row, ServiceRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT id, attempts, completions, intent FROM service_start WHERE service = ? ORDER BY id",
                      SQL_TEXT(row->name));

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        AM_AUTO(AmIntent) intent = NULL;
        const int read = column_read_intent(query, 3, &intent);
        const StartRow start = {
            .id = (int32_t)sql_int(query, 0),
            .attempts = (uint32_t)sql_int(query, 1),
            .completions = (uint32_t)sql_int(query, 2),
            .intent = intent,
        };

        if (read == -ENOMEM)
            return am_error_set_errno(error, read, "%m");
        if (read < 0)
            am_log(AM_LOG_ERROR, "the stored intent of start %d of %s is damaged, and is passed over", start.id,
                   row->name);
        else
            r = visit(userdata, row, &start, error);
    }
    return r;
}

int service_table_load(Store *store, ServiceRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r =
        SQL_QUERY(store, &query, error, "SELECT name, package, start_mode, last_start_id, epoch FROM started_service");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        const ServiceRow row = {
            .name = sql_text(query, 0),
            .package = sql_text(query, 1),
            .start_mode = (int32_t)sql_int(query, 2),
            .last_start_id = (int32_t)sql_int(query, 3),
            .epoch = sql_int(query, 4),
        };

        r = visit(userdata, &row, NULL, error);
        if (r >= 0)
            r = starts_load(store, &row, visit, userdata, error);
    }
    return r;
}
