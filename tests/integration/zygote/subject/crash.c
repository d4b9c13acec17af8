/* Ways to die. Each function has something to do after its last call, so that it keeps its frame. */

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/integration/zygote/subject/deed.h"

#define OWN_FRAME __attribute__((noinline))

static int *volatile nowhere = (int *)16;
static void (*volatile no_function)(void);
static volatile int sink = 1;

OWN_FRAME static void touch_nowhere(void) {
    *nowhere = sink;
}

static void fault(const char *argument, FILE *answer) {
    fputs(argument, stderr);
    touch_nowhere();
    sink++;
}

OWN_FRAME static void recurse(volatile uint8_t *above) {
    volatile uint8_t room[256] = {*above};

    if (sink)
        recurse(room);
    sink = room[0];
}

static void overflow(const char *argument, FILE *answer) {
    recurse(&(uint8_t){0});
}

static void give_up(const char *argument, FILE *answer) {
    if (sink)
        abort();
}

static void call_null(const char *argument, FILE *answer) {
    no_function();
    sink++;
}

/* free() finds the next block's header spoiled while it holds the heap's lock. */
static void spoil_heap(const char *argument, FILE *answer) {
    char *volatile block = malloc(50000);

    for (size_t i = 0; i < 50064; i++)
        ((volatile char *)block)[i] = 0x41;
    free(block);
    sink++;
}

/* The unwinder follows the spoiled return address, and faults. */
OWN_FRAME static void spoil_stack(const char *argument, FILE *answer) {
    ((void *volatile *)__builtin_frame_address(0))[1] = nowhere;
    if (sink)
        abort();
}

static void fault_without_descriptors(const char *argument, FILE *answer) {
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64});
    for (int fd = 0; fd >= 0;)
        fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
    dup2(STDIN_FILENO, STDOUT_FILENO);
    dup2(STDIN_FILENO, STDERR_FILENO);
    touch_nowhere();
    sink++;
}

static void fault_in_fork(const char *argument, FILE *answer) {
    const pid_t pid = fork();

    if (pid == 0)
        touch_nowhere();
    waitpid(pid, NULL, 0);
}

static void leave(const char *argument, FILE *answer) {
    _exit((int)strtol(argument, NULL, 10));
}

OWN_FRAME static void hang(const char *how, FILE *answer) {
    sigset_t all;

    sigfillset(&all);
    if (strcmp(how, "deaf") == 0)
        pthread_sigmask(SIG_SETMASK, &all, NULL);
    if (strcmp(how, "stopped") == 0)
        raise(SIGSTOP);
    while (sink)
        pause();
}

static void forge_report(const char *argument, FILE *answer) {
    for (int i = 0; i < 2000; i++)
        fprintf(stderr, "\036#%d \033[2J forged\n", i);
    _exit(EXIT_FAILURE);
}

const Deed crash_deeds[] = {
    {"fault", fault},
    {"overflow", overflow},
    {"abort", give_up},
    {"call-null", call_null},
    {"spoil-heap", spoil_heap},
    {"spoil-stack", spoil_stack},
    {"fault-without-descriptors", fault_without_descriptors},
    {"fault-in-fork", fault_in_fork},
    {"exit", leave},
    {"hang", hang},
    {"forge-report", forge_report},
    {0},
};
