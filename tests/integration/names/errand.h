#pragma once

#include <libapp/service-manager.h>

/* Does "add NAME [PERMISSION]", "get NAME" or "wait NAME". */
static inline int errand_run(char *line, AmError *error) {
    const char *verb = strsep(&line, " ");
    const char *name = strsep(&line, " ");
    AM_AUTO(AmBinder) binder = NULL;

    if (strcmp(verb, "get") == 0)
        return am_service_manager_get(name, &binder, error);
    if (strcmp(verb, "wait") == 0)
        return am_service_manager_wait(name, AM_FOREVER, &binder, error);

    binder = am_binder_new(NULL, NULL);
    return am_service_manager_add(name, binder, line, error);
}
