#include "amsd/daemon.h"

#include <libapp/log.h>
#include <signal.h>

#include "amsd/grants/grants.h"
#include "amsd/inspect/inspector.h"
#include "amsd/logs/logs.h"
#include "amsd/notifier.h"
#include "amsd/package-manager/package-binder.h"
#include "amsd/process/gate.h"
#include "amsd/process/pressure.h"
#include "amsd/process/zygote-exec.h"
#include "amsd/process/zygote-spawner.h"
#include "amsd/reexec.h"
#include "amsd/root.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"
#include "protocol/slots.h"

#define ATTACH_POLL (5 * AM_MSEC)

struct Daemon {
    Context context;
    Logs logs;
    Spawner *spawner;
    ProcessManager *processes;
    Pressure *pressure;
    Scene scene;
    Activities *activities;
    Windows *windows;
    ActiveServices *services;
    Broadcasts *broadcasts;
    Providers *providers;
    Names *names;
    Residents *residents;
    Inspector inspector;
    Reexec *reexec;
    Notifier notifier;
    const Instance *instance;
    const Handover *handover;
    bool listening;
    AmRunFn on_stopped;
    void *stopped_userdata;
    Timer stop_timer;
    uint64_t stop_deadline;
};

static void daemon_on_package(PackageEvent event, Package *package, void *userdata) {
    static const char *const states[] = {
        [PACKAGE_ADDED] = "added", [PACKAGE_REPLACED] = "replaced", [PACKAGE_REMOVED] = "removed"};
    const Daemon *daemon = userdata;

    grants_on_package(daemon->context.grants, event, package);
    process_manager_on_package(daemon->processes, event, package);
    if (event == PACKAGE_REMOVED)
        log_pipes_forget_package(daemon->logs.pipes, package->name);
    if (event < ARRAY_SIZE(states) && states[event])
        event_log_emit(daemon->context.events, "package", package->name, states[event], 0, NULL);
    broadcasts_on_package(daemon->broadcasts, event, package);
}

static void daemon_on_pressure(void *userdata) {
    process_manager_relieve_memory(userdata);
}

/* Blocks until all work on the disk is done, as it must be before an exec or an exit. No thread is left, and the daemon
 * can go on. */
static void daemon_settle(Daemon *daemon) {
    if (daemon->context.registry)
        registry_settle(daemon->context.registry);
}

/* A process whose fork has been reported gets its record, and so outlives this program. */
static int daemon_prepare_exec(void *userdata, AmError *error) {
    Daemon *daemon = userdata;

    daemon_settle(daemon);
    daemon->spawner->flush(daemon->spawner);
    return log_pipes_settle(daemon->logs.pipes, error);
}

/* Every manager has records in the database, so it takes a new start to do without them. Returns only if that fails. */
static void daemon_leave_database(Daemon *daemon, const AmError *cause) {
    AM_AUTO_ERROR(error);

    am_log(AM_LOG_ERROR, "%s; amsd starts again with a new database", am_error_message(cause));
    daemon_settle(daemon);
    if (store_condemn(daemon->context.store, &error) >= 0)
        handover_exec(daemon->handover, daemon->listening ? hub_socket() : daemon->handover->socket_fd, &error);
    am_log(AM_LOG_ERROR, "%s; nothing can be stored until amsd is restarted", am_error_message(&error));
}

/* One that is stopping leaves it to the next. */
static void daemon_mend_damage(void *userdata) {
    Daemon *daemon = userdata;

    if (!daemon->on_stopped)
        daemon_leave_database(daemon, store_damage(daemon->context.store));
}

static void daemon_on_damage(void *userdata) {
    (void)am_looper_post(am_looper_current(), daemon_mend_damage, userdata, NULL);
}

/* `result` is that of loading the records. With a database that is new, another start would fare no better. */
static int daemon_check_records(Daemon *daemon, int result, const AmError *error) {
    Store *store = daemon->context.store;

    if (!store)
        return result;
    if ((result == -EUCLEAN || store_damage(store)) && !store_is_new(store))
        daemon_leave_database(daemon, store_damage(store) ?: error);
    store_set_damage_listener(store, result < 0 ? NULL : daemon_on_damage, daemon);
    return result;
}

static char *database_path(const char *state_dir) {
    return text_format("%s/amsd.db", state_dir);
}

static bool stop_is_pending(void) {
    sigset_t pending;

    return sigpending(&pending) == 0 && (sigismember(&pending, SIGTERM) || sigismember(&pending, SIGINT));
}

/* An exec lets go of the database's lock. Whoever has it now must not make an amsd exit that clients are waiting for.
 */
static int daemon_open_store(Daemon *daemon, const char *path, AmError *error) {
    for (bool warned = false;; warned = true) {
        const int r = store_open(path, &daemon->context.store, error);

        if (r != -EBUSY || daemon->handover->socket_fd < 0 || stop_is_pending())
            return r;
        if (!warned)
            am_log(AM_LOG_WARNING, "%s; amsd waits for that", am_error_message(error));
        am_error_clear(error);
    }
}

static int daemon_open_records(Daemon *daemon, const char *state_dir, AmError *error) {
    Context *context = &daemon->context;
    AM_AUTO(char) database = database_path(state_dir);
    AM_AUTO(char) packages_dir = text_format("%s/packages", state_dir);
    AM_AUTO(char) data_dir = text_format("%s/data", state_dir);
    AM_AUTO(char) zygote = NULL;
    RegistryConfig config = {
        .packages_dir = packages_dir,
        .data_dir = data_dir,
        .first_uid = context->config.first_uid,
        .last_uid = context->config.last_uid,
        .preload = context->config.preload,
    };

    if (!database || !packages_dir || !data_dir)
        return am_error_set_errno(error, ENOMEM, "%m");
    int r = zygote_find(&zygote, error);
    config.zygote_path = zygote;
    if (r >= 0)
        r = daemon_open_store(daemon, database, error);
    if (r >= 0)
        r = registry_new(context->store, &config, &context->registry, error);
    if (r >= 0 && *context->config.preinstalled_dir)
        registry_preinstall(context->registry, context->config.preinstalled_dir);
    if (r >= 0)
        r = store_attach(context->store, am_looper_current(), error);
    return r < 0 ? r : registry_attach(context->registry, am_looper_current(), error);
}

static int daemon_start_managers(Daemon *daemon, const char *runtime_dir, AmError *error) {
    Context *context = &daemon->context;

    int r = receipts_new(context->store, runtime_dir, &context->receipts, error);
    if (r >= 0)
        r = process_manager_new(context, daemon->spawner, &daemon->processes, error);
    if (r >= 0)
        r = zygote_spawner_end_unrecorded(daemon->spawner, error);
    if (r >= 0)
        r = grants_new(context, daemon->processes, runtime_dir, &context->grants, error);
    if (r >= 0)
        r = activities_new(context, daemon->processes, &daemon->scene, &daemon->activities, error);
    if (r >= 0)
        r = active_services_new(context, daemon->processes, &daemon->services, error);
    if (r >= 0)
        r = broadcasts_new(context, daemon->processes, &daemon->broadcasts, error);
    if (r < 0)
        return r;

    daemon->providers = providers_new(context, daemon->processes);
    daemon->names = names_new(context, daemon->processes);
    daemon->windows = windows_new(context, daemon->processes, &daemon->scene);
    if (!daemon->providers || !daemon->names || !daemon->windows)
        return am_error_set_errno(error, ENOMEM, "%m");
    daemon->residents = residents_new(daemon->processes);
    daemon->pressure = pressure_new(&context->config, daemon_on_pressure, daemon->processes);
    if (!daemon->residents || !daemon->pressure)
        return am_error_set_errno(error, ENOMEM, "%m");

    daemon->inspector = (Inspector){
        .processes = daemon->processes,
        .activities = daemon->activities,
        .windows = daemon->windows,
        .services = daemon->services,
        .broadcasts = daemon->broadcasts,
        .providers = daemon->providers,
        .names = daemon->names,
        .residents = daemon->residents,
    };
    registry_set_listener(context->registry, daemon_on_package, daemon);
    return 0;
}

static int daemon_publish(Daemon *daemon, AmError *error) {
    AmBinder *const objects[] = {
        [SLOT_ACTIVITY_MANAGER] = process_manager_new_app_binder(daemon->processes),
        [SLOT_PROCESS_CONTROL] = process_manager_new_control_binder(daemon->processes),
        [SLOT_EVENT_SOURCE] = event_log_new_binder(daemon->context.events),
        [SLOT_PACKAGE_MANAGER] = package_binder_new(daemon->processes),
        [SLOT_ACTIVE_SERVICES] = active_services_new_binder(daemon->services),
        [SLOT_BROADCASTS] = broadcasts_new_binder(daemon->broadcasts),
        [SLOT_PROVIDERS] = providers_new_binder(daemon->providers),
        [SLOT_SERVICE_MANAGER] = names_new_binder(daemon->names),
        [SLOT_INSPECTOR] = inspector_new_binder(&daemon->inspector),
        [SLOT_LOGS] = logs_new_binder(&daemon->logs),
        [SLOT_DAEMON] = reexec_new_binder(daemon->reexec),
        [SLOT_ACTIVITY_TASKS] = activities_new_binder(daemon->activities),
        [SLOT_WINDOW_MANAGER] = windows_new_binder(daemon->windows),
    };
    int r = 0;

    if (objects[SLOT_WINDOW_MANAGER] && names_publish(daemon->names, WINDOWS_NAME, objects[SLOT_WINDOW_MANAGER]) < 0)
        r = am_error_set_errno(error, ENOMEM, "%m");
    for (uint32_t slot = 0; slot < ARRAY_SIZE(objects); slot++) {
        if (objects[slot])
            hub_publish(slot, objects[slot]);
        else
            r = am_error_set_errno(error, ENOMEM, "%m");
        am_binder_unref(objects[slot]);
    }
    return r;
}

int daemon_check(const Instance *instance, AmError *error) {
    AM_AUTO(char) database = database_path(instance->state_dir);
    AM_AUTO(char) zygote = NULL;

    if (!database)
        return am_error_set_errno(error, ENOMEM, "%m");
    const int r = store_check_version(database, error);
    return r < 0 ? r : zygote_find(&zygote, error);
}

int daemon_new(const Instance *instance, const Config *config, Handover *handover, Daemon **ret, AmError *error) {
    AM_AUTO(Daemon) daemon = calloc(1, sizeof(*daemon));

    if (!daemon)
        return am_error_set_errno(error, ENOMEM, "%m");
    Context *context = &daemon->context;
    *context = (Context){.config = *config, .clock = clock_monotonic(), .events = event_log_new(&context->config)};
    daemon->instance = instance;
    daemon->handover = handover;
    daemon->reexec = reexec_new(context, handover, daemon_prepare_exec, daemon);
    if (!context->events || !daemon->reexec)
        return am_error_set_errno(error, ENOMEM, "%m");

    /* The zygote comes early, so that it loads while the records do. */
    int r = logs_init(&daemon->logs, &context->config, instance, error);
    if (r >= 0)
        r = zygote_spawner_new(&context->config, instance->runtime_dir, daemon->logs.pipes, &daemon->spawner, error);
    if (r >= 0)
        r = daemon_open_records(daemon, instance->state_dir, error);
    if (r >= 0)
        r = daemon_start_managers(daemon, instance->runtime_dir, error);
    r = daemon_check_records(daemon, r, error);
    if (r >= 0 && handover->socket_fd >= 0)
        hub_inherit_socket(fd_take(&handover->socket_fd), handover->socket_lent);
    if (r >= 0)
        r = hub_start(am_looper_current(), instance->socket_path, gate_identify, daemon->processes, error);
    if (r < 0)
        return r;

    hub_set_gate(gate_check);
    daemon->listening = true;
    const bool interrupted = handover->socket_lent ? root_mark_serving(instance) : hub_replaced_socket();
    if (interrupted || process_manager_has_adopted(daemon->processes))
        names_await_owners(daemon->names);
    r = daemon_publish(daemon, error);
    if (r < 0)
        return r;

    broadcasts_announce_boot(daemon->broadcasts);
    *ret = AM_TAKE(daemon);
    return 0;
}

static void daemon_on_event(void *userdata) {
    notifier_refresh(userdata);
}

void daemon_announce(Daemon *daemon) {
    notifier_ready(&daemon->notifier, daemon->processes);
    event_log_set_observer(daemon->context.events, daemon_on_event, &daemon->notifier);
}

void daemon_free(Daemon *daemon) {
    if (!daemon)
        return;

    daemon_settle(daemon);
    notifier_deinit(&daemon->notifier);
    if (daemon->on_stopped && daemon->handover->socket_lent)
        root_unmark_serving(daemon->instance);
    timer_stop(&daemon->stop_timer);
    reexec_free(daemon->reexec);
    pressure_free(daemon->pressure);
    residents_free(daemon->residents);
    names_free(daemon->names);
    providers_free(daemon->providers);
    broadcasts_free(daemon->broadcasts);
    active_services_free(daemon->services);
    windows_free(daemon->windows);
    activities_free(daemon->activities);
    grants_free(daemon->context.grants);
    process_manager_free(daemon->processes);
    event_log_free(daemon->context.events);
    if (daemon->listening)
        hub_stop();
    zygote_spawner_free(daemon->spawner);
    logs_deinit(&daemon->logs);
    registry_free(daemon->context.registry);
    receipts_free(daemon->context.receipts);
    store_close(daemon->context.store);
    free(daemon);
}

static void daemon_stop_processes(void *userdata) {
    const Daemon *daemon = userdata;

    process_manager_stop(daemon->processes, daemon->on_stopped, daemon->stopped_userdata);
}

/* An app that has outlived the last amsd can be stopped in order only once it has attached to this one. */
static void daemon_stop_once_attached(Timer *timer) {
    Daemon *daemon = CONTAINER_OF(timer, Daemon, stop_timer);

    if (process_manager_has_detached(daemon->processes) && clock_now(daemon->context.clock) < daemon->stop_deadline)
        timer_start(timer, ATTACH_POLL);
    else
        broadcasts_announce_shutdown(daemon->broadcasts, daemon_stop_processes, daemon);
}

void daemon_stop(Daemon *daemon, AmRunFn on_stopped, void *userdata) {
    const bool again = daemon->on_stopped;

    reexec_forbid(daemon->reexec);
    daemon->on_stopped = on_stopped;
    daemon->stopped_userdata = userdata;
    if (!again) {
        notifier_stopping(&daemon->notifier);
        daemon->stop_deadline = am_after(daemon->context.config.shutdown_timeout);
        timer_init(&daemon->stop_timer, daemon->context.clock, daemon_stop_once_attached);
        daemon_stop_once_attached(&daemon->stop_timer);
        return;
    }
    timer_stop(&daemon->stop_timer);
    broadcasts_cut_shutdown_short(daemon->broadcasts);
    daemon_stop_processes(daemon);
}

void daemon_reconfigure(Daemon *daemon, const Config *config) {
    Config *current = &daemon->context.config;

    if (config->first_uid != current->first_uid || config->last_uid != current->last_uid)
        am_log(AM_LOG_WARNING, "the new range of uids takes effect when amsd next starts");
    *current = *config;
    process_manager_reconfigure(daemon->processes);
    activities_reconfigure(daemon->activities);
    zygote_spawner_reconfigure(daemon->spawner);
    pressure_reconfigure(daemon->pressure);
    event_log_emit(daemon->context.events, "daemon", "configuration", "reloaded", 0, NULL);
}

void daemon_refuse_configuration(Daemon *daemon, const AmError *cause) {
    am_log(AM_LOG_ERROR, "%s; the old configuration stays", am_error_message(cause));
    event_log_emit(daemon->context.events, "daemon", "configuration", "refused", 0, am_error_message(cause));
}

void daemon_reap(Daemon *daemon) {
    zygote_spawner_reap(daemon->spawner);
}
