#pragma once

/* Packages of subject/, an app that does as it is told. All that these functions return belongs to the testbed. */

#include <libapp/clock.h>
#include <unistd.h>

#include "tests/integration/apps/expect.h"
#include "tests/support/await.h"

#define ONE "org.test.one"
#define TWO "org.test.two"

/* A testbed with ONE installed, in which a sanitizer leaves crashes to the kernel. */
Testbed *subject_bed_start(const char *configuration);
/* `attributes` are the application's. */
void subject_install(Testbed *bed, const char *package, const char *attributes);
/* Copies a file of the build folder to `name` in the testbed's, and returns that path. */
const char *subject_copy(Testbed *bed, const char *built, const char *name);
/* A copy of preload.c's library. */
const char *subject_preload(Testbed *bed, const char *name);
/* Writes amsd.conf, and has it reloaded. */
void subject_reconfigure(Testbed *bed, const char *configuration);

/* Has a binder thread carry the order out. subject_ask() returns its answer. */
const Outcome *subject_call(Testbed *bed, const char *package, const char *order);
const char *subject_ask(Testbed *bed, const char *package, const char *order);
/* Has the main thread do it, and does not wait. */
void subject_tell(Testbed *bed, const char *package, const char *order);
/* Starts the service, which keeps the process in use. */
pid_t subject_start(Testbed *bed, const char *package);
/* The app carries the order out at subject_release(), with or without a daemon. */
void subject_prepare(Testbed *bed, const char *package, const char *order);
/* If `wait`, returns once the app has done it. */
void subject_release(bool wait);
/* Waits for the next death, and returns what `amctl exits` says of it. */
const json_object *subject_await_exit(Testbed *bed, const char *package);

const char *subject_data_dir(Testbed *bed, const char *package);
/* "" for null. */
const char *member(const json_object *object, const char *key);
/* The number after `label` in /proc/PID/FILE; -1 if the process is gone. */
long proc_number(pid_t pid, const char *file, const char *label);
/* Whether it is gone, zombie and all. */
bool is_gone(pid_t pid);
/* Whether it is there, and neither dead nor about to be. */
bool is_alive(pid_t pid);
