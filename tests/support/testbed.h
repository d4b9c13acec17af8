#pragma once

/* A Testbed is a private instance of amsd, with its real daemon, zygote and apps:
 *
 *     Test(echo, answers) {
 *         AM_AUTO(Testbed) bed = testbed_start(NULL);
 *
 *         testbed_install(bed, "examples/org.example.echo");
 *         cr_assert_str_eq(AMCTL_OK(bed, "call", "org.example.echo/.EchoService", "echo", "hi")->out, "hi\n");
 *     }
 *
 * A test has one, declared first and with AM_AUTO. A failed cr_assert, a crash and a timeout all skip its cleanup, and
 * that is what has the daemon's log shown; keeper.c then clears up. AMS_ROOT names the instance, so libapp in the test
 * and in every program that it spawns uses it. All that these functions return belongs to the testbed. They fail the
 * test in place of returning an error, and wait TEST_PATIENCE at most. Only for the test's own thread. */

#include "tests/support/child.h"

typedef struct Testbed Testbed;

/* An empty root, with no daemon yet. */
Testbed *testbed_new(void);
/* A root with a daemon that is ready. `configuration` is the text of amsd.conf, or NULL. */
Testbed *testbed_start(const char *configuration);
/* Stops the daemon. Fails the test if that does not end every process in order, or if a sanitizer has reported. */
void testbed_free(Testbed *bed);
AM_DEFINE_CLEANUP(Testbed, testbed_free);

/* ---- Files ---- */

const char *testbed_root(const Testbed *bed);
/* The absolute form of `name` in the testbed's temporary folder, where the root is "root". */
const char *testbed_path(Testbed *bed, const char *name);
/* Writes that file, making its folders, and returns its absolute path. */
const char *testbed_write(Testbed *bed, const char *name, const char *text);
const char *testbed_format(Testbed *bed, const char *format, ...) AM_PRINTF(2, 3);
/* What every daemon, zygote and app has printed so far. */
const char *testbed_log(Testbed *bed);

/* ---- The daemon ---- */

pid_t testbed_daemon_pid(const Testbed *bed);
void testbed_start_daemon(Testbed *bed);
/* SIGKILL; the apps live on. */
void testbed_kill_daemon(Testbed *bed);
/* Until the next daemon the testbed keeps the apps' pipes open, for testbed_log(). This leaves them to the apps. */
void testbed_release_pipes(Testbed *bed);
/* SIGTERM. Asserts that the daemon exits with 0 and that no process which it, or an earlier one, started is left. */
void testbed_stop_daemon(Testbed *bed);

/* ---- Programs ---- */

/* As child_spawn(), with the testbed as the owner. */
Child *testbed_spawn(Testbed *bed, const char *program, const char *const *arguments);
/* Runs a program to its end, and asserts that it succeeded. */
const Outcome *testbed_run_ok(Testbed *bed, const char *program, const char *const *arguments);

#define AMCTL_SPAWN(bed, ...) testbed_spawn(bed, "bin/amctl", ARGS(__VA_ARGS__))
#define AMCTL(bed, ...) child_wait(AMCTL_SPAWN(bed, __VA_ARGS__))
#define AMCTL_OK(bed, ...) testbed_run_ok(bed, "bin/amctl", ARGS(__VA_ARGS__))

/* `folder` is absolute, or in the build folder: "examples/PACKAGE", or "test-packages/FOLDER". */
void testbed_install(Testbed *bed, const char *folder);
/* The pid of the app process with that name, or 0 if there is none. */
pid_t testbed_pid_of(Testbed *bed, const char *process);

/* ---- Lifecycle events ---- */

typedef struct Event {
    const char *kind;
    const char *name;
    const char *state;
    const char *detail; /* "" where there is none */
    pid_t pid;
    size_t position; /* among the events that the testbed has seen */
} Event;

/* The oldest such event of the running daemon, past or future, that no earlier call has returned. NULL matches all. */
const Event *testbed_await_event(Testbed *bed, const char *kind, const char *name, const char *state);
