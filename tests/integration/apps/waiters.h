#pragma once

/* Callers of every kind that wait for the probe's components, all in the test's own process. */

#include <libapp/error.h>

typedef enum WaiterKind {
    WAITER_START = 1 << 0,
    WAITER_BIND = 1 << 1,
    WAITER_BROADCAST = 1 << 2,
    WAITER_PROVIDER = 1 << 3,
    WAITER_EVERY_KIND = (1 << 4) - 1,
} WaiterKind;

#define WAITERS_OF_A_KIND 2

typedef struct Waiters Waiters;

/* Makes WAITERS_OF_A_KIND requests of each kind, and returns once amsd has them all. */
Waiters *waiters_new(WaiterKind kinds);
void waiters_free(Waiters *waiters);
AM_DEFINE_CLEANUP(Waiters, waiters_free);

size_t waiters_count_answered(Waiters *waiters);
/* Asserts that each gets an answer: success with NULL, or else a failure whose message has `cause` in it. */
void waiters_expect(Waiters *waiters, const char *cause);
