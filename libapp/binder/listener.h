#pragma once

/* The hub's socket, and the connections that have not said HELLO yet. All on the hub's looper, without the lock. */

#include "binder/hub.h"
#include "binder/peer.h"

/* Under the lock. Takes over `*fd`, or returns a negative errno. */
typedef int (*ListenerGreetFn)(const PeerId *id, const AmIdentity *identity, int *fd);

int listener_start(AmLooper *looper, const char *path, HubIdentifyFn identify, void *userdata, ListenerGreetFn greet,
                   AmError *error);
void listener_inherit(int fd, bool lent);
int listener_socket(void);
bool listener_replaced_socket(void);
/* Greets, now, every connection on which `pid` has said HELLO. */
void listener_drain(pid_t pid);
void listener_stop(void);
