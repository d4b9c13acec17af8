/* The service that systemd starts on demand. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/bench/bus-service.h"

int main(void) {
    sd_bus *bus = NULL;

    int r = sd_bus_open_system(&bus);
    if (r >= 0)
        r = bus_service_add(bus);
    if (r >= 0)
        r = sd_bus_request_name_async(bus, NULL, BUS_NAME, 0, NULL, NULL);
    if (r >= 0)
        r = bus_serve(bus);
    fprintf(stderr, "bus-peer: %s\n", strerror(-r));
    sd_bus_unref(bus);
    return EXIT_FAILURE;
}
