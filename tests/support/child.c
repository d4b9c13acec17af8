#include "tests/support/child.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <grp.h>
#include <libapp/clock.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

#define READ_SIZE 65536
#define NO_GROUP ((gid_t)-1)

struct Child {
    char *path;
    pid_t pid;
    bool reaped;
    int in;
    int out;
    int err;
    size_t n_unread; /* in outcome.out */
    char *line;
    Outcome outcome;
};

char *test_build_path(const char *path) {
    char *absolute = path[0] == '/' ? strdup(path) : text_format("%s/%s", BUILD_DIR, path);

    cr_assert_not_null(absolute);
    return absolute;
}

bool test_poll(int fd, uint64_t deadline) {
    struct pollfd watched = {.fd = fd, .events = POLLIN};
    int r;

    do {
        const uint64_t now = am_now();
        r = poll(&watched, 1, now < deadline ? (int)((deadline - now) / AM_MSEC) + 1 : 0);
    } while (r < 0 && errno == EINTR);
    return r > 0;
}

char *test_read_fd(int fd) {
    struct stat status;

    cr_assert_eq(fstat(fd, &status), 0, "fstat: %s", strerror(errno));
    char *text = calloc(1, (size_t)status.st_size + 1);
    cr_assert_not_null(text);
    cr_assert_geq(pread(fd, text, (size_t)status.st_size, 0), 0);
    return text;
}

bool test_has_sanitizer_report(const char *text) {
    return strstr(text, "Sanitizer:") || strstr(text, ": runtime error: ");
}

void test_await_exit(pid_t pid) {
    AUTO_FD pidfd = pidfd_open(pid, 0);

    if (pidfd < 0) {
        cr_assert(pid > 0 && (errno == ESRCH || errno == EINVAL), "pidfd_open(%d): %s", pid, strerror(errno));
        return;
    }
    cr_assert(test_poll(pidfd, am_after(TEST_PATIENCE)), "process %d is still running", pid);
}

/* Runs between fork and exec, in a process that may have had threads. */
static void exec_program(const char *const *argv, const int streams[3], uid_t uid, gid_t group, pid_t parent) {
    sigset_t none;

    for (int fd = 0; fd < 3; fd++)
        if (dup2(streams[fd], fd) < 0)
            return;
    closefrom(3);

    const int program = uid == geteuid() ? -1 : open(argv[0], O_PATH | O_CLOEXEC);
    if (uid != geteuid() && (setgroups(group != NO_GROUP, &group) < 0 || setgid(uid) < 0 || setuid(uid) < 0))
        return;

    sigemptyset(&none);
    if (sigprocmask(SIG_SETMASK, &none, NULL) < 0 || prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || getppid() != parent)
        return;
    if (program >= 0)
        fexecve(program, (char *const *)argv, environ);
    else
        execv(argv[0], (char *const *)argv);
}

Child *child_spawn_in_group(uid_t uid, gid_t group, const char *program, const char *const *arguments) {
    Child *child = calloc(1, sizeof(*child));
    const pid_t parent = getpid();
    size_t count = 0;
    int in[2];
    int out[2];

    while (arguments && arguments[count])
        count++;
    const char **argv = calloc(count + 2, sizeof(*argv));
    cr_assert(child && argv);

    child->path = test_build_path(program);
    cr_assert_eq(access(child->path, X_OK), 0, "%s: %s; is it built?", child->path, strerror(errno));
    argv[0] = child->path;
    for (size_t i = 0; i < count; i++)
        argv[i + 1] = arguments[i];

    /* A socket, so that writing to a program that has ended raises no SIGPIPE. */
    cr_assert_eq(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, in), 0);
    cr_assert_eq(pipe2(out, O_CLOEXEC), 0);
    child->in = in[1];
    child->out = out[0];
    child->err = memfd_create("stderr", MFD_CLOEXEC);
    child->outcome.out = strdup("");
    cr_assert(child->err >= 0 && child->outcome.out);

    child->pid = fork();
    if (child->pid == 0) {
        exec_program(argv, (int[]){in[0], out[1], child->err}, uid, group, parent);
        _exit(127);
    }
    cr_assert_gt(child->pid, 0, "fork: %s", strerror(errno));
    close(in[0]);
    close(out[1]);
    free(argv);
    return child;
}

Child *child_spawn_as(uid_t uid, const char *program, const char *const *arguments) {
    return child_spawn_in_group(uid, NO_GROUP, program, arguments);
}

Child *child_spawn(const char *program, const char *const *arguments) {
    return child_spawn_as(geteuid(), program, arguments);
}

static const char *child_errors(Child *child) {
    free(child->outcome.err);
    child->outcome.err = test_read_fd(child->err);
    return child->outcome.err;
}

static void child_reap(Child *child) {
    int status;

    cr_assert_eq(TEMP_FAILURE_RETRY(waitpid(child->pid, &status, 0)), child->pid);
    child->reaped = true;
    child->outcome.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    cr_assert_not(test_has_sanitizer_report(child_errors(child)), "%s:\n%s", child->path, child->outcome.err);
}

void child_free(Child *child) {
    if (!child)
        return;
    if (!child->reaped) {
        kill(child->pid, SIGKILL);
        child_reap(child);
    }
    fd_close(&child->in);
    fd_close(&child->out);
    fd_close(&child->err);
    json_object_put(child->outcome.json);
    free(child->outcome.out);
    free(child->outcome.err);
    free(child->line);
    free(child->path);
    free(child);
}

pid_t child_pid(const Child *child) {
    return child->pid;
}

void child_write_line(Child *child, const char *line) {
    AM_AUTO(char) text = text_format("%s\n", line);

    cr_assert_not_null(text);
    cr_assert_eq(send(child->in, text, strlen(text), MSG_NOSIGNAL), (ssize_t)strlen(text), "%s takes no input:\n%s",
                 child->path, child_errors(child));
}

/* False at the end of the output. */
static bool child_read_more(Child *child, uint64_t deadline) {
    cr_assert(test_poll(child->out, deadline), "%s neither printed nor ended in time:\n%s%s", child->path,
              child->outcome.out, child_errors(child));

    char *buffer = realloc(child->outcome.out, child->n_unread + READ_SIZE + 1);
    cr_assert_not_null(buffer);
    child->outcome.out = buffer;

    const ssize_t size = TEMP_FAILURE_RETRY(read(child->out, buffer + child->n_unread, READ_SIZE));
    cr_assert_geq(size, 0);
    child->n_unread += (size_t)size;
    buffer[child->n_unread] = '\0';
    return size > 0;
}

const char *child_read_line(Child *child) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    const char *end;

    while (!(end = memchr(child->outcome.out, '\n', child->n_unread)))
        cr_assert(child_read_more(child, deadline), "%s ended where a line was expected:\n%s%s", child->path,
                  child->outcome.out, child_errors(child));

    const size_t length = (size_t)(end - child->outcome.out);
    free(child->line);
    child->line = strndup(child->outcome.out, length);
    cr_assert_not_null(child->line);
    child->n_unread -= length + 1;
    memmove(child->outcome.out, end + 1, child->n_unread + 1);
    return child->line;
}

static json_object *parse_strictly(const char *text, size_t length) {
    json_tokener *tokener = json_tokener_new();

    cr_assert_not_null(tokener);
    json_tokener_set_flags(tokener, JSON_TOKENER_STRICT | JSON_TOKENER_VALIDATE_UTF8);
    json_object *value = json_tokener_parse_ex(tokener, text, (int)length + 1);
    json_tokener_free(tokener);
    return value;
}

const Outcome *child_wait(Child *child) {
    const uint64_t deadline = am_after(TEST_PATIENCE);

    if (child->reaped)
        return &child->outcome;

    fd_close(&child->in);
    while (child_read_more(child, deadline))
        continue;
    test_await_exit(child->pid);
    child_reap(child);
    child->outcome.json = parse_strictly(child->outcome.out, child->n_unread);
    return &child->outcome;
}
