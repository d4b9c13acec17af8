#include "amsd/process/exit.h"

#include <signal.h>
#include <stdio.h>

#include "amsd/process/work.h"
#include "base/text.h"
#include "base/util.h"

const char *exit_reason_name(ExitReason reason) {
    static const char *const names[] = {
        [EXIT_REASON_SELF] = "exit",
        [EXIT_REASON_SIGNAL] = "signal",
        [EXIT_REASON_LOW_MEMORY] = "low-memory",
        [EXIT_REASON_NATIVE_CRASH] = "crash",
        [EXIT_REASON_ANR] = "anr",
        [EXIT_REASON_INIT_FAILURE] = "init-failure",
        [EXIT_REASON_PERMISSION_CHANGE] = "permission-change",
        [EXIT_REASON_RESOURCES] = "resources",
        [EXIT_REASON_USER_REQUEST] = "requested",
        [EXIT_REASON_OTHER] = "other",
    };

    return (size_t)reason < ARRAY_SIZE(names) && names[reason] ? names[reason] : "unknown";
}

const char *farewell_text(Farewell farewell) {
    static const char *const texts[] = {
        [FAREWELL_NONE] = "",
        [FAREWELL_SHUTDOWN] = "amsd is stopping",
        [FAREWELL_IDLE] = "it had been idle for long",
        [FAREWELL_TOO_MANY_IDLE] = "it was the least recently used of too many idle processes",
        [FAREWELL_SERVICE_GONE] = "its isolated service is gone",
        [FAREWELL_DEBUGGED] = "its debugging is over",
    };

    return texts[farewell];
}

ExitReason farewell_reason(Farewell farewell) {
    return farewell == FAREWELL_SHUTDOWN || farewell == FAREWELL_DEBUGGED ? EXIT_REASON_USER_REQUEST
                                                                          : EXIT_REASON_OTHER;
}

void process_set_cause(Process *process, ExitReason reason, int errnum, const char *text) {
    if (am_error_is_set(&process->exit.cause))
        return;
    process->exit.reason = reason;
    am_error_set_errno(&process->exit.cause, errnum, "process %s %s", process->name, text ?: "ended");
}

static bool signal_is_crash(int number) {
    return number == SIGSEGV || number == SIGABRT || number == SIGBUS || number == SIGFPE || number == SIGILL ||
           number == SIGTRAP || number == SIGSYS;
}

void process_explain_exit(Process *process, ExitStatus status) {
    ExitReason reason = EXIT_REASON_UNKNOWN;
    char what[64] = "ended";

    if (process->farewell != FAREWELL_NONE && status.kind != EXIT_KIND_SIGNAL && status.value == 0) {
        AM_AUTO(char) text = text_format("exited, since %s", farewell_text(process->farewell));

        process_set_cause(process, farewell_reason(process->farewell), ESHUTDOWN, text);
        return;
    }

    if (status.kind == EXIT_KIND_STATUS) {
        reason = EXIT_REASON_SELF;
        snprintf(what, sizeof(what), "exited with status %d", status.value);
    } else if (status.kind == EXIT_KIND_SIGNAL) {
        const bool crash = signal_is_crash(status.value);

        reason = crash ? EXIT_REASON_NATIVE_CRASH : EXIT_REASON_SIGNAL;
        snprintf(what, sizeof(what), "%s signal %d (SIG%s)", crash ? "crashed with" : "was killed by", status.value,
                 sigabbrev_np(status.value) ?: "RT");
    }

    AM_AUTO(char) running = work_describe_running(process);
    const char *moment = running ? " in " : process->thread || process->ready ? "" : " before it attached";
    const bool unseen = status.kind == EXIT_KIND_UNKNOWN && process->adopted;
    AM_AUTO(char) text = text_format("%s%s%s%s", what, moment, running ?: "",
                                     unseen ? "; how is not known, since an earlier amsd started it" : "");
    process_set_cause(process, reason, EOWNERDEAD, text);
}

bool process_exit_is_failure(const Process *process) {
    const ExitReason reason = process->exit.reason;

    return reason != EXIT_REASON_USER_REQUEST && reason != EXIT_REASON_LOW_MEMORY && reason != EXIT_REASON_OTHER &&
           reason != EXIT_REASON_PERMISSION_CHANGE;
}

bool process_was_interrupted(const Process *process) {
    const ExitReason reason = process->exit.reason;

    return reason == EXIT_REASON_SIGNAL || reason == EXIT_REASON_UNKNOWN ||
           (reason == EXIT_REASON_INIT_FAILURE && process->exit.cause.result == -ECHILD);
}

bool process_failed_to_start(const Process *process) {
    return !process->ready && process_exit_is_failure(process);
}
