#pragma once

/* amsd's part in `amctl trace`: it makes a ring for each process, hands it to the process and to the tracer, and keeps
 * nothing of it. There is one tracer at a time, and tracing ends with its life. */

#include "amsd/process/manager.h"

/* With NULL for `package`, of all apps. */
int tracing_begin(ProcessManager *manager, AmBinder *listener, const char *package, AmError *error);
/* For a process that has just attached. */
void tracing_add(const Process *process);
void tracing_end(ProcessManager *manager);
