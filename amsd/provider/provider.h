#pragma once

/* The records of this folder. A process creates all its providers when it attaches, asked for or not.
 *
 *     DOWN --asked for--> WAITING --process runs--> CREATING --on_create--> PUBLISHED --death--> DOWN
 *
 * A record that is DOWN and has no waiter is freed. */

#include "amsd/core/quota.h"
#include "amsd/process/work.h"
#include "amsd/provider/providers.h"

typedef struct Provider Provider;

typedef enum ProviderState {
    PROVIDER_DOWN,
    PROVIDER_WAITING,
    PROVIDER_CREATING,
    PROVIDER_PUBLISHED,
} ProviderState;

/* A client's reference, which lends the host its priority. It ends with the host: a client asks anew for the next. */
typedef struct Holder {
    Provider *provider;
    pid_t pid;
    AmBinder *binder;
    AmDeathLink *death;
    Charge charge;
    Loan loan;
    struct Holder *prev, *next;
    UT_hash_handle hh;
} Holder;

/* A request that has no answer yet. */
typedef struct Waiter {
    Provider *provider;
    AmBinder *stale;
    bool by_admin;
    ProviderAcquiredFn acquired;
    void *userdata;
    Watchdog watchdog;
    struct Waiter *prev, *next;
} Waiter;

struct Provider {
    Providers *providers;
    AmComponentName *component;
    const char *name;
    ProviderState state;
    ProcessUse use;
    const Component *creating; /* while the work is under way */
    Work work;
    bool died_creating;
    AmBinder *binder;
    Holder *holders;
    Waiter *waiters;
    Timer retain_timer; /* while it runs, the provider has been used lately */
    UT_hash_handle hh;
};

struct Providers {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    Provider *by_name;
    Holder *by_holder;
    Quota quota;
};

/* ---- provider.c ---- */

/* Finds or makes the record. NULL when out of memory. A provider_settle() must follow. */
Provider *provider_obtain(Providers *providers, const Component *component);
const char *provider_state_name(ProviderState state);
void provider_use_process(Provider *provider, Process *process);
/* Does what the waiters need. It may free the record. */
void provider_settle(Provider *provider);
int provider_add_waiter(Provider *provider, const Caller *caller, const ProviderRequest *request);
void provider_fail_waiters(Provider *provider, const AmError *cause);

/* ---- providers.c ---- */

void holder_free(Holder *holder);
