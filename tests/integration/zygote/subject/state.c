/* What the app has inherited, and what it leaves behind. */

#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/integration/zygote/subject/deed.h"

/* The main thread's, as the library is loaded. */
static sigset_t first_mask;
static stack_t first_stack;

__attribute__((constructor)) static void on_load(void) {
    pthread_sigmask(SIG_SETMASK, NULL, &first_mask);
    sigaltstack(NULL, &first_stack);
}

static void signals(const char *argument, FILE *answer) {
    Dl_info owner;

    for (int number = 1; number < NSIG; number++) {
        struct sigaction action;

        if (sigismember(&first_mask, number) > 0)
            fprintf(answer, "blocked:%d ", number);
        if (sigaction(number, NULL, &action) >= 0 && action.sa_handler != SIG_DFL)
            fprintf(answer, "%s ", sigabbrev_np(number) ?: "RT");
    }
    fprintf(answer, "stack:%s", dladdr(first_stack.ss_sp, &owner) ? basename(owner.dli_fname) : "own");
}

static void draw(const char *source, FILE *answer) {
    uintptr_t canary = 0;

#ifdef __x86_64__
    __asm__("movq %%fs:0x28, %0" : "=r"(canary));
#endif
    /* NOLINTBEGIN(cert-msc30-c,cert-msc50-cpp) */
    if (strcmp(source, "rand") == 0)
        fprintf(answer, "%d %d", rand(), rand());
    else if (strcmp(source, "random") == 0)
        fprintf(answer, "%ld %ld", random(), random());
    /* NOLINTEND(cert-msc30-c,cert-msc50-cpp) */
    else if (strcmp(source, "drand48") == 0)
        fprintf(answer, "%a", drand48());
    else
        fprintf(answer, "%zx", (size_t)canary);
}

static void layout(const char *argument, FILE *answer) {
    fprintf(answer, "%p", dlsym(RTLD_DEFAULT, "am_log"));
}

static void loaded(const char *path, FILE *answer) {
    fputs(dlopen(path, RTLD_NOW | RTLD_NOLOAD) ? "yes" : "no", answer);
}

static void touch(const char *path, FILE *answer) {
    const int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);

    fputs(fd < 0 ? strerrorname_np(errno) : "ok", answer);
    close(fd);
}

static void home(const char *argument, FILE *answer) {
    AM_AUTO(char) here = getcwd(NULL, 0);

    fprintf(answer, "%s %s %s", am_application_get_data_dir(am_application()), here, getenv("HOME"));
}

/* Answers with the pid of a process that stays. `how` has a letter for each step: f forks, and its parent exits; k
 * forks, and its parent stays; s starts a session; x executes a program, with no environment. */
static void descend(const char *how, FILE *answer) {
    int ready[2];
    pid_t pid = 0;

    if (pipe2(ready, O_CLOEXEC) < 0)
        return;
    const pid_t first = fork();
    if (first == 0) {
        for (const char *step = how; *step; step++) {
            if (*step == 'f' && fork() != 0)
                _exit(EXIT_SUCCESS);
            if (*step == 'k' && fork() != 0)
                pause();
            if (*step == 's')
                setsid();
        }
        pid = getpid();
        if (write(ready[1], &pid, sizeof(pid)) > 0 && strchr(how, 'x'))
            execle("/bin/sleep", "sleep", "1000", NULL, (char *[]){NULL});
        pause();
    }

    close(ready[1]);
    if (read(ready[0], &pid, sizeof(pid)) > 0 && *how == 'f')
        waitpid(first, NULL, 0);
    close(ready[0]);
    fprintf(answer, "%d", pid);
}

const Deed state_deeds[] = {
    {"signals", signals}, {"draw", draw}, {"layout", layout},   {"loaded", loaded},
    {"touch", touch},     {"home", home}, {"descend", descend}, {0},
};
