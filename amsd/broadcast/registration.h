#pragma once

/* A registered receiver. registration.c keeps its filters, and registered-queue.c sends it its broadcasts. */

#include "amsd/broadcast/broadcast.h"

typedef struct Filter Filter;

struct Registration {
    Queue queue;
    AmBinder *binder;
    AmDeathLink *death;
    bool closed;
    Caller owner;
    char *package;
    char *name; /* "PACKAGE[PID]", or "program[PID]" */
    Filter *filters;

    /* So that several matching filters give one delivery. */
    uint64_t found_in;
    size_t target;

    /* Bytes of broadcasts so far: sent, asked to be acknowledged, and acknowledged. */
    int64_t sent, asked, acknowledged;
    size_t n_missed; /* that it has not been told of */
    AmError gap;     /* if set, why; it is told before it gets anything else */
    Timer retry_timer;
    uint64_t retry_delay;

    UT_hash_handle hh;
};

/* ---- registration.c ---- */

/* Takes it out of the tables and skips its deliveries, and its queue then frees it. One that it has been sent fails
 * with `cause`; with NULL that one is waited for, since a receiver may unregister inside on_receive. */
void registration_close(Registration *registration, const AmError *cause);
void registration_free(Registration *registration);
void registration_emit(const Registration *registration, const char *state, const char *detail);

/* ---- registered-queue.c ---- */

int registered_queue_init(Registration *registration, Broadcasts *broadcasts);
/* Has the receiver told of a gap of so many broadcasts, or with 0 of one that cannot be counted. */
void registered_queue_note_gap(Registration *registration, size_t n_missed, const AmError *cause);
