#pragma once

/* What the linker puts between binder and the system, so that all of it runs on one thread, the same way each time, and
 * never waits. Makefile.inc lists the functions. */

#include "binder/wire.h"

typedef struct Seams {
    uint64_t now;
    bool is_app;      /* binder is told that it has threads, and so takes lanes and makes blocking calls */
    PeerId next_peer; /* what the kernel says of the next connection */
    /* In place of a sleep. False if nothing happened for all of it. */
    bool (*on_sleep)(void);
    /* Between a look at shared memory and the copy that follows it. */
    void (*on_copy)(void);
} Seams;

extern Seams seams;

/* Runs, one after another and each to its end, the threads that binder has started. Without the lock. */
void seams_run_threads(void);
