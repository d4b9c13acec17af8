#pragma once

/* The fake spawner and its processes. A FakeApp only queues what amsd sends it, and acts in fake_app_step(), so it
 * never enters a manager from inside one. It fails the test when it is sent a callback out of order. */

#include <libapp/service.h>

#include "amsd/ServiceSnapshot.h"
#include "amsd/process/manager.h"

typedef struct FakeApp FakeApp;

typedef enum Callback {
    CALLBACK_NONE,
    CALLBACK_SET_UP,
    CALLBACK_APPLICATION,
    CALLBACK_TERMINATE,
    CALLBACK_TRIM,
    CALLBACK_CREATE,
    CALLBACK_START,
    CALLBACK_BIND,
    CALLBACK_REBIND,
    CALLBACK_UNBIND,
    CALLBACK_FORGET,
    CALLBACK_DESTROY,
    CALLBACK_RECEIVE,
    CALLBACK_PROVIDER,
} Callback;

/* One callback in an app's queue. */
typedef struct Errand {
    Callback callback;
    int64_t work;
    int64_t token;   /* of a service, or the ticket of a broadcast */
    char *component; /* or NULL */
    AmIntent *intent;
    int32_t flags;
    int32_t number; /* a start's id, or a trim level */
    bool foreground;
    bool repeat;
    bool begun;
    struct Errand *prev, *next;
} Errand;

typedef struct FakeService {
    ServiceSnapshot state;
    bool failed; /* in on_create; it stays only until amsd has sent on_destroy */
    struct FakeService *prev, *next;
} FakeService;

typedef enum FakeStage {
    FAKE_UNFORKED,
    FAKE_LOADED, /* also one that has outlived an amsd */
    FAKE_RESTATED,
    FAKE_ATTACHED,
    FAKE_DEAD, /* and amsd has yet to be told */
} FakeStage;

struct FakeApp {
    int64_t sequence;
    pid_t pid;
    char *name;
    Package *package;
    FakeStage stage;
    bool held; /* rig_run() passes it by */
    bool started;
    bool killed, killed_as_hung;
    int adj; /* as the kernel has it */
    ExitStatus status;
    AmBinder *thread;
    Errand *errands;
    FakeService *services;
    uint32_t n_created;
    FakeApp *prev, *next;
};

/* How all fake apps behave from now on. */
typedef struct Script {
    AmStartMode start_mode;
    bool wants_rebind;
    bool null_binder;
    bool never_attach;
    Callback fail_at;
    Callback hang_at; /* it begins, and does not return */
    Callback crash_at;
    Callback crash_after;
    bool spawn_fails;
    pid_t next_pid;

    /* Optional, and only for looking. */
    void (*on_begin)(FakeApp *app, const Errand *errand);
    void (*on_return)(FakeApp *app, const Errand *errand);
    void (*on_death)(FakeApp *app);
} Script;

extern Script script;
extern Spawner fake_spawner;
extern FakeApp *fake_apps;

/* The newest with that process name, or NULL. */
FakeApp *fake_app_find(const char *name);
Caller fake_app_caller(const FakeApp *app);
/* Does the next thing, from the fork to the report of the exit, which frees it. False if there is nothing to do. */
bool fake_app_step(FakeApp *app);
void fake_app_die(FakeApp *app, int signal);
/* For when amsd is gone: those that live go on to restate and attach. */
void fake_apps_orphan(void);

/* ---- fake-runtime.c ---- */

/* Makes the app's IApplicationThread anew, with an empty queue. */
void fake_app_renew_thread(FakeApp *app);
/* Begins the first errand, or returns from it. amsd hears of that only while the app is attached. */
bool fake_app_work(FakeApp *app);
void fake_app_restate(FakeApp *app);
void fake_app_clear(FakeApp *app);

/* The running instance of "package/.Class", or NULL. */
FakeService *fake_app_find_service(const FakeApp *app, const char *name);
PublishedBinder *fake_service_find_published(const FakeService *service, const AmIntent *intent);
