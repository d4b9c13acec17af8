/* IActivityManager: checks who is calling, and hands over to the process records. */

#include "amsd/IActivityManager.h"
#include "amsd/process/manager.h"
#include "amsd/process/work.h"

/* A cause is an app's own words, and is kept for as long as the process's record. */
#define MAX_CAUSE 2048

static int require_process(const ProcessManager *manager, Process **ret, AmError *error) {
    const Caller caller = caller_current();

    *ret = process_manager_find_caller(manager, &caller);
    if (!*ret)
        return am_error_set(error, AM_EX_SECURITY, "pid %d is no process that amsd started", caller.pid);
    return 0;
}

static int require_sequence(const ProcessManager *manager, int64_t sequence, Process **ret, AmError *error) {
    const int r = require_process(manager, ret, error);

    if (r < 0 || (*ret)->sequence == sequence)
        return r;
    process_end(*ret, EXIT_REASON_INIT_FAILURE, EPERM, "attached with a start sequence that it was not given");
    return am_error_set(error, AM_EX_SECURITY, "the start sequence is another process's");
}

static int attach_application(void *self, int64_t sequence, AmBinder *thread, AmError *error) {
    const Caller caller = caller_current();
    Process *process;

    int r = require_sequence(self, sequence, &process, error);
    if (r >= 0)
        r = caller_require_owner(&caller, thread, error);
    return r < 0 ? r : process_attach(process, thread, error);
}

static int fail_application(void *self, int64_t sequence, const char *cause, AmError *error) {
    Process *process;

    const int r = require_sequence(self, sequence, &process, error);
    if (r >= 0)
        process_end(process, EXIT_REASON_INIT_FAILURE, ENOEXEC, "could not start: %.*s", MAX_CAUSE, cause);
    return r;
}

static int begin_work(void *self, int64_t work, AmError *error) {
    Process *process;
    const int r = require_process(self, &process, error);

    return r < 0 ? r : work_begin(process, work, error);
}

static int finish_work(void *self, int64_t work, const WorkResult *result, AmError *error) {
    Process *process;
    const int r = require_process(self, &process, error);

    return r < 0 ? r : work_finish(process, work, result, error);
}

AmBinder *process_manager_new_app_binder(ProcessManager *manager) {
    static const IActivityManagerOps ops = {
        .attach_application = attach_application,
        .fail_application = fail_application,
        .begin_work = begin_work,
        .finish_work = finish_work,
    };

    return iactivity_manager_new(&ops, manager);
}
