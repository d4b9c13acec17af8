#pragma once

/* What amsd makes of a process that connects, and what it lets an isolated one ask. */

#include "amsd/process/manager.h"
#include "binder/hub.h"

/* A HubIdentifyFn, whose user data is the ProcessManager. */
const char *gate_identify(void *userdata, int socket, const struct ucred *peer, Standing *standing);
/* A HubGateFn. It refuses all but the few requests with which a process attaches and runs its own service, so no
 * manager needs to know of isolated processes. */
int gate_check(const AmBinderClass *binder_class, const void *userdata, uint32_t code, AmError *error);
