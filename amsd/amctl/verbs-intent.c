#include <inttypes.h>
#include <libapp/service.h>
#include <stdio.h>

#include "amsd/IActiveServices.h"
#include "amsd/IBroadcasts.h"
#include "amsd/amctl/intent-options.h"
#include "amsd/amctl/record.h"
#include "amsd/amctl/value-json.h"
#include "app/daemon-link.h"

static int run_start_service(Command *command, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(char) name = NULL;

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0)
        r = DAEMON_CALL(SLOT_ACTIVE_SERVICES, error, iactive_services_start_service, intent, true, &name);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("name", name)), error);
    output_line("Started %s", name);
    return 0;
}

const Verb verb_start_service = {
    .name = "start-service",
    .synopsis = "INTENT",
    .summary = "Start a service",
    .details = "Returns once the service is created, or fails with the reason why it could not be.\n"
               "The intent names a component, or a package and an action.",
    .example = "start-service -n org.example.echo/.EchoService",
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_start_service,
};

static int run_stop_service(Command *command, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0)
        r = am_stop_service(intent, error);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_BOOL("was_started", r > 0)), error);
    output_line("%s", r > 0 ? "Stopped the service" : "The service was not started");
    return 0;
}

const Verb verb_stop_service = {
    .name = "stop-service",
    .synopsis = "INTENT",
    .summary = "Cancel all starts of a service",
    .details = "The service lives on for as long as a client is bound to it.",
    .example = "stop-service -n org.example.echo/.EchoService",
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_stop_service,
};

static int print_broadcast_result(const Command *command, const BroadcastResult *result, AmError *error) {
    AM_AUTO(json_object) extras = NULL;

    const int r =
        result->extras ? bundle_to_json(result->extras, &extras) : json_made(json_object_new_object(), &extras);
    if (r < 0)
        return r;
    if (command->json)
        return record_print(
            RECORD(FIELD_INTEGER("code", result->code), FIELD_TEXT("data", result->data), FIELD_JSON("extras", extras)),
            error);

    output_line("Broadcast completed");
    if (command_has(command, "--ordered"))
        output_line("code: %" PRId32, result->code);
    if (result->data)
        output_line("data: %s", result->data);
    if (am_bundle_count(result->extras) > 0) {
        fputs("extras: ", stdout);
        output_json(extras);
    }
    return 0;
}

static int run_broadcast(Command *command, AmError *error) {
    const BroadcastResult initial = {0};
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(BroadcastResult) result = NULL;

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0)
        r = DAEMON_CALL(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast_and_wait, intent,
                        command_has(command, "--ordered") ? &initial : NULL, &result);
    return r < 0 ? r : print_broadcast_result(command, result, error);
}

const Verb verb_broadcast = {
    .name = "broadcast",
    .synopsis = "INTENT [--ordered]",
    .summary = "Send a broadcast, and wait for its receivers",
    .details = "Fails if one of the receivers could not do its job. Having no receiver is no failure.",
    .example = "broadcast -a org.example.notes.ADD --es title 'Buy milk'",
    .options = (const Option[]){{"--ordered", {0}, "go to one receiver at a time, and print their result"}, {0}},
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_broadcast,
};
