#pragma once

/* An Observer hears when a provider's content changes. It neither starts the provider nor keeps it alive, and lasts
 * through restarts of the provider and of amsd. Any thread. */

#include <libapp/looper.h>
#include <libapp/uri.h>

AM_BEGIN_DECLS

typedef struct AmObserver AmObserver;

typedef uint32_t AmObserverFlags;
enum {
    AM_OBSERVE_DESCENDANTS = 1 << 0, /* changes below the URI too */
    AM_OBSERVE_SELF = 1 << 1,        /* those whose origin it is, too */
};

/* With none of the last three, anything may have happened at the URI or below it. That is also how an observer hears of
 * changes that it was too slow for, or that it may have missed while amsd was away. */
typedef uint32_t AmChangeFlags;
enum {
    AM_CHANGE_SELF = 1 << 0,
    AM_CHANGE_INSERT = 1 << 2,
    AM_CHANGE_UPDATE = 1 << 3,
    AM_CHANGE_DELETE = 1 << 4,
};

typedef void (*AmChangeFn)(void *userdata, const AmUri *uri, AmChangeFlags flags);

/* Calls `callback` on `looper` (NULL: the calling thread's) for each change at `uri` or above it. The caller must be
 * allowed to read the URI, and hears only of what it may read at the time. `destroy` runs on the looper. */
int am_observer_new(const char *uri, AmObserverFlags flags, AmLooper *looper, AmChangeFn callback, void *userdata,
                    AmDestroyFn destroy, AmObserver **ret, AmError *error);
/* On the looper's thread, no callback begins after this returns. Its own callback may call it. */
void am_observer_free(AmObserver *observer);
AM_DEFINE_CLEANUP(AmObserver, am_observer_free);

/* Tells the observers. The caller must be allowed to write the URI. `origin`, which may be NULL, is the observer that
 * caused the change. In the provider's own process it does not wait for amsd. */
int am_content_notify_change(const AmUri *uri, AmChangeFlags flags, const AmObserver *origin, AmError *error);

AM_END_DECLS
