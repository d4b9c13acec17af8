/* The invariants. The fakes check the order of the callbacks themselves. */

#include "amsd/process/work.h"
#include "amsd/service/service.h"
#include "amsd/store/service-table.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/model.h"

#define MAX_PROCESSES 16

/* One acknowledged start, as its sender and the apps have seen it. */
typedef struct Debt {
    int32_t serial; /* in its intent */
    const Target *target;
    bool waiting;          /* for amsd's answer */
    bool owed;             /* an on_start is */
    bool excused;          /* it may still come, but need not */
    bool closed;           /* it may not come again */
    const FakeApp *holder; /* in which it is under way, or waits to be retired */
    int32_t id;
    uint32_t deliveries, interruptions, completions;
    struct Debt *prev, *next;
} Debt;

Tally tally;
static Debt *debts;
static int32_t last_serial;

static Debt *debt_of(const Errand *errand) {
    Debt *debt = NULL;

    if (errand->callback == CALLBACK_START && errand->intent)
        DL_SEARCH_SCALAR(debts, debt, serial, am_intent_get_int32(errand->intent, "serial", 0));
    return debt;
}

static void debt_free(Debt *debt) {
    DL_DELETE(debts, debt);
    free(debt);
}

static void on_answer(void *userdata, UNUSED const char *name, const AmError *error) {
    Debt *debt = userdata;

    RIG_CHECK(debt->waiting);
    debt->waiting = false;
    debt->excused |= error != NULL;
}

void model_start(const Caller *caller, const Target *target, bool foreground, bool wait) {
    AM_AUTO(AmIntent) intent = rig_intent(target->name);
    Debt *debt = malloc(sizeof(*debt));
    const StartRequest request = {
        .intent = intent, .foreground = foreground, .created = wait ? on_answer : NULL, .userdata = debt};
    const char *name;

    RIG_CHECK(debt && am_intent_put_int32(intent, "serial", ++last_serial) >= 0);
    *debt = (Debt){.serial = last_serial, .target = target, .waiting = wait, .owed = true};
    DL_APPEND(debts, debt);

    const int r = active_services_start(rig.services, caller, &request, &name, NULL);
    RIG_CHECK(r >= 0 || (r == -EHOSTDOWN && !caller_is_admin(caller)) || (r == -EAGAIN && script.spawn_fails));
    if (r < 0)
        debt_free(debt);
}

void model_retire(const Target *target, int32_t last_id) {
    for (Debt *debt = debts; debt; debt = debt->next)
        if (debt->target == target && debt->deliveries > 0 && debt->id <= last_id)
            debt->excused = true;
}

void model_cancel(const Target *target) {
    for (Debt *debt = debts; debt; debt = debt->next)
        if (debt->target == target)
            debt->excused = true;
}

void model_restarted(void) {
    for (const Debt *debt = debts; debt; debt = debt->next)
        RIG_CHECK(!debt->waiting);
}

static void on_begin(FakeApp *app, const Errand *errand) {
    Debt *debt = debt_of(errand);

    tally.rebinds += errand->callback == CALLBACK_REBIND;
    tally.idle_endings += errand->callback == CALLBACK_TERMINATE && !strstr(app->name, ":isolated:");
    if (errand->callback == CALLBACK_CREATE && strstr(app->name, ":isolated:"))
        RIG_CHECK(app->n_created == 0);
    if (!debt)
        return;

    RIG_CHECK(!debt->closed && !debt->holder);
    RIG_CHECK(debt->deliveries == 0 || errand->flags != 0);
    tally.delivered++;
    tally.repeated += debt->deliveries++ > 0;
    debt->holder = app;
    debt->id = errand->number;
}

/* What a new amsd cannot know about a start, it may repeat or, once on_start has returned, take for done. */
static void on_return(FakeApp *app, const Errand *errand) {
    Debt *debt = debt_of(errand);

    if (!debt)
        return;
    debt->owed = false;
    debt->interruptions = 0;
    debt->excused |= app->stage != FAKE_ATTACHED || script.start_mode != AM_START_REDELIVER_INTENT ||
                     ++debt->completions >= rig.context.config.max_start_completions;
    debt->closed = app->stage == FAKE_ATTACHED && script.start_mode != AM_START_REDELIVER_INTENT;
}

static void on_death(FakeApp *app) {
    const Process *process = rig_process(app->name);

    tally.hangs += process && process->exit.reason == EXIT_REASON_ANR;
    if (process && process->exit.reason == EXIT_REASON_LOW_MEMORY) {
        tally.pressure_endings++;
        for (const FakeService *service = app->services; service; service = service->next)
            RIG_CHECK(service->failed);
        for (const Errand *errand = app->errands; errand; errand = errand->next)
            RIG_CHECK(errand->callback == CALLBACK_TRIM);
    }

    for (Debt *debt = debts; debt; debt = debt->next) {
        if (debt->holder != app)
            continue;
        debt->excused |= debt->owed && ++debt->interruptions >= rig.context.config.max_start_attempts;
        debt->holder = NULL;
        debt->owed = true;
    }
}

void model_init(void) {
    script.on_begin = on_begin;
    script.on_return = on_return;
    script.on_death = on_death;
}

void model_deinit(void) {
    while (debts)
        debt_free(debts);
}

static Service *service_of(const FakeBinding *binding) {
    return service_find(rig.services, am_component_name_to_string(am_intent_get_component(binding->intent)));
}

static bool binding_is_known(const FakeBinding *binding) {
    return !binding->died && !binding->forgotten;
}

static void check_service(const Service *service) {
    uint32_t n_auto_create = 0, n_bindings = 0, n_starts = 0;

    for (const FakeBinding *binding = fake_bindings; binding; binding = binding->next)
        if (binding_is_known(binding) && service_of(binding) == service) {
            n_bindings++;
            n_auto_create += !!(binding->flags & AM_BIND_AUTO_CREATE);
        }
    for (const Start *start = service->starts; start; start = start->next)
        n_starts++;

    const bool wanted = service->started || n_auto_create > 0 || service->restate_timer.armed;
    RIG_CHECK(n_auto_create == service->n_auto_create && n_starts == service->n_starts);
    RIG_CHECK(service->started || n_starts == 0);
    RIG_CHECK(wanted == (service->state != SERVICE_DOWN));
    RIG_CHECK(wanted || n_bindings > 0 || service->given_up);
    RIG_CHECK(service->restart_timer.armed == (service->state == SERVICE_RESTARTING));
    RIG_CHECK(!service->use.process == (service->state == SERVICE_DOWN || service->state == SERVICE_RESTARTING));
}

static void check_records(void) {
    uint32_t n_bindings = 0;

    for (const FakeBinding *binding = fake_bindings; binding; binding = binding->next) {
        RIG_CHECK(binding_is_known(binding) == !!binding_find(rig.services, binding->endpoint));
        n_bindings += binding_is_known(binding);
    }
    RIG_CHECK(HASH_COUNT(rig.services->by_endpoint) == n_bindings);

    for (const Service *service = rig.services->by_name; service; service = service->hh.next)
        check_service(service);
    for (const Process *process = rig.processes->by_sequence; process; process = process->by_sequence.next) {
        const FakeApp *app = fake_app_find(process->name);

        RIG_CHECK(app && app->sequence == process->sequence);
    }
    for (const FakeApp *app = fake_apps; app; app = app->next)
        RIG_CHECK(app->stage == FAKE_DEAD || rig_process(app->name)->sequence == app->sequence);
}

static int naive_own_adj(const Process *process) {
    int adj = process->state == PROCESS_STARTING ? 0 : ADJ_IDLE;

    for (const Work *work = process->works; work; work = work->next)
        if (!text_equal(work->callback, "on_trim_memory"))
            adj = 0;
    for (const Service *service = rig.services->by_name; service; service = service->hh.next)
        if (service->use.process == process)
            adj = MIN(adj, service->foreground ? 200 : service->started && service->idle_timer.armed ? 500 : 900);
    for (const ProcessUse *use = process->uses; use; use = use->next)
        if (use->adj == ADJ_PERSISTENT)
            adj = -800;
    return adj;
}

typedef struct Ranking {
    const Process *processes[MAX_PROCESSES];
    int adjs[MAX_PROCESSES];
    size_t count;
} Ranking;

static int *ranking_find(Ranking *ranking, const Process *process) {
    for (size_t i = 0; i < ranking->count; i++)
        if (ranking->processes[i] == process)
            return &ranking->adjs[i];
    return NULL;
}

static bool ranking_lend(Ranking *ranking, const FakeBinding *binding) {
    if (!binding_is_known(binding) || (binding->flags & AM_BIND_WAIVE_PRIORITY))
        return false;

    int *host = ranking_find(ranking, service_of(binding)->use.process);
    const int *client = ranking_find(ranking, process_manager_find_caller(rig.processes, &binding->caller));
    if (!host || (binding->caller.package && !client))
        return false;

    const int lent = MAX(client ? *client : 0, binding->flags & AM_BIND_IMPORTANT ? -1000 : 100);
    const bool falls = lent < *host;
    *host = MIN(*host, lent);
    tally.lent += falls && client;
    return falls;
}

static void check_priorities(void) {
    Ranking ranking = {0};
    size_t n_idle = 0;

    for (const Process *process = rig.processes->by_sequence; process; process = process->by_sequence.next) {
        RIG_CHECK(ranking.count < MAX_PROCESSES);
        ranking.processes[ranking.count] = process;
        ranking.adjs[ranking.count++] = naive_own_adj(process);
    }
    for (bool changed = true; changed;) {
        changed = false;
        for (const FakeBinding *binding = fake_bindings; binding; binding = binding->next)
            changed |= ranking_lend(&ranking, binding);
    }

    for (size_t i = 0; i < ranking.count; i++) {
        const Process *process = ranking.processes[i];

        if (process->priority.adj != ranking.adjs[i])
            RIG_FAIL("%s has the adj %d in place of %d", process->name, process->priority.adj, ranking.adjs[i]);
        RIG_CHECK(process->idle == (process->state == PROCESS_RUNNING && ranking.adjs[i] == ADJ_IDLE));
        n_idle += process->idle;
    }
    RIG_CHECK(rig.processes->n_idle == n_idle);
}

void model_check(void) {
    static bool was_given_up[N_TARGETS];

    for (size_t i = 0; i < N_TARGETS; i++) {
        const Service *service = service_find(rig.services, targets[i].name);
        const bool given_up = service && service->given_up;

        tally.given_up += given_up && !was_given_up[i];
        was_given_up[i] = given_up;
        if (given_up)
            model_cancel(&targets[i]);
    }
    check_records();
    check_priorities();
}

static int check_row(void *userdata, const ServiceRow *row, const StartRow *start, UNUSED AmError *error) {
    const Service *service = service_find(rig.services, row->name);
    const Start *twin = NULL;

    RIG_CHECK(service && service->started && row->last_start_id == service->last_start_id);
    if (start)
        DL_SEARCH_SCALAR(service->starts, twin, id, start->id);
    RIG_CHECK(!start || twin);
    --*(int *)userdata;
    return 0;
}

static void check_store(void) {
    int n_rows = 0;

    for (const Service *service = rig.services->by_name; service; service = service->hh.next) {
        n_rows += service->started;
        for (const Start *start = service->starts; start; start = start->next)
            n_rows += start->intent != NULL;
    }
    RIG_CHECK(service_table_load(store, check_row, &n_rows, NULL) >= 0 && n_rows == 0);
}

static void check_binding_at_rest(const FakeBinding *binding) {
    const Service *service = service_of(binding);
    const Process *host = service->use.process;
    const FakeService *instance = host ? fake_app_find_service(fake_app_find(host->name), service->name) : NULL;
    const PublishedBinder *published = instance ? fake_service_find_published(instance, binding->intent) : NULL;

    RIG_CHECK(instance || !(binding->flags & AM_BIND_AUTO_CREATE));
    RIG_CHECK(instance ? published && binding->answered && binding->binder == published->binder : !binding->answered);
}

void model_check_at_rest(void) {
    Debt *debt, *next;

    model_check();
    check_store();
    for (size_t i = 0; i < N_TARGETS; i++) {
        const Service *service = service_find(rig.services, targets[i].name);
        const bool runs = fake_app_find_service(fake_app_find(targets[i].process), targets[i].name);

        RIG_CHECK(runs == (service && service->state != SERVICE_DOWN));
        RIG_CHECK(!runs || (service->state == SERVICE_RUNNING && !service->calls));
    }
    for (const FakeBinding *binding = fake_bindings; binding; binding = binding->next)
        if (!binding->died)
            check_binding_at_rest(binding);
    for (const FakeApp *app = fake_apps; app; app = app->next) {
        const Process *process = rig_process(app->name);

        RIG_CHECK(!process->works && (process->priority.write_timer.armed || app->adj == process->priority.adj));
    }

    DL_FOREACH_SAFE(debts, debt, next) {
        if (debt->waiting || (debt->owed && !debt->excused))
            RIG_FAIL("start %d of %s is %s", debt->serial, debt->target->name, debt->waiting ? "unanswered" : "lost");
        if (debt->excused)
            debt_free(debt);
    }
    tally.rests++;
}
