#pragma once

/* The back stack: tasks, their activities, and the results and intents that those have yet to get. Of an intent's
 * extras, those that hold a binder or a descriptor are left out. */

#include <sys/types.h>

#include "amsd/ActivityDelivery.h"
#include "amsd/store/store.h"

typedef struct StackState {
    int64_t last_task_id;
    /* The serial of the package that has itself given up the front, or 0. It counts as in front until another is
     * resumed. */
    int64_t yielder;
} StackState;

int activity_table_save_stack_state(Store *store, const StackState *state, AmError *error);
int activity_table_load_stack_state(Store *store, StackState *ret, AmError *error);

typedef struct TaskRow {
    int64_t id;
    int64_t position; /* greater in front */
    const char *package;
    const char *affinity;
    const AmIntent *intent;
} TaskRow;

typedef struct ActivityRow {
    int64_t id;
    int64_t task;
    int64_t position; /* greater on top */
    const char *name;
    int64_t package_serial;
    uid_t starter_uid;
    const char *starter_package; /* NULL for a program that is no app */
    int64_t result_to;           /* an activity's id, or 0 */
    int32_t request_code;
    int64_t last_delivery;
    bool finishing;
    bool restorable;
    const AmIntent *intent;
    const AmBundle *state; /* or NULL; it comes from activity_table_sift_state() */
} ActivityRow;

/* These three belong in a transaction. Saving an activity deletes its deliveries before `first_delivery`. */
int activity_table_save_task(Store *store, const TaskRow *row, AmError *error);
int activity_table_save(Store *store, const ActivityRow *row, int64_t first_delivery, AmError *error);
int activity_table_add_delivery(Store *store, int64_t activity, const ActivityDelivery *delivery, AmError *error);

int activity_table_delete(Store *store, int64_t id, AmError *error);
/* With any activities that it still has. */
int activity_table_delete_task(Store *store, int64_t id, AmError *error);
int activity_table_clear(Store *store, AmError *error);

/* A copy without the entries that no file can hold, and its size. */
int activity_table_sift_state(const AmBundle *state, AmBundle **ret, size_t *ret_size);

/* Each task comes before its activities, and each activity before its deliveries; all from the back to the front. An
 * intent or a state that is damaged comes as NULL. None may write. */
typedef struct StackVisitor {
    int (*task)(void *userdata, const TaskRow *row);
    int (*activity)(void *userdata, const ActivityRow *row);
    int (*delivery)(void *userdata, const ActivityDelivery *delivery);
} StackVisitor;

int activity_table_load(Store *store, const StackVisitor *visitor, void *userdata, AmError *error);
