#include "tests/integration/activities/show.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amsd/IActivityTasks.h"
#include "amsd/IInspector.h"
#include "amsd/IProcessControl.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"
#include "tests/support/await.h"
#include "tests/support/proc.h"

/* Between two looks at amsd's records. */
#define POLL_INTERVAL_US 2000

static int fifo_new(Testbed *bed, const char *name) {
    const char *path = testbed_path(bed, name);
    const int fd = mkfifo(path, 0600) == 0 ? open(path, O_RDWR | O_CLOEXEC) : -1;

    cr_assert(fd >= 0 && fchmod(fd, 0666) == 0);
    return fd;
}

void show_install(const Show *show, const char *package) {
    AM_AUTO(char) folder = test_build_path("test-packages/screens");

    AMCTL_OK(show->bed, "install", folder, "--package", package);
}

Show *show_start(const char *configuration) {
    AM_AUTO(char) whole = text_format("[timeouts]\npause = 1min\ncover = 1min\n%s", configuration ?: "");
    Testbed *bed = testbed_start(whole);
    Show *show = malloc(sizeof(*show));

    cr_assert_not_null(show);
    *show = (Show){.bed = bed, .notes = fifo_new(bed, SCREENS_NOTES), .gate = fifo_new(bed, SCREENS_GATE)};
    show_install(show, SCREENS);
    show_install(show, OTHER);
    return show;
}

void show_free(Show *show) {
    cr_expect_null(strstr(testbed_log(show->bed), "Assertion"), "%s", testbed_log(show->bed));
    testbed_free(show->bed);
    fd_close(&show->gate);
    fd_close(&show->notes);
    free(show);
}

void show_open_gate(const Show *show) {
    cr_assert_eq(write(show->gate, "", 1), 1);
}

void show_kill(const Show *show, const char *process) {
    const pid_t pid = testbed_pid_of(show->bed, process);

    cr_assert(pid > 0 && proc_signal(pid, SIGKILL) == 0, "%s does not run", process);
    while (testbed_await_event(show->bed, "process", process, "dead")->pid != pid)
        continue;
}

/* NULL if none comes by the deadline. */
static const char *note_append(const Show *show, const char *notes, uint64_t deadline) {
    ScreenNote note;

    if (!test_poll(show->notes, deadline))
        return NULL;
    cr_assert_eq(read(show->notes, &note, sizeof(note)), (ssize_t)sizeof(note));
    return testbed_format(show->bed, "%s%s%s", notes, *notes ? ", " : "", note.text);
}

static const char *notes_append_all(const Show *show, const char *notes) {
    for (const char *more; (more = note_append(show, notes, am_now()));)
        notes = more;
    return notes;
}

const char *show_drain(const Show *show) {
    return notes_append_all(show, "");
}

void show_expect(const Show *show, const char *notes, int line) {
    for (const char *seen = ""; !text_equal(seen, notes);) {
        const char *more = note_append(show, seen, am_after(TEST_PATIENCE));

        cr_assert_not_null(more, "line %d: only \"%s\" of \"%s\" has come", line, seen, notes);
        const char *rest = text_skip_prefix(notes, more);
        cr_assert(rest && (!*rest || *rest == ','), "line %d: \"%s\" in place of \"%s\"", line,
                  notes_append_all(show, more), notes);
        seen = more;
    }
}

void show_order(const char *who, const char *deeds, const char *const *extras) {
    AM_AUTO(AmIntent) order = am_intent_new(SCREENS_ORDER);

    cr_assert(am_intent_put_string(order, "who", who) >= 0 && am_intent_put_string(order, "do", deeds) >= 0);
    for (; *extras; extras++) {
        const char *value = strchr(*extras, '=') + 1;
        AM_AUTO(char) key = strndup(*extras, (size_t)(value - 1 - *extras));
        char *end;
        const long number = strtol(value, &end, 10);

        cr_assert_geq(*end ? am_intent_put_string(order, key, value) : am_intent_put_int32(order, key, (int32_t)number),
                      0);
    }
    cr_assert_geq(am_send_broadcast(order, NULL), 0);
}

/* With the number of activities. */
static const char *stack_describe(const Show *show, size_t *ret_count) {
    AM_AUTO_CLEAR(TaskInfoArray) tasks = {0};
    const char *text = "";

    *ret_count = 0;
    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, NULL, iactivity_tasks_list_tasks, &tasks), 0);
    for (size_t i = 0; i < tasks.count; i++)
        for (size_t j = 0; j < tasks.items[i]->activities.count; j++, ++*ret_count) {
            const ComponentStatus *activity = tasks.items[i]->activities.items[j];
            const bool usual = text_equal(activity->state, *text ? "stopped" : "resumed");
            const char *separator = j > 0 ? " " : " | ";

            text = testbed_format(show->bed, "%s%s%s%s%s%s", text, *text ? separator : "",
                                  strstr(activity->name, OTHER) ? "other." : "", strrchr(activity->name, '.') + 1,
                                  usual ? "" : ":", usual ? "" : activity->state);
        }
    return text;
}

const char *show_stack(const Show *show) {
    size_t count;

    return stack_describe(show, &count);
}

static size_t count_activity_records(void) {
    AM_AUTO_CLEAR(ComponentStatusArray) records = {0};
    size_t count = 0;

    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_INSPECTOR, NULL, iinspector_list_records, &records), 0);
    for (size_t i = 0; i < records.count; i++)
        count += text_equal(records.items[i]->kind, "activity");
    return count;
}

void show_await_stack(const Show *show, const char *stack, int line) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    size_t count;

    while (!text_equal(stack_describe(show, &count), stack) || count_activity_records() != count) {
        cr_assert_lt(am_now(), deadline, "line %d: the stack is \"%s\" in place of \"%s\", after: %s", line,
                     show_stack(show), stack, show_drain(show));
        usleep(POLL_INTERVAL_US);
    }
}

static bool process_has_priority(const char *process, const char *state) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};

    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, NULL, iprocess_control_list_processes, &processes), 0);
    for (size_t i = 0; i < processes.count; i++)
        if (text_equal(processes.items[i]->process_name, process))
            return text_equal(processes.items[i]->state, state);
    return false;
}

void show_await_priority(const char *process, const char *state) {
    AWAIT(process_has_priority(process, state), "%s has not become %s", process, state);
}
