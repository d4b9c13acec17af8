#pragma once

/* A private dbus-broker in the row's folder, and sd-bus as its clients use it. */

#include <systemd/sd-bus.h>

#include "tests/bench/usage.h"

#define BROKER_ADDRESS "unix:path=bus"

#define AUTO_MESSAGE __attribute__((cleanup(sd_bus_message_unrefp))) sd_bus_message *

/* Adds the broker's processes to the cast. -ENOPKG, with the cause, if this machine cannot run one. */
int broker_start(Cast *cast, AmError *error);

/* Returns once the bus has answered. */
int bus_connect(const char *address, sd_bus **ret, AmError *error);
/* Passes on a result of sd-bus, and puts a failure into words. `cause` may be NULL, and is cleared. */
int bus_explain(int result, sd_bus_error *cause, AmError *error);
