/* The errands that ask the kernel. */

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/isolation/resident/errand.h"

static int outcome(long result) {
    return result < 0 ? -errno : 0;
}

static int outcome_of_open(int fd) {
    return fd < 0 ? -errno : close(fd);
}

static int tell_pid(Errand *errand, UNUSED AmError *error) {
    return errand_answer(errand, "%d", getpid());
}

static int tell_home(Errand *errand, UNUSED AmError *error) {
    return errand_answer(errand, "%s %s", am_application_get_data_dir(am_application()) ?: "none",
                         getenv("HOME") ?: "none");
}

static int open_to_read(Errand *errand, UNUSED AmError *error) {
    return outcome_of_open(open(errand->words[0], O_RDONLY | O_CLOEXEC));
}

static int open_to_write(Errand *errand, UNUSED AmError *error) {
    return outcome_of_open(open(errand->words[0], O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
}

static int make_folder(Errand *errand, UNUSED AmError *error) {
    return outcome(mkdir(errand->words[0], 0700));
}

static int make_link(Errand *errand, UNUSED AmError *error) {
    return outcome(symlink(errand->words[0], errand->words[1]));
}

/* FAMILY TYPE, as numbers. */
static int make_socket(Errand *errand, UNUSED AmError *error) {
    return outcome_of_open(socket((int)strtol(errand->words[0], NULL, 10), (int)strtol(errand->words[1], NULL, 10), 0));
}

static int make_datagram_pair(UNUSED Errand *errand, UNUSED AmError *error) {
    int ends[2];

    return socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) < 0 ? -errno : close(ends[0]) + close(ends[1]);
}

static int write_handed(Errand *errand, UNUSED AmError *error) {
    return outcome(write(errand->fd, errand->words[0], strlen(errand->words[0])));
}

static int probe_process(Errand *errand, UNUSED AmError *error) {
    return outcome(kill((pid_t)strtol(errand->words[0], NULL, 10), 0));
}

static int change_tag(UNUSED Errand *errand, UNUSED AmError *error) {
    return outcome(setrlimit(RLIMIT_LOCKS, &(struct rlimit){7, 7}));
}

static int run_true(UNUSED Errand *errand, UNUSED AmError *error) {
    return outcome(execv("/bin/true", (char *[]){"true", NULL}));
}

static void *return_argument(void *argument) {
    return argument;
}

static int run_thread(UNUSED Errand *errand, UNUSED AmError *error) {
    pthread_t thread;

    return -(pthread_create(&thread, NULL, return_argument, NULL) ?: pthread_join(thread, NULL));
}

/* Leaves a process in a session of its own, with no tag, and answers with its pid. */
static int leave_stray(Errand *errand, UNUSED AmError *error) {
    int ready[2];
    char byte;

    if (pipe(ready) < 0)
        return -errno;
    const pid_t pid = fork();
    const int r = outcome(pid);
    if (pid == 0) {
        if (setsid() < 0 || change_tag(errand, NULL) < 0)
            _exit(EXIT_FAILURE);
        closefrom(0);
        for (;;)
            pause();
    }
    close(ready[1]);
    const ssize_t size = read(ready[0], &byte, 1);
    close(ready[0]);
    return r < 0 || size < 0 ? r : errand_answer(errand, "%d", pid);
}

static int print(Errand *errand, UNUSED AmError *error) {
    return outcome(puts(errand->words[0]));
}

static int crash(UNUSED Errand *errand, UNUSED AmError *error) {
    abort();
}

const ErrandKind system_errands[] = {
    {"pid", tell_pid},
    {"home", tell_home},
    {"open", open_to_read},
    {"create", open_to_write},
    {"mkdir", make_folder},
    {"symlink", make_link},
    {"socket", make_socket},
    {"datagrams", make_datagram_pair},
    {"put", write_handed},
    {"probe", probe_process},
    {"retag", change_tag},
    {"true", run_true},
    {"thread", run_thread},
    {"stray", leave_stray},
    {"print", print},
    {"crash", crash},
    {0},
};
