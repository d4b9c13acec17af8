#include "tests/bench/bus-service.h"

#include <unistd.h>

#include "base/util.h"
#include "tests/bench/work.h"

static int on_identify(sd_bus_message *call, UNUSED void *userdata, UNUSED sd_bus_error *error) {
    return sd_bus_reply_method_return(call, "i", getpid());
}

static int on_echo(sd_bus_message *call, UNUSED void *userdata, UNUSED sd_bus_error *error) {
    __attribute__((cleanup(sd_bus_message_unrefp))) sd_bus_message *reply = NULL;
    const void *message;
    size_t size;

    int r = sd_bus_message_read_array(call, 'y', &message, &size);
    if (r >= 0)
        r = sd_bus_message_new_method_return(call, &reply);
    if (r >= 0)
        r = sd_bus_message_append_array(reply, 'y', message, size);
    return r < 0 ? r : sd_bus_send(NULL, reply, NULL);
}

static int on_post(sd_bus_message *call, void *userdata, UNUSED sd_bus_error *error) {
    const void *message;
    size_t size;

    const int r = sd_bus_message_read_array(call, 'y', &message, &size);
    if (r < 0)
        return r;
    tally_add(userdata, message, size);
    return 1;
}

static int on_drain(sd_bus_message *call, void *userdata, UNUSED sd_bus_error *error) {
    const uint64_t *tally = userdata;

    return sd_bus_reply_method_return(call, "t", *tally);
}

int bus_service_add(sd_bus *bus) {
    static const sd_bus_vtable methods[] = {
        SD_BUS_VTABLE_START(0),
        SD_BUS_METHOD("Identify", "", "i", on_identify, SD_BUS_VTABLE_UNPRIVILEGED),
        SD_BUS_METHOD("Echo", "ay", "ay", on_echo, SD_BUS_VTABLE_UNPRIVILEGED),
        SD_BUS_METHOD("Post", "ay", "", on_post, SD_BUS_VTABLE_UNPRIVILEGED | SD_BUS_VTABLE_METHOD_NO_REPLY),
        SD_BUS_METHOD("Drain", "", "t", on_drain, SD_BUS_VTABLE_UNPRIVILEGED),
        SD_BUS_VTABLE_END,
    };
    static uint64_t tally;

    return sd_bus_add_object_vtable(bus, NULL, BUS_PATH, BUS_INTERFACE, methods, &tally);
}

int bus_serve(sd_bus *bus) {
    int r;

    do {
        r = sd_bus_process(bus, NULL);
        if (r == 0)
            r = sd_bus_wait(bus, UINT64_MAX);
    } while (r >= 0);
    return r;
}
