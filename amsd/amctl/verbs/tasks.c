#include <inttypes.h>
#include <langinfo.h>
#include <locale.h>

#include "amsd/IActivityTasks.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"
#include "base/text.h"

static int tasks_print_json(const TaskInfoArray *tasks, AmError *error) {
    OutputList list = {0};

    for (size_t i = 0; i < tasks->count; i++) {
        const TaskInfo *task = tasks->items[i];
        AM_AUTO(json_object) activities = json_object_new_array();

        for (size_t j = 0; j < task->activities.count; j++)
            fields_append(&activities, FIELDS(FIELD_TEXT("name", task->activities.items[j]->name),
                                              FIELD_TEXT("state", task->activities.items[j]->state)));

        const int r =
            activities ? fields_add_to(
                             &list, FIELDS(FIELD_INTEGER("id", task->id), FIELD_JSON("activities", activities)), error)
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
    .examples = "tasks",
    .brief = true,
    .run = run_tasks,
};
