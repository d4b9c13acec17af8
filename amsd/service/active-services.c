/* The requests: each finds its service, checks the caller, changes what is wanted and lets the service settle. */

#include "amsd/grants/grants.h"
#include "amsd/process/status.h"
#include "amsd/service/service.h"
#include "base/text.h"
#include "base/util.h"

static int resolve_in(const Registry *registry, const AmIntent *intent, const Component **ret, AmError *error) {
    const char *package = am_intent_get_package(intent);
    AM_AUTO(Resolution) resolution = NULL;
    Package *installed;

    if (!package)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "an intent for a service must name a component (-n PKG/.Name) or a package (-p PKG)");
    int r = registry_require_package(registry, package, &installed, error);
    if (r < 0)
        return r;

    r = registry_resolve(registry, COMPONENT_SERVICE, intent, 0, &resolution);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");
    if (resolution->count == 0)
        return am_error_set_errno(error, ENOENT,
                                  "no service of %s has a filter for the intent; see `amctl list services`", package);
    *ret = resolution->items[0].component;
    return 0;
}

/* The record of the service that the intent is for, if the caller may use it. A service_settle() must follow. */
static int services_open(ActiveServices *services, const Caller *caller, const AmIntent *intent, Service **ret,
                         AmError *error) {
    const Registry *registry = services->context->registry;
    const AmComponentName *named = am_intent_get_component(intent);
    AM_AUTO(AmComponentName) name = NULL;
    const Component *component = NULL;

    int r = named ? registry_require_component(registry, COMPONENT_SERVICE, named, &component, error)
                  : resolve_in(registry, intent, &component, error);
    if (r >= 0)
        r = caller_check_access(caller, registry, component, component->permission, error);
    if (r >= 0)
        r = am_component_name_new(component->package->name, component->class_name, &name, error);
    if (r < 0)
        return r;

    Service *service = service_obtain(services, name);
    if (!service)
        return am_error_set_errno(error, ENOMEM, "%m");
    *ret = service;
    return 0;
}

/* A request does not wait for a back-off, and starts it over. */
static int service_demand(Service *service, const Caller *caller, AmError *error) {
    if (service->state == SERVICE_RESTARTING)
        service->failures = 0;
    service->demanded = true;
    return service_launch(service, caller_is_admin(caller), error);
}

/* One that fills the queue does not lock the others out. */
#define RESERVED_STARTS(limit) ((limit) / 100)

static int service_admit_start(const Service *service, const Caller *caller, bool foreground, AmError *error) {
    const ActiveServices *services = service->services;
    const Config *config = &services->context->config;
    const char *package = am_component_name_get_package(service->component);

    if (service->n_starts >= config->max_starts &&
        quota_used(&service->start_quota, caller) >= RESERVED_STARTS(config->max_starts))
        return am_error_set_errno(error, EDQUOT,
                                  "%s is at its limit of %u unfinished starts ([limits] starts in amsd.conf)",
                                  service->name, config->max_starts);
    if (!config->limit_background_starts || foreground || caller_is_admin(caller) ||
        process_manager_package_is_active(services->processes,
                                          registry_find_package(services->context->registry, package)))
        return 0;
    return am_error_set(error, AM_EX_ILLEGAL_STATE,
                        "%s is in the background, and limit_background_starts is on; bind %s, or start it as a "
                        "foreground service",
                        package, service->name);
}

static int service_add_start(Service *service, const Caller *caller, const StartRequest *request,
                             const Receipt *receipt, Start **ret, AmError *error) {
    AM_AUTO(GrantOffer) offer = NULL;
    AUTO_CHARGE place = {0};
    AUTO_CHARGE held = {0};

    int r = service_admit_start(service, caller, request->foreground, error);
    if (r >= 0 && quota_count(&service->start_quota, &place, caller) < 0)
        r = am_error_set_errno(error, ENOMEM, "%m");
    if (r >= 0)
        r = budget_charge(service->services->context, &held, caller, intent_weigh(request->intent), error);
    if (r >= 0)
        r = grants_offer(service->services->context->grants, caller, request->intent, service->component, &offer,
                         error);
    /* The fork comes first, so that it runs while the start is stored. */
    if (r >= 0)
        r = service_demand(service, caller, error);
    if (r >= 0)
        r = starts_add(service, request->intent, receipt, ret, error);
    if (r < 0)
        return r;

    grant_offer_accept(offer, (*ret)->id);
    (*ret)->place = charge_take(&place);
    (*ret)->held = charge_take(&held);
    return 0;
}

/* The start that an earlier amsd has stored, or NULL if it is over. That one may not have got as far as its grant. */
static Start *service_resume_start(Service *service, const Caller *caller, const AmIntent *intent, int32_t id) {
    AM_AUTO(GrantOffer) offer = NULL;
    Start *start = start_find(service, id);

    if (!start || start->created)
        return NULL;
    if (grants_offer(service->services->context->grants, caller, intent, service->component, &offer, NULL) >= 0)
        grant_offer_accept(offer, id);
    return start;
}

int active_services_start(ActiveServices *services, const Caller *caller, const StartRequest *request,
                          const char **ret_name, AmError *error) {
    Service *service;
    Start *start = NULL;
    Receipt receipt;

    int r = receipt_open(&receipt, services->context->receipts, caller, request->id, error);
    if (r >= 0)
        r = services_open(services, caller, request->intent, &service, error);
    if (r < 0)
        return r;

    if (receipt.issued)
        start = service_resume_start(service, caller, request->intent, (int32_t)receipt.result);
    else
        r = service_add_start(service, caller, request, &receipt, &start, error);
    if (r < 0) {
        service_settle(service);
        return r;
    }

    const bool created = !start || (service->state == SERVICE_RUNNING && !process_is_leaving(service->use.process));
    if (start)
        start->foreground = request->foreground;
    if (!created) {
        start->created = request->created;
        start->userdata = request->userdata;
    } else if (request->created) {
        request->created(request->userdata, service->name, NULL);
    }
    /* The record may not outlast the settling. */
    *ret_name = registry_find_component(services->context->registry, COMPONENT_SERVICE, service->component)->name;
    service_settle(service);
    return 0;
}

static bool service_stop(Service *service) {
    const bool was_started = service->started;
    AM_AUTO_ERROR(cause);

    /* An on_start that has been sent runs all the same, as when a service stops itself in on_create. */
    am_error_set_errno(&cause, ECONNABORTED, "%s was stopped before it was created", service->name);
    starts_cancel(service, service_is_live(service) ? NULL : &cause);
    service_settle(service);
    return was_started;
}

int active_services_stop(ActiveServices *services, const Caller *caller, const AmIntent *intent, AmError *error) {
    Service *service;
    const int r = services_open(services, caller, intent, &service, error);

    return r < 0 ? r : service_stop(service);
}

/* NULL unless the caller hosts that instance. Until a process has restated it, its token is not known here. */
static Service *services_find_own(const ActiveServices *services, const Caller *caller, const char *name,
                                  int64_t token) {
    const Process *process = process_manager_find_caller(services->processes, caller);
    Service *service = service_find(services, name);

    if (!process || !service || service->use.process != process)
        return NULL;
    if (service->restored)
        return token > service->epoch ? service : NULL;
    return service_is_live(service) && service->token == token ? service : NULL;
}

bool active_services_stop_self(ActiveServices *services, const Caller *caller, const char *name, int64_t token,
                               int32_t start_id) {
    Service *service = services_find_own(services, caller, name, token);

    if (!service)
        return false;
    if (start_id < 0 || start_id == service->last_start_id)
        return service_stop(service);
    starts_retire(service, start_id);
    return false;
}

void active_services_set_foreground(ActiveServices *services, const Caller *caller, const char *name, int64_t token,
                                    bool foreground) {
    Service *service = services_find_own(services, caller, name, token);

    if (!service)
        return;
    service->foreground = foreground;
    service_settle(service);
}

static bool binding_needs_caller(const Binding *binding) {
    const Process *host = binding->outlet->service->use.process;

    return host && host->pid == binding->client_pid && !binding->outlet->published;
}

int active_services_bind(ActiveServices *services, const Caller *caller, const AmIntent *intent, AmBindFlags flags,
                         AmBinder *endpoint, AmError *error) {
    Binding *binding = binding_find(services, endpoint);
    Service *service;

    if (binding)
        return binding_needs_caller(binding);
    int r = services_open(services, caller, intent, &service, error);
    if (r < 0)
        return r;

    r = binding_new(service, caller, intent, flags, endpoint, &binding, error);
    if (r >= 0 && (flags & AM_BIND_AUTO_CREATE)) {
        r = service_demand(service, caller, error);
        if (r < 0)
            binding_free(binding);
    }
    if (r >= 0)
        r = binding_needs_caller(binding);
    service_settle(service);
    return r;
}

void active_services_unbind(ActiveServices *services, AmBinder *endpoint) {
    Binding *binding = binding_find(services, endpoint);

    if (!binding)
        return;
    Service *service = binding->outlet->service;
    binding_free(binding);
    service_settle(service);
}

static int service_list_clients(const Service *service, ComponentStatus *status) {
    for (const Outlet *outlet = service->outlets; outlet; outlet = outlet->next)
        for (const Binding *binding = outlet->bindings; binding; binding = binding->next)
            if (status_add_client(status, binding->client_pid, binding->loan.client, binding_state_name(binding->state),
                                  binding->flags & AM_BIND_AUTO_CREATE) < 0)
                return -ENOMEM;
    return 0;
}

int active_services_list(const ActiveServices *services, ComponentStatusArray *statuses) {
    for (const Service *service = services->by_name; service; service = service->hh.next) {
        ComponentStatus *status = status_append(statuses, "service", service->name, service_state_name(service->state),
                                                process_use_pid(&service->use));

        if (!status || text_replace(&status->last_failure, service->last_failure) < 0 ||
            service_list_clients(service, status) < 0)
            return -ENOMEM;
        status->started = service->started;
        status->foreground = service->foreground;
        status->pending = (int32_t)service->n_starts;
        status->retry_in = timer_remaining(&service->restart_timer);
    }
    return 0;
}

/* When amsd itself stops, the starts that a service still owes stay in the store for the next one. */
static void services_on_stopping(ProcessListener *listener, const char *package, const AmError *cause) {
    ActiveServices *services = CONTAINER_OF(listener, ActiveServices, listener);
    Service *service, *next;

    HASH_ITER(hh, services->by_name, service, next) {
        if (package && !text_equal(package, am_component_name_get_package(service->component)))
            continue;
        if (!package)
            starts_answer(service, cause);
        if (!package && service->starts)
            starts_forget(service, cause);
        service_abandon(service, cause);
    }
}

static void services_on_installed(ProcessListener *listener, Package *package) {
    ActiveServices *services = CONTAINER_OF(listener, ActiveServices, listener);
    Service *service, *next;

    HASH_ITER(hh, services->by_name, service, next)
        if (text_equal(package->name, am_component_name_get_package(service->component)))
            service_on_installed(service);
}

int active_services_new(Context *context, ProcessManager *processes, ActiveServices **ret, AmError *error) {
    AM_AUTO(ActiveServices) services = malloc(sizeof(*services));

    if (!services)
        return am_error_set_errno(error, ENOMEM, "%m");
    *services = (ActiveServices){
        .context = context,
        .processes = processes,
        .listener = {.stopping = services_on_stopping, .installed = services_on_installed},
        /* Apps keep the tokens of an earlier amsd of this boot, which gave out fewer than one a microsecond. */
        .last_token = (int64_t)clock_now(context->clock),
    };
    process_manager_add_listener(processes, &services->listener);

    const int r = services_restore(services, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(services);
    return 0;
}

void active_services_free(ActiveServices *services) {
    if (!services)
        return;
    while (services->by_name)
        service_free(services->by_name);
    process_manager_remove_listener(services->processes, &services->listener);
    free(services);
}
