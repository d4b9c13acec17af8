/* After a restart of amsd. The store says which services were started and what they were owed; their processes then
 * restate the instances that still run, and the clients their bindings, in any order. */

#include "amsd/service/service.h"
#include "amsd/store/service-table.h"
#include "base/text.h"
#include "base/util.h"

/* As a multiple of [limits] bindings. No client has paid for these, and each is looked up among those before it. */
#define RESTATED_INTENTS 16U

static int restore_row(void *userdata, const ServiceRow *row, const StartRow *stored, AmError *error) {
    AM_AUTO(AmComponentName) component = NULL;

    const int r = am_component_name_parse(row->name, &component, error);
    if (r < 0)
        return r == -ENOMEM ? r : am_error_set_errno(error, EUCLEAN, "a stored service has the name \"%s\"", row->name);
    Service *service = service_obtain(userdata, component);
    Start *start = service && stored ? start_new(service, stored->id, stored->intent) : NULL;
    if (!service || (stored && !start))
        return am_error_set_errno(error, ENOMEM, "%m");

    service->started = true;
    service->start_mode = (AmStartMode)row->start_mode;
    service->last_start_id = row->last_start_id;
    service->epoch = row->epoch;
    if (start) {
        start->attempts = stored->attempts;
        start->completions = stored->completions;
        start->doubtful = stored->completions == 0;
    }
    return 0;
}

static void service_resume(Service *service) {
    const Context *context = service->services->context;
    const Component *component = registry_find_component(context->registry, COMPONENT_SERVICE, service->component);
    Process *process = component ? process_manager_find(service->services->processes, component->process) : NULL;

    timer_start(&service->idle_timer, context->config.service_idle_time);
    if (process) {
        service_use_process(service, process);
        service->restored = true;
        return;
    }

    starts_on_loss(service, false);
    if (service->started) {
        /* The stored epoch may be of an earlier boot, whose clock was further on. */
        starts_renumber(service, service->services->last_token, 0);
        service_set_state(service, SERVICE_RESTARTING, "its process did not outlive the last amsd");
        timer_start(&service->restart_timer, 0);
    }
    service_settle(service);
}

int services_restore(ActiveServices *services, AmError *error) {
    Service *service, *next;

    const int r = service_table_load(services->context->store, restore_row, services, error);
    if (r < 0)
        return r;

    HASH_ITER(hh, services->by_name, service, next)
        service_resume(service);
    return 0;
}

/* The instance has run the starts up to the one that it names, and none after it. That holds for the record's starts
 * too once they follow on from the instance's: it may be one whose on_destroy the last amsd never got to it. */
static void service_restate_starts(Service *service, const ServiceSnapshot *snapshot) {
    const bool valid_mode = (uint32_t)snapshot->start_mode <= AM_START_REDELIVER_INTENT;
    const AmStartMode mode = valid_mode ? (AmStartMode)snapshot->start_mode : AM_START_NOT_STICKY;
    Start *start, *next;

    if (!service->restored || snapshot->token <= service->epoch)
        starts_renumber(service, MAX(snapshot->token, 1) - 1, snapshot->last_start_id);
    DL_FOREACH_SAFE(service->starts, start, next) {
        /* One that it has not run stays in doubt, since an instance before it may have. */
        start->sent = start->id <= snapshot->last_start_id;
        if (start->sent && start->doubtful)
            starts_on_finished(service, start->id, mode);
    }

    /* The null intent of a sticky restart is not stored. */
    if (snapshot->last_start_id == 0)
        starts_add_sticky(service);
}

static int service_restate_outlets(Service *service, const ServiceSnapshot *snapshot) {
    for (size_t i = 0; i < snapshot->published.count; i++) {
        const PublishedBinder *published = snapshot->published.items[i];
        Outlet *outlet = outlet_obtain(service, published->intent);

        if (!outlet)
            return -ENOMEM;
        if (outlet->published)
            continue;
        outlet->requested = outlet->published = true;
        outlet->binder = am_binder_ref(published->binder);
        outlet->bound = published->bound;
        outlet->wants_rebind = published->wants_rebind;
    }
    return 0;
}

int active_services_restate(ActiveServices *services, const Caller *caller, const ServiceSnapshot *snapshot,
                            AmError *error) {
    Process *process = process_manager_find_caller(services->processes, caller);
    AM_AUTO(AmComponentName) name = NULL;

    if (!process || process->state != PROCESS_DETACHED)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "only a process that outlived an amsd has anything to restate");
    int r = am_component_name_parse(snapshot->name, &name, error);
    if (r < 0)
        return r;
    const Component *component = registry_find_component(services->context->registry, COMPONENT_SERVICE, name);
    if (!component || component->package != process->package || !text_equal(component->process, process->name))
        return am_error_set(error, AM_EX_SECURITY, "%s is no service of process %s", snapshot->name, process->name);

    if (snapshot->published.count > (uint64_t)RESTATED_INTENTS * services->context->config.max_bindings) {
        process_end(process, EXIT_REASON_RESOURCES, EDQUOT,
                    "was ended, since it restated %zu bound intents of %s; raise [limits] bindings",
                    snapshot->published.count, snapshot->name);
        return 0;
    }

    Service *service = service_obtain(services, name);
    if (!service)
        return am_error_set_errno(error, ENOMEM, "%m");
    if (service_is_live(service))
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "%s has been restated already", service->name);
    if (!service->use.process)
        service_use_process(service, process);

    service->token = snapshot->token;
    service->foreground = snapshot->foreground;
    service->create_time = clock_now(services->context->clock);
    timer_start(&service->restate_timer, services->context->config.restate_timeout);
    service_restate_starts(service, snapshot);
    service->restored = false;
    service_on_created(service);

    r = service_restate_outlets(service, snapshot);
    if (r < 0)
        process_end(process, EXIT_REASON_RESOURCES, ENOMEM, "was ended, since amsd is out of memory");
    service_settle(service);
    return r;
}
