#pragma once

/* A process's connection to the hub. When the hub goes away its proxies die, while channels to other processes carry
 * on, and introductions wait until the layer above has connected again. Any thread. */

#include <libapp/binder.h>

/* Connects to the hub at `path`, which may be too long for a socket address. Returns 1, or 0 if it was connected
 * already; -ENOENT or -ECONNREFUSED mean that no hub is there. */
int uplink_connect(const char *path, AmError *error);
/* The object in one of the hub's slots, on the present connection; -EPIPE if there is none. */
int uplink_get(uint32_t slot, AmBinder **ret);
/* What am_binder_calling_package() says of this process itself. Set it once, before connecting. */
int uplink_set_package(const char *package);
/* Waits until all that is queued for other processes has left this one; false if `timeout` passed first. exit() does
 * so for up to a second, and _exit() does not. */
bool uplink_flush(uint64_t timeout);
/* Lets the hub wake the calling thread's looper itself, which saves a oneway call its way through a binder thread. For
 * one looper only. */
void uplink_lend_doorbell(AmLooper *looper);
