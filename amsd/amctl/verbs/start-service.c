#include <libapp/service.h>

#include "amsd/IActiveServices.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/intent-options.h"
#include "app/daemon-link.h"

static int run_start_service(Command *command, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(char) name = NULL;

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0)
        r = DAEMON_CALL_ONCE(SLOT_ACTIVE_SERVICES, error, iactive_services_start_service, intent, true, &name);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("name", name)), error);
    output_line("Started %s", name);
    return 0;
}

const Verb verb_start_service = {
    .name = "start-service",
    .alias = "startservice",
    .synopsis = "INTENT",
    .summary = "Start a service",
    .details = "Returns once the service is created, or fails with the reason why it could not be. "
               "The intent names a component, or a package and an action.",
    .examples = "start-service -n org.example.echo/.EchoService",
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
        return fields_print(FIELDS(FIELD_BOOL("stopped", r > 0)), error);
    output_line("%s", r > 0 ? "Stopped the service" : "The service was not started");
    return 0;
}

const Verb verb_stop_service = {
    .name = "stop-service",
    .alias = "stopservice",
    .synopsis = "INTENT",
    .summary = "Cancel all starts of a service",
    .details = "The service lives on for as long as a client is bound to it.",
    .examples = "stop-service -n org.example.echo/.EchoService",
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_stop_service,
};
