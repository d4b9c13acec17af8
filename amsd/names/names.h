#pragma once

/* The service manager: binders by name. libapp/service-manager.h says who may claim which. */

#include "amsd/process/manager.h"

typedef struct Names Names;

/* NULL when out of memory. */
Names *names_new(Context *context, ProcessManager *processes);
void names_free(Names *names);

/* IServiceManager. */
AmBinder *names_new_binder(Names *names);
