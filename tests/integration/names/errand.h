#pragma once

#include <libapp/service-manager.h>

/* Fails every call, since an errand's error is what the test gets to see. */
static inline int errand_name_caller(void *userdata, uint32_t code, AmParcel *request, AmParcel *reply,
                                     AmError *error) {
    (void)userdata, (void)code, (void)request, (void)reply;
    return am_error_set(error, AM_EX_ILLEGAL_STATE, "called by %s", am_binder_calling_package() ?: "no app");
}

static inline int errand_call(const char *name, AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO(AmParcel) request = NULL;

    int r = am_service_manager_get(name, &binder, error);
    if (r >= 0)
        r = am_binder_prepare(binder, NULL, &request, error);
    return r < 0 ? r : am_binder_call(binder, AM_FIRST_CALL_CODE, request, NULL, error);
}

/* Does "add NAME [PERMISSION]", "get NAME", "wait NAME" or "call NAME". */
static inline int errand_run(char *line, AmError *error) {
    static const AmBinderClass namer = {.size = sizeof(AmBinderClass), .on_transact = errand_name_caller};
    const char *verb = strsep(&line, " ");
    const char *name = strsep(&line, " ");
    AM_AUTO(AmBinder) binder = NULL;

    if (strcmp(verb, "get") == 0)
        return am_service_manager_get(name, &binder, error);
    if (strcmp(verb, "wait") == 0)
        return am_service_manager_wait(name, AM_FOREVER, &binder, error);
    if (strcmp(verb, "call") == 0)
        return errand_call(name, error);

    binder = am_binder_new(&namer, NULL);
    return am_service_manager_add(name, binder, line, error);
}
