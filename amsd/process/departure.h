#pragma once

#include "amsd/process/manager.h"

/* Calls `gone` once the package's dying processes have exited, which may be before this returns. */
void departure_await(ProcessManager *manager, const char *package, AmRunFn gone, void *userdata);
