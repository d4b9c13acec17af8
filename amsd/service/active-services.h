#pragma once

/* The services that are started or bound, and the requests that change them. service.h has the records. */

#include <libapp/connection.h>

#include "amsd/ComponentStatus.h"
#include "amsd/ServiceSnapshot.h"
#include "amsd/process/manager.h"

typedef struct ActiveServices ActiveServices;

/* Takes up the started services that the store holds. */
int active_services_new(Context *context, ProcessManager *processes, ActiveServices **ret, AmError *error);
void active_services_free(ActiveServices *services);
AM_DEFINE_CLEANUP(ActiveServices, active_services_free);

/* Hears, once, that the service has been created or, with `error`, that the start is given up. */
typedef void (*ServiceCreatedFn)(void *userdata, const char *name, const AmError *error);

typedef struct StartRequest {
    const RequestId *id; /* or NULL */
    const AmIntent *intent;
    bool foreground;
    ServiceCreatedFn created; /* or NULL; called only if the request succeeds, and possibly before it returns */
    void *userdata;
} StartRequest;

/* `ret_name` is valid until the next request. */
int active_services_start(ActiveServices *services, const Caller *caller, const StartRequest *request,
                          const char **ret_name, AmError *error);
/* These two return whether they stopped a started service. */
int active_services_stop(ActiveServices *services, const Caller *caller, const AmIntent *intent, AmError *error);
bool active_services_stop_self(ActiveServices *services, const Caller *caller, const char *name, int64_t token,
                               int32_t start_id);
void active_services_set_foreground(ActiveServices *services, const Caller *caller, const char *name, int64_t token,
                                    bool foreground);

/* `endpoint` is the client's IServiceConnection, and names the binding. Returns 1 if the answer needs the main looper
 * of the caller's own process. */
int active_services_bind(ActiveServices *services, const Caller *caller, const AmIntent *intent, AmBindFlags flags,
                         AmBinder *endpoint, AmError *error);
void active_services_unbind(ActiveServices *services, AmBinder *endpoint);

/* From a process that has yet to attach to this amsd. */
int active_services_restate(ActiveServices *services, const Caller *caller, const ServiceSnapshot *snapshot,
                            AmError *error);

/* Appends a status for each record. */
int active_services_list(const ActiveServices *services, ComponentStatusArray *statuses);

/* IActiveServices. */
AmBinder *active_services_new_binder(ActiveServices *services);
