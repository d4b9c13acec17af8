#include "amsd/store/activity-table.h"

#include "amsd/store/sql.h"
#include "binder/parcel.h"
#include "content/intent.h"

static SqlValue blob_of(const AmParcel *parcel) {
    return SQL_BLOB(parcel_bytes(parcel), am_parcel_size(parcel));
}

static int bundle_flatten(const AmBundle *bundle, AmParcel **ret) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const int r = parcel ? am_bundle_write(parcel, bundle) : -ENOMEM;

    if (r >= 0)
        *ret = AM_TAKE(parcel);
    return r;
}

static int bundle_copy_storable(const AmBundle *bundle, AmBundle **ret) {
    AM_AUTO(AmBundle) kept = am_bundle_new();
    int r = kept ? 0 : -ENOMEM;

    for (size_t i = 0; r >= 0 && i < am_bundle_count(bundle); i++) {
        AM_AUTO(AmParcel) parcel = am_parcel_new();

        r = parcel ? am_value_write(parcel, am_bundle_value_at(bundle, i)) : -ENOMEM;
        if (r >= 0 && !parcel_has_attachments(parcel))
            r = am_bundle_put(kept, am_bundle_key_at(bundle, i), am_bundle_value_at(bundle, i));
    }
    if (r >= 0)
        *ret = AM_TAKE(kept);
    return r;
}

int activity_table_sift_state(const AmBundle *state, AmBundle **ret, size_t *ret_size) {
    AM_AUTO(AmBundle) kept = NULL;
    AM_AUTO(AmParcel) parcel = NULL;

    int r = bundle_copy_storable(state, &kept);
    if (r >= 0)
        r = bundle_flatten(kept, &parcel);
    if (r < 0)
        return r;

    *ret = AM_TAKE(kept);
    *ret_size = am_parcel_size(parcel);
    return 0;
}

static int intent_write_storable(AmParcel *parcel, const AmIntent *intent) {
    AM_AUTO(AmBundle) extras = NULL;
    AmIntent view = *intent;

    const int r = bundle_copy_storable(&intent->extras, &extras);
    if (r < 0)
        return r;
    view.extras = *extras;
    parcel_truncate(parcel, 0);
    return am_intent_write(parcel, &view);
}

static int intent_flatten(const AmIntent *intent, AmParcel **ret, AmError *error) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    int r = parcel ? am_intent_write(parcel, intent) : -ENOMEM;
    if (r >= 0 && parcel_has_attachments(parcel))
        r = intent_write_storable(parcel, intent);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot store the intent: %m");

    *ret = AM_TAKE(parcel);
    return 0;
}

int activity_table_save_stack_state(Store *store, const StackState *state, AmError *error) {
    return SQL_RUN(store, error, "UPDATE stack_state SET last_task_id = ?, yielder = ?", SQL_INT(state->last_task_id),
                   SQL_INT(state->yielder));
}

int activity_table_load_stack_state(Store *store, StackState *ret, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error, "SELECT last_task_id, yielder FROM stack_state");

    if (r >= 0)
        r = sql_next(query, error);
    if (r == 0)
        return am_error_set_errno(error, EUCLEAN, "the state of the back stack is missing");
    if (r > 0)
        *ret = (StackState){sql_int(query, 0), sql_int(query, 1)};
    return r < 0 ? r : 0;
}

int activity_table_save_task(Store *store, const TaskRow *row, AmError *error) {
    AM_AUTO(AmParcel) intent = NULL;
    const int r = intent_flatten(row->intent, &intent, error);

    if (r < 0)
        return r;
    return SQL_RUN(store, error, "INSERT INTO task VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET position = ?2",
                   SQL_INT(row->id), SQL_INT(row->position), SQL_TEXT(row->package), SQL_TEXT(row->affinity),
                   blob_of(intent));
}

int activity_table_save(Store *store, const ActivityRow *row, int64_t first_delivery, AmError *error) {
    AM_AUTO(AmParcel) intent = NULL;
    AM_AUTO(AmParcel) state = NULL;

    int r = bundle_flatten(row->state, &state);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot store the saved state: %m");
    r = intent_flatten(row->intent, &intent, error);
    if (r >= 0)
        r = SQL_RUN(store, error, "DELETE FROM activity_delivery WHERE activity = ? AND number < ?", SQL_INT(row->id),
                    SQL_INT(first_delivery));
    if (r < 0)
        return r;
    return SQL_RUN(store, error,
                   "INSERT INTO activity VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)"
                   " ON CONFLICT DO UPDATE SET position = ?3, result_to = ?8, last_delivery = ?10, finishing = ?11,"
                   " restorable = ?12, state = ?14",
                   SQL_INT(row->id), SQL_INT(row->task), SQL_INT(row->position), SQL_TEXT(row->name),
                   SQL_INT(row->package_serial), SQL_INT(row->starter_uid), SQL_TEXT(row->starter_package),
                   SQL_INT(row->result_to), SQL_INT(row->request_code), SQL_INT(row->last_delivery),
                   SQL_INT(row->finishing), SQL_INT(row->restorable), blob_of(intent), blob_of(state));
}

int activity_table_add_delivery(Store *store, int64_t activity, const ActivityDelivery *delivery, AmError *error) {
    AM_AUTO(AmParcel) intent = NULL;
    const int r = intent_flatten(delivery->intent, &intent, error);

    if (r < 0)
        return r;
    return SQL_RUN(store, error, "INSERT INTO activity_delivery VALUES (?, ?, ?, ?, ?)", SQL_INT(activity),
                   SQL_INT(delivery->number), SQL_INT(delivery->request_code), SQL_INT(delivery->result_code),
                   blob_of(intent));
}

int activity_table_delete(Store *store, int64_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM activity WHERE id = ?", SQL_INT(id));
}

int activity_table_delete_task(Store *store, int64_t id, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM task WHERE id = ?", SQL_INT(id));
}

int activity_table_clear(Store *store, AmError *error) {
    return SQL_RUN(store, error, "DELETE FROM task");
}

static AmIntent *column_intent(const SqlQuery *query, int column) {
    AM_AUTO(AmParcel) parcel = NULL;
    AmIntent *intent = NULL;

    if (sql_parcel(query, column, &parcel) >= 0)
        (void)am_intent_read(parcel, &intent);
    return intent;
}

static AmBundle *column_bundle(const SqlQuery *query, int column) {
    AM_AUTO(AmParcel) parcel = NULL;
    AmBundle *bundle = NULL;

    if (sql_parcel(query, column, &parcel) >= 0)
        (void)am_bundle_read(parcel, &bundle);
    return bundle;
}

static int deliveries_load(Store *store, int64_t activity, const StackVisitor *visitor, void *userdata,
                           AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT number, request_code, result_code, intent FROM activity_delivery WHERE activity = ?"
                      " ORDER BY number",
                      SQL_INT(activity));

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        AM_AUTO(AmIntent) intent = column_intent(query, 3);
        const ActivityDelivery delivery = {
            .number = sql_int(query, 0),
            .request_code = (int32_t)sql_int(query, 1),
            .result_code = (int32_t)sql_int(query, 2),
            .intent = intent,
        };

        r = visitor->delivery(userdata, &delivery);
    }
    return r;
}

static int activities_load(Store *store, int64_t task, const StackVisitor *visitor, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r = SQL_QUERY(store, &query, error,
                      "SELECT id, position, name, package_serial, starter_uid, starter_package, result_to,"
                      " request_code, last_delivery, finishing, restorable, intent, state FROM activity"
                      " WHERE task = ? ORDER BY position",
                      SQL_INT(task));

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        AM_AUTO(AmIntent) intent = column_intent(query, 11);
        AM_AUTO(AmBundle) state = column_bundle(query, 12);
        const ActivityRow row = {
            .id = sql_int(query, 0),
            .task = task,
            .position = sql_int(query, 1),
            .name = sql_text(query, 2),
            .package_serial = sql_int(query, 3),
            .starter_uid = (uid_t)sql_int(query, 4),
            .starter_package = sql_text(query, 5),
            .result_to = sql_int(query, 6),
            .request_code = (int32_t)sql_int(query, 7),
            .last_delivery = sql_int(query, 8),
            .finishing = sql_int(query, 9),
            .restorable = sql_int(query, 10),
            .intent = intent,
            .state = state,
        };

        r = visitor->activity(userdata, &row);
        if (r >= 0)
            r = deliveries_load(store, row.id, visitor, userdata, error);
    }
    return r;
}

int activity_table_load(Store *store, const StackVisitor *visitor, void *userdata, AmError *error) {
    AM_AUTO(SqlQuery) query = NULL;
    int r =
        SQL_QUERY(store, &query, error, "SELECT id, position, package, affinity, intent FROM task ORDER BY position");

    while (r >= 0 && (r = sql_next(query, error)) > 0) {
        AM_AUTO(AmIntent) intent = column_intent(query, 4);
        const TaskRow row = {sql_int(query, 0), sql_int(query, 1), sql_text(query, 2), sql_text(query, 3), intent};

        r = visitor->task(userdata, &row);
        if (r >= 0)
            r = activities_load(store, row.id, visitor, userdata, error);
    }
    return r < 0 ? am_error_prefix(error, r, "cannot load the back stack") : 0;
}
