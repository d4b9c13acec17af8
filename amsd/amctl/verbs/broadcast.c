#include <inttypes.h>
#include <libapp/receiver.h>
#include <stdio.h>

#include "amsd/IBroadcasts.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/intent-options.h"
#include "amsd/amctl/value-json.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "protocol/failure.h"

static const Option broadcast_options[] = {
    {"--ordered", {0}, .help = "go to one receiver at a time, and print their result"},
    {"--result-code", {"CODE"}, .help = "with --ordered, the code that the first receiver sees"},
    {"--result-data", {"TEXT"}, .help = "with --ordered, the data that the first receiver sees"},
    {"--permission", {"NAME"}, .help = "reach only the receivers that hold this permission"},
    {"--sticky", {0}, .help = "keep it for the receivers that register later"},
    {"--no-wait", {0}, .help = "return once amsd has queued and stored it"},
    {"--remove-sticky", {0}, .help = "send nothing, and remove the sticky broadcast that equals INTENT"},
    {0},
};

static int print_result(const Command *command, const BroadcastResult *result, AmError *error) {
    AM_AUTO(json_object) extras = NULL;
    const bool waited = !command_has(command, "--no-wait");

    const int r =
        result->extras ? bundle_to_json(result->extras, &extras) : json_made(json_object_new_object(), &extras);
    if (r < 0)
        return r;
    if (command->json)
        return fields_print(
            FIELDS(FIELD_INTEGER("code", result->code), FIELD_TEXT("data", result->data), FIELD_JSON("extras", extras)),
            error);

    output_line("Broadcast %s", waited ? "completed" : "queued");
    if (waited && command_has(command, "--ordered"))
        output_line("code: %" PRId32, result->code);
    if (result->data)
        output_line("data: %s", result->data);
    if (am_bundle_count(result->extras) > 0) {
        fputs("extras: ", stdout);
        output_json(extras);
    }
    return 0;
}

static int remove_sticky(Command *command, const AmIntent *intent, AmError *error) {
    for (const Option *option = broadcast_options; option->name; option++)
        if (command_has(command, option->name) && !text_equal(option->name, "--remove-sticky"))
            return command_misuse(command, error, "--remove-sticky sends nothing, so it takes no %s", option->name);

    const int r = am_remove_sticky_broadcast(intent, error);
    if (r < 0)
        return r;
    if (command->json)
        return fields_print(FIELDS(FIELD_BOOL("removed", r > 0)), error);
    output_line("%s", r > 0 ? "Removed the sticky broadcast" : "There is no such sticky broadcast");
    return 0;
}

static int initial_result_from_command(Command *command, BroadcastResult *ret, AmError *error) {
    const char *data = command_value(command, "--result-data");
    int64_t code = 0;

    if ((command_has(command, "--result-code") || data) && !command_has(command, "--ordered"))
        return command_misuse(command, error, "only an ordered broadcast has a result; add --ordered");
    const int r = command_get_integer(command, "--result-code", INT32_MIN, INT32_MAX, &code, error);
    if (r < 0)
        return r;

    *ret = (BroadcastResult){.code = (int32_t)code, .data = (char *)data};
    return 0;
}

static void print_remarks(const Command *command, const AmIntent *intent, const AmStringArray *remarks) {
    const char *word = command->operands[0];

    for (size_t i = 0; i < remarks->count; i++)
        output_diagnostic("amctl: %s", remarks->items[i]);
    if (remarks->count > 0 && word && text_equal(word, am_intent_get_package(intent)) && !am_intent_get_action(intent))
        output_diagnostic("amctl: a word on its own is a package; for an action, write -a %s", word);
}

static int run_broadcast(Command *command, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(BroadcastReport) report = NULL;
    AM_AUTO_CLEAR(AmStringArray) remarks = {0};
    BroadcastResult initial = {0};
    const BroadcastOptions options = {
        .permission = (char *)command_value(command, "--permission"),
        .sticky = command_has(command, "--sticky"),
        .initial = command_has(command, "--ordered") ? &initial : NULL,
        .explain = true,
    };

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0 && command_has(command, "--remove-sticky"))
        return remove_sticky(command, intent, error);
    if (r >= 0)
        r = initial_result_from_command(command, &initial, error);
    if (r < 0)
        return r;

    if (command_has(command, "--no-wait"))
        r = DAEMON_CALL_ONCE(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast, intent, &options, NULL, &remarks);
    else
        r = DAEMON_CALL_ONCE(SLOT_BROADCASTS, error, ibroadcasts_send_broadcast_and_wait, intent, &options, &report);
    if (r < 0)
        return r;

    print_remarks(command, intent, report ? &report->remarks : &remarks);
    if (!report)
        return print_result(command, &(BroadcastResult){0}, error);

    /* The chain has gone on past a receiver that failed, so there is a result all the same. */
    if (!report->failure || options.initial)
        r = print_result(command, report->result, error);
    return r >= 0 && report->failure ? failure_to_error(report->failure, error) : r;
}

const Verb verb_broadcast = {
    .name = "broadcast",
    .synopsis = "INTENT [--ordered] [--sticky]",
    .summary = "Send a broadcast, and wait for its receivers",
    .details = "Waits for the manifest receivers, and with --ordered for the registered ones too. "
               "Fails if one of them could not do its job, after it has printed the result of an ordered one. "
               "Having no receiver is no failure, and is said on standard error.",
    .examples = "broadcast -a org.example.notes.ADD --es title 'Buy milk'",
    .options = broadcast_options,
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_broadcast,
};
