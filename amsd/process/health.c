#include "amsd/process/health.h"

#include <libapp/log.h>

#include "amsd/logs/own.h"
#include "amsd/store/process-table.h"
#include "base/text.h"

struct Health {
    char *name;
    char *package;
    char *last_cause;
    uint32_t deaths;
    bool bad;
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

static Health *health_add(ProcessManager *manager, const char *name, const char *package) {
    AM_AUTO(Health) health = calloc(1, sizeof(*health));

    if (!health || text_replace(&health->name, name) < 0 || text_replace(&health->package, package) < 0)
        return NULL;
    HASH_ADD_STR(manager->health, name, health);
    return HASH_ADDED(hh, health) ? AM_TAKE(health) : NULL;
}

static void health_forget(ProcessManager *manager, const char *name) {
    Health *health = health_find(manager, name);

    if (!health)
        return;
    HASH_DEL(manager->health, health);
    health_free(health);
}

static int health_restore_mark(void *userdata, const BadMarkRow *row, AmError *error) {
    ProcessManager *manager = userdata;
    Health *health = health_add(manager, row->name, row->package);
    AM_AUTO_ERROR(mark);

    if (!health || text_replace(&health->last_cause, row->last_cause) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    health->deaths = row->deaths;
    health->bad = true;

    /* It runs, so the mark was lifted at a time when the store could not be written. */
    if (process_manager_find(manager, row->name))
        health_lift_mark(manager, row->name);
    if (health_check(manager, row->name, &mark) < 0)
        am_log(AM_LOG_WARNING, "%s", am_error_message(&mark));
    return 0;
}

int health_restore(ProcessManager *manager, AmError *error) {
    return process_table_list_marks(manager->context->store, health_restore_mark, manager, error);
}

static void health_mark_bad(const Context *context, Health *health) {
    const BadMarkRow row = {health->name, health->package, health->deaths, health->last_cause};
    AM_AUTO_ERROR(error);

    health->bad = true;
    log_about(AM_LOG_ERROR, health->package, health->name, 0,
              "process %s has died %u times in a row, and is marked bad", health->name, health->deaths);
    if (process_table_add_mark(context->store, &row, &error) < 0)
        am_log(AM_LOG_WARNING, "the next amsd will not know that process %s is bad: %s", health->name,
               am_error_message(&error));
    event_log_emit(context->events, "process", health->name, "bad", 0, NULL);
}

/* Whether it lasted until amsd had no more use for it. */
static bool process_has_served(const Process *process) {
    return process->exit.reason == EXIT_REASON_OTHER || process->exit.reason == EXIT_REASON_LOW_MEMORY;
}

void health_note_death(ProcessManager *manager, const Process *process) {
    const Context *context = manager->context;

    /* A process that is needed only briefly, as an isolated one may be, never has a long run to show. */
    if (process_has_served(process) ||
        clock_now(context->clock) - process->start_time >= context->config.restart_reset_time)
        health_forget(manager, process->name);
    if (!process_exit_is_failure(process) || process->package->retired || process->package->persistent)
        return;

    Health *health = health_find(manager, process->name) ?: health_add(manager, process->name, process->package->name);
    if (!health)
        return;
    (void)text_replace(&health->last_cause, am_error_message(&process->exit.cause));
    if (++health->deaths >= context->config.max_deaths)
        health_mark_bad(context, health);
}

int health_check(const ProcessManager *manager, const char *name, AmError *error) {
    const Health *health = health_find(manager, name);

    if (!health || !health->bad)
        return 0;
    return am_error_set_errno(error, EHOSTDOWN,
                              "process %s is marked bad after %u deaths in a row (the last: %s); start one of its "
                              "components with amctl, or install %s again",
                              name, health->deaths, health->last_cause ?: "unknown", health->package);
}

void health_lift_mark(ProcessManager *manager, const char *name) {
    AM_AUTO_ERROR(error);

    if (health_check(manager, name, NULL) >= 0)
        return;
    if (process_table_delete_mark(manager->context->store, name, &error) < 0)
        am_log(AM_LOG_WARNING, "the next amsd may still take process %s for bad: %s", name, am_error_message(&error));
    health_forget(manager, name);
}

void health_forget_package(ProcessManager *manager, const char *package) {
    Health *health, *next;

    HASH_ITER(hh, manager->health, health, next)
        if (!package || text_equal(health->package, package))
            health_forget(manager, health->name);
}
