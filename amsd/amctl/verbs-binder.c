#include <libapp/connection.h>
#include <stdio.h>

#include "amsd/amctl/call-json.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/latency.h"
#include "amsd/amctl/number.h"
#include "amsd/amctl/record.h"

#define MAX_BINDS 3

/* amsd may hand out the binder of a process whose death it has yet to hear of. A ping finds that out while no method
 * has been sent, so binding again can repeat nothing. */
static int bind_live_service(Command *command, AmConnection **ret_connection, AmBinder **ret, AmError *error) {
    const char *name = command->operands[0];
    AM_AUTO(AmComponentName) component = NULL;

    int r = am_component_name_parse(name, &component, error);
    if (r < 0)
        return command_blame(command, r);

    for (int binds = 1;; binds++) {
        AM_AUTO(AmConnection) connection = NULL;
        AM_AUTO(AmBinder) binder = NULL;

        r = am_connect(name, &connection, &binder, error);
        if (r < 0)
            return r;
        r = am_binder_ping(binder, 0, error);
        if (r >= 0) {
            *ret_connection = AM_TAKE(connection);
            *ret = AM_TAKE(binder);
            return 0;
        }
        if (r != -EPIPE || binds == MAX_BINDS)
            return am_error_prefix(error, r, "%s does not answer", name);
        am_error_clear(error);
    }
}

static int list_methods(const Command *command, AmBinder *binder, AmError *error) {
    AM_AUTO(json_object) methods = NULL;

    const int r = call_list_methods(binder, &methods, error);
    if (r < 0)
        return r;

    if (command->json)
        output_json(methods);
    for (size_t i = 0; !command->json && i < json_object_array_length(methods); i++) {
        json_object *signature = json_object_object_get(json_object_array_get_idx(methods, i), "signature");

        output_line("%s", json_object_get_string(signature));
    }
    return 0;
}

static int explain_call_failure(const Command *command, int result, AmError *error) {
    const char *method = command->operands[1];

    if (result == -EPIPE)
        return am_error_set_errno(error, result,
                                  "%s died during %s, which may have taken effect; `amctl events --no-follow` says why",
                                  command->operands[0], method);
    if (error->exception == AM_EX_SERVICE_SPECIFIC)
        return am_error_prefix(error, result, "%s: %s %d", method, am_exception_name(error->exception),
                               error->service_code);
    if (error->exception != AM_EX_NONE)
        return am_error_prefix(error, result, "%s: %s", method, am_exception_name(error->exception));
    return result;
}

static int run_call(Command *command, AmError *error) {
    AM_AUTO(AmConnection) connection = NULL;
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO(json_object) result = NULL;

    int r = bind_live_service(command, &connection, &binder, error);
    if (r < 0)
        return r;
    if (command->n_operands == 1)
        return list_methods(command, binder, error);

    r = call_invoke(binder, command->operands[1], command->n_operands - 2, (char *const *)&command->operands[2],
                    &result, error);
    if (r < 0)
        return explain_call_failure(command, r, error);

    if (command->json)
        return record_print(RECORD(FIELD_JSON("result", result)), error);
    if (json_object_is_type(result, json_type_string))
        output_line("%s", json_object_get_string(result));
    else if (result)
        output_json(result);
    return 0;
}

const Verb verb_call = {
    .name = "call",
    .synopsis = "COMPONENT [METHOD [ARG...]]",
    .summary = "Bind a service, call one of its methods, and unbind",
    .details =
        "With no METHOD, lists the methods. A string or a number is written as it is, and any other ARG as JSON.\n"
        "Every word after METHOD is an ARG, except --json; after -- that is one too.",
    .example = "call org.example.echo/.EchoService echo 'Hello, world'",
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .verbatim_after = 2,
    .run = run_call,
};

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

static json_object *microseconds_to_json(double microseconds) {
    char text[32];

    snprintf(text, sizeof(text), "%.3f", microseconds);
    return json_object_new_double_s(microseconds, text);
}

static int print_latency_as_json(size_t count, size_t size, const Latency *latency, AmError *error) {
    AM_AUTO(json_object) p50 = microseconds_to_json(latency->p50_us);
    AM_AUTO(json_object) p99 = microseconds_to_json(latency->p99_us);

    if (!p50 || !p99)
        return -ENOMEM;
    return record_print(RECORD(FIELD_INTEGER("count", (int64_t)count), FIELD_INTEGER("bytes", (int64_t)size),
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
