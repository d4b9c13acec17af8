#pragma once

/* The hub is amsd's side of the transport. It accepts processes on the instance's socket, learns from the kernel who
 * they are, and introduces them to each other. The hub's process has no binder threads: its looper does all reading
 * and serves all objects, in the order in which each peer sent its calls, and it never waits for a peer. A blocking
 * call from it fails with -EDEADLK. */

#include <libapp/binder.h>
#include <sys/socket.h>

#include "binder/standing.h"

/* The hub's own objects are in numbered slots, which anyone who is connected may call. */
#define HUB_SLOTS 16

/* The package of a process that has just connected on `socket`, or NULL if it has none. The hub copies the result.
 * `*standing` starts as STANDING_ORDINARY. */
typedef const char *(*HubIdentifyFn)(void *userdata, int socket, const struct ucred *peer, Standing *standing);

/* Listens at `path`, which may be too long for a socket address, replacing a socket that is there. Anyone may
 * connect. On the looper's thread, before any other use of binder in the process. */
int hub_start(AmLooper *looper, const char *path, HubIdentifyFn identify, void *userdata, AmError *error);
/* Has the next hub_start() take over a socket that listens already. One that is `lent` keeps its path at the stop. */
void hub_inherit_socket(int fd, bool lent);
int hub_socket(void);
/* Whether there was a socket, as there is after a crash. */
bool hub_replaced_socket(void);
/* Judges each call of an isolated process to any of the hub's objects, before the request is read. A failure is the
 * call's. */
typedef int (*HubGateFn)(const AmBinderClass *binder_class, const void *userdata, uint32_t code, AmError *error);
void hub_set_gate(HubGateFn gate);
void hub_publish(uint32_t slot, AmBinder *binder);
/* Handles, now, all that the process `pid` has sent so far, so that its last words come before its exit. Not from
 * inside a method. */
void hub_drain(pid_t pid);
/* Sends what can be sent without waiting, closes every channel and removes the socket if it is its own. */
void hub_stop(void);

/* The socket on which the running method's caller connected, borrowed; -1 if it has hung up. */
int hub_caller_socket(void);
/* The process that owns a proxy's object; 0 for a local object. */
pid_t hub_owner_pid(const AmBinder *binder);
/* Whether more than `size` bytes of oneway calls wait for that process. Bulk traffic asks, to leave room for the rest.
 */
bool hub_owner_is_behind(const AmBinder *binder, size_t size);
/* The object is going to get oneway calls that have to be quick. */
void hub_expect_oneways(const AmBinder *binder);
