#pragma once

/* The test stands in for systemd: it starts amsd as a unit would, with sockets of its own. */

#include "tests/integration/zygote/subject.h"

typedef struct Unit {
    Testbed *bed;
    pid_t pid;
    int notify;
    int socket; /* is lent to amsd, unless it is -1 */
    int output; /* amsd's standard error; the testbed's log, unless the test replaces it */
} Unit;

/* `configuration` is the text of amsd.conf. amsd gets the test's environment. */
Unit *unit_new(Testbed *bed, const char *configuration);
/* Stops an amsd that runs. */
void unit_free(Unit *unit);
AM_DEFINE_CLEANUP(Unit, unit_free);

/* A new socket at `name` in the testbed's folder, which listens unless it is for datagrams. */
int unit_bind(Unit *unit, const char *name, int type);

void unit_spawn(Unit *unit);
/* Returns the first message, which must say that amsd is ready. */
const char *unit_start(Unit *unit);
/* Sends the signal, which may be 0, and returns the wait status. */
int unit_end(Unit *unit, int signal);

/* The next datagram, and the next notification that contains `part`. */
const char *unit_receive(Unit *unit, int fd);
const char *unit_await(Unit *unit, const char *part);
