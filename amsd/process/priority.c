#include "amsd/process/priority.h"

#include "amsd/process/idle.h"
#include "amsd/process/manager.h"
#include "base/util.h"

/* Each callback lifts a process for a moment, and the kernel need not hear of every one. */
#define WRITE_DELAY (5 * AM_MSEC)

static int process_use_adj(const Process *process) {
    int adj = process->priority.borrowed ? ADJ_CACHED : ADJ_IDLE;

    for (const ProcessUse *use = process->uses; use; use = use->next)
        adj = MIN(adj, use->adj);
    return adj;
}

/* What it is worth before any loan. */
static int process_own_adj(const Process *process) {
    const bool busy = process->n_urgent_works > 0 || process->state == PROCESS_STARTING;

    return MIN(process_use_adj(process), busy ? ADJ_FOREGROUND : ADJ_IDLE);
}

static int loan_adj(const Loan *loan) {
    return MAX(loan->best, loan->client ? loan->client->priority.adj : ADJ_FOREGROUND);
}

/* During an update this leaves out what affected processes lend each other. That is what keeps a cycle from holding
 * itself up. */
int priority_lasting_adj(const Process *process) {
    int adj = process_use_adj(process);

    for (const Loan *loan = process->priority.borrowed; loan; loan = loan->host_next)
        if (!loan->client || !loan->client->priority.affected)
            adj = MIN(adj, loan_adj(loan));
    return adj;
}

typedef struct Update {
    Process *first, *last; /* the affected */
    Process *queue;        /* those of them that have a new adj to lend */
} Update;

static void update_add(Update *update, Process *process) {
    if (process->priority.affected)
        return;
    process->priority.affected = true;
    process->priority.next_affected = NULL;
    *(update->last ? &update->last->priority.next_affected : &update->first) = process;
    update->last = process;
}

/* Adds all whose adj may rest on that of an affected process. */
static void update_add_dependants(Update *update) {
    for (const Process *process = update->first; process; process = process->priority.next_affected) {
        if (process_own_adj(process) <= process->priority.adj)
            continue;
        for (const Loan *loan = process->priority.lent; loan; loan = loan->client_next)
            if (loan->host && loan_adj(loan) <= loan->host->priority.adj)
                update_add(update, loan->host);
    }
}

static void update_set(Update *update, Process *process, int adj) {
    update_add(update, process);
    process->priority.new_adj = adj;
    if (process->priority.queued)
        return;
    process->priority.queued = true;
    process->priority.next_queued = update->queue;
    update->queue = process;
}

/* An adj only falls here, and there are few values, so this ends after a few visits to each process. */
static void update_spread(Update *update) {
    while (update->queue) {
        Priority *client = &update->queue->priority;

        update->queue = client->next_queued;
        client->queued = false;
        for (const Loan *loan = client->lent; loan; loan = loan->client_next) {
            const Priority *host = loan->host ? &loan->host->priority : NULL;
            const int lent = MAX(loan->best, client->new_adj);

            if (host && lent < (host->affected ? host->new_adj : host->adj))
                update_set(update, loan->host, lent);
        }
    }
}

static void update_commit(const Update *update) {
    for (Process *process = update->first; process; process = process->priority.next_affected) {
        Priority *priority = &process->priority;

        priority->affected = false;
        priority->adj = priority->new_adj;
        idle_set(process, process->state == PROCESS_RUNNING && priority->adj == ADJ_IDLE);
        if (priority->adj != priority->written_adj && !priority->write_timer.armed)
            timer_start(&priority->write_timer, WRITE_DELAY);
    }
}

/* `lost_loan` is one that the process has just lost, or NULL. */
static void priority_revise(Process *process, const Loan *lost_loan) {
    Priority *priority = &process->priority;
    const bool may_rise = priority->own_adj == priority->adj || (lost_loan && loan_adj(lost_loan) <= priority->adj);
    Update update = {0};

    if (process->state == PROCESS_DEAD) {
        idle_set(process, false);
        return;
    }

    priority->own_adj = process_own_adj(process);
    update_add(&update, process);
    if (may_rise)
        update_add_dependants(&update);
    for (Process *each = process; each; each = each->priority.next_affected)
        update_set(&update, each, MIN(process_own_adj(each), priority_lasting_adj(each)));
    update_spread(&update);
    update_commit(&update);
}

void priority_update(Process *process) {
    priority_revise(process, NULL);
}

void priority_flush(Process *process) {
    Priority *priority = &process->priority;

    timer_stop(&priority->write_timer);
    /* The earlier amsd knew better what a detached process is worth. */
    if (priority->adj == priority->written_adj || process->pid == 0 || process->state == PROCESS_DETACHED)
        return;
    priority->written_adj = priority->adj;
    process->manager->spawner->set_adj(process->manager->spawner, process->sequence, priority->adj);
}

static void priority_on_write_timer(Timer *timer) {
    priority_flush(CONTAINER_OF(timer, Process, priority.write_timer));
}

void priority_init(Process *process) {
    process->priority = (Priority){.adj = ADJ_IDLE, .own_adj = ADJ_IDLE, .written_adj = ADJ_NONE};
    timer_init(&process->priority.write_timer, process->manager->context->clock, priority_on_write_timer);
}

void priority_deinit(Process *process) {
    Priority *priority = &process->priority;

    while (priority->borrowed)
        loan_set_host(priority->borrowed, NULL);

    /* The record that holds such a loan hears of its client's death a little later. */
    while (priority->lent) {
        Loan *loan = priority->lent;
        const Loan lost = *loan;

        DL_DELETE2(priority->lent, loan, client_prev, client_next);
        loan->client = NULL;
        loan->best = ADJ_NONE;
        if (loan->host)
            priority_revise(loan->host, &lost);
    }
    timer_stop(&priority->write_timer);
}

const char *priority_state_name(const Process *process) {
    static const struct {
        int adj;
        const char *name;
    } states[] = {
        {ADJ_PERSISTENT, "persistent"},   {ADJ_FOREGROUND, "foreground"}, {ADJ_VISIBLE, "visible"},
        {ADJ_PERCEPTIBLE, "perceptible"}, {ADJ_SERVICE, "service"},       {ADJ_HOME, "home"},
        {ADJ_PREVIOUS, "previous"},       {ADJ_CACHED, "background"},
    };

    if (process->state != PROCESS_RUNNING)
        return process_state_name(process->state);
    for (size_t i = 0; i < ARRAY_SIZE(states); i++)
        if (process->priority.adj <= states[i].adj)
            return states[i].name;
    return "cached";
}

void loan_init(Loan *loan, Process *client, int best) {
    *loan = (Loan){.client = client, .best = best};
    if (client)
        DL_APPEND2(client->priority.lent, loan, client_prev, client_next);
}

void loan_set_host(Loan *loan, Process *host) {
    Process *old_host = loan->host;

    if (host == old_host)
        return;

    loan->host = NULL;
    if (old_host) {
        DL_DELETE2(old_host->priority.borrowed, loan, host_prev, host_next);
        priority_revise(old_host, loan);
    }
    loan->host = host;
    if (host) {
        DL_APPEND2(host->priority.borrowed, loan, host_prev, host_next);
        priority_update(host);
    }
}

void loan_deinit(Loan *loan) {
    loan_set_host(loan, NULL);
    if (loan->client)
        DL_DELETE2(loan->client->priority.lent, loan, client_prev, client_next);
    *loan = (Loan){0};
}
