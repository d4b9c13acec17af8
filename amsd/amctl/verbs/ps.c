#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/process-print.h"
#include "app/daemon-link.h"

static int run_ps(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};

    const int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes);
    if (r < 0)
        return r;
    if (!command->json)
        return processes_print_table(&processes);

    AM_AUTO(json_object) list = processes_to_json(&processes);
    if (!list)
        return -ENOMEM;
    output_json(list);
    return 0;
}

const Verb verb_ps = {
    .name = "ps",
    .synopsis = "",
    .summary = "List the running app processes",
    .details = "STATE says why a process runs. ADJ is its oom_score_adj: the higher, the sooner it is ended.",
    .examples = "ps --json",
    .brief = true,
    .run = run_ps,
};
