#pragma once

/* A testbed with the chaos package and the notes example, and the requests that the ledger keeps track of. */

#include <libapp/clock.h>
#include <libapp/error.h>
#include <unistd.h>

#include "tests/integration/apps/expect.h"
#include "tests/integration/recovery/chaos/ledger.h"
#include "tests/support/await.h"

/* Enough for the chaos test's long form; every wait has a deadline of its own. The other tests of the program take the
 * same, since with different ones LeakSanitizer reports a leak in Criterion. */
#define ARENA_TIMEOUT 3600

extern Ledger *ledger;

/* Apps come back at once, however often they are killed. */
Testbed *arena_start(void);
/* Brings up Anchor and Dialler, and waits until the one calls the other. */
void arena_start_bystanders(Testbed *bed);
/* That both are as they were, and that all which Anchor holds works. */
void arena_check_bystanders(void);

/* Sends the book's next request. Any thread, one for each book. */
int book_send(BookKind kind, AmError *error);
/* Waits until all that was acknowledged has arrived, and checks that every repeat was flagged. */
void book_balance(BookKind kind);

/* 0 if it is not running. It starts no program, so it may be asked often. */
pid_t arena_pid_of(const char *process);
