#pragma once

#include <libapp/looper.h>

/* Replaces a NULL `*looper` with the calling thread's. `callbacks` says in the error what it is needed for. */
static inline int callback_looper_choose(AmLooper **looper, const char *callbacks, AmError *error) {
    *looper = *looper ?: am_looper_current();
    if (*looper)
        return 0;
    return am_error_set(error, AM_EX_ILLEGAL_STATE,
                        "this thread has no looper for %s; name one, or call am_looper_prepare()", callbacks);
}
