#include "tests/support/proc.h"

#include <criterion/criterion.h>
#include <glob.h>
#include <stdio.h>

#include "base/text.h"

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

pid_t proc_find_zygote(pid_t daemon) {
    pid_t zygote = 0;
    glob_t found;

    cr_assert_eq(glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const pid_t pid = (pid_t)strtol(basename(found.gl_pathv[i]), NULL, 10);
        AM_AUTO(char) stat = proc_read(pid, "stat");
        const char *state = text_skip_prefix(strchrnul(stat, ' '), " (amsd-zygote) ");

        if (state && *state != 'Z' && strtol(state + 1, NULL, 10) == daemon)
            zygote = pid;
    }
    globfree(&found);
    return zygote;
}
