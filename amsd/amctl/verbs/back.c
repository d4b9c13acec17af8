#include "amsd/IActivityTasks.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/number.h"
#include "app/daemon-link.h"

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
        return fields_print(FIELDS(FIELD_BOOL("finished", finished)), error);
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
    .examples = "back",
    .options = (const Option[]){{"--task", {"ID"}, .help = "finish all activities of that task, wherever it is"}, {0}},
    .run = run_back,
};
