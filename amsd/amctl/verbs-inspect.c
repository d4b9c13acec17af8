#include <inttypes.h>

#include "amsd/IInspector.h"
#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/graph.h"
#include "amsd/amctl/process-print.h"
#include "amsd/amctl/record.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "base/util.h"

static json_object *clients_to_json(const ClientInfoArray *clients) {
    json_object *list = json_object_new_array();

    for (size_t i = 0; i < clients->count; i++) {
        const ClientInfo *client = clients->items[i];

        record_append(&list,
                      RECORD(FIELD_INTEGER("pid", client->pid), FIELD_TEXT("process", client->process_name),
                             FIELD_TEXT("state", client->state), FIELD_BOOL("keeps_alive", client->keeps_alive)));
    }
    return list;
}

/* NULL when out of memory. */
static json_object *status_to_json(const ComponentStatus *status) {
    AM_AUTO(json_object) clients = clients_to_json(&status->clients);
    AM_AUTO(json_object) retry = status->retry_in >= 0 ? json_object_new_int64(status->retry_in) : NULL;

    if (!clients || (status->retry_in >= 0 && !retry))
        return NULL;
    return record_to_json(RECORD(FIELD_TEXT("name", status->name), FIELD_TEXT("kind", status->kind),
                                 FIELD_TEXT("state", status->state), FIELD_INTEGER("pid", status->pid),
                                 FIELD_BOOL("started", status->started), FIELD_BOOL("foreground", status->foreground),
                                 FIELD_INTEGER("pending", status->pending), FIELD_JSON("clients", clients),
                                 FIELD_JSON("retry_in_us", retry), FIELD_TEXT("last_failure", status->last_failure)));
}

static json_object *statuses_to_json(const ComponentStatusArray *statuses) {
    AM_AUTO(json_object) list = json_object_new_array();

    for (size_t i = 0; list && i < statuses->count; i++) {
        AM_AUTO(json_object) item = status_to_json(statuses->items[i]);

        if (!item || json_object_array_add(list, item) != 0)
            return NULL;
        item = NULL;
    }
    return AM_TAKE(list);
}

static void print_status(const ComponentStatus *status) {
    output_line("%s %s: %s%s%s", status->kind, status->name, status->state, status->started ? ", started" : "",
                status->foreground ? ", foreground" : "");
    if (status->pid > 0)
        output_line("    in pid %" PRId32, status->pid);
    if (status->pending > 0)
        output_line("    %" PRId32 " to finish", status->pending);
    if (status->retry_in >= 0)
        output_line("    next attempt in %.1f s", (double)status->retry_in / AM_SEC);
    if (status->last_failure)
        output_line("    last went down because %s", status->last_failure);
    for (size_t i = 0; i < status->clients.count; i++) {
        const ClientInfo *client = status->clients.items[i];

        output_line("    client pid %" PRId32 " (%s): %s%s", client->pid, client->process_name ?: "no app",
                    client->state, client->keeps_alive ? "" : ", without auto-create");
    }
}

static int print_graph(const Command *command, const ProcessInfoArray *processes, const ComponentStatusArray *statuses,
                       AmError *error) {
    AM_AUTO(char) dot = graph_to_dot(processes, statuses);

    if (!dot)
        return -ENOMEM;
    if (command->json)
        return record_print(RECORD(FIELD_TEXT("dot", dot)), error);
    for (char *rest = dot; rest;)
        output_line("%s", strsep(&rest, "\n"));
    return 0;
}

static int run_dump(Command *command, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};
    AM_AUTO_CLEAR(ComponentStatusArray) statuses = {0};

    int r = DAEMON_CALL_AGAIN(SLOT_INSPECTOR, error, iinspector_list_records, &statuses);
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes);
    if (r < 0)
        return r;

    if (command_has(command, "--dot"))
        return print_graph(command, &processes, &statuses, error);
    if (command->json) {
        AM_AUTO(json_object) process_list = processes_to_json(&processes);
        AM_AUTO(json_object) record_list = statuses_to_json(&statuses);

        if (!process_list || !record_list)
            return -ENOMEM;
        return record_print(RECORD(FIELD_JSON("processes", process_list), FIELD_JSON("records", record_list)), error);
    }

    r = processes_print_table(&processes);
    for (size_t i = 0; r >= 0 && i < statuses.count; i++) {
        output_line("%s", "");
        print_status(statuses.items[i]);
    }
    return r;
}

const Verb verb_dump = {
    .name = "dump",
    .synopsis = "[--dot]",
    .summary = "Show all that amsd keeps track of",
    .details = "The processes, and each activity, window, service, busy receiver, provider and name with its clients.",
    .example = "dump --dot | dot -Tsvg >bindings.svg",
    .options = (const Option[]){{"--dot", {0}, "print who is bound to whom, as a graph for Graphviz"}, {0}},
    .brief = true,
    .run = run_dump,
};

/* What follows "is". */
static const char *state_in_words(const char *state) {
    static const char *const words[][2] = {
        {"waiting", "waiting for its process"},
        {"creating", "being created"},
        {"restarting", "waiting to be restarted"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        if (text_equal(state, words[i][0]))
            return words[i][1];
    return state;
}

static int run_why(Command *command, AmError *error) {
    AM_AUTO(AmComponentName) name = NULL;
    AM_AUTO(Explanation) explanation = NULL;
    AM_AUTO_ERROR(cause);

    if (am_component_name_parse(command->operands[0], &name, &cause) < 0)
        return command_misuse(command, error, "%s", am_error_message(&cause));
    const int r = DAEMON_CALL_AGAIN(SLOT_INSPECTOR, error, iinspector_explain, name, &explanation);
    if (r < 0)
        return r;

    const AmStringArray *reasons = &explanation->reasons;
    if (command->json) {
        AM_AUTO(json_object) record = status_to_json(explanation->status);

        if (!record)
            return -ENOMEM;
        return record_print(
            RECORD(FIELD_JSON("record", record), FIELD_TEXTS("reasons", reasons->items, reasons->count)), error);
    }

    output_line("The %s %s is %s.", explanation->status->kind, explanation->status->name,
                state_in_words(explanation->status->state));
    for (size_t i = 0; i < reasons->count; i++)
        output_line("%s", reasons->items[i]);
    return 0;
}

const Verb verb_why = {
    .name = "why",
    .synopsis = "COMPONENT",
    .summary = "Say who keeps a component alive, or why it is down",
    .example = "why org.example.echo/.EchoService",
    .min_operands = 1,
    .max_operands = 1,
    .brief = true,
    .run = run_why,
};
