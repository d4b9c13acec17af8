#pragma once

/* A Work is one callback that an app's main looper owes amsd. A process gets its works in the order in which they were
 * submitted, says when it begins each and when it has finished, and is ended if the oldest takes too long. A work
 * cannot be taken back: it lives, as a member of some record, until `done`. */

#include "amsd/ComponentInfo.h"
#include "amsd/WorkResult.h"
#include "amsd/process/process.h"

typedef struct WorkOps {
    /* Calls the method of IApplicationThread. It may be asked again after -ENOBUFS. */
    int (*send)(Work *work, AmBinder *thread, AmError *error);
    /* `result` is NULL if the process died first, and this comes before any use hears of that. `work->begun` then says
     * whether the package's code may have run. */
    void (*done)(Work *work, Process *process, const WorkResult *result);
    bool incidental; /* nobody has asked for it, so it makes the process no more important */
} WorkOps;

struct Work {
    const WorkOps *ops;
    Process *process; /* NULL once it is done */
    int64_t id;
    const char *callback;
    const char *subject; /* the component, or NULL */
    uint64_t timeout;    /* in `done`, what is left of it */
    bool sent;
    bool begun;
    Watchdog watchdog;
    Work *prev, *next;
};

/* The two strings are for messages, and must last as long as the work. */
void work_submit(Work *work, const WorkOps *ops, Process *process, const char *callback, const char *subject,
                 uint64_t timeout);

/* What the app says of its own work. */
int work_begin(Process *process, int64_t id, AmError *error);
int work_finish(Process *process, int64_t id, const WorkResult *result, AmError *error);

/* For a method's argument. It borrows from the component. */
ComponentInfo work_component_info(const Component *component);

/* "on_create of org.example/.Name", as a new string. NULL if the app is in no callback. */
char *work_describe_running(const Process *process);
void work_abort_all(Process *process);
