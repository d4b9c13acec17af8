#pragma once

/* A Child is a program that a test runs and talks to. It is killed when it is freed, and when the thread that spawned
 * it ends. Every function here fails the test in place of returning an error, and waits TEST_PATIENCE at most. */

#include <json-c/json.h>
#include <libapp/macros.h>
#include <sys/types.h>

#define TEST_PATIENCE (30 * AM_SEC)

/* A list of arguments. */
#define ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

typedef struct Child Child;

typedef struct Outcome {
    int status;        /* the exit status, or 128 plus the signal */
    char *out;         /* the standard output that child_read_line() has not taken */
    char *err;         /* the standard error */
    json_object *json; /* `out`, if it is strictly valid JSON; else NULL */
} Outcome;

/* `program` is absolute, or relative to the build folder. `arguments` may be NULL. */
Child *child_spawn(const char *program, const char *const *arguments);
/* For a test that runs as root: the same with `uid` as user and group. The build folder may be closed to that user,
 * so the program must link libapp-internal.la and not libapp.la. */
Child *child_spawn_as(uid_t uid, const char *program, const char *const *arguments);
/* The same with one supplementary group. */
Child *child_spawn_in_group(uid_t uid, gid_t group, const char *program, const char *const *arguments);
/* Fails the test if the program wrote a sanitizer's report. */
void child_free(Child *child);
AM_DEFINE_CLEANUP(Child, child_free);

pid_t child_pid(const Child *child);
void child_write_line(Child *child, const char *line);
/* Without its newline. It is valid until the next read. */
const char *child_read_line(Child *child);
/* Closes the program's input and waits for its end. The outcome belongs to the child. */
const Outcome *child_wait(Child *child);

/* The absolute form of a path in the build folder. */
char *test_build_path(const char *path);
/* Whether `fd` became readable by `deadline`. */
bool test_poll(int fd, uint64_t deadline);
/* All that is in the file, whatever its offset. */
char *test_read_fd(int fd);
bool test_has_sanitizer_report(const char *text);
/* Waits until any process, child or not, has ended. */
void test_await_exit(pid_t pid);
