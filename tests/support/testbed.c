#include "tests/support/testbed.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <glob.h>
#include <libapp/clock.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/array.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/support/keeper.h"
#include "tests/support/proc.h"

/* One of the two is set. */
typedef struct Belonging {
    char *text;
    Child *child;
    struct Belonging *next;
} Belonging;

typedef struct SeenEvent {
    Event event;
    json_object *json; /* holds the event's strings */
    bool spent;
    struct SeenEvent *prev, *next;
} SeenEvent;

struct Testbed {
    pid_t keeper;
    int keeper_socket;
    char dir[sizeof(KEEPER_DIR_TEMPLATE)];
    const char *root;
    pid_t daemon;
    Belonging *belongings;
    Child *watcher; /* `amctl events`, from the first wait for one */
    SeenEvent *events;
    size_t n_events;
    int *pipes; /* the apps', from the kill of one daemon until the next has started */
    size_t n_pipes;
};

/* Keeps a failed test's testbed within LeakSanitizer's reach, or its report would bury the failure. */
static Testbed *volatile unfreed;

static Belonging *testbed_keep(Testbed *bed, Belonging value) {
    Belonging *belonging = malloc(sizeof(*belonging));

    cr_assert_not_null(belonging);
    *belonging = value;
    LL_PREPEND(bed->belongings, belonging);
    return belonging;
}

const char *testbed_format(Testbed *bed, const char *format, ...) {
    va_list arguments;
    char *text;

    va_start(arguments, format);
    const int r = vasprintf(&text, format, arguments);
    va_end(arguments);
    cr_assert_geq(r, 0);
    return testbed_keep(bed, (Belonging){.text = text})->text;
}

const char *testbed_root(const Testbed *bed) {
    return bed->root;
}

const char *testbed_path(Testbed *bed, const char *name) {
    return testbed_format(bed, "%s/%s", bed->dir, name);
}

const char *testbed_write(Testbed *bed, const char *name, const char *text) {
    for (const char *slash = name; (slash = strchr(slash, '/')); slash++)
        mkdir(testbed_format(bed, "%s/%.*s", bed->dir, (int)(slash - name), name), 0755);

    const char *path = testbed_path(bed, name);
    AUTO_FD fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    cr_assert_geq(fd, 0, "%s: %s", path, strerror(errno));
    cr_assert_eq(fd_write_all(fd, (const uint8_t *)text, strlen(text)), 0);
    return path;
}

/* What an app prints while there is no daemon waits in its pipe, and would be gone with the app. */
static void testbed_hold_pipes(Testbed *bed) {
    glob_t found;

    if (glob(testbed_format(bed, "%s/pipes/*", bed->root), 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        cr_assert(ARRAY_MAKE_ROOM(bed->pipes, bed->n_pipes));
        bed->pipes[bed->n_pipes++] = open(found.gl_pathv[i], O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    }
    globfree(&found);
}

void testbed_release_pipes(Testbed *bed) {
    while (bed->n_pipes > 0)
        fd_close(&bed->pipes[--bed->n_pipes]);
    free(AM_TAKE(bed->pipes));
}

/* The text stays in the pipe, for the next daemon. */
static const char *testbed_append_unread(Testbed *bed, const char *log, int fd) {
    static char text[65536];
    int copy[2];

    cr_assert_eq(pipe2(copy, O_CLOEXEC), 0);
    const ssize_t size = tee(fd, copy[1], sizeof(text), SPLICE_F_NONBLOCK) > 0 ? read(copy[0], text, sizeof(text)) : 0;
    close(copy[0]);
    close(copy[1]);
    for (ssize_t i = 0; i < size; i++)
        if (!text[i])
            text[i] = '\n';
    return testbed_format(bed, "%s%.*s", log, (int)MAX(size, 0), text);
}

const char *testbed_log(Testbed *bed) {
    /* The daemon answers `logs`, for whatever package, once it has copied what apps had printed. */
    if (bed->daemon > 0 && AMCTL(bed, "wait", "--timeout", "5")->status == 0)
        AMCTL(bed, "logs", "org.test.absent");

    AUTO_FD fd = open(testbed_path(bed, KEEPER_LOG), O_RDONLY | O_CLOEXEC);
    const char *log = fd < 0 ? "" : testbed_keep(bed, (Belonging){.text = test_read_fd(fd)})->text;
    for (size_t i = 0; i < bed->n_pipes; i++)
        log = testbed_append_unread(bed, log, bed->pipes[i]);
    return log;
}

static void testbed_tell_keeper(const Testbed *bed, KeeperMessageKind kind) {
    const KeeperMessage message = {.kind = kind};

    cr_assert_eq(send(bed->keeper_socket, &message, sizeof(message), MSG_NOSIGNAL), (ssize_t)sizeof(message));
}

static KeeperMessage testbed_hear_keeper(const Testbed *bed, KeeperMessageKind kind, const char *complaint) {
    KeeperMessage message;

    cr_assert(test_poll(bed->keeper_socket, am_after(TEST_PATIENCE)), "%s", complaint);
    cr_assert_eq(recv(bed->keeper_socket, &message, sizeof(message), 0), (ssize_t)sizeof(message), "%s", complaint);
    cr_assert_eq(message.kind, kind, "%s", complaint);
    return message;
}

static void testbed_spawn_keeper(Testbed *bed) {
    AM_AUTO(char) keeper = test_build_path("tests/support/keeper");
    AM_AUTO(char) amsd = test_build_path("bin/amsd");
    const char *test = testbed_format(bed, "%s::%s", criterion_current_test->category, criterion_current_test->name);
    posix_spawn_file_actions_t actions;
    int sockets[2];

    cr_assert_eq(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets), 0);
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, sockets[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&actions, 3);
    const int r = posix_spawn(&bed->keeper, keeper, &actions, NULL, (char *const *)ARGS(keeper, amsd, test), environ);
    posix_spawn_file_actions_destroy(&actions);
    cr_assert_eq(r, 0, "%s: %s; is it built?", keeper, strerror(r));
    close(sockets[1]);
    bed->keeper_socket = sockets[0];
}

Testbed *testbed_new(void) {
    Testbed *bed = calloc(1, sizeof(*bed));

    cr_assert_not_null(bed);
    unfreed = bed;
    testbed_spawn_keeper(bed);

    const KeeperMessage ready = testbed_hear_keeper(bed, KEEPER_READY, "the keeper could not make a folder");
    memcpy(bed->dir, ready.dir, sizeof(bed->dir));
    bed->root = testbed_path(bed, KEEPER_ROOT);
    cr_assert_eq(setenv("AMS_ROOT", bed->root, 1), 0);
    unsetenv("NOTIFY_SOCKET");
    return bed;
}

Testbed *testbed_start(const char *configuration) {
    Testbed *bed = testbed_new();

    if (configuration)
        testbed_write(bed, KEEPER_ROOT "/amsd.conf", configuration);
    testbed_start_daemon(bed);
    return bed;
}

void testbed_free(Testbed *bed) {
    Belonging *belonging;
    Belonging *next_belonging;
    SeenEvent *seen;
    SeenEvent *next_seen;

    if (!bed)
        return;
    LL_FOREACH(bed->belongings, belonging)
        child_free(AM_TAKE(belonging->child));
    if (bed->daemon > 0)
        testbed_stop_daemon(bed);
    child_free(AM_TAKE(bed->watcher));
    cr_assert_not(test_has_sanitizer_report(testbed_log(bed)), "a sanitizer has reported; see the log");

    testbed_release_pipes(bed);
    testbed_tell_keeper(bed, KEEPER_PASSED);
    shutdown(bed->keeper_socket, SHUT_WR);
    test_await_exit(bed->keeper);
    waitpid(bed->keeper, NULL, 0);
    fd_close(&bed->keeper_socket);

    LL_FOREACH_SAFE(bed->belongings, belonging, next_belonging) {
        free(belonging->text);
        free(belonging);
    }
    DL_FOREACH_SAFE(bed->events, seen, next_seen) {
        json_object_put(seen->json);
        free(seen);
    }
    unfreed = NULL;
    free(bed);
}

pid_t testbed_daemon_pid(const Testbed *bed) {
    cr_assert_gt(bed->daemon, 0, "no daemon is running");
    return bed->daemon;
}

void testbed_start_daemon(Testbed *bed) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_FD notify = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    cr_assert_eq(bed->daemon, 0, "a daemon is running already");
    snprintf(address.sun_path, sizeof(address.sun_path), "%s/" KEEPER_NOTIFY, bed->dir);
    unlink(address.sun_path);
    cr_assert_eq(bind(notify, (const struct sockaddr *)&address, sizeof(address)), 0, "bind: %s", strerror(errno));

    testbed_tell_keeper(bed, KEEPER_START_DAEMON);
    bed->daemon = testbed_hear_keeper(bed, KEEPER_DAEMON_STARTED, "the keeper started no daemon").value;
    cr_assert_gt(bed->daemon, 0);

    for (bool ready = false; !ready;) {
        struct pollfd fds[] = {{.fd = notify, .events = POLLIN}, {.fd = bed->keeper_socket, .events = POLLIN}};
        char text[1024] = "";

        cr_assert_gt(TEMP_FAILURE_RETRY(poll(fds, ARRAY_SIZE(fds), TEST_PATIENCE / AM_MSEC)), 0, "amsd is not ready");
        cr_assert_eq(fds[1].revents, 0, "amsd exited before it was ready");
        cr_assert_geq(recv(notify, text, sizeof(text) - 1, 0), 0);
        ready = strstr(text, "READY=1") != NULL;
    }
    testbed_release_pipes(bed);
}

/* Returns the wait status. */
static int testbed_end_daemon(Testbed *bed, int signal) {
    SeenEvent *seen;

    child_free(AM_TAKE(bed->watcher));
    DL_FOREACH(bed->events, seen)
        seen->spent = true;

    cr_assert_not(test_poll(bed->keeper_socket, 0), "amsd has died by itself");
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), signal), 0);
    proc_signal(bed->daemon, SIGCONT); /* the test may have stopped it */
    bed->daemon = 0;
    return testbed_hear_keeper(bed, KEEPER_DAEMON_EXITED, "amsd did not exit").value;
}

void testbed_kill_daemon(Testbed *bed) {
    testbed_end_daemon(bed, SIGKILL);
    testbed_hold_pipes(bed);
}

void testbed_stop_daemon(Testbed *bed) {
    const int status = testbed_end_daemon(bed, SIGTERM);

    cr_assert_eq(status, 0, "amsd answered SIGTERM with the wait status %#x", (unsigned)status);
    testbed_tell_keeper(bed, KEEPER_AWAIT_EMPTY);
    testbed_hear_keeper(bed, KEEPER_EMPTY, "amsd has left a process behind");
}

Child *testbed_spawn(Testbed *bed, const char *program, const char *const *arguments) {
    return testbed_keep(bed, (Belonging){.child = child_spawn(program, arguments)})->child;
}

const Outcome *testbed_run_ok(Testbed *bed, const char *program, const char *const *arguments) {
    const Outcome *outcome = child_wait(testbed_spawn(bed, program, arguments));

    if (outcome->status != 0) {
        for (; arguments && *arguments; arguments++)
            program = testbed_format(bed, "%s %s", program, *arguments);
        cr_assert_fail("`%s` ended with status %d:\n%s%s", program, outcome->status, outcome->out, outcome->err);
    }
    return outcome;
}

void testbed_install(Testbed *bed, const char *folder) {
    AM_AUTO(char) path = test_build_path(folder);

    AMCTL_OK(bed, "install", path);
}

static const char *member_text(const json_object *object, const char *key) {
    return json_object_get_string(json_object_object_get(object, key)) ?: "";
}

pid_t testbed_pid_of(Testbed *bed, const char *process) {
    const json_object *processes = AMCTL_OK(bed, "ps", "--json")->json;

    cr_assert(json_object_is_type(processes, json_type_array));
    for (size_t i = 0; i < json_object_array_length(processes); i++) {
        const json_object *entry = json_object_array_get_idx(processes, i);

        if (text_equal(member_text(entry, "process"), process))
            return json_object_get_int(json_object_object_get(entry, "pid"));
    }
    return 0;
}

static SeenEvent *testbed_read_event(Testbed *bed) {
    SeenEvent *seen = calloc(1, sizeof(*seen));

    cr_assert_not_null(seen);
    DL_APPEND(bed->events, seen);
    if (!bed->watcher)
        bed->watcher = child_spawn("bin/amctl", ARGS("events", "--recent", "--json"));

    const char *line = child_read_line(bed->watcher);
    seen->json = json_tokener_parse(line);
    cr_assert_not_null(seen->json, "an event is no JSON: %s", line);
    seen->event = (Event){
        .kind = member_text(seen->json, "kind"),
        .name = member_text(seen->json, "name"),
        .state = member_text(seen->json, "state"),
        .detail = member_text(seen->json, "detail"),
        .pid = json_object_get_int(json_object_object_get(seen->json, "pid")),
        .position = bed->n_events++,
    };
    return seen;
}

static bool field_matches(const char *field, const char *wanted) {
    return !wanted || text_equal(field, wanted);
}

const Event *testbed_await_event(Testbed *bed, const char *kind, const char *name, const char *state) {
    for (SeenEvent *seen = bed->events;; seen = seen->next) {
        if (!seen)
            seen = testbed_read_event(bed);

        const Event *event = &seen->event;
        if (!seen->spent && field_matches(event->kind, kind) && field_matches(event->name, name) &&
            field_matches(event->state, state)) {
            seen->spent = true;
            return event;
        }
    }
}
