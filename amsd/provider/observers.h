#pragma once

/* Those who want to hear of changes to content. An observer keeps no provider alive.
 *
 * Each observer has one message under way at most, and a bounded backlog. When that overflows, it becomes one change of
 * the observed URI, so an observer that does not listen costs little and misses nothing. */

#include <libapp/observer.h>

#include "amsd/core/context.h"
#include "amsd/core/quota.h"

#define OBSERVER_MAX_BACKLOG 256
/* After a message did not fit into its receiver's queue. */
#define RESEND_DELAY AM_SEC

typedef struct Observer Observer;
typedef struct Audience Audience;

/* Starts zeroed, but for the context. */
typedef struct Observers {
    Context *context;
    Audience *by_authority;
    Observer *by_endpoint;
    Quota quota;
} Observers;

void observers_deinit(Observers *observers);

/* `endpoint` is the client's IContentObserver. Adding it again only resumes it. */
int observers_add(Observers *observers, const Caller *caller, const AmUri *uri, AmObserverFlags flags,
                  AmBinder *endpoint, bool restated, AmError *error);
void observers_remove(Observers *observers, const AmBinder *endpoint);
/* The observer has taken its message. */
void observers_resume(Observers *observers, const AmBinder *endpoint);
/* `origin` is the endpoint of the observer that caused the change, or NULL. */
int observers_notify(Observers *observers, const Caller *caller, const AmUri *uri, AmChangeFlags flags,
                     const AmBinder *origin, AmError *error);
