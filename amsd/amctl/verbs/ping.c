#include "amsd/amctl/bind.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/latency.h"
#include "amsd/amctl/number.h"

typedef struct Ping {
    AmBinder *binder;
    size_t size;
} Ping;

static int ping_once(void *userdata, AmError *error) {
    const Ping *ping = userdata;

    return am_binder_ping(ping->binder, ping->size, error);
}

/* `*value` keeps its default where the option is not given. */
static int read_amount(Command *command, const char *option, int64_t min, int64_t max, size_t *value, AmError *error) {
    const char *text = command_value(command, option);
    int64_t amount = (int64_t)*value;

    const int r = text ? number_parse_integer(text, NOTATION_DECIMAL, min, max, &amount, error) : 0;
    if (r < 0)
        return command_blame(command, am_error_prefix(error, r, "%s", option));
    *value = (size_t)amount;
    return 0;
}

static int print_latency_as_json(size_t count, size_t size, const Latency *latency, AmError *error) {
    AM_AUTO(json_object) p50 = json_new_figure(latency->p50_us, 3);
    AM_AUTO(json_object) p99 = json_new_figure(latency->p99_us, 3);

    if (!p50 || !p99)
        return -ENOMEM;
    return fields_print(FIELDS(FIELD_INTEGER("count", (int64_t)count), FIELD_INTEGER("bytes", (int64_t)size),
                               FIELD_JSON("p50_us", p50), FIELD_JSON("p99_us", p99)),
                        error);
}

static int run_ping(Command *command, AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;
    size_t count = 10000;
    size_t size = 64;
    Latency latency = {0};

    int r = read_amount(command, "-c", 1, LATENCY_MAX_COUNT, &count, error);
    if (r >= 0)
        r = read_amount(command, "-s", 0, AM_PARCEL_MAX_SIZE, &size, error);
    if (r >= 0)
        r = bind_live_service(command, &connection, &binder, error);
    if (r >= 0)
        r = latency_measure(ping_once, &(Ping){.binder = binder, .size = size}, count, &latency, error);
    if (r < 0)
        return r;

    if (command->json)
        return print_latency_as_json(count, size, &latency, error);
    output_line(LATENCY_FORMAT, count, size, latency.p50_us, latency.p99_us);
    return 0;
}

const Verb verb_ping = {
    .name = "ping",
    .synopsis = "COMPONENT [-c COUNT] [-s BYTES]",
    .summary = "Time binder round trips to a service",
    .details = "They go back to back, straight to the service's process, and run none of its code.",
    .example = "ping org.example.echo/.EchoService -s 65536",
    .options =
        (const Option[]){
            {"-c", {"COUNT"}, "how many; 10000 by default"},
            {"-s", {"BYTES"}, "what each carries in either direction; 64 by default"},
            {0},
        },
    .min_operands = 1,
    .max_operands = 1,
    .run = run_ping,
};
