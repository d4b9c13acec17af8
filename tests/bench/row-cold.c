/* From the request for a process that does not exist until its first answer, which is its pid. */

#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"
#include "tests/bench/activation.h"
#include "tests/bench/contest.h"
#include "tests/bench/rig.h"
#include "tests/bench/spawn.h"

#define EXEC_PEER BUILD_DIR "/tests/bench/exec-peer"
#define FORK_PEER BUILD_DIR "/tests/bench/fork-peer"
/* The other steps pause as long, while they read the CPU clocks. */
#define FORK_PAUSE (2 * NS_PER_MS)
#define LIBRARY BUILD_DIR "/test-packages/bench-package/libbench.so"

static int bind_cold(void *userdata, Sample *sample, AmError *error) {
    return app_bind_cold(userdata, 0, sample, error);
}

/* posix_spawn() copies no page tables, which makes it the fastest fork. A search path for libapp would cost the loader
 * dozens of failed look-ups that an installed program is spared, so the file is named to it. */
static int peer_spawn(const char *const *command, int input, pid_t *ret, AmError *error) {
    posix_spawn_file_actions_t actions;

    int r = posix_spawn_file_actions_init(&actions);
    if (r == 0) {
        r = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO)
                ?: posix_spawn_file_actions_addchdir_np(&actions, BUILD_DIR "/libapp/.libs")
                ?: posix_spawn(ret, command[0], &actions, NULL, (char *const *)command,
                               (char *const *)COMMAND("LD_PRELOAD=./libapp.so", "ASAN_OPTIONS=verify_asan_link_order=0"));
        posix_spawn_file_actions_destroy(&actions);
    }
    return r == 0 ? 0 : am_error_set_errno(error, r, "cannot run %s: %m", command[0]);
}

static int exec_cold(UNUSED void *userdata, Sample *sample, AmError *error) {
    Cast cast = {1, {getpid()}};
    uint64_t before = 0, after = 0;
    pid_t pid = 0, answer = 0;
    int sockets[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    AUTO_FD ours = sockets[0];
    AUTO_FD theirs = sockets[1];
    int r = cast_read_cpu(&cast, &before, error);
    if (r < 0)
        return r;

    const uint64_t start = now_ns();
    r = peer_spawn(COMMAND(EXEC_PEER), theirs, &pid, error);
    if (r < 0)
        return r;
    fd_close(&theirs);
    if (read(ours, &answer, sizeof(answer)) != sizeof(answer) || answer != pid)
        return am_error_set_errno(error, EBADMSG, EXEC_PEER " has not answered");
    sample->value = now_ns() - start;

    cast_add(&cast, pid);
    r = cast_read_cpu(&cast, &after, error);
    sample->cpu = after - before;
    fd_close(&ours);
    waitpid(pid, NULL, 0);
    return r;
}

/* Returns its socket. It ends when that is closed. */
static int fork_peer_start(AmError *error) {
    int sockets[2];
    pid_t pid;

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) < 0)
        return am_error_set_errno(error, errno, "socketpair: %m");
    AUTO_FD ours = sockets[0];
    AUTO_FD theirs = sockets[1];
    return peer_spawn(COMMAND(FORK_PEER, LIBRARY), theirs, &pid, error) ?: fd_take(&ours);
}

static int fork_cold(void *userdata, Sample *sample, AmError *error) {
    const int *socket = userdata;
    pid_t answer = 0;

    sleep_for(FORK_PAUSE);
    const uint64_t start = now_ns();
    if (write(*socket, "", 1) < 0 || read(*socket, &answer, sizeof(answer)) != sizeof(answer) || answer <= 0)
        return am_error_set_errno(error, EBADMSG, FORK_PEER " has not answered");
    sample->value = now_ns() - start;
    return kill(answer, SIGKILL) < 0 ? am_error_set_errno(error, errno, "cannot end the child of " FORK_PEER ": %m")
                                     : 0;
}

static int run(Bench *bench, AmError *error) {
    const bool with_systemd = bench->options.systemd && !bench->options.alone;
    Activation activation = {0};
    AUTO_FD fork_peer = bench->options.alone ? -1 : fork_peer_start(error);
    Rig rig;
    Contender contenders[] = {
        {.name = "amsd", .step = bind_cold, .userdata = &rig},
        {.name = "bare fork and exec", .is_peer = true, .step = exec_cold},
        {.name = "D-Bus activation under systemd",
         .is_peer = true,
         .step = with_systemd ? activation_call_cold : NULL,
         .userdata = &activation},
        {.name = "bare fork and dlopen", .is_peer = true, .step = fork_cold, .userdata = &fork_peer},
    };

    if (fork_peer < 0 && !bench->options.alone)
        return fork_peer;
    if (!bench->options.systemd)
        findings_add_note(bench->findings, "systemd takes part only with --systemd, which is for root");
    const int r = (with_systemd ? activation_start(&activation, bench, error) : 0)
                      ?: rig_start(&rig, bench, 1, error)
                      ?: contest_run(bench, UNIT_NS, bench_steps(bench, 30), contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;

    findings_add_target(bench->findings, "time, as a multiple of a fork and exec", 1 / contenders[1].figure->ratio,
                        BOUND_AT_MOST, 0.7);
    findings_add_target(bench->findings, "times faster than activation under systemd", contenders[2].figure->ratio,
                        BOUND_AT_LEAST, 15);
    return 0;
}

const Row row_cold = {
    .name = "cold", .title = "a bind to a service with no process, up to the first reply", .run = run};
