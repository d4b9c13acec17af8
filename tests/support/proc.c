#include "tests/support/proc.h"

#include <criterion/criterion.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>

#include "base/text.h"
#include "tests/support/await.h"

char *proc_read(pid_t pid, const char *name) {
    AM_AUTO(char) path = text_format("/proc/%d/%s", pid, name);
    FILE *file = fopen(path, "re");
    char *text = NULL;

    if (!file || getdelim(&text, &(size_t){0}, '\0', file) < 0)
        cr_assert_eq(text_replace(&text, ""), 0);
    if (file)
        fclose(file);
    return text;
}

static bool is_stopped(pid_t pid) {
    AM_AUTO(char) status = proc_read(pid, "status");

    return strstr(status, "\nState:\tT");
}

int proc_signal(pid_t pid, int number) {
    cr_assert_gt(pid, 0, "there is no process to signal");
    return kill(pid, number);
}

void proc_stop(pid_t pid) {
    cr_assert_eq(proc_signal(pid, SIGSTOP), 0);
    AWAIT(is_stopped(pid));
}

/* `name` is as stat has it, with the spaces around it. */
static pid_t find_child(pid_t parent, const char *name) {
    pid_t child = 0;
    glob_t found;

    cr_assert_eq(glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const pid_t pid = (pid_t)strtol(basename(found.gl_pathv[i]), NULL, 10);
        AM_AUTO(char) stat = proc_read(pid, "stat");
        const char *state = text_skip_prefix(strchrnul(stat, ' '), name);

        if (state && *state != 'Z' && strtol(state + 1, NULL, 10) == parent)
            child = pid;
    }
    globfree(&found);
    return child;
}

pid_t proc_find_zygote(pid_t daemon) {
    return find_child(daemon, " (amsd-zygote) ");
}

pid_t proc_await_standby(pid_t zygote) {
    pid_t standby;

    AWAIT((standby = find_child(zygote, " (amsd-standby) ")) > 0);
    return standby;
}

void proc_kill_standby(pid_t zygote) {
    const pid_t standby = proc_await_standby(zygote);

    cr_assert_eq(proc_signal(standby, SIGKILL), 0);
    AWAIT(proc_signal(standby, 0) < 0);
}
