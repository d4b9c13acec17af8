#pragma once

/* A process's adj, its oom_score_adj, is the lowest that any of its uses, its pending work or its loans gives it. A
 * Loan passes a client's adj on to a host, so adjs flow along chains and around cycles. */

#include "amsd/core/clock.h"

/* Android's values. */
#define ADJ_UNCAPPED (-1000)
#define ADJ_PERSISTENT (-800)
#define ADJ_FOREGROUND 0
#define ADJ_VISIBLE 100
#define ADJ_PERCEPTIBLE 200
#define ADJ_SERVICE 500
#define ADJ_HOME 600
#define ADJ_PREVIOUS 700
#define ADJ_CACHED 900
#define ADJ_IDLE 950 /* nothing uses it */
#define ADJ_NONE 1001

typedef struct Process Process;

/* A member of the binding or provider reference that it stands for. A zeroed one lends nothing. */
typedef struct Loan {
    Process *client; /* NULL for a program that is no app, which counts as being in the foreground */
    Process *host;
    int best; /* it lends no adj below this */
    struct Loan *client_prev, *client_next, *host_prev, *host_next;
} Loan;

typedef struct Priority {
    int adj;
    int own_adj; /* before any loan */
    int written_adj;
    Timer write_timer;
    Loan *lent;
    Loan *borrowed;

    /* During an update. */
    bool affected, queued;
    int new_adj;
    Process *next_affected, *next_queued;
} Priority;

void loan_init(Loan *loan, Process *client, int best);
/* `host` may be NULL. A host's death does the same. */
void loan_set_host(Loan *loan, Process *host);
void loan_deinit(Loan *loan);

void priority_init(Process *process);
void priority_deinit(Process *process);
/* After a change to the process's uses or work. It visits only the processes whose adj this one decides. */
void priority_update(Process *process);
/* What the adj would be, were the process in no callback. */
int priority_lasting_adj(const Process *process);
/* Tells the kernel now what it would be told in a moment. */
void priority_flush(Process *process);
/* What `amctl ps` shows as the state. */
const char *priority_state_name(const Process *process);
