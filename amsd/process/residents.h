#pragma once

/* Keeps the main process of each persistent package running: from amsd's start or the package's install, through any
 * number of deaths, until a force-stop. */

#include "amsd/process/manager.h"

typedef struct Residents Residents;

/* The processes start once the looper runs. NULL when out of memory. */
Residents *residents_new(ProcessManager *processes);
void residents_free(Residents *residents);

/* How long until the package's process is started again; -1 if it is not waiting for that. */
int64_t residents_retry_in(const Residents *residents, const char *package);
