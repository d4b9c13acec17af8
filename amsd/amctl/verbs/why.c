#include "amsd/IInspector.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/record-print.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "base/util.h"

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
        AM_AUTO(json_object) record = record_to_json(explanation->status);

        if (!record)
            return -ENOMEM;
        return fields_print(
            FIELDS(FIELD_JSON("record", record), FIELD_TEXTS("details", reasons->items, reasons->count)), error);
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
    .examples = "why org.example.echo/.EchoService",
    .min_operands = 1,
    .max_operands = 1,
    .brief = true,
    .run = run_why,
};
