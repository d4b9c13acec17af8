#include "amsd/process/health.h"

#include <libapp/log.h>

#include "base/text.h"

struct Health {
    char *name;
    char *package;
    char *last_cause;
    uint32_t deaths;
    UT_hash_handle hh;
};

static void health_free(Health *health) {
    free(health->last_cause);
    free(health->package);
    free(health->name);
    free(health);
}
AM_DEFINE_CLEANUP(Health, health_free);

static Health *health_find(const ProcessManager *manager, const char *name) {
    Health *health;

    HASH_FIND_STR(manager->health, name, health);
    return health;
}

static Health *health_add(ProcessManager *manager, const Process *process) {
    AM_AUTO(Health) health = calloc(1, sizeof(*health));

    if (!health || text_replace(&health->name, process->name) < 0 ||
        text_replace(&health->package, process->package->name) < 0)
        return NULL;
    HASH_ADD_STR(manager->health, name, health);
    return HASH_ADDED(hh, health) ? AM_TAKE(health) : NULL;
}

void health_note_death(ProcessManager *manager, const Process *process) {
    const Context *context = manager->context;

    if (clock_now(context->clock) - process->start_time >= context->config.restart_reset_time)
        health_forget(manager, process->name);
    if (!process_exit_is_failure(process) || process->package->retired || process->package->persistent)
        return;

    Health *health = health_find(manager, process->name) ?: health_add(manager, process);
    if (!health)
        return;
    (void)text_replace(&health->last_cause, am_error_message(&process->exit.cause));
    if (++health->deaths < context->config.max_deaths)
        return;

    am_log(AM_LOG_ERROR, "process %s has died %u times in a row, and is marked bad", process->name, health->deaths);
    event_log_emit(context->events, "process", process->name, "bad", 0, NULL);
}

int health_check(const ProcessManager *manager, const char *name, AmError *error) {
    const Health *health = health_find(manager, name);

    if (!health || health->deaths < manager->context->config.max_deaths)
        return 0;
    return am_error_set_errno(error, EHOSTDOWN,
                              "process %s is marked bad after %u deaths in a row (the last: %s); start one of its "
                              "components with amctl, or install %s again",
                              name, health->deaths, health->last_cause ?: "unknown", health->package);
}

void health_forget(ProcessManager *manager, const char *name) {
    Health *health = health_find(manager, name);

    if (!health)
        return;
    HASH_DEL(manager->health, health);
    health_free(health);
}

void health_forget_package(ProcessManager *manager, const char *package) {
    Health *health, *next;

    HASH_ITER(hh, manager->health, health, next)
        if (!package || text_equal(health->package, package))
            health_forget(manager, health->name);
}
