#include "amsd/IInspector.h"
#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/dot.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/process-print.h"
#include "amsd/amctl/record-print.h"
#include "app/daemon-link.h"

static int print_graph(const Command *command, const ProcessInfoArray *processes, const ComponentStatusArray *records,
                       AmError *error) {
    AM_AUTO(char) dot = dot_from_records(processes, records);

    if (!dot)
        return -ENOMEM;
    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("dot", dot)), error);
    for (char *rest = dot; rest;)
        output_line("%s", strsep(&rest, "\n"));
    return 0;
}

static int run_dump(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};
    AM_AUTO_CLEAR(ComponentStatusArray) records = {0};

    int r = DAEMON_CALL_AGAIN(SLOT_INSPECTOR, error, iinspector_list_records, &records);
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes);
    if (r < 0)
        return r;

    if (command_has(command, "--dot"))
        return print_graph(command, &processes, &records, error);
    if (command->json) {
        AM_AUTO(json_object) process_list = processes_to_json(&processes);
        AM_AUTO(json_object) record_list = records_to_json(&records);

        if (!process_list || !record_list)
            return -ENOMEM;
        return fields_print(FIELDS(FIELD_JSON("processes", process_list), FIELD_JSON("records", record_list)), error);
    }

    r = processes_print_table(&processes);
    for (size_t i = 0; r >= 0 && i < records.count; i++) {
        output_line("%s", "");
        record_print(records.items[i]);
    }
    return r;
}

const Verb verb_dump = {
    .name = "dump",
    .synopsis = "[--dot]",
    .summary = "Show all that amsd keeps track of",
    .details = "The processes, and each activity, window, service, busy receiver, provider and name with its clients.",
    .examples = "dump --dot | dot -Tsvg >bindings.svg",
    .options = (const Option[]){{"--dot", {0}, .help = "print who is bound to whom, as a graph for Graphviz"}, {0}},
    .brief = true,
    .run = run_dump,
};
