#include "amsd/IDaemon.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"

static int run_daemon_reexec(Command *command, AmError *error) {
    AM_AUTO(char) version = NULL;

    const int r = DAEMON_CALL_ONCE(SLOT_DAEMON, error, idaemon_reexec, &version);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("version", version)), error);
    output_line("amsd %s has taken over", version);
    return 0;
}

const Verb verb_daemon_reexec = {
    .name = "daemon-reexec",
    .synopsis = "",
    .summary = "Have amsd execute its program anew, as after an upgrade",
    .details = "Apps keep running, and requests wait. If the new program finds that it could not start, "
               "the old one carries on.",
    .examples = "daemon-reexec",
    .run = run_daemon_reexec,
};
