#pragma once

/* Counts the failures in a row of each process name. Too many mark it bad. */

#include "amsd/process/manager.h"

void health_note_death(ProcessManager *manager, const Process *process);
/* -EHOSTDOWN if the name is marked bad. */
int health_check(const ProcessManager *manager, const char *name, AmError *error);
void health_forget(ProcessManager *manager, const char *name);
/* With NULL, for all packages. */
void health_forget_package(ProcessManager *manager, const char *package);
