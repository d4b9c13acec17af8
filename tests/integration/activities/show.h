#pragma once

/* The test's side of the screens package (screens/screens.h), and a testbed in which that is installed twice. */

#include <libapp/app.h>

#include "tests/integration/activities/screens/screens.h"
#include "tests/integration/apps/expect.h"

#define A SCREENS "/.A"
#define B SCREENS "/.B"
#define TOP SCREENS "/.Top"
#define SINGLE SCREENS "/.Single"
#define FAR SCREENS "/.Far"
#define ASIDE SCREENS "/.Aside"
#define HELPER SCREENS "/.Helper"
#define OTHER_A OTHER "/.A"

#define SECRETS "content://" SCREENS "/secrets"

typedef struct Show {
    Testbed *bed;
    int notes;
    int gate;
} Show;

/* `configuration` may be NULL. Unless it says otherwise, no activity is too slow to pause or to become idle. */
Show *show_start(const char *configuration);
void show_free(Show *show);
AM_DEFINE_CLEANUP(Show, show_free);

void show_install(const Show *show, const char *package);
void show_open_gate(const Show *show);
/* Returns once it has exited. */
void show_kill(const Show *show, const char *process);

/* Asserts that these are the next notes, with ", " between them. */
#define EXPECT(show, notes) show_expect(show, notes, __LINE__)
void show_expect(const Show *show, const char *notes, int line);
/* Drops the notes that have come, and returns them. */
const char *show_drain(const Show *show);

/* These return once the stack is calm. OPEN also drops the notes. */
#define START(show, ...) AMCTL_OK((show)->bed, "start", "-n", __VA_ARGS__)
#define OPEN(show, ...) (START(show, __VA_ARGS__), show_drain(show))
#define BACK(show) AMCTL_OK((show)->bed, "back")

/* Has an activity or a process do deeds. The rest is extras, as "key=value"; a value that is a number becomes one. */
#define ORDER(who, deeds, ...) show_order(who, deeds, (const char *const[]){__VA_ARGS__ __VA_OPT__(, ) NULL})
void show_order(const char *who, const char *deeds, const char *const *extras);
#define FLAGS(show, flags) testbed_format((show)->bed, "flags=%u", (unsigned)(flags))

/* "B A | other.A": the tasks from the front, and in each the activities from the top. A state is given, as "B:paused",
 * unless it is resumed for the first and stopped for the others. */
const char *show_stack(const Show *show);
/* Waits until the stack is so, and nothing that is finishing is left. */
#define AWAIT_STACK(show, stack) show_await_stack(show, stack, __LINE__)
void show_await_stack(const Show *show, const char *stack, int line);
/* The same, and drops the notes. */
#define SETTLE(show, stack) (AWAIT_STACK(show, stack), show_drain(show))

/* Waits until `amctl ps` would show that state. */
void show_await_priority(const char *process, const char *state);
