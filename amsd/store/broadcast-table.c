#include "amsd/store/broadcast-table.h"

#include <inttypes.h>
#include <libapp/log.h>

#include "amsd/store/sql.h"
#include "binder/parcel.h"

/* Both tables are read as these. */
enum {
    COLUMN_ID,
    COLUMN_UID,
    COLUMN_PACKAGE,
    COLUMN_INTENT,
    COLUMN_PID,
    COLUMN_RESULT,
    COLUMN_STANDING
};

typedef int (*RowDeleteFn)(Store *store, int64_t id, AmError *error);

static SqlValue parcel_value(const AmParcel *parcel) {
    return SQL_BLOB(parcel ? parcel_bytes(parcel) : NULL, parcel ? am_parcel_size(parcel) : 0);
}

static int intent_pack(const AmIntent *intent, AmParcel **ret, AmError *error) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const int r = parcel ? am_intent_write(parcel, intent) : -ENOMEM;

    if (r < 0)
        return am_error_set_errno(error, r, "cannot store the intent: %m");
    *ret = AM_TAKE(parcel);
    return 0;
}

static int result_pack(const BroadcastResult *result, AmParcel **ret, AmError *error) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const int r = parcel ? broadcast_result_write(parcel, result) : -ENOMEM;

    if (r < 0)
        return am_error_set_errno(error, r, "cannot store the result: %m");
    if (parcel_has_attachments(parcel))
        return result_pack(&(BroadcastResult){.code = result->code, .data = result->data}, ret, error);
    *ret = AM_TAKE(parcel);
    return 0;
}

int broadcast_table_add(Store *store, BroadcastRow *row, AmError *error) {
    AM_AUTO(AmParcel) intent = NULL;
    AM_AUTO(AmParcel) result = NULL;

    int r = intent_pack(row->intent, &intent, error);
    if (r >= 0 && row->result)
        r = result_pack(row->result, &result, error);
    if (r >= 0)
        r = SQL_RUN(store, error, "INSERT INTO broadcast VALUES (NULL, ?, ?, ?, ?, ?, ?)", SQL_INT(row->sender_uid),
                    SQL_TEXT(row->sender_package), parcel_value(intent), SQL_INT(row->sender_pid), parcel_value(result),
                    SQL_INT(row->sender_standing));
    if (r >= 0)
        row->id = sql_inserted_id(store);
    return r;
}

int broadcast_table_set_result(Store *store, int64_t id, const BroadcastResult *result, AmError *error) {
    AM_AUTO(AmParcel) parcel = NULL;

    const int r = result_pack(result, &parcel, error);
    if (r < 0)
        return r;
    return SQL_RUN(store, error, "UPDATE broadcast SET result = ? WHERE id = ?", parcel_value(parcel), SQL_INT(id));
}

int broadcast_table_delete(Store *store, int64_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM broadcast WHERE id = ?", SQL_INT(id));
}

int broadcast_table_add_delivery(Store *store, int64_t id, uint32_t position, const char *receiver, AmError *error) {
    return SQL_RUN(store, error, "INSERT INTO broadcast_delivery VALUES (?, ?, ?)", SQL_INT(id), SQL_INT(position),
                   SQL_TEXT(receiver));
}

int broadcast_table_delete_delivery(Store *store, int64_t id, uint32_t position, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM broadcast_delivery WHERE broadcast = ? AND position = ?", SQL_INT(id),
                   SQL_INT(position));
}

static int row_unpack(const SqlQuery *query, AmIntent **ret_intent, BroadcastResult **ret_result) {
    AM_AUTO(AmParcel) intent = NULL;
    AM_AUTO(AmParcel) result = NULL;
    size_t size;

    int r = sql_parcel(query, COLUMN_INTENT, &intent);
    if (r >= 0)
        r = am_intent_read(intent, ret_intent);
    if (r >= 0 && !*ret_intent)
        return -EBADMSG;
    if (r < 0 || !sql_blob(query, COLUMN_RESULT, &size))
        return r;
    r = sql_parcel(query, COLUMN_RESULT, &result);
    return r < 0 ? r : broadcast_result_read(result, ret_result);
}

static int row_visit(const SqlQuery *query, BroadcastRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(BroadcastResult) result = NULL;
    const int r = row_unpack(query, &intent, &result);
    const BroadcastRow row = {
        .id = sql_int(query, COLUMN_ID),
        .sender_pid = (pid_t)sql_int(query, COLUMN_PID),
        .sender_uid = (uid_t)sql_int(query, COLUMN_UID),
        .sender_package = sql_text(query, COLUMN_PACKAGE),
        .sender_standing = (Standing)sql_int(query, COLUMN_STANDING),
        .intent = intent,
        .result = result,
    };

    if (r >= 0)
        return visit(userdata, &row, error);
    if (r == -ENOMEM)
        return am_error_set_errno(error, r, "%m");
    am_log(AM_LOG_ERROR, "the stored broadcast %" PRId64 " is damaged, and is dropped", row.id);
    return 0;
}

/* SQLite lets a query's current row be deleted. One that cannot be is met again at the next start. */
static int rows_sift(Store *store, SqlQuery *query, BroadcastRowFn visit, void *userdata, RowDeleteFn drop,
                     AmError *error) {
    int r = 0;

    while (r >= 0 && (r = sql_next(query, error)) > 0)
        if ((r = row_visit(query, visit, userdata, error)) == 0)
            (void)drop(store, sql_int(query, COLUMN_ID), NULL);
    return r;
}

int broadcast_table_sift(Store *store, BroadcastRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    const int r = SQL_QUERY(store, &query, error,
                            "SELECT id, sender_uid, sender_package, intent, sender_pid, result, sender_standing"
                            " FROM broadcast ORDER BY id");

    return r < 0 ? r : rows_sift(store, query, visit, userdata, broadcast_table_delete, error);
}

int broadcast_table_list_deliveries(Store *store, int64_t id, DeliveryRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT position, receiver FROM broadcast_delivery WHERE broadcast = ? ORDER BY position",
                      SQL_INT(id));

    while (r >= 0 && (r = sql_next(query, error)) > 0)
        r = visit(userdata, (uint32_t)sql_int(query, 0), sql_text(query, 1), error);
    return r;
}

int sticky_table_save(Store *store, BroadcastRow *row, AmError *error) {
    AM_AUTO(AmParcel) intent = NULL;

    int r = intent_pack(row->intent, &intent, error);
    if (r >= 0)
        r = SQL_RUN(store, error, "INSERT OR REPLACE INTO sticky_broadcast VALUES (nullif(?, 0), ?, ?, ?, ?)",
                    SQL_INT(row->id), SQL_INT(row->sender_uid), SQL_TEXT(row->sender_package), parcel_value(intent),
                    SQL_INT(row->sender_standing));
    if (r >= 0)
        row->id = sql_inserted_id(store);
    return r;
}

int sticky_table_delete(Store *store, int64_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM sticky_broadcast WHERE id = ?", SQL_INT(id));
}

int sticky_table_sift(Store *store, BroadcastRowFn visit, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    const int r = SQL_QUERY(store, &query, error,
                            "SELECT id, sender_uid, sender_package, intent, 0, NULL, sender_standing"
                            " FROM sticky_broadcast ORDER BY id");

    return r < 0 ? r : rows_sift(store, query, visit, userdata, sticky_table_delete, error);
}

int boot_table_has(Store *store, const char *id, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    const int r = SQL_QUERY(store, &query, error, "SELECT 1 FROM boot WHERE id = ?", SQL_TEXT(id));

    return r < 0 ? r : sql_next(query, error);
}

int boot_table_save(Store *store, const char *id, AmError *error) {
    return SQL_RUN(store, error, "INSERT OR REPLACE INTO boot (rowid, id) VALUES (1, ?)", SQL_TEXT(id));
}
