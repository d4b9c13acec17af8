#pragma once

/* The service manager: binders by name. libapp/service-manager.h says who may claim which. */

#include "amsd/ComponentStatus.h"
#include "amsd/process/manager.h"

typedef struct Names Names;

/* NULL when out of memory. */
Names *names_new(Context *context, ProcessManager *processes);
void names_free(Names *names);

/* Appends a status for each name. */
int names_list(const Names *names, ComponentStatusArray *statuses);

/* IServiceManager. */
AmBinder *names_new_binder(Names *names);
