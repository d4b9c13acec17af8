#include <inttypes.h>

#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/record.h"
#include "amsd/amctl/table.h"
#include "app/daemon-link.h"
#include "base/util.h"

static int print_processes_as_json(const ProcessInfoArray *processes, AmError *error) {
    OutputList list = {0};

    for (size_t i = 0; i < processes->count; i++) {
        const ProcessInfo *info = processes->items[i];
        const Field *record =
            RECORD(FIELD_INTEGER("pid", info->pid), FIELD_INTEGER("uid", (uid_t)info->uid),
                   FIELD_TEXT("process", info->process_name), FIELD_TEXT("package", info->package_name),
                   FIELD_TEXT("state", info->state), FIELD_INTEGER("adj", info->adj));

        const int r = record_add_to(&list, record, error);
        if (r < 0)
            return r;
    }
    output_list_end(&list);
    return 0;
}

static int print_processes_as_table(const ProcessInfoArray *processes) {
    static const char *const headings[] = {"PID", "UID", "STATE", "ADJ", "PROCESS"};
    AM_AUTO(Table) table = table_new(ARRAY_SIZE(headings));

    if (!table)
        return -ENOMEM;
    for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
        table_add(table, "%s", headings[i]);
    for (size_t i = 0; i < processes->count; i++) {
        const ProcessInfo *info = processes->items[i];

        table_add(table, "%" PRId32, info->pid);
        table_add(table, "%u", (uid_t)info->uid);
        table_add(table, "%s", info->state);
        table_add(table, "%" PRId32, info->adj);
        table_add(table, "%s", info->process_name);
    }
    return table_end(table);
}

static int run_ps(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};

    const int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes);
    if (r < 0)
        return r;
    return command->json ? print_processes_as_json(&processes, error) : print_processes_as_table(&processes);
}

const Verb verb_ps = {
    .name = "ps",
    .synopsis = "",
    .summary = "List the running app processes",
    .details = "STATE says why a process runs. ADJ is its oom_score_adj: the higher, the sooner it is ended.",
    .example = "ps --json",
    .run = run_ps,
};

static int run_force_stop(Command *command, AmError *error) {
    const char *package = command->operands[0];

    const int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_force_stop, package);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_TEXT("package", package)), error);
    output_line("Stopped %s", package);
    return 0;
}

const Verb verb_force_stop = {
    .name = "force-stop",
    .synopsis = "PACKAGE",
    .summary = "End a package's processes, and keep them down",
    .details = "Nothing is restarted, and broadcasts pass the package by, until a request names one of its components.",
    .example = "force-stop org.example.echo",
    .min_operands = 1,
    .max_operands = 1,
    .run = run_force_stop,
};
