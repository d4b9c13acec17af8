#pragma once

/* The record of one app process, from the request to start it until its exit has been seen.
 *
 *     STARTING --+
 *                +--attach--> RUNNING --> EXITING --> DYING --exit--> DEAD
 *     DETACHED --+
 *
 * Any state may go straight to DYING or DEAD.
 *
 * A component's record holds a ProcessUse, through which it hears of the attach and of the death, and sends its
 * callbacks as Work (work.h). Neither is ever called back from inside a function that the record called. What is asked
 * of a process that is not RUNNING just waits, and at the death its owner decides between another try and an error. */

#include <libapp/application.h>
#include <libapp/binder.h>

#include "amsd/core/context.h"
#include "amsd/process/exit.h"
#include "amsd/process/priority.h"
#include "amsd/process/spawner.h"
#include "base/collections.h"

typedef struct Debugging Debugging;
typedef struct ProcessManager ProcessManager;
typedef struct ProcessUse ProcessUse;
typedef struct Work Work;

typedef enum ProcessState {
    PROCESS_STARTING,
    PROCESS_DETACHED, /* an earlier amsd started it, and it has yet to attach to this one */
    PROCESS_RUNNING,
    PROCESS_EXITING, /* it finishes the work that it has, takes no more, and exits */
    PROCESS_DYING,
    PROCESS_DEAD,
} ProcessState;

/* The order in which waiting records hear of an attach. */
typedef enum UseRank {
    USE_RANK_ACTIVITY,
    USE_RANK_SERVICE,
    USE_RANK_BROADCAST,
    USE_RANK_OTHER,
} UseRank;

typedef struct ProcessUseOps {
    UseRank rank;
    /* Optional. */
    void (*attached)(ProcessUse *use);
    /* The use has ended already, and the process's name is free for a successor. */
    void (*died)(ProcessUse *use, const Process *process);
} ProcessUseOps;

struct ProcessUse {
    const ProcessUseOps *ops;
    Process *process; /* NULL while it uses none */
    int adj;          /* what it makes the process worth; ADJ_NONE if it is no reason to keep it */
    bool awaits_attach;
    ProcessUse *prev, *next;
};

struct Process {
    ProcessManager *manager;
    int64_t sequence;
    char *name;
    Package *package;
    uid_t uid; /* its package's, unless it is isolated */
    bool isolated;
    pid_t pid; /* 0 until the fork is reported */
    ProcessState state;
    bool adopted;           /* an earlier amsd started it */
    bool ready;             /* it has attached, and any Application.on_create has returned */
    AmTrimLevel trim_level; /* 0 unless on_trim_memory is under way */
    Farewell farewell;
    bool killed;
    Debugging *debugging; /* or NULL */
    uint64_t start_time;
    ProcessExit exit; /* whole only in ProcessUseOps.died */

    AmBinder *thread;
    AmDeathLink *thread_death;
    Watchdog watchdog; /* for the attach, and then for the exit */
    ProcessUse *uses;
    Work *works;
    size_t n_urgent_works; /* those that are not incidental */
    int64_t last_work_id;
    Priority priority;
    bool idle;
    uint64_t idle_since;
    Process *idle_prev, *idle_next;

    UT_hash_handle by_sequence, by_name, by_pid;
};

void process_use_begin(ProcessUse *use, const ProcessUseOps *ops, Process *process, int adj);
void process_use_set_adj(ProcessUse *use, int adj);
/* Does nothing to a use that has ended, or is zeroed. */
void process_use_end(ProcessUse *use);
/* 0 if it uses no process, or the pid is not known yet. */
pid_t process_use_pid(const ProcessUse *use);
bool process_use_is_running(const ProcessUse *use);

/* Kills the process. The text follows "process NAME ", and is the cause unless an earlier call gave one. */
void process_end(Process *process, ExitReason reason, int errnum, const char *format, ...) AM_PRINTF(4, 5);
/* Lets the process finish its work, and then exit. */
void process_terminate(Process *process, Farewell farewell);
/* Does nothing while an earlier request is under way. */
void process_trim_memory(Process *process, AmTrimLevel level);

bool process_is_leaving(const Process *process);
/* Then no timeout may end it. It takes NULL. */
bool process_is_debugged(const Process *process);
/* No more important than a started service. */
bool process_is_expendable(const Process *process);

const char *process_state_name(ProcessState state);

/* ---- For the rest of this folder ---- */

/* Takes a reference to the package. NULL when out of memory. */
Process *process_new(ProcessManager *manager, int64_t sequence, Package *package, const char *name);
void process_free(Process *process);
AM_DEFINE_CLEANUP(Process, process_free);

void process_await_attach(Process *process, ProcessState state);
int process_attach(Process *process, AmBinder *thread, AmError *error);
/* Tells every use and every work, and frees the record. */
void process_exited(Process *process, ExitStatus status);
