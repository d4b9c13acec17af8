#pragma once

#include "amsd/ComponentStatus.h"
#include "amsd/ProcessInfo.h"

/* Who is bound to whom, in Graphviz's DOT language. NULL when out of memory. */
char *dot_from_records(const ProcessInfoArray *processes, const ComponentStatusArray *records);
