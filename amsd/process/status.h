#pragma once

/* Helps a manager list its records for `amctl dump` and `amctl why`. */

#include "amsd/ComponentStatus.h"
#include "amsd/process/process.h"

/* The new status, which belongs to the array. NULL when out of memory. */
ComponentStatus *status_append(ComponentStatusArray *statuses, const char *kind, const char *name, const char *state,
                               pid_t pid);
/* Searches from the index `first` on. */
ComponentStatus *status_find(const ComponentStatusArray *statuses, size_t first, const char *kind, const char *name);
/* `process` is NULL for a client that is no app. */
int status_add_client(ComponentStatus *status, pid_t pid, const Process *process, const char *state, bool keeps_alive);
