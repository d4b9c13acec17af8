#include <dlfcn.h>
#include <malloc.h>

#include "app/host.h"
#include "base/sized.h"

struct AmApplication {
    AppLaunch launch;
    void *library;
    AmApplicationClass callbacks;
    bool started;
};

static AmApplication the_application;

int application_load(const AppLaunch *launch, AmError *error) {
    the_application.launch = *launch;

    /* RTLD_NOW, so that a missing symbol is an error with a name now, and no crash later. */
    the_application.library = dlopen(launch->library_path, RTLD_NOW | RTLD_LOCAL);
    if (!the_application.library)
        return am_error_set_errno(error, ELIBACC, "cannot load its library: %s", dlerror());
    return 0;
}

int application_find_class(const char *symbol, void *table, size_t size, AmError *error) {
    const size_t *found = dlsym(the_application.library, symbol);

    if (!found)
        return am_error_set_errno(error, ELIBBAD, "%s does not export %s", the_application.launch.library_path, symbol);

    const int r = sized_copy(table, size, found, symbol, NULL);
    if (r < 0)
        return am_error_set_errno(error, ELIBBAD, "%s in %s %s", symbol, the_application.launch.library_path,
                                  r == -EINVAL ? "is not a table of callbacks" : "has a callback of a later libapp");
    return 0;
}

int application_bind(const char *symbol, AmError *error) {
    if (!symbol)
        return 0;
    return application_find_class(symbol, &the_application.callbacks, sizeof(the_application.callbacks), error);
}

int application_start(AmError *error) {
    if (the_application.started || !the_application.callbacks.on_create)
        return 0;

    const int r = the_application.callbacks.on_create(&the_application, error);
    the_application.started = r >= 0;
    return r;
}

void application_trim_memory(AmTrimLevel level) {
    if (the_application.callbacks.on_trim_memory)
        the_application.callbacks.on_trim_memory(&the_application, level);
    malloc_trim(0);
}

void application_exit(void) {
    if (the_application.callbacks.on_terminate)
        the_application.callbacks.on_terminate(&the_application);
    exit(EXIT_SUCCESS);
}

AmApplication *am_application(void) {
    return the_application.launch.package ? &the_application : NULL;
}

const char *am_application_get_package(const AmApplication *application) {
    return application ? application->launch.package : NULL;
}

const char *am_application_get_process_name(const AmApplication *application) {
    return application ? application->launch.process_name : NULL;
}

const char *am_application_get_data_dir(const AmApplication *application) {
    return application ? application->launch.data_dir : NULL;
}

const char *am_application_get_code_dir(const AmApplication *application) {
    return application ? application->launch.code_dir : NULL;
}
