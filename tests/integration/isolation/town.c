#include "tests/integration/isolation/town.h"

#include <stdarg.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/integration/isolation/resident/errand.h"
#include "tests/support/proc.h"

#define PROGRAM "tests/integration/isolation/program"
#define RANGE_SIZE 8

static Town *town_new(Testbed *bed) {
    Town *town = calloc(1, sizeof(*town));

    cr_assert_not_null(town);
    town->bed = bed;
    testbed_install(bed, "test-packages/resident");
    return town;
}

Town *town_start(unsigned n_uids) {
    const uid_t first = 1000000 + (uid_t)getpid() * 2 * RANGE_SIZE;
    char configuration[256];

    if (geteuid() != 0)
        cr_skip_test("it takes root to give processes uids of their own");
    snprintf(
        configuration, sizeof(configuration),
        "[users]\nadmin_group = %d\nfirst_uid = %u\nlast_uid = %u\nfirst_isolated_uid = %u\nlast_isolated_uid = %u\n",
        ADMIN_GROUP, first, first + n_uids - 1, first + RANGE_SIZE, first + RANGE_SIZE + n_uids - 1);

    Town *town = town_new(testbed_start(configuration));
    town->first_uid = first;
    town->first_isolated_uid = first + RANGE_SIZE;
    return town;
}

Town *town_start_as_anyone(void) {
    return town_new(testbed_start(NULL));
}

void actor_leave(Actor *actor) {
    am_binder_unref(AM_TAKE(actor->binder));
    am_connection_free(AM_TAKE(actor->connection));
    child_free(AM_TAKE(actor->program));
    fd_close(&actor->socket);
}

void town_free(Town *town) {
    if (!town)
        return;
    while (town->n_actors > 0)
        actor_leave(&town->actors[--town->n_actors]);
    testbed_free(town->bed);
    free(town);
}

void town_restart(Town *town) {
    testbed_kill_daemon(town->bed);
    testbed_start_daemon(town->bed);
}

static void town_copy(Town *town, const char *built, const char *target) {
    AM_AUTO(char) source = test_build_path(built);

    testbed_run_ok(town->bed, "/bin/cp", ARGS("--no-preserve=all", source, target));
}

const char *town_make_package(Town *town, const char *folder, const char *manifest) {
    testbed_write(town->bed, testbed_format(town->bed, "%s/manifest.xml", folder), manifest);
    town_copy(town, "test-packages/resident/libresident.so", testbed_path(town->bed, folder));
    return testbed_path(town->bed, folder);
}

const char *town_make_client(Town *town, const char *package) {
    return town_make_package(town, package,
                             testbed_format(town->bed,
                                            "<manifest package='%s'><uses-permission name='" GUARD "'/>"
                                            "<application library='libresident.so'><service name='.Resident'/>"
                                            "</application></manifest>",
                                            package));
}

static Actor *town_add(Town *town) {
    cr_assert_lt(town->n_actors, ARRAY_SIZE(town->actors));
    town->actors[town->n_actors] = (Actor){.socket = -1};
    return &town->actors[town->n_actors++];
}

Actor *town_bind(Town *town, const char *service) {
    Actor *actor = town_add(town);
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_connect(service, &actor->connection, &actor->binder, &error), 0, "%s", am_error_message(&error));
    return actor;
}

Actor *town_add_app(Town *town, const char *package) {
    testbed_install(town->bed, town_make_client(town, package));
    if (strcmp(package, HOLDER) == 0)
        AMCTL_OK(town->bed, "grant", HOLDER, GUARD);
    return town_bind(town, testbed_format(town->bed, "%s/.Resident", package));
}

static Actor *town_spawn(Town *town, uid_t uid, const char *program, const char *const *arguments) {
    Actor *actor = town_add(town);

    actor->program = uid == MEMBER_UID ? child_spawn_in_group(uid, ADMIN_GROUP, program, arguments)
                                       : child_spawn_as(uid, program, arguments);
    return actor;
}

Actor *town_add_program(Town *town, uid_t uid) {
    return town_spawn(town, uid, PROGRAM, NULL);
}

const Outcome *town_amctl_as(Town *town, uid_t uid, const char *const *arguments) {
    if (town->n_actors > 0 && town->actors[town->n_actors - 1].spent)
        actor_leave(&town->actors[--town->n_actors]);

    Actor *amctl = town_spawn(town, uid, "bin/amctl", arguments);
    amctl->spent = true;
    return child_wait(amctl->program);
}

/* The build folder may be closed to the app. */
Actor *town_become_program(Town *town, const Actor *app, bool in_child) {
    const char *path = testbed_path(town->bed, "program");
    char answer[ERRAND_ANSWER_SIZE];
    Actor *actor = town_add(town);
    int ends[2];

    if (access(path, X_OK) < 0) {
        town_copy(town, PROGRAM, path);
        cr_assert_eq(chmod(path, 0755), 0);
    }
    cr_assert_eq(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), 0);
    actor->socket = ends[0];
    const char *errand = testbed_format(town->bed, "become %s%s", path, in_child ? " child" : "");
    cr_assert_eq(errand_call(app->binder, errand, NULL, ends[1], answer, NULL), in_child ? 0 : -EPIPE);
    close(ends[1]);
    return actor;
}

const char *actor_hand(Town *town, const Actor *actor, const char *errand, AmBinder *binder, int fd) {
    const uint64_t saved = am_binder_set_deadline(am_after(TEST_PATIENCE));
    char answer[ERRAND_ANSWER_SIZE];
    AM_AUTO_ERROR(error);

    const int r = errand_call(actor->binder, errand, binder, fd, answer, &error);
    am_binder_set_deadline(saved);
    cr_assert(r >= 0 || r == -EPIPE, "%s: %s", errand, am_error_message(&error));
    return testbed_format(town->bed, "%s", r < 0 ? "gone" : answer);
}

/* A program prints each answer in one write. */
static const char *socket_ask(Town *town, int socket, const char *errand) {
    const char *line = testbed_format(town->bed, "%s\n", errand);
    char answer[ERRAND_ANSWER_SIZE + 1];

    cr_assert_gt(send(socket, line, strlen(line), MSG_NOSIGNAL), 0);
    cr_assert(test_poll(socket, am_after(TEST_PATIENCE)), "%s: no answer", errand);
    const ssize_t size = recv(socket, answer, sizeof(answer), 0);
    return size > 0 ? testbed_format(town->bed, "%.*s", (int)size - 1, answer) : "gone";
}

const char *actor_ask(Town *town, const Actor *actor, const char *format, ...) {
    char errand[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(errand, sizeof(errand), format, arguments);
    va_end(arguments);

    if (actor->binder)
        return actor_hand(town, actor, errand, NULL, -1);
    if (!actor->program)
        return socket_ask(town, actor->socket, errand);
    child_write_line(actor->program, errand);
    return testbed_format(town->bed, "%s", child_read_line(actor->program));
}

pid_t actor_pid(Town *town, const Actor *actor) {
    const pid_t pid = (pid_t)strtol(actor_ask(town, actor, "pid"), NULL, 10);

    cr_assert_gt(pid, 0);
    return pid;
}

const char *town_status_of(Town *town, pid_t pid, const char *name) {
    AM_AUTO(char) status = proc_read(pid, "status");
    const char *value = strstr(status, testbed_format(town->bed, "\n%s:\t", name));

    cr_assert_not_null(value, "there is no %s", name);
    value = strchr(value, '\t') + 1;

    const size_t length = strcspn(value, "\n");
    return testbed_format(town->bed, "%.*s", (int)(length - (length > 0 && value[length - 1] == ' ')), value);
}

uid_t town_uid_of(Town *town, pid_t pid) {
    return (uid_t)strtoul(town_status_of(town, pid, "Uid"), NULL, 10);
}
