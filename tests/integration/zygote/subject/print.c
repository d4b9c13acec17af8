#include <libapp/log.h>
#include <pthread.h>
#include <signal.h>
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

static void flood(const char *argument, FILE *answer) {
    pthread_t thread;

    if (pthread_create(&thread, NULL, flood_for_ever, NULL) == 0)
        pthread_detach(thread);
}

const Deed print_deeds[] = {
    {"out", out},     {"err", err},
    {"warn", warn},   {"bytes", bytes},
    {"lines", lines}, {"lines-then-kill", lines_then_kill},
    {"flood", flood}, {0},
};
