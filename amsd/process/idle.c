#include "amsd/process/idle.h"

#include "base/util.h"

int64_t idle_remaining(const Process *process) {
    const Context *context = process->manager->context;
    const uint64_t allowed = context->config.process_idle_time;

    if (allowed == AM_FOREVER)
        return -1;
    return (int64_t)(allowed - MIN(allowed, clock_now(context->clock) - process->idle_since));
}

static bool idle_are_too_many(const ProcessManager *manager) {
    return manager->n_idle > manager->context->config.max_idle_processes;
}

static void idle_arm(ProcessManager *manager) {
    const int64_t remaining = !manager->idle ? -1 : idle_are_too_many(manager) ? 0 : idle_remaining(manager->idle);

    timer_start(&manager->idle_timer, remaining < 0 ? AM_FOREVER : (uint64_t)remaining);
}

static void idle_on_timer(Timer *timer) {
    ProcessManager *manager = CONTAINER_OF(timer, ProcessManager, idle_timer);

    while (manager->idle && idle_remaining(manager->idle) == 0)
        process_terminate(manager->idle, FAREWELL_IDLE);
    while (idle_are_too_many(manager))
        process_terminate(manager->idle, FAREWELL_TOO_MANY_IDLE);
    idle_arm(manager);
}

void idle_init(ProcessManager *manager) {
    timer_init(&manager->idle_timer, manager->context->clock, idle_on_timer);
}

void idle_set(Process *process, bool idle) {
    ProcessManager *manager = process->manager;
    const Process *first = manager->idle;

    if (process->idle == idle)
        return;

    process->idle = idle;
    if (idle) {
        process->idle_since = clock_now(manager->context->clock);
        DL_APPEND2(manager->idle, process, idle_prev, idle_next);
        manager->n_idle++;
    } else {
        DL_DELETE2(manager->idle, process, idle_prev, idle_next);
        manager->n_idle--;
    }
    if (manager->idle != first || idle_are_too_many(manager))
        idle_arm(manager);
}

void process_manager_reconfigure(ProcessManager *manager) {
    idle_arm(manager);
}

void process_manager_relieve_memory(ProcessManager *manager) {
    const AmTrimLevel level = manager->idle ? AM_TRIM_MEMORY_RUNNING_LOW : AM_TRIM_MEMORY_RUNNING_CRITICAL;

    /* Killed, since on_terminate would first have to be paged in. */
    for (const size_t keep = manager->n_idle / 2; manager->n_idle > keep;)
        process_end(manager->idle, EXIT_REASON_LOW_MEMORY, ENOMEM, "was ended, since it was idle and memory ran short");
    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        process_trim_memory(process, process->idle ? AM_TRIM_MEMORY_COMPLETE : level);
}
