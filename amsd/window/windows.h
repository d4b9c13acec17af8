#pragma once

/* The window manager. It draws nothing and stores nothing: it lays the apps' windows over the scene, and tells the apps
 * and the watchers what follows from that. After a restart of amsd, both say again what they hold. */

#include "amsd/ComponentStatus.h"
#include "amsd/process/manager.h"
#include "amsd/scene/scene.h"

/* In the service manager. */
#define WINDOWS_NAME "window"

typedef struct Windows Windows;

/* NULL when out of memory. */
Windows *windows_new(Context *context, ProcessManager *processes, Scene *scene);
void windows_free(Windows *windows);

/* Appends a status for each window, the front first. */
int windows_list(const Windows *windows, ComponentStatusArray *statuses);

/* IWindowManager. */
AmBinder *windows_new_binder(Windows *windows);
