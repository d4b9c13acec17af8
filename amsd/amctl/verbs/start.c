#include <inttypes.h>

#include "amsd/IActivityTasks.h"
#include "amsd/IPackageManager.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/intent-options.h"
#include "app/daemon-link.h"
#include "base/text.h"

/* An intent that names only a package means its MAIN activity: the LAUNCHER one for choice, and of several the first.
 * It is named, since its filter need not have the DEFAULT category. */
static int intent_aim_at_main(AmIntent *intent, AmError *error) {
    if (!am_intent_get_package(intent) || am_intent_get_component(intent) || am_intent_get_action(intent) ||
        am_intent_get_data(intent) || am_intent_get_type(intent) || am_intent_get_category_count(intent) > 0)
        return 0;

    for (int launcher = 1; launcher >= 0; launcher--) {
        AM_AUTO(AmIntent) wanted = am_intent_new(AM_ACTION_MAIN);
        AM_AUTO_CLEAR(VerdictArray) found = {0};
        AM_AUTO(AmComponentName) name = NULL;

        if (!wanted || am_intent_set_package(wanted, am_intent_get_package(intent)) < 0 ||
            (launcher && am_intent_add_category(wanted, AM_CATEGORY_LAUNCHER) < 0))
            return -ENOMEM;
        int r = DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_resolve, LIST_KIND_ACTIVITIES, wanted,
                                  false, &found);
        if (r < 0)
            return r;
        if (found.count == 0)
            continue;

        r = am_component_name_parse(found.items[0]->name, &name, error);
        if (r >= 0)
            r = am_intent_set_component(intent, name);
        if (r >= 0 && launcher)
            r = am_intent_add_category(intent, AM_CATEGORY_LAUNCHER);
        return r < 0 ? r : am_intent_set_action(intent, AM_ACTION_MAIN);
    }
    return 0;
}

static int run_start(Command *command, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(StartReport) report = NULL;

    int r = intent_from_command(command, command->operands[0], &intent, error);
    if (r >= 0)
        r = intent_aim_at_main(intent, error);
    if (r < 0)
        return r;
    am_intent_add_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);
    r = DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_start_activity, NULL, intent, -1,
                         !command_has(command, "--no-wait"), &report);
    if (r < 0)
        return r;

    if (command->json)
        return fields_print(FIELDS(FIELD_TEXT("name", report->name), FIELD_INTEGER("task", report->task),
                                   FIELD_TEXT("outcome", report->outcome)),
                            error);
    if (text_equal(report->outcome, "fronted"))
        output_line("Brought task %" PRId64 " to the front as it was, with %s on top; the intent was not delivered",
                    report->task, report->name);
    else
        output_line("%s %s in task %" PRId64, text_equal(report->outcome, "created") ? "Started" : "Gave the intent to",
                    report->name, report->task);
    return 0;
}

const Verb verb_start = {
    .name = "start",
    .synopsis = "INTENT [--no-wait]",
    .summary = "Bring an activity to the front",
    .details = "It goes into its package's task, if there is one. Returns once the activity is resumed and the last "
               "one is stopped, or fails with the reason why it could not be brought up. "
               "A package alone stands for its MAIN activity.",
    .examples = "start -n org.example.kiosk/.HomeActivity",
    .options = (const Option[]){{"--no-wait", {0}, .help = "return once amsd has recorded the start"}, {0}},
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_start,
};
