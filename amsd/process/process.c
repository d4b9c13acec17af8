#include "amsd/process/process.h"

#include <stdio.h>

#include "amsd/IApplicationThread.h"
#include "amsd/logs/own.h"
#include "amsd/process/debugging.h"
#include "amsd/process/idle.h"
#include "amsd/process/manager.h"
#include "amsd/process/tracing.h"
#include "amsd/process/work.h"
#include "base/util.h"
#include "protocol/failure.h"

/* Between a process's hang-up and the report of its exit. One that takes longer has only closed its connection. */
#define HANG_UP_GRACE AM_SEC

const char *process_state_name(ProcessState state) {
    static const char *const names[] = {
        [PROCESS_STARTING] = "starting", [PROCESS_DETACHED] = "detached", [PROCESS_RUNNING] = "running",
        [PROCESS_EXITING] = "exiting",   [PROCESS_DYING] = "dying",       [PROCESS_DEAD] = "dead",
    };

    return names[state];
}

static void process_set_state(Process *process, ProcessState state) {
    if (state == process->state && state != PROCESS_STARTING)
        return;
    process->state = state;
    event_log_emit(process->manager->context->events, "process", process->name, process_state_name(state), process->pid,
                   state == PROCESS_DEAD ? am_error_message(&process->exit.cause) : NULL);
    priority_update(process);
}

static void process_on_watchdog(Watchdog *watchdog) {
    Process *process = CONTAINER_OF(watchdog, Process, watchdog);
    const Config *config = &process->manager->context->config;

    if (process->state != PROCESS_DYING && process_is_debugged(process)) {
        watchdog_start(watchdog, config->exit_timeout);
        return;
    }
    switch (process->state) {
    case PROCESS_STARTING:
        process->exit.attach_timed_out = true;
        process_end(process, EXIT_REASON_INIT_FAILURE, ETIME, "did not attach within %s",
                    duration_text(config->attach_timeout).text);
        break;
    case PROCESS_DETACHED:
        process_end(process, EXIT_REASON_ANR, ETIME, "did not attach to the new amsd within %s",
                    duration_text(config->service_timeout).text);
        break;
    case PROCESS_EXITING:
        process_end(process, farewell_reason(process->farewell), ESHUTDOWN,
                    "was asked to exit, since %s, and did not within %s", farewell_text(process->farewell),
                    duration_text(config->exit_timeout).text);
        break;
    case PROCESS_DYING:
        if (!process->killed) {
            process_end(process, EXIT_REASON_UNKNOWN, ECONNRESET, "closed its connection to amsd");
            break;
        }
        /* It sleeps in the kernel and will run no more code, so its successor need not wait. */
        log_about(AM_LOG_WARNING, process->package->name, process->name, process->pid,
                  "process %s (pid %d) outlasts SIGKILL; going on without it", process->name, process->pid);
        process_exited(process, (ExitStatus){.kind = EXIT_KIND_UNKNOWN});
        break;
    case PROCESS_RUNNING:
    case PROCESS_DEAD:
        break;
    }
}

static bool package_isolates(const Package *package, const char *process) {
    for (size_t i = 0; i < package->n_components; i++)
        if (package->components[i]->isolated && strcmp(package->components[i]->process, process) == 0)
            return true;
    return false;
}

Process *process_new(ProcessManager *manager, int64_t sequence, Package *package, const char *name) {
    AM_AUTO(char) copy = strdup(name);
    Process *process = copy ? malloc(sizeof(*process)) : NULL;

    if (!process)
        return NULL;
    *process = (Process){
        .manager = manager,
        .sequence = sequence,
        .name = AM_TAKE(copy),
        .package = package_ref(package),
        .uid = package->uid,
        .isolated = package_isolates(package, name),
        .start_time = clock_now(manager->context->clock),
    };
    watchdog_init(&process->watchdog, manager->context->clock, process_on_watchdog);
    priority_init(process);
    return process;
}

void process_free(Process *process) {
    if (!process)
        return;
    assert(!process->uses && !process->works);

    process_manager_forget(process->manager, process);
    priority_deinit(process);
    idle_set(process, false);
    watchdog_stop(&process->watchdog);
    am_death_link_free(process->thread_death);
    am_binder_unref(process->thread);
    am_error_clear(&process->exit.cause);
    package_unref(process->package);
    free(process->name);
    free(process);
}

void process_await_attach(Process *process, ProcessState state) {
    const Config *config = &process->manager->context->config;

    /* A detached process attaches from its main looper, which may be in a callback. */
    process->ready = process->adopted = state == PROCESS_DETACHED;
    watchdog_start(&process->watchdog, process->ready ? config->service_timeout : config->attach_timeout);
    process_set_state(process, state);
}

static void process_on_hang_up(void *userdata, UNUSED AmBinder *thread) {
    Process *process = userdata;

    if (process->state != PROCESS_RUNNING && process->state != PROCESS_EXITING)
        return;
    process_set_state(process, PROCESS_DYING);
    watchdog_start(&process->watchdog, HANG_UP_GRACE);
}

static int send_bind_application(Work *work, AmBinder *thread, AmError *error) {
    return iapplication_thread_bind_application(thread, work->id, work->process->package->application_symbol, error);
}

static int send_start_application(Work *work, AmBinder *thread, AmError *error) {
    return iapplication_thread_start_application(thread, work->id, error);
}

static int send_terminate(Work *work, AmBinder *thread, AmError *error) {
    return iapplication_thread_terminate(thread, work->id, error);
}

static int send_trim_memory(Work *work, AmBinder *thread, AmError *error) {
    return iapplication_thread_trim_memory(thread, work->id, (int32_t)work->process->trim_level, error);
}

static void application_work_done(Work *work, Process *process, const WorkResult *result) {
    AM_AUTO_ERROR(error);

    if (result && result->failure)
        process_end(process, EXIT_REASON_INIT_FAILURE, failure_to_error(result->failure, &error), "failed in %s: %s",
                    work->callback, result->failure->message);
    else if (result && work->ops->send == send_start_application)
        process->ready = true;
    else if (work->ops->send == send_trim_memory)
        process->trim_level = 0;
    free(work);
}

static void process_submit(Process *process, const WorkOps *ops, const char *callback) {
    Work *work = malloc(sizeof(*work));

    if (!work) {
        process_end(process, EXIT_REASON_RESOURCES, ENOMEM, "was ended, since amsd is out of memory");
        return;
    }
    work_submit(work, ops, process, callback, NULL, process->manager->context->config.service_timeout);
}

/* A callback may end any use, so the list is searched anew each time. */
static ProcessUse *process_next_to_tell(const Process *process) {
    ProcessUse *first = NULL;

    for (ProcessUse *use = process->uses; use; use = use->next)
        if (use->awaits_attach && (!first || use->ops->rank < first->ops->rank))
            first = use;
    return first;
}

int process_attach(Process *process, AmBinder *thread, AmError *error) {
    static const WorkOps bind_ops = {.send = send_bind_application, .done = application_work_done};
    static const WorkOps start_ops = {.send = send_start_application, .done = application_work_done};

    if (process->state == PROCESS_DYING)
        return 0;
    if (process->thread)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "process %s has attached already", process->name);
    if (process->debugging && debugging_hold(process->debugging, thread))
        return 0;

    const int r =
        am_binder_link_to_death(thread, am_looper_current(), process_on_hang_up, process, NULL, &process->thread_death);
    /* The report of its exit is on its way, or else the watchdog ends it. */
    if (r < 0)
        return r == -EPIPE ? 0 : r;

    process->thread = am_binder_ref(thread);
    watchdog_stop(&process->watchdog);
    process_set_state(process, PROCESS_RUNNING);
    tracing_add(process);

    if (process->package->application_symbol)
        process_submit(process, &bind_ops, "the Application's set-up");
    process_manager_tell_attaching(process->manager, process);
    /* Also with no Application, its answer says that the providers are up. */
    if (process->works)
        process_submit(process, &start_ops, "the Application's on_create");
    else
        process->ready = true;

    for (ProcessUse *use; (use = process_next_to_tell(process));) {
        use->awaits_attach = false;
        use->ops->attached(use);
    }
    return 0;
}

void process_end(Process *process, ExitReason reason, int errnum, const char *format, ...) {
    Spawner *spawner = process->manager->spawner;
    AM_AUTO(char) text = NULL;
    va_list arguments;

    if (process->killed || process->state == PROCESS_DEAD)
        return;

    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0)
        text = NULL;
    va_end(arguments);

    process_set_cause(process, reason, errnum, text);
    process_set_state(process, PROCESS_DYING);
    process->killed = true;
    (reason == EXIT_REASON_ANR || process->exit.attach_timed_out ? spawner->kill_hung
                                                                 : spawner->kill)(spawner, process->sequence);
    watchdog_start(&process->watchdog, process->manager->context->config.exit_timeout);
}

void process_terminate(Process *process, Farewell farewell) {
    static const WorkOps ops = {.send = send_terminate, .done = application_work_done};

    if (process_is_leaving(process))
        return;
    if (process->state != PROCESS_RUNNING) {
        process_end(process, farewell_reason(farewell), ESHUTDOWN, "was ended, since %s", farewell_text(farewell));
        return;
    }
    process->farewell = farewell;
    process_set_state(process, PROCESS_EXITING);
    watchdog_start(&process->watchdog, process->manager->context->config.exit_timeout);
    process_submit(process, &ops, "on_terminate");
}

void process_trim_memory(Process *process, AmTrimLevel level) {
    static const WorkOps ops = {.send = send_trim_memory, .done = application_work_done, .incidental = true};

    if (process->state != PROCESS_RUNNING || process->trim_level)
        return;
    process->trim_level = level;
    process_submit(process, &ops, "on_trim_memory");
}

bool process_is_leaving(const Process *process) {
    return process->state >= PROCESS_EXITING;
}

bool process_is_expendable(const Process *process) {
    return process->priority.adj >= ADJ_SERVICE;
}

void process_exited(Process *process, ExitStatus status) {
    process_explain_exit(process, status);
    process_set_state(process, PROCESS_DEAD);
    if (process_exit_is_failure(process))
        log_about(AM_LOG_WARNING, process->package->name, process->name, process->pid, "%s (pid %d)",
                  am_error_message(&process->exit.cause), process->pid);

    ProcessManager *manager = process->manager;
    process_manager_note_death(manager, process, status);
    work_abort_all(process);
    while (process->uses) {
        ProcessUse *use = process->uses;

        process_use_end(use);
        use->ops->died(use, process);
    }
    process_free(process);
    process_manager_check_stopped(manager);
}

void process_use_begin(ProcessUse *use, const ProcessUseOps *ops, Process *process, int adj) {
    assert(!use->process && process->state != PROCESS_DEAD);

    *use = (ProcessUse){
        .ops = ops,
        .process = process,
        .adj = adj,
        .awaits_attach = ops->attached && process->state != PROCESS_RUNNING,
    };
    DL_APPEND(process->uses, use);
    priority_update(process);
}

void process_use_set_adj(ProcessUse *use, int adj) {
    if (!use->process || use->adj == adj)
        return;
    use->adj = adj;
    priority_update(use->process);
}

void process_use_end(ProcessUse *use) {
    Process *process = AM_TAKE(use->process);

    if (!process)
        return;
    DL_DELETE(process->uses, use);
    priority_update(process);
}

pid_t process_use_pid(const ProcessUse *use) {
    return use->process ? use->process->pid : 0;
}

bool process_use_is_running(const ProcessUse *use) {
    return use->process && use->process->state == PROCESS_RUNNING;
}
