#include "amsd/process/work.h"

#include "amsd/process/manager.h"
#include "base/text.h"
#include "base/util.h"

/* Enough to keep a main looper busy. The rest stay here, where a stuck app cannot make them overflow its channel. */
#define MAX_SENT 32

static char *work_describe(const Work *work) {
    return work->subject ? text_format("%s of %s", work->callback, work->subject) : strdup(work->callback);
}

static void work_on_watchdog(Watchdog *watchdog) {
    const Work *work = CONTAINER_OF(watchdog, Work, watchdog);

    if (process_is_debugged(work->process)) {
        watchdog_start(watchdog, work->timeout);
        return;
    }

    AM_AUTO(char) name = work_describe(work);
    process_end(work->process, EXIT_REASON_ANR, ETIME, "is not responding: %s has not %s within %s",
                name ?: work->callback, work->begun ? "returned" : "been reached by the main looper",
                duration_text(work->timeout).text);
}

/* Sends what may be sent, and starts the oldest work's time. */
static void work_advance(Process *process) {
    size_t n_sent = 0;

    if ((process->state != PROCESS_RUNNING && process->state != PROCESS_EXITING) || !process->works)
        return;
    if (!process->works->watchdog.timer.armed)
        watchdog_start(&process->works->watchdog, process->works->timeout);

    for (Work *work = process->works; work && n_sent < MAX_SENT; work = work->next, n_sent++) {
        AM_AUTO_ERROR(error);
        const int r = work->sent ? 0 : work->ops->send(work, process->thread, &error);

        /* The next finish tries again, or the hang-up is about to be noticed. */
        if ((r == -ENOBUFS && n_sent > 0) || r == -EPIPE)
            return;
        if (r < 0) {
            process_end(process, EXIT_REASON_RESOURCES, ECOMM, "could not be sent %s: %s", work->callback,
                        am_error_message(&error));
            return;
        }
        work->sent = true;
    }
}

void work_submit(Work *work, const WorkOps *ops, Process *process, const char *callback, const char *subject,
                 uint64_t timeout) {
    /* A detached process has restated its services, and gets their work once it attaches. */
    assert(process->state != PROCESS_STARTING && process->state != PROCESS_DEAD);

    *work = (Work){
        .ops = ops,
        .process = process,
        .id = ++process->last_work_id,
        .callback = callback,
        .subject = subject,
        .timeout = timeout,
    };
    watchdog_init(&work->watchdog, process->manager->context->clock, work_on_watchdog);
    DL_APPEND(process->works, work);

    work_advance(process);
    if (!ops->incidental && process->n_urgent_works++ == 0)
        priority_update(process);
}

static Work *work_find_sent(const Process *process, int64_t id, AmError *error) {
    for (Work *work = process->works; work && work->sent; work = work->next)
        if (work->id == id)
            return work;
    am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "process %s was given no such work", process->name);
    return NULL;
}

static void work_complete(Work *work, const WorkResult *result) {
    Process *process = AM_TAKE(work->process);

    if (work->watchdog.timer.armed)
        work->timeout = watchdog_time_left(&work->watchdog);
    watchdog_stop(&work->watchdog);
    DL_DELETE(process->works, work);

    /* The count falls last, so that the work that this one leads to finds the process still lifted. */
    const bool urgent = !work->ops->incidental;
    work->ops->done(work, process, result);
    if (urgent && --process->n_urgent_works == 0)
        priority_update(process);
}

int work_begin(Process *process, int64_t id, AmError *error) {
    Work *work = work_find_sent(process, id, error);

    if (!work)
        return -EINVAL;
    work->begun = true;
    return 0;
}

int work_finish(Process *process, int64_t id, const WorkResult *result, AmError *error) {
    Work *work = work_find_sent(process, id, error);

    if (!work)
        return -EINVAL;
    work_complete(work, result);
    work_advance(process);
    return 0;
}

ComponentInfo work_component_info(const Component *component) {
    const ProviderInfo *provider = &component->provider;

    return (ComponentInfo){
        .name = component->name,
        .symbol = component->symbol,
        .authorities = {.items = provider->authorities, .count = provider->n_authorities},
        .guarded = !component->exported || provider->read_permission || provider->write_permission ||
                   provider->n_path_permissions > 0,
    };
}

char *work_describe_running(const Process *process) {
    return process->works && process->works->begun ? work_describe(process->works) : NULL;
}

void work_abort_all(Process *process) {
    while (process->works)
        work_complete(process->works, NULL);
}
