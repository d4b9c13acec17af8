#pragma once

/* The record of one service, private to this folder. A request changes what is wanted of the service, its starts and
 * its bindings, and then calls service_settle(), which alone compares that with what is there and acts.
 *
 *     DOWN --wanted--> WAITING --process runs--> CREATING --on_create--> RUNNING --not wanted--> DOWN
 *                         ^                          |                      |
 *                         +------- RESTARTING <------+---- failure, death --+
 *
 * From CREATING on, callbacks are sent without waiting for the earlier ones, which the app runs in order. A record
 * names its component and looks it up at each launch, so that it is not tied to one version of the package. */

#include <libapp/service.h>

#include "amsd/core/quota.h"
#include "amsd/process/work.h"
#include "amsd/service/active-services.h"

typedef struct Service Service;
typedef struct Start Start;
typedef struct Outlet Outlet;
typedef struct Binding Binding;
typedef struct ServiceCall ServiceCall;

typedef enum ServiceState {
    SERVICE_DOWN, /* only bindings without auto-create, or having been given up, keep such a record */
    SERVICE_WAITING,
    SERVICE_CREATING,
    SERVICE_RUNNING,
    SERVICE_RESTARTING,
} ServiceState;

/* One start request, until on_start has returned or, in the redeliver mode, until the service retires it. */
struct Start {
    int32_t id;
    AmIntent *intent;     /* NULL for a sticky service's restart */
    uint32_t attempts;    /* calls of on_start that have not returned, since the last that has */
    uint32_t completions; /* calls that have returned AM_START_REDELIVER_INTENT */
    bool sent;            /* to the present instance; those that are not come last */
    bool doubtful;        /* an earlier amsd may have sent it */
    bool foreground;      /* it makes the service a foreground one */
    Charge place, held;   /* among the service's starts, and in the budget; empty after a restart of amsd */
    ServiceCreatedFn created;
    void *userdata;
    Start *prev, *next;
};

/* One distinct intent with which the service is bound, and what the present instance has made of it. */
struct Outlet {
    Service *service;
    AmIntent *intent;
    uint32_t hash;
    size_t weight;
    Charge held;    /* by the client whose intent it keeps */
    Charge payer;   /* the latest client, which pays for its callbacks */
    bool requested; /* on_bind has been sent */
    bool published; /* and has returned `binder` */
    bool bound;     /* on_unbind is owed */
    bool wants_rebind;
    AmBinder *binder;
    Binding *bindings;
    Outlet *prev, *next;
};

typedef enum BindingState {
    BINDING_NEW, /* the client has had no answer yet */
    BINDING_CONNECTED,
    BINDING_NULL,
    BINDING_DISCONNECTED,
    BINDING_FAILED,
    BINDING_DIED,
    BINDING_UNBOUND,
} BindingState;

struct Binding {
    Outlet *outlet;
    BindingState state;
    AmBindFlags flags;
    pid_t client_pid;
    uid_t client_uid;
    char *client_package; /* NULL for a program that is no app */
    Standing client_standing;
    AmBinder *endpoint;
    AmDeathLink *death;
    Charge charge;
    Loan loan;
    Binding *prev, *next;
    UT_hash_handle hh;
};

struct Service {
    ActiveServices *services;
    AmComponentName *component;
    const char *name;
    ServiceState state;
    ProcessUse use;

    /* What is wanted. */
    bool started;
    AmStartMode start_mode;
    int32_t last_start_id;
    int64_t epoch; /* an instance whose token is no greater had start ids of its own */
    Start *starts;
    uint32_t n_starts;
    Quota start_quota;
    Outlet *outlets;
    uint32_t n_auto_create;

    /* The present instance. */
    int64_t token;
    ServiceCall *calls;
    uint64_t create_time;
    bool worker; /* it works on its oldest start only */
    bool foreground;
    bool idle;          /* it has had no start for a long time */
    bool restored;      /* it comes from the store, and no process has spoken for it yet */
    bool died_starting; /* its process died in on_create or on_bind */
    bool died_busy;     /* or in any callback of its */

    uint32_t failures; /* in a row */
    bool demanded;     /* a request has come since the last of them */
    bool given_up;     /* the record stays so that an operator can learn why */
    char *last_failure;
    Timer restart_timer;
    Timer idle_timer;
    Timer restate_timer; /* while it runs, clients may still be restating their bindings */
    UT_hash_handle hh;
};

struct ActiveServices {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    Service *by_name;
    Binding *by_endpoint;
    Quota binding_quota;
    int64_t last_token;
};

/* ---- service.c ---- */

Service *service_find(const ActiveServices *services, const char *name);
/* Finds or makes the record. NULL when out of memory. A service_settle() must follow. */
Service *service_obtain(ActiveServices *services, const AmComponentName *component);
const char *service_state_name(ServiceState state);
void service_set_state(Service *service, ServiceState state, const char *detail);
/* Has a service that is down, or due for a restart, wait for its process. */
int service_launch(Service *service, bool by_admin, AmError *error);
void service_use_process(Service *service, Process *process);
/* The component in the version of the package that the process has loaded; NULL if that has none. */
const Component *service_component_in(const Service *service, const Process *process);
/* Whether an instance is there to be sent callbacks. */
bool service_is_live(const Service *service);
/* It may free the record. */
void service_settle(Service *service);
/* on_create has returned; with `cause`, it or on_bind has failed. */
void service_on_created(Service *service);
void service_on_failure(Service *service, const AmError *cause);
/* Drops all starts and bindings, destroys the instance and frees the record. */
void service_abandon(Service *service, const AmError *cause);
/* Its package has been installed anew, or changed. It may free the record. */
void service_on_installed(Service *service);
/* Frees the record and tells nobody, as when amsd is killed. */
void service_free(Service *service);

/* ---- starts.c ---- */

/* Adds a start that the store holds already, or need not hold. NULL when out of memory. */
Start *start_new(Service *service, int32_t id, const AmIntent *intent);
int starts_add(Service *service, const AmIntent *intent, const Receipt *receipt, Start **ret, AmError *error);
Start *start_find(const Service *service, int32_t id);
void starts_send(Service *service);
void starts_on_finished(Service *service, int32_t id, AmStartMode mode);
void starts_on_interrupted(Service *service, int32_t id);
void starts_retire(Service *service, int32_t last_id);
/* Makes the ids those of the instances after `epoch`, and has them follow on from `last_id`. */
void starts_renumber(Service *service, int64_t epoch, int32_t last_id);
/* Answers those who wait for on_create. With `error`, their starts are dropped. */
void starts_answer(Service *service, const AmError *error);
/* The instance is gone: what is still owed is to be sent again, and with nothing owed only a sticky service stays
 * started, or any with `stays_started`. */
void starts_on_loss(Service *service, bool stays_started);
/* For a new instance of a sticky service that has no start to be sent. */
void starts_add_sticky(Service *service);
/* The service is no longer started. Those who wait get `cause`. */
void starts_cancel(Service *service, const AmError *cause);
/* Frees the starts, and leaves the store as it is. */
void starts_forget(Service *service, const AmError *cause);

/* ---- bindings.c ---- */

/* Finds or makes it. NULL when out of memory. */
Outlet *outlet_obtain(Service *service, const AmIntent *intent);
const char *binding_state_name(BindingState state);
Binding *binding_find(const ActiveServices *services, const AmBinder *endpoint);
int binding_new(Service *service, const Caller *caller, const AmIntent *intent, AmBindFlags flags, AmBinder *endpoint,
                Binding **ret, AmError *error);
void binding_free(Binding *binding);
/* Sends the callbacks that the outlets are owed, and tells their clients what has been published. */
void outlets_settle(Service *service);
void outlets_set_host(Service *service, Process *host);
bool outlets_have_new_demand(const Service *service);
/* Sends on_unbind wherever it is owed. */
void outlets_unbind(Service *service);
/* The instance is gone. Clients that had no binder yet get `failure`, unless it is NULL. */
void outlets_on_loss(Service *service, const AmError *failure);
/* Ends the bindings that `component` would refuse if they were new. Returns whether there were any. */
bool outlets_close_refused(Service *service, const Component *component);
/* Ends every binding. With NULL for `cause` the clients are not told. */
void outlets_close(Service *service, const AmError *cause);

/* ---- calls.c: the callbacks, as Work ---- */

void call_create(Service *service);
void call_start(Service *service, const Start *start);
void call_bind(Outlet *outlet);
void call_rebind(Outlet *outlet);
void call_unbind(Outlet *outlet);
/* The outlet may be freed after this. */
void call_forget(const Outlet *outlet);
void call_destroy(Service *service);
/* The calls that are under way go on, but no longer concern the record. */
void calls_disown(Service *service);

/* ---- recovery.c ---- */

int services_restore(ActiveServices *services, AmError *error);
