#pragma once

/* The providers that are published or asked for. Clients call a provider directly; amsd only finds it for them, and
 * knows who holds it. */

#include <libapp/uri.h>

#include "amsd/ComponentStatus.h"
#include "amsd/process/manager.h"

typedef struct Providers Providers;

/* NULL when out of memory. */
Providers *providers_new(Context *context, ProcessManager *processes);
/* After the last process's exit, or before the first attach. */
void providers_free(Providers *providers);

/* Exactly one of `provider` and `error` is NULL. */
typedef void (*ProviderAcquiredFn)(void *userdata, AmBinder *provider, const AmError *error);

typedef struct ProviderRequest {
    const char *authority;
    AmBinder *holder;
    AmBinder *stale;             /* or NULL */
    bool on_main_looper;         /* the caller's process does no other work until it has the answer */
    ProviderAcquiredFn acquired; /* called only if providers_acquire() succeeds, and possibly before it returns */
    void *userdata;
} ProviderRequest;

int providers_acquire(Providers *providers, const Caller *caller, const ProviderRequest *request, AmError *error);
/* Holds the provider of a process that runs already. */
int providers_restate(Providers *providers, const Caller *caller, const char *authority, AmBinder *binder,
                      AmError *error);
/* The two answers to a recall. */
void providers_keep(Providers *providers, AmBinder *binder);
void providers_release(Providers *providers, AmBinder *binder);

/* Appends a status for each record. */
int providers_list(const Providers *providers, ComponentStatusArray *statuses);

/* IProviders. */
AmBinder *providers_new_binder(Providers *providers);
