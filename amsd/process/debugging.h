#pragma once

/* A Debugging is amsd's part in one `amctl debug`. It ends the process that hosts a component, and claims the
 * successor, which no timeout ends. That one either runs under a wrapper, or is held at its attach, with its library
 * loaded and no callback run, until a debugger is there. It goes, with its process, when its token dies. */

#include "amsd/DebugStatus.h"
#include "amsd/process/manager.h"

int debugging_begin(ProcessManager *manager, AmBinder *token, const AmComponentName *name, const AmStringArray *wrapper,
                    AmError *error);
int debugging_require(const ProcessManager *manager, const AmBinder *token, Debugging **ret, AmError *error);
const DebugStatus *debugging_status(const Debugging *debugging);
int debugging_resume(Debugging *debugging, AmError *error);
/* Asks the process to exit. */
void debugging_finish(Debugging *debugging);

/* ---- For manager.c and process.c ---- */

/* The one that waits for a process of that name, or NULL. */
Debugging *debugging_find_waiting(const ProcessManager *manager, const char *name);
/* As a SpawnRequest has it. */
const char *debugging_wrapper(const Debugging *debugging);
void debugging_claim(Debugging *debugging, Process *process);
/* The process has attached. True if that is to take effect only later. */
bool debugging_hold(Debugging *debugging, AmBinder *thread);
void debugging_end_all(ProcessManager *manager);
