#pragma once

/* An activity is one screen of an app. amsd keeps the activities in a stack of tasks, and tells each when it comes to
 * the front and when it leaves. Drawing is left to the app's toolkit. */

#include <libapp/application.h>
#include <libapp/intent.h>

AM_BEGIN_DECLS

typedef struct AmActivity AmActivity;

/* Android's values. */
#define AM_RESULT_OK (-1)
#define AM_RESULT_CANCELED 0
#define AM_RESULT_FIRST_USER 1

/* Lets an app that is not in front start activities, go back and remove any task. It needs `amctl grant`. */
#define AM_PERMISSION_START_ACTIVITIES_FROM_BACKGROUND "android.permission.START_ACTIVITIES_FROM_BACKGROUND"

/* Every callback is optional and runs on the main looper. Arguments are borrowed.
 *
 * A connection that is bound, a receiver that is registered or an observer that is made inside one of them belongs to
 * the activity: after on_destroy it is unbound, unregistered or silent. It is still the app's to free. */
typedef struct AmActivityClass {
    size_t size;
    /* `state` is what an instance in an earlier process has saved, or NULL. After a failure nothing else is called, and
     * the activity is finished. */
    int (*on_create)(AmActivity *activity, const AmBundle *state, AmError *error);
    /* Before on_start, for one that has been stopped. */
    void (*on_restart)(AmActivity *activity);
    void (*on_start)(AmActivity *activity);
    /* After the first on_start, if on_create had a state. */
    void (*on_restore_state)(AmActivity *activity, const AmBundle *state);
    /* These two come while it is started and not resumed. `data` may be NULL. */
    void (*on_new_intent)(AmActivity *activity, const AmIntent *intent);
    void (*on_result)(AmActivity *activity, int32_t request_code, int32_t result_code, const AmIntent *data);
    /* It is in front. */
    void (*on_resume)(AmActivity *activity);
    /* It leaves the front. The next activity waits for this, but only briefly. */
    void (*on_pause)(AmActivity *activity);
    void (*on_stop)(AmActivity *activity);
    /* After on_stop, unless it is finishing. From here on its process may be ended with no further callback. Binders
     * and descriptors in `state` are not kept. */
    void (*on_save_state)(AmActivity *activity, AmBundle *state);
    void (*on_destroy)(AmActivity *activity);
} AmActivityClass;

/* Defines the class that <activity name=".Name"> declares: `AM_ACTIVITY(Name, .on_create = on_create);` */
#define AM_ACTIVITY(name, ...) AM_DEFINE_CLASS(AmActivityClass, am_activity_class_##name, __VA_ARGS__)

/* ---- For the activity itself; any thread ---- */

/* An AmActivity is valid until on_destroy has returned. Code that may run later takes a reference. */
AmActivity *am_activity_ref(AmActivity *activity);
void am_activity_unref(AmActivity *activity);
AM_DEFINE_CLEANUP(AmActivity, am_activity_unref);

/* Set it once, in on_create. `destroy` runs when the AmActivity is freed, also after a failed on_create: on the main
 * looper, unless another thread lets go of it last. */
void am_activity_set_userdata(AmActivity *activity, void *userdata, AmDestroyFn destroy);
void *am_activity_get_userdata(const AmActivity *activity);
/* As "package/.Class". For one that was started through an alias, the alias's. */
const char *am_activity_get_name(const AmActivity *activity);
/* The intent that first started it. */
const AmIntent *am_activity_get_intent(const AmActivity *activity);
/* The package that gets its result; NULL if none does. */
const char *am_activity_get_calling_package(const AmActivity *activity);
int64_t am_activity_get_task_id(const AmActivity *activity);
/* Whether it is on its way out for good, and not just behind another. */
bool am_activity_is_finishing(const AmActivity *activity);

/* Starts an activity on top of this one, and returns once amsd has recorded that. -ENOENT if none matches the intent,
 * -ENOTUNIQ if several match equally well, and -EPERM unless the app is in front or holds the permission above. */
int am_activity_start(AmActivity *activity, const AmIntent *intent, AmError *error);
/* The same, and on_result follows once, with `request_code`, unless that is negative or this one finishes first. */
int am_activity_start_for_result(AmActivity *activity, const AmIntent *intent, int32_t request_code, AmError *error);

/* Takes it off the stack, with AM_RESULT_CANCELED as its result. The callbacks follow. A second time does nothing.
 * After a failure, as on a full disk, it is not finishing. */
int am_activity_finish(AmActivity *activity, AmError *error);
/* `data` may be NULL. It does not finish if `data` would grant a URI that it may not grant. */
int am_activity_finish_with_result(AmActivity *activity, int32_t result_code, const AmIntent *data, AmError *error);

/* ---- For any program; any thread ---- */

/* As am_activity_start(), from outside any task: the intent needs AM_FLAG_ACTIVITY_NEW_TASK. */
int am_start_activity(const AmIntent *intent, AmError *error);
/* Finishes the activity in front, as a shell does for a back key, and returns 1; or returns 0 if there is none, or it
 * is the home activity. It needs the permission above. */
int am_go_back(AmError *error);
/* Finishes all activities of a task. It needs the permission above if another package's activity began the task, or if
 * that would take the front from another app. */
int am_remove_task(int64_t task_id, AmError *error);

AM_END_DECLS
