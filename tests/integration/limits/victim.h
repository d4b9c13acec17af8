#pragma once

/* The real amsd or a real app, as the target of a rogue. These fail the test where they cannot do their job. */

#include <libapp/connection.h>

#include "tests/integration/binder/rogue.h"

#define ECHO_PACKAGE "org.example.echo"
#define ECHO_SERVICE ECHO_PACKAGE "/.EchoService"

typedef enum VictimKind {
    VICTIM_DAEMON,
    VICTIM_APP,
} VictimKind;

typedef struct Victim {
    Testbed *bed;
    VictimKind kind;
    pid_t pid;
    AmConnection *connection;
    AmBinder *binder;
    Wire *witness; /* of the test's own user, and well-behaved */
} Victim;

/* With a testbed of its own, in which the echo example is installed and, for an app, bound. */
Victim *victim_start(VictimKind kind, const char *configuration);
void victim_free(Victim *victim);
AM_DEFINE_CLEANUP(Victim, victim_free);

/* Defines a test for each kind, which runs the function of that name. */
#define TEST_BOTH(suite, name)                                      \
    static void name(Victim *victim);                               \
    Test(suite, amsd_##name) {                                      \
        AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL); \
        name(victim);                                               \
    }                                                               \
    Test(suite, an_app_##name) {                                    \
        AM_AUTO(Victim) victim = victim_start(VICTIM_APP, NULL);    \
        name(victim);                                               \
    }                                                               \
    static void name(Victim *victim)

/* A rogue that is connected to the victim. When the test runs as root, it is another user's. */
Wire *victim_wire(const Victim *victim);
/* The same for amsd's socket, with nothing said yet. */
Wire *victim_visit(const Victim *victim);
/* Sends a ping whose parcel has the first `n_attached` descriptors; the rest are surplus. */
void wire_send_ping(Wire *wire, const int *fds, size_t n_fds, size_t n_attached);
int wire_ping(Wire *wire);

/* That it answers the witness, and takes a descriptor from it. */
void victim_assert_serves(const Victim *victim);
/* Returns once all its threads have stopped. */
void victim_stop(const Victim *victim);
void victim_continue(const Victim *victim);
size_t victim_count_fds(const Victim *victim);
/* Its threads that close descriptors. */
size_t victim_count_closers(const Victim *victim);
