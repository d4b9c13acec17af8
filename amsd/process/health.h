#pragma once

/* Counts the failures in a row of each process name. Too many mark it bad, and the mark is stored. */

#include "amsd/process/manager.h"

/* After the earlier amsd's processes have been adopted. */
int health_restore(ProcessManager *manager, AmError *error);
void health_note_death(ProcessManager *manager, const Process *process);
/* -EHOSTDOWN if the name is marked bad. */
int health_check(const ProcessManager *manager, const char *name, AmError *error);
/* Does nothing unless the name is marked bad. */
void health_lift_mark(ProcessManager *manager, const char *name);
/* With NULL, for all packages. It leaves the store as it is. */
void health_forget_package(ProcessManager *manager, const char *package);
