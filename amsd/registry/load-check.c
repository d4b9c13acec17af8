#include "amsd/registry/load-check.h"

#include <fcntl.h>
#include <libapp/log.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

struct LoadCheck {
    char *arguments[LOAD_CHECK_ARG_GROUPS + GROUP_LIST_MAX + 1];
};

LoadCheck *load_check_new(const char *zygote_path, const char *preload, const Package *package, const char *code_dir) {
    AM_AUTO(LoadCheck) check = calloc(1, sizeof(*check));

    if (!check)
        return NULL;
    char **arguments = check->arguments;
    arguments[0] = strdup(zygote_path);
    arguments[LOAD_CHECK_ARG_OPTION] = strdup(LOAD_CHECK_OPTION);
    arguments[LOAD_CHECK_ARG_CODE_DIR] = strdup(code_dir);
    arguments[LOAD_CHECK_ARG_LIBRARY] = strdup(package->library);
    arguments[LOAD_CHECK_ARG_DATA_DIR] = strdup(package->data_dir);
    arguments[LOAD_CHECK_ARG_PRELOAD] = strdup(package->fresh_exec ? "" : preload);
    arguments[LOAD_CHECK_ARG_UID] = text_format("%u", package->uid);
    arguments[LOAD_CHECK_ARG_GID] = text_format("%u", package->gid);
    for (size_t i = 0; i < package->groups.count; i++)
        arguments[LOAD_CHECK_ARG_GROUPS + i] = text_format("%u", package->groups.gids[i]);

    for (size_t i = 0; i < LOAD_CHECK_ARG_GROUPS + package->groups.count; i++)
        if (!arguments[i])
            return NULL;
    return AM_TAKE(check);
}

void load_check_free(LoadCheck *check) {
    for (size_t i = 0; check && i < ARRAY_SIZE(check->arguments); i++)
        free(check->arguments[i]);
    free(check);
}

/* Returns an errno. */
static int load_check_spawn(const LoadCheck *check, int answer_fd, pid_t *ret) {
    __attribute__((cleanup(posix_spawn_file_actions_destroy))) posix_spawn_file_actions_t actions;

    posix_spawn_file_actions_init(&actions);
    return posix_spawn_file_actions_adddup2(&actions, answer_fd, LOAD_CHECK_ANSWER_FD)
               ?: posix_spawn_file_actions_addclosefrom_np(&actions, LOAD_CHECK_ANSWER_FD + 1)
               ?: posix_spawn(ret, check->arguments[0], &actions, NULL, check->arguments, environ);
}

static int load_check_ask(const LoadCheck *check, char answer[static LOAD_CHECK_ANSWER_SIZE]) {
    int ends[2];
    pid_t pid;

    if (pipe2(ends, O_CLOEXEC) < 0)
        return -errno;
    AUTO_FD ours = ends[0];
    const int r = load_check_spawn(check, ends[1], &pid);
    fd_close(&ends[1]);
    if (r != 0)
        return -r;

    const ssize_t n = TEMP_FAILURE_RETRY(read(ours, answer, LOAD_CHECK_ANSWER_SIZE - 1));
    /* The daemon's thread may have reaped it already, so its status is of no use. */
    waitpid(pid, NULL, 0);
    return n > 0 ? 0 : -ENODATA;
}

int load_check_run(const LoadCheck *check, AmError *error) {
    char answer[LOAD_CHECK_ANSWER_SIZE] = "";
    const int r = load_check_ask(check, answer);

    if (r < 0)
        am_log(AM_LOG_WARNING, "cannot tell whether %s would load: %s: %s", check->arguments[LOAD_CHECK_ARG_LIBRARY],
               check->arguments[0], strerror(-r));
    if (!*answer)
        return 0;

    AM_AUTO(char) cause = text_escape(answer);
    return am_error_set_errno(error, ELIBACC, "it would not load: %s", cause ?: "amsd has no memory to say why");
}
