#pragma once

/* The back stack, and the requests that change it. activity.h has the records. */

#include <libapp/activity.h>

#include "amsd/ActivitySnapshot.h"
#include "amsd/StartReport.h"
#include "amsd/TaskInfo.h"
#include "amsd/process/manager.h"
#include "amsd/scene/scene.h"

typedef struct Activities Activities;

/* Takes up the stack that the store holds. */
int activities_new(Context *context, ProcessManager *processes, Scene *scene, Activities **ret, AmError *error);
void activities_free(Activities *activities);
AM_DEFINE_CLEANUP(Activities, activities_free);

/* After the configuration has changed. */
void activities_reconfigure(Activities *activities);

typedef struct ActivityRequest {
    const RequestId *id;    /* or NULL */
    const AmBinder *source; /* the token of the activity that asks, or NULL */
    const AmIntent *intent;
    int32_t request_code; /* negative if no result is wanted */
    bool essential;       /* it goes ahead on a full disk */
} ActivityRequest;

/* `ret_id` gets the activity that is now in front, for activities_await_calm(). */
int activities_start(Activities *activities, const Caller *caller, const ActivityRequest *request, StartReport **ret,
                     int64_t *ret_id, AmError *error);
/* Here and below, `binder` is that of an activity's token. */
int activities_finish(Activities *activities, const Caller *caller, const AmBinder *binder, int32_t result_code,
                      const AmIntent *data, AmError *error);
/* Returns whether it finished an activity. */
int activities_go_back(Activities *activities, const Caller *caller, const RequestId *id, AmError *error);
int activities_remove_task(Activities *activities, const Caller *caller, const RequestId *id, int64_t task_id,
                           AmError *error);
void activities_note_idle(Activities *activities, const Caller *caller, const AmBinder *binder);

typedef void (*CalmFn)(void *userdata, const AmError *error);

/* Calls `calm` once, and not before this returns: when the activity in front is resumed and those behind it are
 * stopped, or a hung one has been waited for briefly; or with the cause if the activity `id`, unless that is 0, fails
 * before then. */
int activities_await_calm(Activities *activities, int64_t id, CalmFn calm, void *userdata);

/* From a process that has outlived an amsd. The token is borrowed, and NULL unless the caller hosts that activity. */
AmBinder *activities_find_token(const Activities *activities, const Caller *caller, int64_t id);
int activities_restate(Activities *activities, const Caller *caller, const ActivitySnapshot *snapshot, AmError *error);

/* Appends a status for each record, the front first. */
int activities_list(const Activities *activities, ComponentStatusArray *statuses);
/* Without what is finishing. */
int activities_list_tasks(const Activities *activities, TaskInfoArray *tasks);

/* IActivityTasks. */
AmBinder *activities_new_binder(Activities *activities);
