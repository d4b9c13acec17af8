/* A row runs in a child. When that ends, for whatever reason, the kernel sends SIGTERM to the processes that it has
 * started, and they become children of this one. Those that do not stop in time are killed. */

#include "tests/bench/runner.h"

#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/bench/machine.h"
#include "tests/bench/spawn.h"
#include "tests/support/sweep.h"

#define MEMORY_FOLDER "/dev/shm"
#define MEMORY_FOLDER_ROOM (UINT64_C(1) << 30)
/* For each round. It only ends a row that hangs. */
#define ROUND_PATIENCE (300 * NS_PER_SEC)
#define STOP_PATIENCE (20 * NS_PER_SEC)
#define LOG_TAIL_SIZE 1500

static sigset_t signals_handled(void) {
    static const int handled[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    sigset_t set;

    sigemptyset(&set);
    for (size_t i = 0; i < ARRAY_SIZE(handled); i++)
        sigaddset(&set, handled[i]);
    return set;
}

int runner_prepare(AmError *error) {
    const sigset_t signals = signals_handled();

    /* Apps with uids of their own must get through. */
    umask(022);
    signal(SIGCHLD, SIG_DFL);
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) < 0 || sigprocmask(SIG_BLOCK, &signals, NULL) < 0)
        return am_error_set_errno(error, errno, "cannot take charge of child processes: %m");
    return 0;
}

/* Returns 0 once the deadline has passed. */
static int signal_await(uint64_t deadline) {
    const sigset_t signals = signals_handled();

    while (now_ns() < deadline) {
        const int signal = sigtimedwait(&signals, NULL, &(struct timespec){.tv_sec = 1});

        if (signal > 0)
            return signal;
    }
    return 0;
}

static const char *row_choose_folder(const Row *row, Findings *findings) {
    const char *usual = getenv("TMPDIR") ?: "/tmp";
    struct statvfs memory;

    if (!row->in_memory)
        return usual;
    if (statvfs(MEMORY_FOLDER, &memory) == 0 && !(memory.f_flag & ST_NOEXEC) && access(MEMORY_FOLDER, W_OK) == 0 &&
        memory.f_bavail * memory.f_frsize >= MEMORY_FOLDER_ROOM)
        return MEMORY_FOLDER;
    findings_add_note(findings, MEMORY_FOLDER " is too small or cannot hold programs, so the packages are in %s",
                      usual);
    return usual;
}

/* A virtual CPU that halts may have to wait for the host's scheduler before it runs again. Anything else displaces
 * these processes at once, and the kernel takes their CPUs for idle. */
static int cpus_keep_awake(AmError *error) {
    cpu_set_t cpus;

    if (sched_getaffinity(0, sizeof(cpus), &cpus) < 0)
        return am_error_set_errno(error, errno, "cannot list the CPUs: %m");
    for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
        const pid_t pid = CPU_ISSET(cpu, &cpus) ? spawn_fork(error) : 1;
        cpu_set_t own = {0};

        if (pid < 0)
            return pid;
        if (pid > 0)
            continue;
        CPU_SET(cpu, &own);
        if (sched_setaffinity(0, sizeof(own), &own) < 0 ||
            sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){0}) < 0)
            _exit(EXIT_FAILURE);
        for (;;)
            sched_yield();
    }
    return 0;
}

static _Noreturn void row_main(const Row *row, const Options *options, const char *dir, Findings *findings) {
    char absolute[PATH_MAX];
    Bench bench = {.options = *options, .dir = absolute, .findings = findings};
    AM_AUTO_ERROR(error);

    const int r = chmod(dir, 0755) == 0 && realpath(dir, absolute) && chdir(dir) == 0
                      ? (options->awake ? cpus_keep_awake(&error) : 0) ?: row->run(&bench, &error)
                      : am_error_set_errno(&error, errno, "cannot enter %s: %m", dir);
    if (r < 0)
        snprintf(findings->failure, sizeof(findings->failure), "%s", am_error_message(&error));
    _exit(r < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
}

static int row_await(pid_t pid, uint64_t deadline, Findings *findings) {
    int status = 0;

    while (waitpid(pid, &status, WNOHANG) == 0) {
        const int signal = signal_await(deadline);

        if (signal == SIGCHLD)
            continue;
        kill(pid, SIGKILL);
        waitpid(pid, NULL, 0);
        snprintf(findings->failure, sizeof(findings->failure), "%s", signal ? "it was interrupted" : "it hangs");
        return signal;
    }
    if (status != 0 && !*findings->failure)
        snprintf(findings->failure, sizeof(findings->failure), "it ended with the wait status %#x", (unsigned)status);
    return 0;
}

/* Returns a signal that came meanwhile, or 0. */
static int descendants_await(void) {
    const uint64_t deadline = now_ns() + STOP_PATIENCE;
    int interruption = 0;

    for (pid_t pid; (pid = waitpid(-1, NULL, WNOHANG)) >= 0;) {
        const int signal = pid > 0 ? SIGCHLD : signal_await(deadline);

        if (signal == 0)
            break;
        if (signal != SIGCHLD)
            interruption = signal;
    }
    sweep_descendants();
    return interruption;
}

static void log_show_tail(const char *dir) {
    char path[PATH_MAX + sizeof("/" BENCH_LOG)], text[LOG_TAIL_SIZE];

    snprintf(path, sizeof(path), "%s/" BENCH_LOG, dir);
    FILE *log = fopen(path, "re");
    if (!log)
        return;
    (void)fseek(log, -LOG_TAIL_SIZE, SEEK_END);
    fprintf(stderr, "---- the end of the log ----\n%.*s----\n", (int)fread(text, 1, sizeof(text), log), text);
    fclose(log);
}

int runner_run(const Row *row, const Options *options, Findings *findings) {
    const Ticks ticks = ticks_read();
    const uint64_t start = now_ns();
    char dir[PATH_MAX];
    AM_AUTO_ERROR(error);
    int interruption = 0;

    snprintf(dir, sizeof(dir), "%s/amsd-bench-XXXXXX", row_choose_folder(row, findings));
    if (!mkdtemp(dir)) {
        snprintf(findings->failure, sizeof(findings->failure), "cannot make the folder %.400s: %m", dir);
        return 0;
    }

    const pid_t pid = spawn_fork(&error);
    if (pid == 0)
        row_main(row, options, dir, findings);
    if (pid > 0)
        interruption = row_await(pid, start + (options->rounds + 2) * ROUND_PATIENCE, findings);
    else
        snprintf(findings->failure, sizeof(findings->failure), "%s", am_error_message(&error));
    findings->steal_percent = ticks_steal_percent_since(ticks);

    interruption = descendants_await() ?: interruption;
    if (*findings->failure && !interruption)
        log_show_tail(dir);
    sweep_tree(dir);
    findings->seconds = (double)(now_ns() - start) / NS_PER_SEC;
    return interruption;
}
