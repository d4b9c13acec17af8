#pragma once

#include "amsd/ProcessInfo.h"
#include "amsd/amctl/output.h"

/* As `amctl ps` prints them. NULL when out of memory. */
json_object *processes_to_json(const ProcessInfoArray *processes);
int processes_print_table(const ProcessInfoArray *processes);
