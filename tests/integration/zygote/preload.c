/* A library to preload. What its constructor does depends on the name that the test has copied it to. */

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/util.h"

static char signal_stack[65536];

static void *wait_for_ever(void *userdata) {
    for (;;)
        pause();
    return userdata;
}

static void on_signal(UNUSED int number) {
}

static void meddle(void) {
    sigset_t blocked;

    signal(SIGUSR1, on_signal);
    signal(SIGPIPE, SIG_IGN);
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR2);
    sigprocmask(SIG_BLOCK, &blocked, NULL);
    sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof(signal_stack)}, NULL);
    srandom(7);
    srand48(7);
}

/* As when the machine has run out of processes, to which root is not otherwise subject. */
static void make_fork_fail(void) {
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EAGAIN),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ARRAY_SIZE(code), code});
}

/* The fork that finds a file "stall" beside the root deletes it, and never happens. */
static void stall_once(void) {
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/../stall", getenv("AMS_ROOT") ?: "");
    if (unlink(path) >= 0)
        wait_for_ever(NULL);
}

__attribute__((constructor)) static void on_load(void) {
    Dl_info self;
    pthread_t thread;

    if (!dladdr(signal_stack, &self))
        return;
    const char *name = basename(self.dli_fname);
    if (strcmp(name, "libthread.so") == 0)
        pthread_create(&thread, NULL, wait_for_ever, NULL);
    else if (strcmp(name, "libdescriptor.so") == 0)
        open("/dev/null", O_RDONLY | O_CLOEXEC);
    else if (strcmp(name, "libexit.so") == 0)
        _exit(EXIT_SUCCESS);
    else if (strcmp(name, "libmeddle.so") == 0)
        meddle();
    else if (strcmp(name, "libnofork.so") == 0)
        make_fork_fail();
    else if (strcmp(name, "libstall.so") == 0)
        pthread_atfork(stall_once, NULL, NULL);
}
