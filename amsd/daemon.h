#pragma once

/* Puts the parts of amsd together, on the calling thread's looper. */

#include "amsd/core/config.h"
#include "amsd/handover.h"
#include "protocol/instance.h"
#include <libapp/looper.h>

typedef struct Daemon Daemon;

/* The caller has the instance's lock. It answers on the socket once this returns and the looper runs. `handover`
 * gives up its socket. It and `instance` must outlast the daemon. */
int daemon_new(const Instance *instance, const Config *config, Handover *handover, Daemon **ret, AmError *error);
/* Tells the service manager, if there is one, that amsd is ready, and keeps it informed from then on. */
void daemon_announce(Daemon *daemon);
/* Whether it could start, as far as can be told without changing anything or disturbing one that runs. */
int daemon_check(const Instance *instance, AmError *error);
/* Only before the looper has run, or once `on_stopped` has been called. */
void daemon_free(Daemon *daemon);
AM_DEFINE_CLEANUP(Daemon, daemon_free);

/* Broadcasts the shutdown, and then stops every app in order. Called again, it kills those that are left. */
void daemon_stop(Daemon *daemon, AmRunFn on_stopped, void *userdata);
/* Timers that run keep the time that they were given. */
void daemon_reconfigure(Daemon *daemon, const Config *config);
void daemon_refuse_configuration(Daemon *daemon, const AmError *cause);
/* On SIGCHLD. */
void daemon_reap(Daemon *daemon);
