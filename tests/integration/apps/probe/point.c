#include "tests/integration/apps/probe/point.h"

#include <fcntl.h>
#include <libapp/looper.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/support/keeper.h"

/* An app starts in its data folder, which lies in the testbed. */
static int open_shared(const char *name, int flags) {
    char cwd[PATH_MAX];
    char path[PATH_MAX];

    if (!getcwd(cwd, sizeof(cwd)))
        abort();
    snprintf(path, sizeof(path), "%.*s/" POINT_FOLDER "/%s", (int)strlen(KEEPER_DIR_TEMPLATE), cwd, name);

    const int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0) {
        perror(path);
        abort();
    }
    return fd;
}

static void report(const PointReport *report) {
    const int fd = open_shared(POINT_REPORTS, O_RDWR);

    if (write(fd, report, sizeof(*report)) != sizeof(*report))
        abort();
    close(fd);
}

static PointAction await_action(Point point) {
    PointAction action = ACTION_PASS;
    char name[16];

    snprintf(name, sizeof(name), "%d", point);
    const int fd = open_shared(name, O_RDONLY);
    if (TEMP_FAILURE_RETRY(flock(fd, LOCK_SH)) < 0 || read(fd, &action, sizeof(action)) < 0)
        abort();
    close(fd);
    return action;
}

int point_pass(Point point, int32_t number, AmError *error) {
    report(&(PointReport){
        .point = point,
        .pid = getpid(),
        .thread = gettid(),
        .on_main_looper = am_looper_main() && am_looper_current() == am_looper_main(),
        .number = number,
    });

    switch (await_action(point)) {
    case ACTION_FAIL:
        return am_error_set(error, AM_EX_ILLEGAL_STATE, POINT_FAILURE);
    case ACTION_ABORT:
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        abort();
    case ACTION_EXIT:
        _exit(POINT_EXIT_STATUS);
    case ACTION_PASS:
        break;
    }
    return 0;
}
