#include <inttypes.h>
#include <langinfo.h>
#include <locale.h>

#include "amsd/IActivityTasks.h"
#include "amsd/IPackageManager.h"
#include "amsd/amctl/intent-options.h"
#include "amsd/amctl/number.h"
#include "amsd/amctl/record.h"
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
        return record_print(RECORD(FIELD_TEXT("name", report->name), FIELD_INTEGER("task", report->task),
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
    .details = "It goes into its package's task, if there is one. Returns once the activity is resumed and the last\n"
               "one is stopped, or fails with the reason why it could not be brought up.\n"
               "A package alone stands for its MAIN activity.",
    .example = "start -n org.example.kiosk/.HomeActivity",
    .options = (const Option[]){{"--no-wait", {0}, "return once amsd has recorded the start"}, {0}},
    .intent_options = intent_options,
    .max_operands = 1,
    .run = run_start,
};

static int remove_task(Command *command, const char *text, AmError *error) {
    int64_t task;

    if (number_parse_integer(text, NOTATION_DECIMAL, 1, INT64_MAX, &task, NULL) < 0)
        return command_misuse(command, error, "'%s' is no task's id; see `amctl tasks`", text);
    return DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_remove_task, task, true);
}

static int run_back(Command *command, AmError *error) {
    const char *task = command_value(command, "--task");
    bool finished = true;

    const int r = task ? remove_task(command, task, error)
                       : DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_go_back, true, &finished);
    if (r < 0)
        return r;

    if (command->json)
        return record_print(RECORD(FIELD_BOOL("finished", finished)), error);
    output_line("%s", task       ? "Removed the task"
                      : finished ? "Finished the activity in front"
                                 : "There is nothing to go back from");
    return 0;
}

const Verb verb_back = {
    .name = "back",
    .synopsis = "[--task ID]",
    .summary = "Finish the activity in front",
    .details = "Returns once the one behind it is resumed. The home activity stays.",
    .example = "back",
    .options = (const Option[]){{"--task", {"ID"}, "finish all activities of that task, wherever it is"}, {0}},
    .run = run_back,
};

static int tasks_print_json(const TaskInfoArray *tasks, AmError *error) {
    OutputList list = {0};

    for (size_t i = 0; i < tasks->count; i++) {
        const TaskInfo *task = tasks->items[i];
        AM_AUTO(json_object) activities = json_object_new_array();

        for (size_t j = 0; j < task->activities.count; j++)
            record_append(&activities, RECORD(FIELD_TEXT("name", task->activities.items[j]->name),
                                              FIELD_TEXT("state", task->activities.items[j]->state)));

        const int r =
            activities ? record_add_to(
                             &list, RECORD(FIELD_INTEGER("id", task->id), FIELD_JSON("activities", activities)), error)
                       : -ENOMEM;
        if (r < 0)
            return r;
    }
    output_list_end(&list);
    return 0;
}

static bool locale_is_utf8(void) {
    const locale_t locale = newlocale(LC_CTYPE_MASK, "", (locale_t)0);
    const bool utf8 = locale && text_equal(nl_langinfo_l(CODESET, locale), "UTF-8");

    if (locale)
        freelocale(locale);
    return utf8;
}

static void task_print(const TaskInfo *task, bool utf8) {
    static const char *const branches[2][2] = {{"|-", "`-"}, {"├─", "└─"}};

    output_line("task %" PRId64 " (%s)", task->id, task->package_name);
    for (size_t i = 0; i < task->activities.count; i++) {
        const ComponentStatus *activity = task->activities.items[i];
        const char *branch = branches[utf8][i + 1 == task->activities.count];

        if (activity->pid > 0)
            output_line("%s %s: %s, pid %" PRId32, branch, activity->name, activity->state, activity->pid);
        else
            output_line("%s %s: %s, no process", branch, activity->name, activity->state);
    }
}

static int run_tasks(Command *command, AmError *error) {
    AM_AUTO_CLEAR(TaskInfoArray) tasks = {0};

    const int r = DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_list_tasks, &tasks);
    if (r < 0)
        return r;
    if (command->json)
        return tasks_print_json(&tasks, error);

    const bool utf8 = locale_is_utf8();
    for (size_t i = 0; i < tasks.count; i++)
        task_print(tasks.items[i], utf8);
    if (tasks.count == 0)
        output_diagnostic("amctl: there are no tasks");
    return 0;
}

const Verb verb_tasks = {
    .name = "tasks",
    .synopsis = "",
    .summary = "Show the back stack",
    .details = "The task in front comes first, and in each task the activity on top.",
    .example = "tasks",
    .brief = true,
    .run = run_tasks,
};
