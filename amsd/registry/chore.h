#pragma once

/* A chore is work on the disk in steps, of which each runs where it says. The chores of a queue run one after another,
 * so a step on the worker has the chore's data to itself. It must not touch the registry's tables. */

#include "amsd/store/store.h"
#include "amsd/store/worker.h"

typedef struct Chore Chore;

typedef enum StepKind {
    STEP_END,
    STEP_HERE,      /* on the daemon's thread */
    STEP_ON_WORKER, /* on the queue's worker */
    STEP_SYNC,      /* has no function, and waits until all durable commits are on the disk */
} StepKind;

typedef struct Step {
    StepKind kind;
    int (*run)(Chore *chore, AmError *error);
} Step;

typedef struct ChoreOps {
    const Step *steps;
    /* On the worker, after a step has failed. It may be NULL. */
    void (*undo)(Chore *chore);
    /* On the daemon's thread. It may free the chore. */
    void (*finish)(Chore *chore, const AmError *failure);
} ChoreOps;

/* A member of what the steps work on. */
struct Chore {
    const ChoreOps *ops;
    Chore *prev, *next;
};

/* Starts zeroed, but for the store. Until its worker is attached, a chore is finished by the call that adds it. */
typedef struct ChoreQueue {
    Store *store;
    Worker worker;
    StoreWaiter waiter;
    Chore *chores;
    /* Of the first chore. */
    const Step *step;
    bool waiting;
    bool advancing;
    bool undone;
    AmError failure;
} ChoreQueue;

void chore_queue_add(ChoreQueue *queue, Chore *chore, const ChoreOps *ops);
