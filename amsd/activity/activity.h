#pragma once

/* The records of this folder. A request only changes the stack and calls edit_commit(), and a finished callback or a
 * death activities_changed(). Both store the change and have activities_settle() run, which alone compares each
 * activity's state with its place in the stack and acts.
 *
 *     WAITING --> RESUMING --> RESUMED --> PAUSING --> PAUSED --> STOPPING --> STOPPED
 *        ^           ^                                   |                        |
 *        |           +------------ in front again -------+------------------------+
 *        +------------------------ the same, with no instance --------------------+
 *
 * One that is finishing goes through DESTROYING in place of STOPPING, and is freed once it has no instance. The state
 * is that of the latest order to the app, which runs them in turn, so none has to wait for the one before. */

#include "amsd/ActivityDelivery.h"
#include "amsd/activity/activities.h"
#include "amsd/grants/grants.h"
#include "amsd/process/work.h"
#include "amsd/store/activity-table.h"

typedef struct Activity Activity;
typedef struct ActivityCall ActivityCall;
typedef struct Task Task;
typedef struct Waiter Waiter;

typedef enum ActivityState {
    ACTIVITY_NEW,
    ACTIVITY_WAITING, /* in front, with no instance yet */
    ACTIVITY_RESUMING,
    ACTIVITY_RESUMED,
    ACTIVITY_PAUSING,
    ACTIVITY_PAUSED,
    ACTIVITY_STOPPING,
    ACTIVITY_STOPPED, /* with or without an instance */
    ACTIVITY_DESTROYING,
    ACTIVITY_DESTROYED,
} ActivityState;

/* A result or a new intent, until its callback has returned. */
typedef struct PendingDelivery {
    ActivityDelivery *content;
    bool sent;
    Charge charge;
    struct PendingDelivery *prev, *next;
} PendingDelivery;

/* What a request may change in a record, as it was at edit_begin(). Zero in one that the request has made. */
typedef struct Before {
    int64_t position;
    int64_t result_to;
    int64_t last_delivery;
    bool finishing;
} Before;

struct Activity {
    Activities *activities;
    int64_t id;
    AmComponentName *component_name;
    const char *name;
    const Component *component; /* with a reference to its package; NULL only in a stored one that has gone stale */
    AmIntent *intent;
    uid_t starter_uid;
    char *starter_package; /* NULL for a program that is no app */
    Charge charge;

    /* Its place. */
    Task *task;
    int64_t position;
    bool finishing;
    int64_t result_to; /* an activity's id, or 0 */
    int32_t request_code;

    /* What the next instance gets. */
    bool restorable; /* it has no instance, or one that has not run since it saved its state: it outlasts its process */
    AmBundle *saved_state;
    size_t saved_size;
    PendingDelivery *deliveries;
    int64_t last_delivery;

    /* The present instance, which exists while the token is issued. */
    ActivityState state;
    ProcessUse use;
    Token token;
    ActivityCall *calls;
    bool by_admin;     /* an administrator has asked for it, which lifts a bad mark */
    uint32_t attempts; /* processes that have failed while it waited for them */
    bool restored;     /* it comes from the store, and its process has yet to speak for it */
    bool idle;
    bool pause_overdue, stop_overdue;
    Timer pause_timer, stop_timer;

    bool dirty; /* the store is behind */
    int64_t last_stored_delivery;
    Before before;
    Activity *prev, *next;
};

struct Task {
    int64_t id;
    int64_t position;
    char *package; /* this, the affinity and the intent are those of the activity that began it */
    char *affinity;
    AmIntent *intent;
    Charge charge;
    Activity *activities; /* the top first */
    bool dirty;
    int64_t position_before;
    Task *prev, *next;
};

typedef enum HomeState {
    HOME_READY,
    HOME_BACKING_OFF,
    HOME_DUE,
    HOME_MISSING, /* until a package or the configuration changes */
} HomeState;

typedef struct Home {
    HomeState state;
    uint32_t starts; /* in a row, with no long run between them */
    uint64_t start_time;
    char *last_failure;
    Timer timer;
} Home;

struct Activities {
    Context *context;
    ProcessManager *processes;
    Scene *scene;
    ProcessListener listener;
    Task *tasks; /* the front first */
    int64_t last_activity_id, last_position;
    StackState state, stored_state;
    Home home;
    Waiter *waiters;
    Timer settle_timer;
    Timer restate_timer;
    bool stopping;
    bool store_is_behind;
};

/* A request's change of the stack, and what is stored with it. */
typedef struct Edit {
    StackState state_before;
    const Receipt *receipt; /* or NULL */
    int64_t result;         /* for the receipt */
    GrantOffer *offer;      /* or NULL */
    bool essential;         /* it stands even if it cannot be stored */
} Edit;

/* Every record, from the front to the back. */
#define FOREACH_ACTIVITY(activities, activity) \
    for (Activity *activity = stack_next(activities, NULL); activity; activity = stack_next(activities, activity))

/* ---- activity.c ---- */

/* A record that is in no task. NULL when out of memory. */
Activity *activity_new(Activities *activities, int64_t id, const char *name, const AmIntent *intent,
                       const Caller *starter);
/* It tells nobody. */
void activity_free(Activity *activity);
AM_DEFINE_CLEANUP(Activity, activity_free);
void activity_set_component(Activity *activity, const Component *component);

const char *activity_package(const Activity *activity);
/* Whether its version of the package is installed, and it may run. */
bool activity_is_current(const Activity *activity);
bool activity_has_instance(const Activity *activity);

const char *activity_state_name(ActivityState state);
void activity_set_state(Activity *activity, ActivityState state, const char *detail);
/* `state` may be NULL. One that is past the package's limit is dropped. */
void activity_keep_state(Activity *activity, const AmBundle *state);
/* It has run since its state was saved. */
void activity_spoil(Activity *activity);

void activity_use_process(Activity *activity, Process *process);
int activity_issue_token(Activity *activity);
/* Lets go of the instance and of its process. */
void activity_detach(Activity *activity, const char *detail);
/* Detaches and finishes it, and tells those who wait for it. */
void activity_fail(Activity *activity, const AmError *cause);

/* Checks what `intent`, which may be NULL, would grant for as long as the activity `id` of `package` exists. */
int activity_offer_grants(const Activities *activities, int64_t id, const char *package, const Caller *caller,
                          const AmIntent *intent, GrantOffer **ret, AmError *error);
void activity_end_grants(const Activity *activity);

/* ---- stack.c ---- */

/* The first for a NULL `previous`, and NULL after the last. */
Activity *stack_next(const Activities *activities, const Activity *previous);
/* These pass over what is finishing, and give NULL where there is none. */
Activity *stack_front(const Activities *activities);
Activity *task_top(const Task *task);
Activity *task_root(const Task *task);
Activity *stack_find(const Activities *activities, int64_t id);

/* One that is not in the stack. NULL when out of memory. */
Task *task_new(int64_t id, const char *package, const char *affinity, const AmIntent *intent);
void task_free(Task *task);
AM_DEFINE_CLEANUP(Task, task_free);
void task_emit(const Activities *activities, const Task *task, const char *state);
/* Puts the task in front and, unless it is NULL, the activity on top of it. Either may be new. */
void stack_raise(Activities *activities, Task *task, Activity *activity);
/* Takes it off the stack. `result` is taken over, and is NULL for AM_RESULT_CANCELED. */
void stack_finish(Activity *activity, PendingDelivery *result);
/* Frees what is finishing and has no instance, and the tasks that this leaves empty. */
void stack_reap(Activities *activities);

/* NULL when out of memory. */
PendingDelivery *pending_delivery_new(int32_t request_code, int32_t result_code, const AmIntent *intent);
void pending_delivery_free(PendingDelivery *delivery);
AM_DEFINE_CLEANUP(PendingDelivery, pending_delivery_free);
/* Takes it over. */
void deliveries_add(Activity *activity, PendingDelivery *delivery);
void deliveries_add_cancellation(Activity *activity, int32_t request_code);
void deliveries_retire(Activity *activity, int64_t last_number);

/* ---- edit.c ---- */

/* Between the two, a request uses only the functions of stack.c that raise, finish and add, and tells nobody. */
Edit edit_begin(Activities *activities);
/* Stores the change and accepts its offer; or else takes it back, and frees the records that it has added. */
int edit_commit(Activities *activities, const Edit *edit, AmError *error);

/* ---- settle.c ---- */

void activities_changed(Activities *activities);
void activities_settle_soon(Activities *activities);
/* For the one in front. */
int activity_seek_process(Activity *activity, AmError *error);
/* It may free records. Not from inside a Work's `done`, or a death. */
void activities_settle(Activities *activities);

/* ---- calls.c: the callbacks, as Work ---- */

void call_launch(Activity *activity);
/* Also sets the state that says so. */
void call_move(Activity *activity, ActivityStage stage);
/* Sends those that have not been sent, and returns whether there were any. */
bool call_deliver(Activity *activity);
/* The calls that are under way go on, but no longer concern the record. */
void activity_disown_calls(Activity *activity);

/* ---- admission.c ---- */

/* Whether its package is in front. */
bool caller_is_in_front(const Activities *activities, const Caller *caller);
/* Fails unless it may rearrange the stack from anywhere. `deed` completes "may". */
int caller_require_shell(const Activities *activities, const Caller *caller, const char *deed, AmError *error);
/* Before a request of the caller's changes the stack. */
void caller_note_change(Activities *activities, const Caller *caller);
/* The one activity that the intent is for, if the caller may start it. */
int admit_component(const Activities *activities, const Caller *caller, const AmIntent *intent, const Component **ret,
                    AmError *error);
/* For one more activity, and perhaps one more task. `cleared` and all above it in its task are about to go. */
int admit_more(const Activities *activities, const Caller *caller, bool new_task, const Activity *cleared,
               AmError *error);
/* For one more result or new intent. */
int admit_delivery(const Activity *activity, AmError *error);

/* ---- home.c ---- */

void home_init(Activities *activities);
void home_deinit(Activities *activities);
bool activity_is_home(const Activity *activity);
/* The stack is empty. */
void home_settle(Activities *activities);
/* Ends the back-off, if `package` is the home's or is NULL. */
void home_retry(Activities *activities, const char *package);
int home_list(const Activities *activities, ComponentStatusArray *statuses);

/* ---- waiters.c ---- */

void waiters_settle(Activities *activities);
/* Answers those who wait for the activity `id`, or with 0 all. */
void waiters_fail(Activities *activities, int64_t id, const AmError *cause);

/* ---- ledger.c ---- */

/* Stores what is dirty, and what goes with `edit`, which may be NULL: all or nothing. */
int ledger_commit(Activities *activities, const Edit *edit, AmError *error);
/* For what cannot be refused. A failure is logged, and the next call tries again. */
void ledger_save(Activities *activities);

/* ---- recovery.c ---- */

int activities_restore(Activities *activities, AmError *error);
