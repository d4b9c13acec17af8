#pragma once

/* A cancellation signal stops a query that another thread or process is running. Any thread. */

#include <libapp/error.h>

AM_BEGIN_DECLS

typedef struct AmCancellation AmCancellation;
typedef struct AmCancelListener AmCancelListener;

/* NULL when out of memory. */
AmCancellation *am_cancellation_new(void);
AmCancellation *am_cancellation_ref(AmCancellation *cancellation);
void am_cancellation_unref(AmCancellation *cancellation);
AM_DEFINE_CLEANUP(AmCancellation, am_cancellation_unref);

/* Calls the listeners on this thread. Only the first call does anything. */
void am_cancellation_cancel(AmCancellation *cancellation);
/* Fails with AM_EX_CANCELED once it is cancelled. NULL never is. It is cheap enough for a tight loop. */
int am_cancellation_check(const AmCancellation *cancellation, AmError *error);

typedef void (*AmCancelFn)(void *userdata);

/* Calls `callback` once on cancellation, and at once if that has happened. The listener holds the signal, which may be
 * NULL. */
int am_cancellation_listen(AmCancellation *cancellation, AmCancelFn callback, void *userdata, AmCancelListener **ret);
/* Waits for the callback if another thread is in it. */
void am_cancel_listener_free(AmCancelListener *listener);
AM_DEFINE_CLEANUP(AmCancelListener, am_cancel_listener_free);

AM_END_DECLS
