#include <inttypes.h>

#include "amsd/amctl/bind.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/latency.h"

typedef struct Ping {
    AmBinder *binder;
    size_t size;
} Ping;

static int ping_once(void *userdata, AmError *error) {
    const Ping *ping = userdata;

    return am_binder_ping(ping->binder, ping->size, error);
}

static int print_latency_as_json(int64_t count, int64_t size, const Latency *latency, AmError *error) {
    AM_AUTO(json_object) p50 = json_new_figure(latency->p50_us, 3);
    AM_AUTO(json_object) p99 = json_new_figure(latency->p99_us, 3);

    if (!p50 || !p99)
        return -ENOMEM;
    return fields_print(FIELDS(FIELD_INTEGER("count", count), FIELD_INTEGER("bytes", size), FIELD_JSON("p50_us", p50),
                               FIELD_JSON("p99_us", p99)),
                        error);
}

static int run_ping(Command *command, AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;
    int64_t count = 10000;
    int64_t size = 64;
    Latency latency = {0};

    int r = command_get_integer(command, "--count", 1, LATENCY_MAX_COUNT, &count, error);
    if (r >= 0)
        r = command_get_integer(command, "--size", 0, AM_PARCEL_MAX_SIZE, &size, error);
    if (r >= 0)
        r = bind_live_service(command, &connection, &binder, error);
    if (r >= 0)
        r = latency_measure(ping_once, &(Ping){.binder = binder, .size = (size_t)size}, (size_t)count, &latency, error);
    if (r < 0)
        return r;

    if (command->json)
        return print_latency_as_json(count, size, &latency, error);
    output_line("%" PRId64 " round trips of %" PRId64 " bytes: median %.2f us, p99 %.2f us", count, size,
                latency.p50_us, latency.p99_us);
    return 0;
}

const Verb verb_ping = {
    .name = "ping",
    .synopsis = "COMPONENT [-c COUNT] [-s BYTES]",
    .summary = "Time binder round trips to a service",
    .details = "They go back to back, straight to the service's process, and run none of its code.",
    .examples = "ping org.example.echo/.EchoService -s 65536",
    .options =
        (const Option[]){
            {"--count", {"COUNT"}, .help = "how many; 10000 by default", .short_name = "-c"},
            {"--size", {"BYTES"}, .help = "what each carries in either direction; 64 by default", .short_name = "-s"},
            {0},
        },
    .min_operands = 1,
    .max_operands = 1,
    .run = run_ping,
};
