#pragma once

/* Why a process ended: in a code, in words, and in the history. */

#include "amsd/process/spawner.h"

typedef struct Process Process;

/* Android's values. */
typedef enum ExitReason {
    EXIT_REASON_UNKNOWN = 0,
    EXIT_REASON_SELF = 1,
    EXIT_REASON_SIGNAL = 2,
    EXIT_REASON_LOW_MEMORY = 3,
    EXIT_REASON_NATIVE_CRASH = 5,
    EXIT_REASON_ANR = 6,
    EXIT_REASON_INIT_FAILURE = 7,
    EXIT_REASON_PERMISSION_CHANGE = 8,
    EXIT_REASON_RESOURCES = 9,
    EXIT_REASON_USER_REQUEST = 10,
    EXIT_REASON_OTHER = 13,
} ExitReason;

typedef struct ProcessExit {
    ExitReason reason;
    AmError cause; /* a sentence that names the process */
    bool attach_timed_out;
    bool superseded; /* its package has changed, so what ran in it comes back at once if it still may */
} ProcessExit;

/* Why a process has been asked to exit. */
typedef enum Farewell {
    FAREWELL_NONE,
    FAREWELL_SHUTDOWN,
    FAREWELL_IDLE,
    FAREWELL_TOO_MANY_IDLE,
    FAREWELL_SERVICE_GONE,
    FAREWELL_DEBUGGED,
} Farewell;

/* `text` follows "process NAME ". The first cause stands. */
void process_set_cause(Process *process, ExitReason reason, int errnum, const char *text);
/* Gives a cause to an exit that has none yet. */
void process_explain_exit(Process *process, ExitStatus status);

/* Whether the death was the app's failure, and not something that amsd was asked for or chose. */
bool process_exit_is_failure(const Process *process);
/* Whether it was cut off from outside, by a signal or the zygote's death, so that another try may well succeed. */
bool process_was_interrupted(const Process *process);
/* Whether it failed before it could take requests. Those that waited for it would fare no better in another. */
bool process_failed_to_start(const Process *process);

const char *exit_reason_name(ExitReason reason);
/* Follows "process NAME was ended, since ". */
const char *farewell_text(Farewell farewell);
ExitReason farewell_reason(Farewell farewell);
