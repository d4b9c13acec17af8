#pragma once

/* What the receivers of these tests do, in an app, in a program that is no app, or in the test itself.
 *
 * Each writes a line to one FIFO: its name, the last word of the action, and whatever else is of note. In an ordered
 * broadcast it adds 1 to the code and its name to the data. An extra under its name gives it a deed: "abort", "fail",
 * "crash", "hang" (until the test opens the gate), "async" (until the errand "finish") or "grab" (bind and register).
 */

#include <libapp/app.h>

#define AGENT_REPORTS "reports"
#define AGENT_GATE "gate"

/* `path` is in the testbed, at any depth. */
void agent_init(const char *path);
void agent_report(const char *format, ...) AM_PRINTF(1, 2);

/* An AmReceiveFn, with the receiver's name as its user data. */
void agent_receive(void *name, AmBroadcast *broadcast, const AmIntent *intent);
/* Reports "NAME missed" and the error's name. */
void agent_miss(void *name, const AmError *error);
/* Reports "done", the code, the data, and the error if there is one. */
void agent_conclude(void *userdata, const AmBroadcast *outcome, const AmError *error);

/* Runs one of these, with callbacks on `looper`:
 *
 *     listen NAME ACTION FLAGS [PERMISSION]
 *     count NAME ACTION N     reports each Nth broadcast, and any whose extra "n" does not count up from 0
 *     send ACTION [PERMISSION]     ordered, with agent_conclude()
 *     sticky ACTION
 *     unstick ACTION
 *     finish
 */
int agent_run_errand(const char *errand, AmLooper *looper, AmError *error);
