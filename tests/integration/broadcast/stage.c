#include "tests/integration/broadcast/stage.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"

Stage *stage_start(const char *configuration) {
    Stage *stage = calloc(1, sizeof(*stage));

    cr_assert_not_null(stage);
    Testbed *bed = stage->bed = testbed_start(configuration);
    const char *reports = testbed_path(bed, AGENT_REPORTS);
    AM_AUTO(char) library = test_build_path("test-packages/agent/libagent.so");

    agent_init(reports);
    cr_assert(mkfifo(reports, 0) == 0 && chmod(reports, 0666) == 0);
    stage->reports = open(reports, O_RDWR | O_CLOEXEC);
    stage->gate = open(testbed_write(bed, AGENT_GATE, ""), O_RDONLY | O_CLOEXEC);
    cr_assert(stage->reports >= 0 && flock(stage->gate, LOCK_EX) == 0);

    testbed_write(bed, "source/manifest.xml", "");
    testbed_run_ok(bed, "/bin/cp", ARGS(library, testbed_path(bed, "source")));
    cr_assert_eq(am_handler_thread_new("receivers", &stage->thread, NULL), 0);
    stage->looper = am_handler_thread_get_looper(stage->thread);
    return stage;
}

void stage_open_gate(Stage *stage) {
    cr_assert_eq(flock(stage->gate, LOCK_UN), 0);
}

void stage_free(Stage *stage) {
    stage_open_gate(stage);
    for (size_t i = 0; i < stage->n_receivers; i++)
        am_receiver_free(stage->receivers[i]);
    am_handler_thread_free(stage->thread);
    testbed_free(stage->bed);
    fd_close(&stage->reports);
    fd_close(&stage->gate);
    free(stage);
}

static const char *package_name(Stage *stage, const char *name) {
    return testbed_format(stage->bed, "org.test.%s", name);
}

void stage_install(Stage *stage, const char *name, const char *head, const char *receivers) {
    testbed_write(stage->bed, "source/manifest.xml",
                  testbed_format(stage->bed,
                                 "<manifest package='%s'>%s<application library='libagent.so'>%s" RECEIVER(
                                     Errand, "") "</application></manifest>",
                                 package_name(stage, name), head, receivers));
    testbed_install(stage->bed, testbed_path(stage->bed, "source"));
}

pid_t stage_pid_of(Stage *stage, const char *name) {
    return testbed_pid_of(stage->bed, package_name(stage, name));
}

const Outcome *stage_errand(Stage *stage, const char *name, const char *errand) {
    return BROADCAST(stage, "-n", testbed_format(stage->bed, "org.test.%s/.Errand", name), "--es", "errand", errand);
}

static const char *member_text(const json_object *object, const char *key) {
    return json_object_get_string(json_object_object_get(object, key));
}

const char *stage_await_exit(Stage *stage, const char *name) {
    testbed_await_event(stage->bed, "process", package_name(stage, name), "dead");

    const json_object *exits = AMCTL_OK(stage->bed, "exits", "--json", package_name(stage, name))->json;
    cr_assert_eq(json_object_array_length(exits), 1);
    const json_object *exit = json_object_array_get_idx(exits, 0);
    return testbed_format(stage->bed, "%s: %s", member_text(exit, "reason"), member_text(exit, "detail"));
}

const char *program_errand(Child *program, const char *errand) {
    child_write_line(program, errand);
    return child_read_line(program);
}

Child *stage_spawn(Stage *stage, const char *errand) {
    Child *program = testbed_spawn(stage->bed, "tests/integration/broadcast/program", NULL);
    const char *answer = program_errand(program, errand);

    cr_assert_str_eq(answer, "ok");
    return program;
}

AmReceiver *stage_new_receiver(Stage *stage, const char *name) {
    const AmReceiverOps *ops = AM_RECEIVER_OPS(.on_receive = agent_receive, .on_missed = agent_miss);

    cr_assert_lt(stage->n_receivers, STAGE_MAX_RECEIVERS);
    cr_assert_eq(am_receiver_new(stage->looper, ops, (char *)name, NULL, &stage->receivers[stage->n_receivers], NULL),
                 0);
    return stage->receivers[stage->n_receivers++];
}

AmReceiver *stage_listen(Stage *stage, const char *name, const char *action, int32_t priority) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(action);
    AmReceiver *receiver = stage_new_receiver(stage, name);
    AM_AUTO_ERROR(error);

    am_intent_filter_set_priority(filter, priority);
    cr_assert_eq(am_register_receiver(receiver, filter, AM_RECEIVER_EXPORTED, NULL, NULL, &error), 0, "%s",
                 am_error_message(&error));
    return receiver;
}

void send_numbered(const char *action, int32_t n, const AmBroadcastOptions *options) {
    AM_AUTO(AmIntent) intent = am_intent_new(action);
    AM_AUTO_ERROR(error);

    /* Not cr_assert(), each of which is a message to the runner. */
    if ((n >= 0 && am_intent_put_int32(intent, "n", n) < 0) || am_send_broadcast_with(intent, options, &error) < 0)
        cr_assert_fail("%s #%d: %s", action, n, am_error_message(&error));
}

const char *stage_read(Stage *stage) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    char line[1024];
    size_t length = 0;

    while (length < sizeof(line) && test_poll(stage->reports, deadline) && read(stage->reports, &line[length], 1) == 1)
        if (line[length++] == '\n')
            return testbed_format(stage->bed, "%.*s", (int)length - 1, line);
    return "(nothing)";
}

const char *stage_read_like(Stage *stage, const char *like) {
    const char *lines = *like ? stage_read(stage) : "";

    while (!strstr(lines, "(nothing)") && (like = strstr(like, ", "))) {
        lines = testbed_format(stage->bed, "%s, %s", lines, stage_read(stage));
        like++;
    }
    return lines;
}

bool stage_is_quiet(const Stage *stage) {
    return !test_poll(stage->reports, 0);
}

int stage_count_pending(Stage *stage, const char *name) {
    const json_object *records = json_object_object_get(AMCTL_OK(stage->bed, "dump", "--json")->json, "records");
    int count = 0;

    for (size_t i = 0; i < json_object_array_length(records); i++) {
        const json_object *record = json_object_array_get_idx(records, i);

        if (strstr(member_text(record, "name"), name))
            count += json_object_get_int(json_object_object_get(record, "pending"));
    }
    return count;
}
