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

/* Lists `first` and all that it lends to, directly or not. */
static void priority_mark_affected(Process *first) {
    Process *last = first;

    first->priority.affected = true;
    first->priority.next_affected = NULL;
    for (Process *process = first; process; process = process->priority.next_affected)
        for (const Loan *loan = process->priority.lent; loan; loan = loan->client_next) {
            if (!loan->host || loan->host->priority.affected)
                continue;
            last = last->priority.next_affected = loan->host;
            last->priority.affected = true;
            last->priority.next_affected = NULL;
        }
}

/* During an update this leaves out what affected processes lend each other. That is what keeps a cycle from holding
 * itself up. */
int priority_lasting_adj(const Process *process) {
    int adj = process_use_adj(process);

    for (const Loan *loan = process->priority.borrowed; loan; loan = loan->host_next)
        if (!loan->client || !loan->client->priority.affected)
            adj = MIN(adj, MAX(loan->best, loan->client ? loan->client->priority.adj : ADJ_FOREGROUND));
    return adj;
}

static int process_base_adj(const Process *process) {
    const bool busy = process->n_urgent_works > 0 || process->state == PROCESS_STARTING;

    return MIN(priority_lasting_adj(process), busy ? ADJ_FOREGROUND : ADJ_IDLE);
}

static void priority_enqueue(Process **queue, Process *process) {
    if (process->priority.queued)
        return;
    process->priority.queued = true;
    process->priority.next_queued = *queue;
    *queue = process;
}

/* An adj only falls here, and there are few values, so this ends after a few visits to each process. */
static void priority_spread(Process *queue) {
    while (queue) {
        Priority *client = &queue->priority;

        queue = client->next_queued;
        client->queued = false;
        for (const Loan *loan = client->lent; loan; loan = loan->client_next) {
            const int lent = MAX(loan->best, client->new_adj);

            if (loan->host && lent < loan->host->priority.new_adj) {
                loan->host->priority.new_adj = lent;
                priority_enqueue(&queue, loan->host);
            }
        }
    }
}

void priority_update(Process *process) {
    Process *queue = NULL;

    if (process->state == PROCESS_DEAD) {
        idle_set(process, false);
        return;
    }

    priority_mark_affected(process);
    for (Process *each = process; each; each = each->priority.next_affected) {
        each->priority.new_adj = process_base_adj(each);
        priority_enqueue(&queue, each);
    }
    priority_spread(queue);

    for (Process *each = process; each; each = each->priority.next_affected) {
        Priority *priority = &each->priority;

        priority->affected = false;
        priority->adj = priority->new_adj;
        idle_set(each, each->state == PROCESS_RUNNING && priority->adj == ADJ_IDLE);
        if (priority->adj != priority->written_adj && !priority->write_timer.armed)
            timer_start(&priority->write_timer, WRITE_DELAY);
    }
}

void priority_flush(Process *process) {
    Priority *priority = &process->priority;

    timer_stop(&priority->write_timer);
    if (priority->adj == priority->written_adj || process->pid == 0)
        return;
    priority->written_adj = priority->adj;
    process->manager->spawner->set_adj(process->manager->spawner, process->sequence, priority->adj);
}

static void priority_on_write_timer(Timer *timer) {
    priority_flush(CONTAINER_OF(timer, Process, priority.write_timer));
}

void priority_init(Process *process) {
    process->priority = (Priority){.adj = ADJ_IDLE, .written_adj = ADJ_NONE};
    timer_init(&process->priority.write_timer, process->manager->context->clock, priority_on_write_timer);
}

void priority_deinit(Process *process) {
    Priority *priority = &process->priority;

    while (priority->borrowed)
        loan_set_host(priority->borrowed, NULL);

    /* The record that holds such a loan hears of its client's death a little later. */
    while (priority->lent) {
        Loan *loan = priority->lent;

        DL_DELETE2(priority->lent, loan, client_prev, client_next);
        loan->client = NULL;
        loan->best = ADJ_NONE;
        if (loan->host)
            priority_update(loan->host);
    }
    timer_stop(&priority->write_timer);
}

const char *priority_state_name(const Process *process) {
    static const struct {
        int adj;
        const char *name;
    } states[] = {
        {ADJ_PERSISTENT, "persistent"},   {ADJ_FOREGROUND, "foreground"}, {ADJ_VISIBLE, "visible"},
        {ADJ_PERCEPTIBLE, "perceptible"}, {ADJ_SERVICE, "service"},       {ADJ_PREVIOUS, "previous"},
        {ADJ_CACHED, "background"},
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
        priority_update(old_host);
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
