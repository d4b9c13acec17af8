#pragma once

/* The processes that nothing uses. They are kept, so that the next request is quick, until they have been idle for too
 * long, there are too many, or memory runs short. The one that has been idle longest goes first. */

#include "amsd/process/manager.h"

void idle_init(ProcessManager *manager);
/* It only keeps the list: processes are ended from a timer, so a moment of idleness inside a request costs nothing. */
void idle_set(Process *process, bool idle);
/* How long an idle process has left, unless it is needed again; -1 if time does not end it. */
int64_t idle_remaining(const Process *process);
