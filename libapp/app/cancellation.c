#include <libapp/cancellation.h>
#include <stdatomic.h>

#include "app/sync.h"
#include "base/collections.h"

struct AmCancellation {
    atomic_uint refs;
    atomic_bool cancelled;
    pthread_mutex_t mutex; /* over the list, and held while a listener runs, which may use the signal */
    AmCancelListener *listeners;
};

struct AmCancelListener {
    AmCancellation *cancellation;
    AmCancelFn callback; /* NULL once it is off the list */
    void *userdata;
    AmCancelListener *prev, *next;
};

AmCancellation *am_cancellation_new(void) {
    AmCancellation *cancellation = malloc(sizeof(*cancellation));

    if (cancellation)
        *cancellation = (AmCancellation){.refs = 1, .mutex = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP};
    return cancellation;
}

AmCancellation *am_cancellation_ref(AmCancellation *cancellation) {
    if (cancellation)
        atomic_fetch_add(&cancellation->refs, 1);
    return cancellation;
}

void am_cancellation_unref(AmCancellation *cancellation) {
    if (cancellation && atomic_fetch_sub(&cancellation->refs, 1) == 1)
        free(cancellation);
}

void am_cancellation_cancel(AmCancellation *cancellation) {
    if (!cancellation || atomic_exchange(&cancellation->cancelled, true))
        return;

    /* A listener may free itself, and with that the last reference. */
    AM_AUTO(AmCancellation) held = am_cancellation_ref(cancellation);
    SCOPED_LOCK(&held->mutex);
    for (AmCancelListener *listener; (listener = held->listeners);) {
        DL_DELETE(held->listeners, listener);
        AM_TAKE(listener->callback)(listener->userdata);
    }
}

int am_cancellation_check(const AmCancellation *cancellation, AmError *error) {
    if (cancellation && atomic_load(&cancellation->cancelled))
        return am_error_set(error, AM_EX_CANCELED, "the request was cancelled");
    return 0;
}

int am_cancellation_listen(AmCancellation *cancellation, AmCancelFn callback, void *userdata, AmCancelListener **ret) {
    if (!callback || !ret)
        return -EINVAL;

    AmCancelListener *listener = malloc(sizeof(*listener));
    if (!listener)
        return -ENOMEM;
    *listener = (AmCancelListener){.cancellation = am_cancellation_ref(cancellation), .userdata = userdata};
    *ret = listener;
    if (!cancellation)
        return 0;

    pthread_mutex_lock(&cancellation->mutex);
    const bool cancelled = atomic_load(&cancellation->cancelled);
    if (!cancelled) {
        listener->callback = callback;
        DL_APPEND(cancellation->listeners, listener);
    }
    pthread_mutex_unlock(&cancellation->mutex);

    if (cancelled)
        callback(userdata);
    return 0;
}

void am_cancel_listener_free(AmCancelListener *listener) {
    if (listener && listener->cancellation) {
        SCOPED_LOCK(&listener->cancellation->mutex);

        if (listener->callback)
            DL_DELETE(listener->cancellation->listeners, listener);
    }
    if (listener)
        am_cancellation_unref(listener->cancellation);
    free(listener);
}
