#pragma once

/* The work of bench-package/service.c, for sd-bus. Results are those of sd-bus. */

#include <systemd/sd-bus.h>

#define BUS_NAME "bench.Bench"
#define BUS_PATH "/b"
#define BUS_INTERFACE "bench.IBench"

/* Once in a process. The methods are `i Identify()`, `ay Echo(ay)`, `Post(ay)` and `t Drain()`. */
int bus_service_add(sd_bus *bus);
/* Handles messages until that fails. */
int bus_serve(sd_bus *bus);
