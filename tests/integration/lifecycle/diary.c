#include "tests/integration/lifecycle/diary.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/integration/lifecycle/life/life.h"

int diary_make_fifo(Testbed *bed, const char *name) {
    const char *path = testbed_path(bed, name);

    cr_assert(mkfifo(path, 0) == 0 && chmod(path, 0666) == 0);
    const int fd = open(path, O_RDWR | O_CLOEXEC);
    cr_assert_geq(fd, 0);
    return fd;
}

Diary *diary_start(const char *configuration) {
    Diary *diary = malloc(sizeof(*diary));
    Testbed *bed = testbed_start(configuration);

    cr_assert_not_null(diary);
    *diary = (Diary){.bed = bed, .notes = diary_make_fifo(bed, LIFE_NOTES), .gate = diary_make_fifo(bed, LIFE_GATE)};
    testbed_install(bed, "test-packages/life");
    return diary;
}

void diary_free(Diary *diary) {
    testbed_free(diary->bed);
    fd_close(&diary->notes);
    fd_close(&diary->gate);
    free(diary);
}

pid_t notes_expect(int fd, const char *const *texts, int line) {
    Note note = {0};

    for (; *texts; texts++) {
        cr_assert(test_poll(fd, am_after(TEST_PATIENCE)), "line %d: \"%s\" has not come", line, *texts);
        cr_assert_eq(read(fd, &note, sizeof(note)), (ssize_t)sizeof(note));
        cr_assert(text_equal(note.text, *texts), "line %d: \"%s\" in place of \"%s\"", line, note.text, *texts);
    }
    return note.pid;
}

void diary_open_gate(const Diary *diary) {
    cr_assert_eq(write(diary->gate, "", 1), 1);
}

void diary_install_twin(const Diary *diary, const char *package, const char *attributes) {
    Testbed *bed = diary->bed;
    AM_AUTO(char) library = test_build_path("test-packages/life/liblife.so");

    testbed_write(bed, "twin/manifest.xml",
                  testbed_format(bed,
                                 "<manifest package='%s'><application name='.Life' library='liblife.so' %s>"
                                 "<service name='.Main' exported='true'/></application></manifest>",
                                 package, attributes));
    testbed_run_ok(bed, "/bin/cp", ARGS(library, testbed_path(bed, "twin")));
    testbed_install(bed, testbed_path(bed, "twin"));
}

const char *json_at(const json_object *json, const char *pointer) {
    json_object *member = NULL;

    cr_assert_eq(json_pointer_get((json_object *)json, pointer, &member), 0, "there is no %s in %s", pointer,
                 json_object_to_json_string((json_object *)json));
    return json_object_get_string(member) ?: "";
}

/* Its entry in `amctl ps` if it has that adj, or NULL. */
static const json_object *find_with_adj(Testbed *bed, const char *process, int adj) {
    const json_object *list = AMCTL_OK(bed, "ps", "--json")->json;

    for (size_t i = 0; i < json_object_array_length(list); i++) {
        const json_object *entry = json_object_array_get_idx(list, i);

        if (text_equal(json_at(entry, "/process"), process) && strtol(json_at(entry, "/adj"), NULL, 10) == adj)
            return entry;
    }
    return NULL;
}

static long read_adj(Testbed *bed, const char *pid) {
    AUTO_FD fd = open(testbed_format(bed, "/proc/%s/oom_score_adj", pid), O_RDONLY | O_CLOEXEC);
    char text[16] = "";

    cr_assert_gt(read(fd, text, sizeof(text) - 1), 0);
    return strtol(text, NULL, 10);
}

void diary_await_adj(const Diary *diary, const char *process, int adj) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    const json_object *entry;

    while (!(entry = find_with_adj(diary->bed, process, adj)))
        cr_assert_lt(am_now(), deadline, "%s has not got the adj %d:\n%s", process, adj,
                     AMCTL_OK(diary->bed, "dump")->out);

    /* Without privilege, the kernel may refuse what is below the test's own. */
    const long kernel = read_adj(diary->bed, json_at(entry, "/pid"));
    cr_assert(kernel >= adj && kernel <= MAX(adj, read_adj(diary->bed, "self")), "the kernel has %ld for %d", kernel,
              adj);
}

pid_t diary_start_main(const Diary *diary, AmStartMode mode) {
    START(diary, MAIN, "--ei", "mode", testbed_format(diary->bed, "%d", mode));
    const pid_t pid = EXPECT(diary, "application " LIFE, "create Main", "start Main 1");

    diary_await_adj(diary, LIFE, 500);
    return pid;
}

void client_note(const Client *client, const char *text) {
    const bool right_looper = am_looper_current() == am_handler_thread_get_looper(client->thread);
    Note note = {0};

    snprintf(note.text, sizeof(note.text), "%s%s", text, right_looper ? "" : " on another thread");
    if (write(client->pen, &note, sizeof(note)) != sizeof(note))
        abort();
}

static void on_connected(void *client, UNUSED const char *name, UNUSED AmBinder *binder) {
    client_note(client, "connected");
}

static void on_disconnected(void *client, UNUSED const char *name) {
    client_note(client, "disconnected");
}

static void on_null_binding(void *client, UNUSED const char *name) {
    client_note(client, "null");
}

static void on_failed(void *client, UNUSED const char *name, UNUSED const AmError *error) {
    client_note(client, "failed");
}

static void on_binding_died(void *client, UNUSED const char *name, UNUSED const AmError *error) {
    client_note(client, "died");
}

void client_bind_more(const Client *client, const char *service, const char *action, AmBindFlags flags) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO_ERROR(error);

    cr_assert(am_intent_new_for(service, &intent, NULL) >= 0 && am_intent_set_action(intent, action) >= 0);
    cr_assert_geq(am_bind_service(client->connection, intent, flags, &error), 0, "%s", am_error_message(&error));
}

Client *client_bind(const char *service, const char *action, AmBindFlags flags) {
    const AmConnectionOps *ops = AM_CONNECTION_OPS(.on_connected = on_connected, .on_disconnected = on_disconnected,
                                                   .on_null_binding = on_null_binding, .on_failed = on_failed,
                                                   .on_binding_died = on_binding_died);
    Client *client = malloc(sizeof(*client));
    int ends[2];

    cr_assert(client && pipe2(ends, O_CLOEXEC) == 0);
    *client = (Client){.notes = ends[0], .pen = ends[1]};
    cr_assert_geq(am_handler_thread_new("client", &client->thread, NULL), 0);
    cr_assert_geq(
        am_connection_new(am_handler_thread_get_looper(client->thread), ops, client, NULL, &client->connection, NULL),
        0);
    client_bind_more(client, service, action, flags);
    return client;
}

void client_free(Client *client) {
    am_connection_free(client->connection);
    am_handler_thread_free(client->thread);
    fd_close(&client->notes);
    fd_close(&client->pen);
    free(client);
}
