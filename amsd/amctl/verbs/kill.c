#include <inttypes.h>

#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/process-print.h"
#include "app/daemon-link.h"

static int run_kill(Command *command, AmError *error) {
    const char *package = command->operands[0];
    AM_AUTO(KillReport) report = NULL;

    const int r = DAEMON_CALL_ONCE(SLOT_PROCESS_CONTROL, error, iprocess_control_kill_background, package, &report);
    if (r < 0)
        return r;

    if (command->json) {
        AM_AUTO(json_object) killed = processes_to_json(&report->killed);
        AM_AUTO(json_object) spared = processes_to_json(&report->spared);

        if (!killed || !spared)
            return -ENOMEM;
        return fields_print(
            FIELDS(FIELD_TEXT("package", package), FIELD_JSON("killed", killed), FIELD_JSON("spared", spared)), error);
    }

    for (size_t i = 0; i < report->killed.count; i++)
        output_line("Killed %s (pid %" PRId32 ")", report->killed.items[i]->process_name, report->killed.items[i]->pid);
    for (size_t i = 0; i < report->spared.count; i++)
        output_line("Spared %s (pid %" PRId32 "), which is %s; `amctl force-stop` ends it too",
                    report->spared.items[i]->process_name, report->spared.items[i]->pid,
                    report->spared.items[i]->state);
    if (report->killed.count + report->spared.count == 0)
        output_line("%s has no process", package);
    return 0;
}

const Verb verb_kill = {
    .name = "kill",
    .synopsis = "PACKAGE",
    .summary = "Kill a package's background processes",
    .details =
        "It does what a lack of memory would: a process whose adj is below 500 is spared, and services come back "
        "as their start modes say.",
    .examples = "kill org.example.job",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_kill,
};
