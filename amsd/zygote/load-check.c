/* dlopen() would run the library's constructors. So this program executes itself again in the loader's trace mode, as
 * `ldd -r` does, with the library preloaded: the loader finds, maps and binds everything, says what is missing, and
 * exits. A hostile file could take the loader over, and the package's running apps can trace or stop it. So that
 * process has only the package's rights, no share in amsd's terminal, and is timed from outside. */

#include "amsd/zygote/load-check.h"

#include <fcntl.h>
#include <libapp/log.h>
#include <link.h>
#include <signal.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/zygote/child.h"
#include "amsd/zygote/preload.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define LOADER_SECONDS 10
#define CHECK_SECONDS 60

/* The loader gets every file by a descriptor: LD_PRELOAD has no way to quote a space, and amsd's own libraries may be
 * in a folder that is closed to the package. */
#define BY_FD "/proc/self/fd/"
#define CODE_FD 3
#define CODE_DIR BY_FD "3/"

typedef struct Subject {
    ZygoteLaunch launch;
    const char *library;
} Subject;

/* What this process has loaded, an app has too, and the loader would not look for it again. */
static int list_loaded(struct dl_phdr_info *object, UNUSED size_t size, void *list) {
    if (!strchr(object->dlpi_name, '/') || object->dlpi_addr == getauxval(AT_BASE))
        return 0;

    const int fd = open(object->dlpi_name, O_PATH);
    return fd < 0 || fprintf(list, BY_FD "%d ", fd) < 0;
}

static bool all_are_readable(const char *list) {
    AM_AUTO(char) paths = strdup(list);

    for (char *rest = paths; rest;)
        if (access(strsep(&rest, " "), R_OK) < 0)
            return false;
    return paths;
}

static char *inherit_variable(const char *name) {
    return text_format("%s=%s", name, getenv(name) ?: "");
}

/* Returns only if it fails. */
static int loader_exec(const Subject *subject, AmError *error) {
    char *list = NULL;
    size_t size = 0;

    if (setsid() < 0 || dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) < 0)
        return am_error_set_errno(error, errno, "%m");
    closefrom(CODE_FD);
    const int code_fd = open(subject->launch.app.code_dir, O_PATH | O_DIRECTORY);
    FILE *out = code_fd == CODE_FD ? open_memstream(&list, &size) : NULL;
    if (!out || dl_iterate_phdr(list_loaded, out) != 0 || fprintf(out, CODE_DIR "%s", subject->library) < 0 ||
        fclose(out) != 0)
        return am_error_set_errno(error, errno, "%m");
    if (child_drop_rights(&subject->launch, error) < 0)
        return error->result;
    if (!all_are_readable(list))
        return am_error_set_errno(error, errno, "uid %u cannot read a library of amsd's: %m", geteuid());

    char *const environment[] = {"LD_TRACE_LOADED_OBJECTS=1",
                                 "LD_WARN=1",
                                 "LD_BIND_NOW=1",
                                 text_format("LD_PRELOAD=%s", list),
                                 inherit_variable("LD_LIBRARY_PATH"),
                                 inherit_variable("GLIBC_TUNABLES"),
                                 NULL};
    if (environment[3] && environment[4] && environment[5] && prctl(PR_SET_PDEATHSIG, SIGKILL) >= 0 &&
        chdir(subject->launch.app.data_dir) >= 0)
        execve("/proc/self/exe", (char *[]){ZYGOTE_NAME, NULL}, environment);
    return am_error_set_errno(error, errno, "%m");
}

static void line_tidy(char *line) {
    line[strcspn(line, "\n")] = '\0';
    for (char *at; (at = strstr(line, CODE_DIR));)
        memmove(at, at + strlen(CODE_DIR), strlen(at + strlen(CODE_DIR)) + 1);
    for (char *at; (at = strchr(line, '\t'));)
        *at = ' ';
}

static const char *text_after(const char *text, const char *part) {
    const char *found = strstr(text, part);

    return found ? found + strlen(part) : NULL;
}

/* Whether the loader's line tells of something that would fail dlopen(). It is not translated. */
static bool line_is_fault(char *line, char cause[static LOAD_CHECK_ANSWER_SIZE]) {
    const char *detail;

    line_tidy(line);
    char *missing = strstr(line, " => not found");
    if (missing) {
        *missing = '\0';
        snprintf(cause, LOAD_CHECK_ANSWER_SIZE,
                 "it needs %.255s, which is missing or for another machine; install that, or put it beside the library "
                 "and link with -Wl,-rpath,'$ORIGIN'",
                 line + strspn(line, " "));
    } else if (text_skip_prefix(line, "undefined symbol: ")) {
        snprintf(cause, LOAD_CHECK_ANSWER_SIZE, "%.900s; link with -Wl,-z,defs to see all that is missing", line);
    } else if ((strstr(line, ": version `") && strstr(line, "' not found")) ||
               text_skip_prefix(line, "Inconsistency detected by ld.so")) {
        snprintf(cause, LOAD_CHECK_ANSWER_SIZE, "%.900s; build it against this machine's libraries",
                 text_skip_prefix(line, ZYGOTE_NAME ": ") ?: line);
    } else if ((detail = text_after(line, "error while loading shared libraries: "))) {
        snprintf(cause, LOAD_CHECK_ANSWER_SIZE, "%.900s", detail);
    } else if ((detail = text_after(line, " cannot be preloaded ("))) {
        snprintf(cause, LOAD_CHECK_ANSWER_SIZE, "%.*s", (int)strcspn(detail, ")"), detail);
    }
    return *cause;
}

static bool pass_unchecked(const Subject *subject, const char *reason) {
    am_log(AM_LOG_WARNING, "cannot tell whether %s would load: %s", subject->library, reason);
    return false;
}

/* `line` is left with the last that was read. */
static bool output_has_fault(int fd, char *line, int size, char cause[static LOAD_CHECK_ANSWER_SIZE]) {
    const int copy = fd_reopen(fd, O_RDONLY);
    FILE *output = copy < 0 ? NULL : fdopen(copy, "r");
    bool found = false;

    while (output && !found && fgets(line, size, output))
        found = line_is_fault(line, cause);
    if (output)
        fclose(output);
    return found;
}

/* Returns its wait status. It is killed, with all that it has forked, once it ends, stops or runs out of time. */
static int loader_run(const Subject *subject, int output) {
    sigset_t news;
    int status = 0;

    sigemptyset(&news);
    sigaddset(&news, SIGCHLD);
    sigprocmask(SIG_BLOCK, &news, NULL);
    const pid_t pid = fork();
    if (pid == 0) {
        AmError error = {0};

        if (dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0 && loader_exec(subject, &error) < 0)
            dprintf(STDERR_FILENO, "%s\n", am_error_message(&error));
        _exit(EXIT_FAILURE);
    }
    if (pid > 0) {
        (void)TEMP_FAILURE_RETRY(sigtimedwait(&news, NULL, &(struct timespec){.tv_sec = LOADER_SECONDS}));
        kill(pid, SIGKILL);
        kill(-pid, SIGKILL);
    }
    const int r = pid < 0 || waitpid(pid, &status, 0) < 0 ? -errno : status;
    sigprocmask(SIG_UNBLOCK, &news, NULL);
    return r;
}

static bool loader_finds_fault(const Subject *subject, char cause[static LOAD_CHECK_ANSWER_SIZE]) {
    AUTO_FD output = memfd_create("loader", MFD_CLOEXEC);
    const int status = output < 0 ? -errno : loader_run(subject, output);
    char line[PATH_MAX] = "the loader did not finish";

    *cause = '\0';
    if (status < 0)
        return pass_unchecked(subject, strerror(-status));
    if (output_has_fault(output, line, sizeof(line), cause))
        return true;
    if (WIFSIGNALED(status) && (WTERMSIG(status) == SIGSEGV || WTERMSIG(status) == SIGBUS))
        return snprintf(cause, LOAD_CHECK_ANSWER_SIZE, "it or a library that it needs crashes the loader") > 0;
    AM_AUTO(char) reason = text_escape(line);
    return status != 0 && pass_unchecked(subject, reason ?: "");
}

int load_check_main(int argc, char **argv) {
    char cause[LOAD_CHECK_ANSWER_SIZE] = "";
    sigset_t none;

    if (argc < LOAD_CHECK_ARG_GROUPS || argc > LOAD_CHECK_ARG_GROUPS + GROUP_LIST_MAX)
        return -EPROTO;
    Subject subject = {
        .launch.app = {.code_dir = argv[LOAD_CHECK_ARG_CODE_DIR], .data_dir = argv[LOAD_CHECK_ARG_DATA_DIR]},
        .launch.uid = (uid_t)strtoul(argv[LOAD_CHECK_ARG_UID], NULL, 10),
        .launch.gid = (gid_t)strtoul(argv[LOAD_CHECK_ARG_GID], NULL, 10),
        .library = argv[LOAD_CHECK_ARG_LIBRARY],
    };
    for (int i = LOAD_CHECK_ARG_GROUPS; i < argc; i++)
        subject.launch.groups.gids[subject.launch.groups.count++] = (gid_t)strtoul(argv[i], NULL, 10);

    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    signal(SIGALRM, SIG_DFL);
    alarm(CHECK_SECONDS);

    /* Preloading runs constructors and may be slow, and it can only add to what is found. */
    const char *preload = argv[LOAD_CHECK_ARG_PRELOAD];
    if (strpbrk(subject.library, " :$"))
        pass_unchecked(&subject, "LD_PRELOAD cannot hold its name");
    else if (loader_finds_fault(&subject, cause) && *preload && preload_libraries(preload) >= 0)
        loader_finds_fault(&subject, cause);
    return fd_write_all(LOAD_CHECK_ANSWER_FD, (const uint8_t *)cause, strlen(cause) + 1);
}
