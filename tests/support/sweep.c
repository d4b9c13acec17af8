#include "tests/support/sweep.h"

#include <fts.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>

/* The kernel is asked whether each pid is a child; one that is keeps its pid until it is reaped here. The children of
 * those that are killed are found in the next round. */
void sweep_descendants(void) {
    siginfo_t info;

    while (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT) == 0) {
        glob_t found;

        if (glob("/proc/[0-9]*", GLOB_NOSORT, NULL, &found) != 0)
            return;
        for (size_t i = 0; i < found.gl_pathc; i++) {
            const pid_t pid = (pid_t)strtol(found.gl_pathv[i] + strlen("/proc/"), NULL, 10);

            if (pid > 0 && waitpid(pid, NULL, WNOHANG) == 0 && kill(pid, SIGKILL) == 0)
                waitpid(pid, NULL, 0);
        }
        globfree(&found);
    }
}

/* Installed packages are read-only, so each folder is opened up on the way down. */
void sweep_tree(char *path) {
    FTS *tree = fts_open((char *[]){path, NULL}, FTS_PHYSICAL | FTS_XDEV, NULL);

    if (!tree)
        return;
    for (const FTSENT *entry; (entry = fts_read(tree));) {
        if (entry->fts_info == FTS_D)
            chmod(entry->fts_accpath, 0700);
        else if (remove(entry->fts_accpath) < 0)
            perror(entry->fts_path);
    }
    fts_close(tree);
}
