#include "amsd/service/service.h"

#include "amsd/logs/own.h"
#include "amsd/process/health.h"
#include "base/text.h"
#include "base/util.h"

static const Config *service_config(const Service *service) {
    return &service->services->context->config;
}

const char *service_state_name(ServiceState state) {
    static const char *const names[] = {
        [SERVICE_DOWN] = "down",       [SERVICE_WAITING] = "waiting",       [SERVICE_CREATING] = "creating",
        [SERVICE_RUNNING] = "running", [SERVICE_RESTARTING] = "restarting",
    };

    return names[state];
}

void service_set_state(Service *service, ServiceState state, const char *detail) {
    service->state = state;
    event_log_emit(service->services->context->events, "service", service->name, service_state_name(state),
                   process_use_pid(&service->use), detail);
}

bool service_is_live(const Service *service) {
    return service->state == SERVICE_CREATING || service->state == SERVICE_RUNNING;
}

static bool service_is_wanted(const Service *service) {
    return service->started || service->n_auto_create > 0 || service->restate_timer.armed;
}

static int service_adj(const Service *service) {
    if (service->foreground)
        return ADJ_PERCEPTIBLE;
    return service->started && !service->idle ? ADJ_SERVICE : ADJ_CACHED;
}

static int service_require_component(const Service *service, const Component **ret, AmError *error) {
    return registry_require_component(service->services->context->registry, COMPONENT_SERVICE, service->component, ret,
                                      error);
}

/* Lets go of the instance and of its process. */
static void service_detach(Service *service) {
    Process *process = service->use.process;
    const Component *component = process ? service_component_in(service, process) : NULL;

    if (component && component->isolated)
        process_terminate(process, FAREWELL_SERVICE_GONE);
    calls_disown(service);
    outlets_set_host(service, NULL);
    process_use_end(&service->use);
    timer_stop(&service->restart_timer);
    timer_stop(&service->restate_timer);
    service->foreground = service->restored = service->died_starting = service->died_busy = false;
}

static void service_destroy_instance(Service *service) {
    if (!service_is_live(service))
        return;
    outlets_unbind(service);
    call_destroy(service);
}

void service_free(Service *service) {
    AM_AUTO_ERROR(cause);

    am_error_set_errno(&cause, ESHUTDOWN, "amsd is stopping");
    calls_disown(service);
    process_use_end(&service->use);
    timer_stop(&service->restart_timer);
    timer_stop(&service->restate_timer);
    starts_forget(service, &cause);
    outlets_close(service, NULL);
    timer_stop(&service->idle_timer);
    HASH_DEL(service->services->by_name, service);
    am_component_name_free(service->component);
    free(service->last_failure);
    free(service);
}

/* If the record stays, it is as a new one. */
static void service_set_down(Service *service, const AmError *cause) {
    if (service->state != SERVICE_DOWN)
        service_set_state(service, SERVICE_DOWN, am_error_message(cause));
    service->failures = 0;
    service->last_start_id = 0;
    service->epoch = service->services->last_token;
}

static void service_bring_down(Service *service, const AmError *cause) {
    service_destroy_instance(service);
    service_set_down(service, cause);
    service_detach(service);
    starts_cancel(service, cause);
    outlets_close(service, cause);
}

void service_abandon(Service *service, const AmError *cause) {
    service_bring_down(service, cause);
    service_free(service);
}

static void service_give_up(Service *service, const AmError *cause) {
    service_bring_down(service, cause);
    (void)text_replace(&service->last_failure, am_error_message(cause));
    service->given_up = true;
}

typedef enum Loss {
    LOSS_REQUESTED,  /* amsd was asked to end the process, or chose to */
    LOSS_FAILURE,    /* the process died */
    LOSS_UNSTARTED,  /* the service itself could not be brought up, so those who wait for it are told */
    LOSS_SUPERSEDED, /* the package has a new version, or an administrator has changed it */
} Loss;

static bool service_has_unserved_request(const Service *service) {
    const Start *last = service->starts ? service->starts->prev : NULL;

    return (last && !last->attempts && !last->completions && !service->died_busy) || outlets_have_new_demand(service);
}

/* A request that only happened to meet a dying process does not wait for the back-off. It is spared that for one
 * failure, or an app that always dies before it gets to the request would be started without a pause. */
static bool service_is_due_at_once(const Service *service, Loss loss) {
    if (loss == LOSS_REQUESTED)
        return service->state == SERVICE_WAITING || service_has_unserved_request(service);
    if (loss == LOSS_FAILURE)
        return service->demanded && service_has_unserved_request(service);
    return loss == LOSS_SUPERSEDED;
}

static uint32_t service_failures_after(const Service *service, Loss loss) {
    const uint64_t run_time = clock_now(service->services->context->clock) - service->create_time;
    const bool ran_long = service_is_live(service) && run_time >= service_config(service)->restart_reset_time;

    if (loss == LOSS_SUPERSEDED)
        return 0;
    return (ran_long ? 0 : service->failures) + (loss != LOSS_REQUESTED);
}

/* The instance is gone, or never came to be. The record may be freed. */
static void service_lose(Service *service, Loss loss, const AmError *cause) {
    const AmError *failure = loss == LOSS_UNSTARTED ? cause : NULL;
    const bool at_once = service_is_due_at_once(service, loss);

    service->failures = service_failures_after(service, loss);
    if (loss == LOSS_FAILURE || loss == LOSS_UNSTARTED)
        service->demanded = false;
    (void)text_replace(&service->last_failure, am_error_message(cause));

    service_detach(service);
    outlets_on_loss(service, failure);
    if (failure)
        starts_answer(service, failure);
    starts_on_loss(service, loss == LOSS_SUPERSEDED);

    if (!service_is_wanted(service)) {
        service_set_down(service, cause);
        service_settle(service);
        return;
    }

    const uint64_t delay = at_once ? 0 : config_restart_delay(service_config(service), service->failures);
    AM_AUTO(char) detail = text_format("in %s: %s", duration_text(delay).text, am_error_message(cause));
    service_set_state(service, SERVICE_RESTARTING, detail);
    timer_start(&service->restart_timer, delay);
}

void service_on_failure(Service *service, const AmError *cause) {
    const uint32_t failures = service_failures_after(service, LOSS_UNSTARTED);
    AM_AUTO_ERROR(verdict);

    log_about(AM_LOG_WARNING, am_component_name_get_package(service->component), NULL, 0, "%s",
              am_error_message(cause));
    if (failures < service_config(service)->max_deaths) {
        service_destroy_instance(service);
        service_lose(service, LOSS_UNSTARTED, cause);
        return;
    }
    am_error_prefix(&verdict, am_error_copy(&verdict, cause), "%s has failed %u times in a row", service->name,
                    failures);
    service_give_up(service, &verdict);
}

void service_on_created(Service *service) {
    service_set_state(service, SERVICE_RUNNING, NULL);
    starts_answer(service, NULL);
}

static void service_on_attach(ProcessUse *use) {
    Service *service = CONTAINER_OF(use, Service, use);

    /* The process did not restate it, so the instance that the store knew of is gone. */
    if (service->restored)
        starts_on_loss(service, false);
    service->restored = false;
    service_settle(service);
}

static Loss service_judge_death(const Service *service, const Process *process) {
    if (process->exit.superseded)
        return LOSS_SUPERSEDED;
    if (!process_exit_is_failure(process))
        return LOSS_REQUESTED;
    if (service->died_starting || process_failed_to_start(process))
        return LOSS_UNSTARTED;
    return service->state == SERVICE_RUNNING || service->demanded ? LOSS_FAILURE : LOSS_UNSTARTED;
}

static void service_on_death(ProcessUse *use, const Process *process) {
    Service *service = CONTAINER_OF(use, Service, use);
    const Loss loss = service_judge_death(service, process);
    const bool timed_out = loss != LOSS_SUPERSEDED && process->exit.attach_timed_out;
    const AmError *cause = &process->exit.cause;
    AM_AUTO_ERROR(mark);

    /* An attach timeout ends all that waits. But an earlier instance may have asked to come back, and nobody is there
     * to ask again for it. */
    if (timed_out && (!service->started || service->start_mode == AM_START_NOT_STICKY)) {
        service_give_up(service, cause);
    } else if (health_check(process->manager, process->name, &mark) < 0) {
        service_give_up(service, &mark);
    } else {
        if (timed_out)
            outlets_close(service, cause);
        service_lose(service, loss, cause);
    }
}

void service_use_process(Service *service, Process *process) {
    static const ProcessUseOps ops = {
        .rank = USE_RANK_SERVICE, .attached = service_on_attach, .died = service_on_death};

    timer_stop(&service->restart_timer);
    service->given_up = false;
    process_use_begin(&service->use, &ops, process, service_adj(service));
    outlets_set_host(service, process);
    service_set_state(service, SERVICE_WAITING, NULL);
}

int service_launch(Service *service, bool by_admin, AmError *error) {
    const Component *component;
    Process *process;

    if (service->use.process)
        return 0;

    int r = service_require_component(service, &component, error);
    if (r >= 0)
        r = process_manager_obtain(service->services->processes, component, by_admin, &process, error);
    if (r < 0)
        return r;

    service_use_process(service, process);
    return 0;
}

static void service_on_restart_timer(Timer *timer) {
    Service *service = CONTAINER_OF(timer, Service, restart_timer);
    const Component *component;
    AM_AUTO_ERROR(error);

    const bool exists = service_require_component(service, &component, &error) >= 0;
    const int r = exists ? service_launch(service, false, &error) : 0;

    if (!exists)
        service_abandon(service, &error);
    else if (r == -EHOSTDOWN)
        service_give_up(service, &error);
    else if (r < 0)
        service_lose(service, LOSS_UNSTARTED, &error);
    else
        service_settle(service);
}

void service_on_installed(Service *service) {
    const Component *component;
    AM_AUTO_ERROR(error);

    const bool exists = service_require_component(service, &component, &error) >= 0;
    const bool lost_clients = exists && outlets_close_refused(service, component);

    /* One that has a process hears of the rest at its death. */
    if (service->use.process) {
        if (lost_clients)
            service_settle(service);
        return;
    }
    if (!exists) {
        service_abandon(service, &error);
        return;
    }

    service->failures = 0;
    service->given_up = false;
    if (service->state == SERVICE_RESTARTING)
        timer_start(&service->restart_timer, 0);
    service_settle(service);
}

static void service_on_idle_timer(Timer *timer) {
    Service *service = CONTAINER_OF(timer, Service, idle_timer);

    service->idle = true;
    service_settle(service);
}

static void service_on_restate_timer(Timer *timer) {
    service_settle(CONTAINER_OF(timer, Service, restate_timer));
}

const Component *service_component_in(const Service *service, const Process *process) {
    return package_find_component(process->package, COMPONENT_SERVICE, am_component_name_get_class(service->component));
}

/* A process that runs has the installed version of its package, in which service_launch() has found the service. */
static void service_create(Service *service) {
    Process *process = service->use.process;
    const Component *component = service_component_in(service, process);

    /* It may have hosted an instance under an earlier amsd. */
    if (component->isolated && process->adopted) {
        process_terminate(process, FAREWELL_SERVICE_GONE);
        return;
    }

    service->token = ++service->services->last_token;
    service->create_time = clock_now(service->services->context->clock);
    service_set_state(service, SERVICE_CREATING, NULL);
    call_create(service);
    starts_add_sticky(service);
}

void service_settle(Service *service) {
    if (!service_is_wanted(service) && service->state != SERVICE_DOWN) {
        AM_AUTO_ERROR(cause);

        am_error_set_errno(&cause, ECONNABORTED, "%s is neither started nor bound any more", service->name);
        service_abandon(service, &cause);
        return;
    }

    if (service->state == SERVICE_WAITING && process_use_is_running(&service->use))
        service_create(service);
    outlets_settle(service);
    starts_send(service);
    process_use_set_adj(&service->use, service_adj(service));

    if (service->state == SERVICE_DOWN && !service->outlets && !service->given_up)
        service_free(service);
}

Service *service_find(const ActiveServices *services, const char *name) {
    Service *service;

    HASH_FIND_STR(services->by_name, name, service);
    return service;
}

Service *service_obtain(ActiveServices *services, const AmComponentName *component) {
    AM_AUTO(AmComponentName) copy = NULL;
    Clock *clock = services->context->clock;
    Service *service = service_find(services, am_component_name_to_string(component));

    if (service)
        return service;
    if (am_component_name_copy(component, &copy) < 0 || !(service = malloc(sizeof(*service))))
        return NULL;

    *service = (Service){.services = services,
                         .component = copy,
                         .name = am_component_name_to_string(copy),
                         .epoch = services->last_token};
    timer_init(&service->restart_timer, clock, service_on_restart_timer);
    timer_init(&service->idle_timer, clock, service_on_idle_timer);
    timer_init(&service->restate_timer, clock, service_on_restate_timer);
    HASH_ADD_KEYPTR(hh, services->by_name, service->name, strlen(service->name), service);
    if (!HASH_ADDED(hh, service)) {
        free(service);
        return NULL;
    }
    copy = NULL;
    return service;
}
