#include "amsd/process/zygote-exec.h"

#include <fcntl.h>
#include <libgen.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <unistd.h>

#include "amsd/zygote/wire.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

typedef char *Variable;
AM_DEFINE_CLEANUP(Variable, free);

int zygote_find(char **ret, AmError *error) {
    static const char *const places[] = {".", ZYGOTE_DIR_FROM_SBIN};
    char self[PATH_MAX] = "";

    if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
        return am_error_set_errno(error, errno, "cannot read /proc/self/exe: %m; amsd needs /proc");

    const char *folder = dirname(self);
    for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
        AM_AUTO(char) path = text_format("%s/%s/" ZYGOTE_NAME, folder, places[i]);

        if (!path)
            return am_error_set_errno(error, ENOMEM, "%m");
        if (access(path, X_OK) >= 0) {
            *ret = AM_TAKE(path);
            return 0;
        }
    }
    return am_error_set_errno(error, ENOENT, "there is no " ZYGOTE_NAME " in %s or %s/%s; install amsd again", folder,
                              folder, ZYGOTE_DIR_FROM_SBIN);
}

/* What a service manager told amsd is not for its apps. */
static bool variable_is_for_apps(const char *variable) {
    static const char *const private[] = {"AMS_ROOT=", "NOTIFY_SOCKET=",  "LISTEN_",
                                          "WATCHDOG_", "JOURNAL_STREAM=", "MEMORY_PRESSURE_"};

    for (size_t i = 0; i < ARRAY_SIZE(private); i++)
        if (text_skip_prefix(variable, private[i]))
            return false;
    return true;
}

/* The list borrows its strings. */
static Variable *environment_new(char *root_variable) {
    size_t count = 0;

    while (environ[count])
        count++;
    Variable *variables = calloc(count + 2, sizeof(*variables));
    if (!variables)
        return NULL;

    Variable *end = variables;
    for (size_t i = 0; i < count; i++)
        if (variable_is_for_apps(environ[i]))
            *end++ = environ[i];
    *end = root_variable;
    return variables;
}

/* The zygote gets a process group of its own: a Ctrl-C is for amsd, which stops the rest in order. Returns an errno. */
static int zygote_spawn(const char *path, char *option, char *const *environment, int socket, pid_t *ret) {
    __attribute__((cleanup(posix_spawn_file_actions_destroy))) posix_spawn_file_actions_t actions;
    __attribute__((cleanup(posix_spawnattr_destroy))) posix_spawnattr_t attributes;
    char title_room[ZYGOTE_TITLE_ROOM] = "";
    sigset_t none, all;

    memset(title_room, ' ', sizeof(title_room) - 1);
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

    return posix_spawn_file_actions_adddup2(&actions, socket, ZYGOTE_SOCKET_FD)
               ?: posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0)
               ?: posix_spawn_file_actions_addclosefrom_np(&actions, ZYGOTE_SOCKET_FD + 1)
               ?: posix_spawn(ret, path, &actions, &attributes, (char *[]){ZYGOTE_NAME, title_room, option, NULL}, environment);
}

int zygote_exec(const char *runtime_dir, const char *preload, int *ret_socket, pid_t *ret_pid, AmError *error) {
    AM_AUTO(char) path = NULL;
    AM_AUTO(char) option = text_format(ZYGOTE_PRELOAD_OPTION "%s", preload);
    AM_AUTO(char) root_variable = text_format("AMS_ROOT=%s", runtime_dir);
    AM_AUTO(Variable) environment = root_variable ? environment_new(root_variable) : NULL;
    int pair[2];
    pid_t pid;

    if (!environment || !option)
        return am_error_set_errno(error, ENOMEM, "%m");
    int r = zygote_find(&path, error);
    if (r < 0)
        return r;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) < 0)
        return am_error_set_errno(error, errno, "cannot make the zygote's socket: %m");
    AUTO_FD ours = pair[0];
    AUTO_FD theirs = pair[1];

    r = zygote_spawn(path, option, environment, theirs, &pid);
    if (r != 0)
        return am_error_set_errno(error, r, "cannot start %s: %m", path);

    *ret_socket = fd_take(&ours);
    *ret_pid = pid;
    return 0;
}
