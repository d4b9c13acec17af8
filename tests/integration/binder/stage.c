/* stage NAME: serves an actor under that name until standard input ends. */

#include <libapp/service-manager.h>
#include <stdio.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/integration/binder/actor.h"

static void on_cue(UNUSED void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    char line[32];

    if (!fgets(line, sizeof(line), stdin))
        exit(0);
    line[strcspn(line, "\n")] = 0;
    actor_cue(line);
}

int main(int argc, char **argv) {
    AM_AUTO(AmBinder) actor = actor_new();
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmWatch) watch = NULL;
    AM_AUTO_ERROR(error);

    setvbuf(stdin, NULL, _IONBF, 0);
    if (argc != 2 || am_looper_prepare_main(&looper, &error) < 0 ||
        am_watch_new(looper, STDIN_FILENO, AM_WATCH_READ, on_cue, NULL, &watch) < 0 ||
        am_service_manager_add(argv[1], actor, NULL, &error) < 0) {
        fprintf(stderr, "stage: %s\n", am_error_message(&error));
        return 1;
    }
    dprintf(STDOUT_FILENO, "ready\n");
    return am_looper_loop(looper) < 0;
}
