#pragma once

/* What amsd makes of a process that connects. */

#include "amsd/process/manager.h"
#include "binder/hub.h"

/* A HubIdentifyFn, whose user data is the ProcessManager. */
const char *admission_identify(void *userdata, int socket, const struct ucred *peer, Standing *standing);
