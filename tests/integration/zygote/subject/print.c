#include <fcntl.h>
#include <libapp/log.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tests/integration/zygote/subject/deed.h"

static void out(const char *text, FILE *answer) {
    puts(text);
}

static void err(const char *text, FILE *answer) {
    FILE *file = fopen("/dev/stderr", "we");

    if (file) {
        fprintf(file, "%s\n", text);
        fclose(file);
    }
}

static void warn(const char *text, FILE *answer) {
    am_log(AM_LOG_WARNING, "%s", text);
}

static void bytes(const char *argument, FILE *answer) {
    puts("\033]0;title\a \xc2\x9b \xff \\x41 \r\té");
}

static void lines(const char *count, FILE *answer) {
    for (long i = 0, n = strtol(count, NULL, 10); i < n; i++)
        printf("line %ld\n", i);
}

static void lines_then_kill(const char *count, FILE *answer) {
    lines(count, answer);
    dprintf(STDERR_FILENO, "unfinished");
    kill(getpid(), SIGKILL);
}

static void *flood_for_ever(void *userdata) {
    for (;;)
        dprintf(STDOUT_FILENO, "flood\n");
    return NULL;
}

static void start_thread(void *(*run)(void *userdata)) {
    pthread_t thread;

    if (pthread_create(&thread, NULL, run, NULL) == 0)
        pthread_detach(thread);
}

static void flood(const char *argument, FILE *answer) {
    start_thread(flood_for_ever);
}

/* It sleeps with the pipe's lock. */
static void *splice_for_ever(void *userdata) {
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) == 0)
        splice(ends[0], NULL, STDOUT_FILENO, NULL, 1, 0);
    return NULL;
}

static void lines_then_lock(const char *count, FILE *answer) {
    lines(count, answer);
    start_thread(splice_for_ever);
}

/* libapp has a further descriptor of the pipe, for crashes. */
static void mute(const char *argument, FILE *answer) {
    const int fd = open("/dev/null", O_WRONLY | O_CLOEXEC);
    struct stat output = {0}, other;

    fstat(STDOUT_FILENO, &output);
    for (int each = 0; each < fd + 64; each++)
        if (fstat(each, &other) == 0 && other.st_dev == output.st_dev && other.st_ino == output.st_ino)
            dup2(fd, each);
    close(fd);
}

const Deed print_deeds[] = {
    {"mute", mute},   {"lines-then-lock", lines_then_lock},
    {"out", out},     {"err", err},
    {"warn", warn},   {"bytes", bytes},
    {"lines", lines}, {"lines-then-kill", lines_then_kill},
    {"flood", flood}, {0},
};
