#include "amsd/process/manager.h"

#include <libapp/log.h>

#include "amsd/process/debugging.h"
#include "amsd/process/health.h"
#include "amsd/process/idle.h"
#include "amsd/process/isolated.h"
#include "amsd/process/tracing.h"
#include "amsd/process/work.h"
#include "amsd/store/process-table.h"
#include "base/text.h"
#include "base/util.h"

static Process *find_by_sequence(const ProcessManager *manager, int64_t sequence) {
    Process *process;

    HASH_FIND(by_sequence, manager->by_sequence, &sequence, sizeof(sequence), process);
    return process;
}

static Process *find_by_pid(const ProcessManager *manager, pid_t pid) {
    Process *process;

    HASH_FIND(by_pid, manager->by_pid, &pid, sizeof(pid), process);
    return process;
}

Process *process_manager_find(const ProcessManager *manager, const char *name) {
    Process *process;

    HASH_FIND(by_name, manager->by_name, name, strlen(name), process);
    return process;
}

Process *process_manager_find_caller(const ProcessManager *manager, const Caller *caller) {
    Process *process = find_by_pid(manager, caller->pid);

    if (process && caller->standing == STANDING_ISOLATED)
        return process->isolated && process->uid == caller->uid ? process : NULL;
    return process && text_equal(process->package->name, caller->package) ? process : NULL;
}

const Process *process_manager_identify(ProcessManager *manager, pid_t pid, uid_t uid) {
    /* A child reports its fork before it connects. */
    manager->spawner->flush(manager->spawner);

    const Process *process = find_by_pid(manager, pid);
    return process && process->uid == uid ? process : NULL;
}

static int manager_add(ProcessManager *manager, Process *process) {
    HASH_ADD(by_sequence, manager->by_sequence, sequence, sizeof(process->sequence), process);
    HASH_ADD_KEYPTR(by_name, manager->by_name, process->name, strlen(process->name), process);
    return HASH_ADDED(by_sequence, process) && HASH_ADDED(by_name, process) ? 0 : -ENOMEM;
}

static int manager_set_pid(ProcessManager *manager, Process *process, pid_t pid) {
    Process *predecessor = find_by_pid(manager, pid);

    /* The pid is free again, so only the report of that one's exit is still to come. */
    if (predecessor)
        HASH_DELETE(by_pid, manager->by_pid, predecessor);
    process->pid = pid;
    HASH_ADD(by_pid, manager->by_pid, pid, sizeof(pid), process);
    return HASH_ADDED(by_pid, process) ? 0 : -ENOMEM;
}

void process_manager_forget(ProcessManager *manager, Process *process) {
    if (find_by_sequence(manager, process->sequence) == process)
        HASH_DELETE(by_sequence, manager->by_sequence, process);
    if (process_manager_find(manager, process->name) == process)
        HASH_DELETE(by_name, manager->by_name, process);
    if (find_by_pid(manager, process->pid) == process)
        HASH_DELETE(by_pid, manager->by_pid, process);
}

/* A full disk costs a line of history, and a row that the next amsd finds to be stale. */
static void manager_record_exit(const ProcessManager *manager, int64_t sequence, const ExitRow *row) {
    const Context *context = manager->context;
    const bool installed = registry_find_package(context->registry, row->package);
    AM_AUTO_ERROR(error);

    if (process_table_end(context->store, sequence, installed ? row : NULL, context->config.max_exits, &error) < 0)
        am_log(AM_LOG_WARNING, "cannot record the exit of process %s: %s", row->process, am_error_message(&error));
}

void process_manager_note_death(ProcessManager *manager, Process *process, ExitStatus status) {
    const ExitRow row = {
        .time = clock_wall_time(),
        .process = process->name,
        .package = process->package->name,
        .pid = process->pid,
        .reason = (int32_t)process->exit.reason,
        .status = status.kind == EXIT_KIND_STATUS ? status.value : -1,
        .signal = status.kind == EXIT_KIND_SIGNAL ? status.value : 0,
        .description = am_error_message(&process->exit.cause),
        .backtrace = status.backtrace,
    };

    process_manager_forget(manager, process);
    health_note_death(manager, process);
    manager_record_exit(manager, process->sequence, &row);
}

static void on_forked(void *userdata, int64_t sequence, pid_t pid, const char *birth) {
    ProcessManager *manager = userdata;
    Process *process = find_by_sequence(manager, sequence);
    AM_AUTO_ERROR(error);

    if (!process)
        return;
    if (manager_set_pid(manager, process, pid) < 0)
        process_end(process, EXIT_REASON_RESOURCES, ENOMEM, "was ended, since amsd is out of memory");
    priority_update(process);

    /* A full disk keeps no app from running. */
    const ProcessRow row = {sequence, process->name, process->package->name, process->package->serial, pid,
                            birth,    process->uid};
    if (birth && process_table_add(manager->context->store, &row, &error) < 0)
        am_log(AM_LOG_WARNING, "process %s will not outlive amsd: %s", process->name, am_error_message(&error));
}

static void on_failed(void *userdata, int64_t sequence, const AmError *cause) {
    Process *process = find_by_sequence(userdata, sequence);

    if (process)
        process_end(process, EXIT_REASON_INIT_FAILURE, cause->result, "could not start: %s", am_error_message(cause));
}

static void on_exited(void *userdata, int64_t sequence, ExitStatus status) {
    Process *process = find_by_sequence(userdata, sequence);

    if (process)
        process_exited(process, status);
}

static void manager_revive(ProcessManager *manager, Package *package) {
    (void)registry_set_stopped(manager->context->registry, package, false, NULL);
    for (ProcessListener *listener = manager->listeners; listener; listener = listener->next)
        if (listener->revived)
            listener->revived(listener, package);
}

static int manager_obtain(ProcessManager *manager, Package *package, const char *name, Process **ret, AmError *error) {
    Process *existing = process_manager_find(manager, name);

    if (manager->stopping)
        return am_error_set_errno(error, ESHUTDOWN, "amsd is stopping");
    if (package->stopped)
        manager_revive(manager, package);
    if (existing) {
        *ret = existing;
        return 0;
    }

    AM_AUTO(Process) process = process_new(manager, ++manager->last_sequence, package, name);
    if (!process || manager_add(manager, process) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    Debugging *debugging = debugging_find_waiting(manager, name);
    int r = process->isolated ? isolated_choose_uid(manager, process->sequence, &process->uid, error) : 0;
    if (r >= 0) {
        const SpawnRequest request = {process->sequence, package,           process->name,
                                      process->uid,      process->isolated, debugging_wrapper(debugging)};

        r = manager->spawner->spawn(manager->spawner, &request, error);
    }
    if (r < 0)
        return am_error_prefix(error, r, "process %s could not start", process->name);

    process_await_attach(process, PROCESS_STARTING);
    if (debugging)
        debugging_claim(debugging, process);
    *ret = AM_TAKE(process);
    return 0;
}

int process_manager_obtain(ProcessManager *manager, const Component *component, bool by_admin, Process **ret,
                           AmError *error) {
    if (by_admin)
        health_lift_mark(manager, component->process);

    const int r = health_check(manager, component->process, error);
    return r < 0 ? r : manager_obtain(manager, component->package, component->process, ret, error);
}

int process_manager_obtain_main(ProcessManager *manager, Package *package, Process **ret, AmError *error) {
    return manager_obtain(manager, package, package->process, ret, error);
}

/* A process's name is one of its package's few, so this does not grow with other packages' processes. */
static bool process_is_active(const ProcessManager *manager, const char *name) {
    const Process *process = process_manager_find(manager, name);

    return process && priority_lasting_adj(process) <= ADJ_PERCEPTIBLE;
}

bool process_manager_package_is_active(const ProcessManager *manager, const Package *package) {
    for (size_t i = 0; i < package->n_components; i++)
        if (process_is_active(manager, package->components[i]->process))
            return true;
    return package->persistent;
}

static void manager_record_unseen_exit(const ProcessManager *manager, const ProcessRow *row) {
    AM_AUTO(char) description = text_format("process %s ended while no amsd was running", row->name);
    const ExitRow exit = {
        .time = clock_wall_time(),
        .process = row->name,
        .package = row->package,
        .pid = row->pid,
        .reason = EXIT_REASON_UNKNOWN,
        .status = -1,
        .description = description ?: "",
    };

    manager_record_exit(manager, row->sequence, &exit);
}

static int manager_adopt(void *userdata, const ProcessRow *row, AmError *error) {
    ProcessManager *manager = userdata;
    Package *package = registry_find_package(manager->context->registry, row->package);

    manager->last_sequence = MAX(manager->last_sequence, row->sequence);
    const int r = manager->spawner->adopt(manager->spawner, row->sequence, row->pid, row->birth);
    manager->rebooted |= r == -ESTALE;
    if (r == -ESRCH || r == -ESTALE) {
        manager_record_unseen_exit(manager, row);
        return 0;
    }
    if (r < 0)
        return am_error_set_errno(error, r, "cannot take over process %s (pid %d): %m", row->name, row->pid);

    /* The last amsd died between an upgrade or an uninstall and the end of the old processes. */
    if (!package || package->serial != row->package_serial || process_manager_find(manager, row->name)) {
        manager->spawner->kill(manager->spawner, row->sequence);
        return 0;
    }

    AM_AUTO(Process) process = process_new(manager, row->sequence, package, row->name);
    if (!process || manager_add(manager, process) < 0 || manager_set_pid(manager, process, row->pid) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    process->uid = row->uid;
    process_await_attach(AM_TAKE(process), PROCESS_DETACHED);
    return 1;
}

int process_manager_new(Context *context, Spawner *spawner, ProcessManager **ret, AmError *error) {
    static const SpawnerListener listener = {.forked = on_forked, .failed = on_failed, .exited = on_exited};
    AM_AUTO(ProcessManager) manager = malloc(sizeof(*manager));

    if (!manager)
        return am_error_set_errno(error, ENOMEM, "%m");
    *manager = (ProcessManager){.context = context, .spawner = spawner};
    idle_init(manager);
    spawner->listener = &listener;
    spawner->userdata = manager;

    int r = process_table_sift(context->store, manager_adopt, manager, error);
    if (r >= 0)
        r = health_restore(manager, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(manager);
    return 0;
}

size_t process_manager_count(const ProcessManager *manager) {
    return HASH_CNT(by_sequence, manager->by_sequence);
}

bool process_manager_has_adopted(const ProcessManager *manager) {
    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->adopted)
            return true;
    return false;
}

bool process_manager_has_detached(const ProcessManager *manager) {
    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->state == PROCESS_DETACHED)
            return true;
    return false;
}

bool process_manager_follows_reboot(const ProcessManager *manager) {
    return manager->rebooted;
}

void process_manager_free(ProcessManager *manager) {
    if (!manager)
        return;
    assert(!manager->listeners);

    debugging_end_all(manager);
    while (manager->by_sequence) {
        work_abort_all(manager->by_sequence);
        process_free(manager->by_sequence);
    }
    tracing_end(manager);
    timer_stop(&manager->idle_timer);
    health_forget_package(manager, NULL);
    free(manager);
}

void process_manager_add_listener(ProcessManager *manager, ProcessListener *listener) {
    DL_APPEND(manager->listeners, listener);
}

void process_manager_remove_listener(ProcessManager *manager, ProcessListener *listener) {
    DL_DELETE(manager->listeners, listener);
}

void process_manager_tell_attaching(ProcessManager *manager, Process *process) {
    for (ProcessListener *listener = manager->listeners; listener; listener = listener->next)
        if (listener->attaching)
            listener->attaching(listener, process);
}

static void manager_tell_stopping(ProcessManager *manager, const char *package, const AmError *cause) {
    for (ProcessListener *listener = manager->listeners; listener; listener = listener->next)
        if (listener->stopping)
            listener->stopping(listener, package, cause);
}

void process_manager_supersede(ProcessManager *manager, const Package *package, const char *name, ExitReason reason,
                               const char *cause) {
    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next) {
        if (!text_equal(process->package->name, package->name) || (name && !text_equal(process->name, name)))
            continue;
        process->exit.superseded = true;
        process_end(process, reason, ECONNABORTED, "was ended, since %s", cause);
    }
}

void process_manager_stop_package(ProcessManager *manager, const Package *package, const char *deed) {
    AM_AUTO_ERROR(cause);

    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (text_equal(process->package->name, package->name))
            process_end(process, EXIT_REASON_USER_REQUEST, ECONNABORTED, "was ended, since its package was %s", deed);
    am_error_set_errno(&cause, ECONNABORTED, "package %s was %s", package->name, deed);
    manager_tell_stopping(manager, package->name, &cause);
}

void process_manager_force_stop(ProcessManager *manager, Package *package) {
    AM_AUTO_ERROR(error);

    process_manager_stop_package(manager, package, "force-stopped");
    if (registry_set_stopped(manager->context->registry, package, true, &error) < 0)
        am_log(AM_LOG_WARNING, "the next amsd will not know that %s is stopped: %s", package->name,
               am_error_message(&error));
    event_log_emit(manager->context->events, "package", package->name, "stopped", 0, NULL);
}

/* A process that has been killed lends its priority until its exit, so one kill does not change the verdict on the
 * next. */
void process_manager_kill_background(ProcessManager *manager, const Package *package) {
    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->package == package && process_is_expendable(process))
            process_end(process, EXIT_REASON_USER_REQUEST, ECONNABORTED, "was killed with `amctl kill`");
}

void process_manager_on_package(ProcessManager *manager, PackageEvent event, Package *package) {
    if (event == PACKAGE_REPLACING)
        process_manager_supersede(manager, package, NULL, EXIT_REASON_OTHER, "its package was replaced");
    else if (event == PACKAGE_REMOVING)
        process_manager_stop_package(manager, package, "uninstalled");
    else if (event != PACKAGE_CHANGED)
        health_forget_package(manager, package->name);

    for (ProcessListener *listener = manager->listeners; listener; listener = listener->next)
        if (listener->installed && (event == PACKAGE_ADDED || event == PACKAGE_REPLACED || event == PACKAGE_CHANGED))
            listener->installed(listener, package);
}

void process_manager_stop(ProcessManager *manager, AmRunFn on_stopped, void *userdata) {
    const bool again = manager->stopping;
    AM_AUTO_ERROR(cause);

    manager->stopping = true;
    manager->on_stopped = on_stopped;
    manager->stopped_userdata = userdata;
    am_error_set_errno(&cause, ESHUTDOWN, "amsd is stopping");
    manager_tell_stopping(manager, NULL, &cause);

    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (again)
            process_end(process, EXIT_REASON_USER_REQUEST, ESHUTDOWN, "was ended, since amsd is stopping");
        else
            process_terminate(process, FAREWELL_SHUTDOWN);
    process_manager_check_stopped(manager);
}

void process_manager_check_stopped(ProcessManager *manager) {
    if (manager->on_stopped && !manager->by_sequence)
        AM_TAKE(manager->on_stopped)(manager->stopped_userdata);
}
