/* IProcessControl. */

#include "amsd/IProcessControl.h"
#include "amsd/process/census.h"
#include "amsd/process/debugging.h"
#include "amsd/process/departure.h"
#include "amsd/process/tracing.h"
#include "amsd/store/process-table.h"
#include "base/text.h"
#include "base/util.h"

/* So that the history of all packages fits into a reply, backtraces included. */
#define MAX_LISTED_EXITS 500

typedef struct PendingKill {
    AmReply *reply;
    KillReport *report;
} PendingKill;

static int process_list(Process *process, ProcessInfoArray *list) {
    const ProcessInfo info = {
        .pid = process->pid,
        .uid = (int32_t)process->uid,
        .process_name = process->name,
        .package_name = process->package->name,
        .state = (char *)priority_state_name(process),
        .adj = process->priority.adj,
    };
    ProcessInfo *copy;

    /* What is shown agrees with /proc. */
    priority_flush(process);
    const int r = process_info_copy(&info, &copy);
    return r < 0 ? r : process_info_array_append(list, copy);
}

static int list_processes(void *self, ProcessInfoArray *ret, AmError *error) {
    const ProcessManager *manager = self;
    const Caller caller = caller_current();

    const int r = caller_require_admin(&caller, "list processes", error);
    if (r < 0)
        return r;
    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->pid != 0 && process_list(process, ret) < 0)
            return -ENOMEM;
    return 0;
}

static int admit(const ProcessManager *manager, const char *deed, const char *name, Package **ret, AmError *error) {
    const Caller caller = caller_current();

    const int r = caller_require_admin(&caller, deed, error);
    return r < 0 || !name ? r : registry_require_package(manager->context->registry, name, ret, error);
}

static int admit_once(const ProcessManager *manager, const RequestId *id, const char *deed, const char *name,
                      Package **ret_package, Receipt *ret_receipt, AmError *error) {
    const Caller caller = caller_current();

    int r = admit(manager, deed, name, ret_package, error);
    if (r >= 0)
        r = receipt_open(ret_receipt, manager->context->receipts, &caller, id, error);
    return r;
}

static void force_stop_done(void *userdata) {
    (void)iprocess_control_force_stop_reply(userdata);
}

static int force_stop(void *self, const RequestId *id, const char *name, AmError *error) {
    Package *package = NULL;
    Receipt receipt;

    const int r = admit_once(self, id, "force-stop a package", name, &package, &receipt, error);
    if (r < 0)
        return r;

    if (!receipt.issued)
        process_manager_force_stop(self, package);
    receipt_issue(&receipt, 0);
    AmReply *reply = am_binder_defer_reply();
    if (reply)
        departure_await(self, name, force_stop_done, reply);
    return 0;
}

static void pending_kill_free(PendingKill *pending) {
    kill_report_free(pending->report);
    free(pending);
}
AM_DEFINE_CLEANUP(PendingKill, pending_kill_free);

static void kill_done(void *userdata) {
    AM_AUTO(PendingKill) pending = userdata;

    (void)iprocess_control_kill_background_reply(pending->reply, pending->report);
}

static int kill_background(void *self, const RequestId *id, const char *name, UNUSED KillReport **ret, AmError *error) {
    ProcessManager *manager = self;
    Package *package = NULL;
    Receipt receipt;

    const int r = admit_once(manager, id, "kill a package's processes", name, &package, &receipt, error);
    if (r < 0)
        return r;
    if (receipt.issued)
        return am_error_set_errno(
            error, ENOTRECOVERABLE,
            "amsd killed the processes, but went away before it could name them; see `amctl exits %s`", name);
    AM_AUTO(PendingKill) pending = calloc(1, sizeof(*pending));
    if (!pending || !(pending->report = kill_report_new()))
        return -ENOMEM;

    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (text_equal(process->package->name, name) &&
            process_list(process,
                         process_is_expendable(process) ? &pending->report->killed : &pending->report->spared) < 0)
            return -ENOMEM;
    pending->reply = am_binder_defer_reply();
    if (!pending->reply)
        return -ENOMEM;

    process_manager_kill_background(manager, package);
    receipt_issue(&receipt, 0);
    departure_await(manager, name, kill_done, AM_TAKE(pending));
    return 0;
}

static int exit_list(void *userdata, const ExitRow *row) {
    const ExitInfo info = {
        .time = row->time,
        .process_name = (char *)row->process,
        .package_name = (char *)row->package,
        .pid = row->pid,
        .reason = row->reason,
        .reason_name = (char *)exit_reason_name((ExitReason)row->reason),
        .status = row->status,
        .signal = row->signal,
        .description = (char *)row->description,
        .backtrace = (char *)row->backtrace,
    };
    ExitInfo *copy;
    const int r = exit_info_copy(&info, &copy);

    return r < 0 ? r : exit_info_array_append(userdata, copy);
}

static int list_exits(void *self, const char *name, ExitInfoArray *ret, AmError *error) {
    const ProcessManager *manager = self;
    Package *package = NULL;
    const int r = admit(manager, "see how processes ended", name, &package, error);

    return r < 0
               ? r
               : process_table_list_exits(manager->context->store, name, NULL, MAX_LISTED_EXITS, exit_list, ret, error);
}

static int count_calls(void *self, UNUSED CallCountArray *ret, AmError *error) {
    const int r = admit(self, "count processes' calls", NULL, NULL, error);

    return r < 0 ? r : census_take(self);
}

static int trace(void *self, AmBinder *listener, const char *name, AmError *error) {
    const Caller caller = caller_current();
    Package *package = NULL;

    int r = admit(self, "trace", name, &package, error);
    if (r >= 0)
        r = caller_require_owner(&caller, listener, error);
    return r < 0 ? r : tracing_begin(self, listener, name, error);
}

static int begin_debugging(void *self, AmBinder *token, const AmComponentName *component, AmStringArray wrapper,
                           AmError *error) {
    const Caller caller = caller_current();

    int r = caller_require_admin(&caller, "debug", error);
    if (r >= 0)
        r = caller_require_owner(&caller, token, error);
    return r < 0 ? r : debugging_begin(self, token, component, &wrapper, error);
}

static int get_debug_status(void *self, AmBinder *token, DebugStatus **ret, AmError *error) {
    Debugging *debugging;
    const int r = debugging_require(self, token, &debugging, error);

    return r < 0 ? r : debug_status_copy(debugging_status(debugging), ret);
}

static int resume_debugged(void *self, AmBinder *token, AmError *error) {
    Debugging *debugging;
    const int r = debugging_require(self, token, &debugging, error);

    return r < 0 ? r : debugging_resume(debugging, error);
}

static int finish_debugging(void *self, AmBinder *token, AmError *error) {
    Debugging *debugging;
    const int r = debugging_require(self, token, &debugging, error);

    if (r >= 0)
        debugging_finish(debugging);
    return r;
}

AmBinder *process_manager_new_control_binder(ProcessManager *manager) {
    static const IProcessControlOps ops = {
        .list_processes = list_processes,
        .force_stop = force_stop,
        .kill_background = kill_background,
        .list_exits = list_exits,
        .count_calls = count_calls,
        .trace = trace,
        .begin_debugging = begin_debugging,
        .get_debug_status = get_debug_status,
        .resume_debugged = resume_debugged,
        .finish_debugging = finish_debugging,
    };

    return iprocess_control_new(&ops, manager);
}
