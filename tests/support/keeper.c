/* keeper AMSD TEST-NAME
 *
 * Owns one test's temporary folder and starts its daemons. It is their subreaper, so apps that outlive a daemon become
 * its children. When the test's end of the socket closes, for whatever reason, it kills them all and removes the
 * folder. */

#include "tests/support/keeper.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/support/sweep.h"

typedef struct Keeper {
    const char *amsd;
    char dir[sizeof(KEEPER_DIR_TEMPLATE)];
    pid_t daemon;
    bool awaits_empty;
    bool passed;
} Keeper;

static void keeper_send(const Keeper *keeper, KeeperMessageKind kind, int32_t value) {
    KeeperMessage message = {.kind = kind, .value = value};

    memcpy(message.dir, keeper->dir, sizeof(message.dir));
    send(STDIN_FILENO, &message, sizeof(message), MSG_NOSIGNAL);
}

static void keeper_exec_daemon(const Keeper *keeper) {
    AM_AUTO(char) root = text_format("%s/" KEEPER_ROOT, keeper->dir);
    AM_AUTO(char) notify = text_format("%s/" KEEPER_NOTIFY, keeper->dir);
    /* The machine's own memory pressure must not end a test's apps. */
    AM_AUTO(char) pressure =
        access(KEEPER_PRESSURE, F_OK) == 0 ? text_format("%s/" KEEPER_PRESSURE, keeper->dir) : strdup("/dev/null");
    const int log = open(KEEPER_LOG, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    const int null = open("/dev/null", O_RDONLY | O_CLOEXEC);
    sigset_t none;

    sigemptyset(&none);
    if (root && notify && pressure && dup2(null, STDIN_FILENO) >= 0 && dup2(log, STDOUT_FILENO) >= 0 &&
        dup2(log, STDERR_FILENO) >= 0 && setenv("NOTIFY_SOCKET", notify, 1) == 0 &&
        setenv("MEMORY_PRESSURE_WATCH", pressure, 1) == 0 && setenv("AMS_COPY_LOGS", "1", 1) == 0 &&
        sigprocmask(SIG_SETMASK, &none, NULL) == 0)
        execl(keeper->amsd, keeper->amsd, "--root", root, NULL);
    perror(keeper->amsd);
}

static void keeper_start_daemon(Keeper *keeper) {
    keeper->daemon = fork();
    if (keeper->daemon == 0) {
        keeper_exec_daemon(keeper);
        _exit(127);
    }
    keeper_send(keeper, KEEPER_DAEMON_STARTED, keeper->daemon);
}

static void keeper_reap(Keeper *keeper) {
    int status;
    pid_t pid;

    while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
        if (pid == keeper->daemon) {
            keeper->daemon = 0;
            keeper_send(keeper, KEEPER_DAEMON_EXITED, status);
        }
    }
    if (pid < 0 && keeper->awaits_empty) {
        keeper->awaits_empty = false;
        keeper_send(keeper, KEEPER_EMPTY, 0);
    }
}

static void keeper_serve(Keeper *keeper, int signals) {
    struct pollfd fds[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = signals, .events = POLLIN}};

    while (TEMP_FAILURE_RETRY(poll(fds, ARRAY_SIZE(fds), -1)) > 0) {
        struct signalfd_siginfo signal;
        KeeperMessage message;

        if (fds[1].revents && (read(signals, &signal, sizeof(signal)) < 0 || signal.ssi_signo != SIGCHLD))
            return;
        if (fds[0].revents) {
            if (recv(STDIN_FILENO, &message, sizeof(message), 0) != sizeof(message))
                return;
            if (message.kind == KEEPER_START_DAEMON)
                keeper_start_daemon(keeper);
            keeper->awaits_empty |= message.kind == KEEPER_AWAIT_EMPTY;
            keeper->passed |= message.kind == KEEPER_PASSED;
        }
        keeper_reap(keeper);
    }
}

static void show_log(const char *test) {
    FILE *log = fopen(KEEPER_LOG, "re");
    char line[1024];

    if (!log)
        return;
    printf("---- amsd's log in %s ----\n", test);
    while (fgets(line, sizeof(line), log))
        fputs(line, stdout);
    printf("---- end of the log ----\n");
    fflush(stdout);
    fclose(log);
}

int main(int argc, char **argv) {
    Keeper keeper = {.dir = KEEPER_DIR_TEMPLATE};
    sigset_t mask;

    if (argc != 3) {
        fputs("Usage: keeper AMSD TEST-NAME\n", stderr);
        return 2;
    }
    keeper.amsd = argv[1];

    /* A session of its own keeps it out of reach of whatever ends the test's process group. */
    setsid();
    sigemptyset(&mask);
    sigaddset(&mask, SIGCHLD);
    sigaddset(&mask, SIGTERM);
    sigaddset(&mask, SIGPIPE);
    sigprocmask(SIG_BLOCK, &mask, NULL);

    const int signals = signalfd(-1, &mask, SFD_CLOEXEC);
    if (signals < 0 || prctl(PR_SET_CHILD_SUBREAPER, 1) < 0 || !mkdtemp(keeper.dir)) {
        perror("keeper");
        return 1;
    }

    /* Apps with uids of their own must get through. */
    umask(022);
    if (chmod(keeper.dir, 0755) == 0 && chdir(keeper.dir) == 0 && mkdir(KEEPER_ROOT, 0755) == 0) {
        keeper_send(&keeper, KEEPER_READY, 0);
        keeper_serve(&keeper, signals);
    }

    sweep_descendants();
    if (!keeper.passed)
        show_log(argv[2]);
    sweep_tree(keeper.dir);
    return 0;
}
