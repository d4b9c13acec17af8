#pragma once

/* Reads all the managers, and changes none: for `amctl dump` and `amctl why`. */

#include "amsd/Explanation.h"
#include "amsd/activity/activities.h"
#include "amsd/broadcast/broadcasts.h"
#include "amsd/names/names.h"
#include "amsd/process/residents.h"
#include "amsd/provider/providers.h"
#include "amsd/service/active-services.h"
#include "amsd/window/windows.h"

typedef struct Inspector {
    const ProcessManager *processes;
    const Activities *activities;
    const Windows *windows;
    const ActiveServices *services;
    const Broadcasts *broadcasts;
    const Providers *providers;
    const Names *names;
    const Residents *residents;
} Inspector;

/* IInspector. */
AmBinder *inspector_new_binder(Inspector *inspector);

/* Says in sentences why the component is as its status shows. From why.c. */
int inspector_explain(const Inspector *inspector, const Component *component, Explanation *explanation);
