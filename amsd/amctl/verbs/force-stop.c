#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

static int run_force_stop(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL_ONCE(SLOT_PROCESS_CONTROL, error, iprocess_control_force_stop, package);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("package", package)), error);
    output_line("Stopped %s", package);
    return 0;
}

const Verb verb_force_stop = {
    .name = "force-stop",
    .synopsis = "PACKAGE",
    .summary = "End a package's processes, and keep them down",
    .details = "Nothing is restarted, and broadcasts pass the package by, until a request names one of its components.",
    .examples = "force-stop org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_force_stop,
};
