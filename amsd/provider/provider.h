#pragma once

/* The records of this folder. A process creates all its providers when it attaches, asked for or not.
 *
 *     DOWN --asked for--> WAITING --process runs--> CREATING --on_create--> PUBLISHED --death--> DOWN
 *
 * A record that is DOWN and has nobody waiting is freed.
 *
 * A client counts its references itself, and calls the provider only while it has a Holder here. That is why a request
 * cannot meet a host that is being ended as idle. amsd keeps the time for both: after a while it recalls the holder,
 * and the client keeps or releases it. */

#include "amsd/process/work.h"
#include "amsd/provider/observers.h"
#include "amsd/provider/providers.h"

typedef struct Provider Provider;

typedef enum ProviderState {
    PROVIDER_DOWN,
    PROVIDER_WAITING,
    PROVIDER_CREATING,
    PROVIDER_PUBLISHED,
} ProviderState;

/* A client's use of a provider, which lends the host its priority. It waits for the provider, and from then on ends
 * with the host: a client asks anew for the next. */
typedef struct Holder {
    Provider *provider;
    pid_t pid;
    bool by_admin;
    AmBinder *binder;
    AmDeathLink *death;
    Charge charge;
    Loan loan;
    Timer linger_timer;

    /* While it waits. */
    ProviderAcquiredFn acquired;
    void *userdata;
    AmBinder *stale;
    Watchdog watchdog;
    int64_t blocked_sequence; /* of the process whose main looper it holds up, or 0 */
    struct Holder *blocking_prev, *blocking_next;

    struct Holder *prev, *next;
    UT_hash_handle hh;
} Holder;

struct Provider {
    Providers *providers;
    AmComponentName *component;
    const char *name;
    ProviderState state;
    ProcessUse use;
    const Component *creating; /* while the work is under way */
    Work work;
    bool died_creating;
    uint32_t retries; /* of the launch that is under way */
    AmBinder *binder;
    Holder *holders;
    uint32_t n_waiting;
    Timer retain_timer; /* while it runs, the provider has been used lately */
    UT_hash_handle hh;
};

struct Providers {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    Provider *by_name;
    Holder *by_holder;
    Holder *blocking;
    Quota quota;
    Observers observers;
};

/* ---- provider.c ---- */

/* Finds or makes the record. NULL when out of memory. A provider_settle() must follow. */
Provider *provider_obtain(Providers *providers, const Component *component);
const char *provider_state_name(ProviderState state);
void provider_use_process(Provider *provider, Process *process);
/* Does what the waiters need. It may free the record. */
void provider_settle(Provider *provider);
/* Keeps the host from being idle for at least so long. */
void provider_retain(Provider *provider, uint64_t time);
void provider_fail_waiters(Provider *provider, const AmError *cause);

/* ---- holder.c ---- */

Holder *holder_find(const Providers *providers, const AmBinder *binder);
/* holder_wait() or holder_linger() must follow. */
int holder_new(Provider *provider, const Caller *caller, AmBinder *binder, Holder **ret, AmError *error);
void holder_wait(Holder *holder, const ProviderRequest *request);
/* Gives the provider to one that waits. */
void holder_connect(Holder *holder);
/* Starts the time to the next recall. */
void holder_linger(Holder *holder);
/* Frees it. One that waits gets `cause`. */
void holder_end(Holder *holder, const AmError *cause);
