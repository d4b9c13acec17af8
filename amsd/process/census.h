#pragma once

#include "amsd/process/manager.h"

/* The body of IProcessControl.countCalls, whose reply it defers. */
int census_take(const ProcessManager *manager);
