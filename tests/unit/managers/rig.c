#include "tests/unit/managers/rig.h"

#include <stdio.h>
#include <unistd.h>

#include "amsd/grants/grants.h"
#include "amsd/store/store-private.h"
#include "base/text.h"
#include "base/util.h"

/* More than any test needs at one instant; a manager that restarts something with no delay, for ever, gets here. */
#define MAX_ROUNDS 100000

Rig rig;
Caller rig_admin = {.pid = 10}, rig_stranger = {.pid = 20, .uid = 4242};

static void on_package(PackageEvent event, Package *package, UNUSED void *userdata) {
    grants_on_package(rig.context.grants, event, package);
    process_manager_on_package(rig.processes, event, package);
}

static void managers_start(void) {
    AM_AUTO_ERROR(error);

    if (process_manager_new(&rig.context, &fake_spawner, &rig.processes, &error) < 0 ||
        grants_new(&rig.context, rig.processes, ".", &rig.context.grants, &error) < 0 ||
        active_services_new(&rig.context, rig.processes, &rig.services, &error) < 0 ||
        broadcasts_new(&rig.context, rig.processes, &rig.broadcasts, &error) < 0)
        RIG_FAIL("%s", am_error_message(&error));
    rig.providers = providers_new(&rig.context, rig.processes);
    rig.residents = residents_new(rig.processes);
    RIG_CHECK(rig.providers && rig.residents);
}

static void managers_free(void) {
    residents_free(rig.residents);
    providers_free(rig.providers);
    broadcasts_free(rig.broadcasts);
    active_services_free(rig.services);
    grants_free(rig.context.grants);
    process_manager_free(rig.processes);
}

/* The model tests commit some hundred thousand times. */
static void move_store_into_memory(void) {
    sqlite3 *memory = NULL;

    RIG_CHECK(sqlite3_open(":memory:", &memory) == SQLITE_OK);
    sqlite3_backup *backup = sqlite3_backup_init(memory, "main", store->db, "main");
    RIG_CHECK(sqlite3_backup_step(backup, -1) == SQLITE_DONE && sqlite3_backup_finish(backup) == SQLITE_OK);
    store_disconnect(store);
    store->db = memory;
    RIG_CHECK(store_configure(store, NULL) >= 0);
}

void rig_set_up(void) {
    fixture_set_up();
    move_store_into_memory();

    rig_admin.uid = geteuid();
    fake_clock_init(&rig.clock);
    rig.context =
        (Context){.config = config_defaults(), .clock = &rig.clock.clock, .store = store, .registry = registry};
    rig.context.events = event_log_new(&rig.context.config);
    managers_start();
    registry_set_listener(registry, on_package, NULL);
    install(APP_XML);
}

/* Some managers can be freed only once their processes are gone. The second request to stop kills them. */
void rig_tear_down(void) {
    script = (Script){0};
    for (FakeApp *app = fake_apps; app; app = app->next)
        app->held = false;
    while (fake_bindings)
        fake_unbind(fake_bindings);
    process_manager_stop(rig.processes, NULL, NULL);
    process_manager_stop(rig.processes, NULL, NULL);
    rig_run();

    managers_free();
    cr_expect_null(fake_apps, "a process has outlived the stop");
    event_log_free(rig.context.events);
    fake_clock_deinit(&rig.clock);
    fixture_tear_down();
}

static bool rig_step(void) {
    FakeApp *app, *next_app;
    FakeBinding *binding, *next_binding;
    bool acted = false;

    if (fake_clock_step(&rig.clock, rig.clock.now))
        return true;
    DL_FOREACH_SAFE(fake_bindings, binding, next_binding)
        acted |= fake_binding_step(binding);
    DL_FOREACH_SAFE(fake_apps, app, next_app)
        acted |= !app->held && fake_app_step(app);
    return acted;
}

void rig_run(void) {
    for (unsigned rounds = 0; rig_step(); rounds++)
        RIG_CHECK(rounds < MAX_ROUNDS);
}

void rig_advance(uint64_t duration) {
    const uint64_t end = rig.clock.now + duration;

    do
        rig_run();
    while (fake_clock_step(&rig.clock, end));
}

void rig_restart(void) {
    managers_free();
    RIG_CHECK(rig.clock.n_timers == 0);
    fake_apps_orphan();
    fake_bindings_forget();
    /* An amsd takes time, and the tokens of the next are counted from the clock. */
    rig.clock.now += AM_MSEC;
    managers_start();
}

void rig_clear_trace(void) {
    rig.trace.text[0] = '\0';
}

AmIntent *rig_intent(const char *target) {
    const char *space = strchrnul(target, ' ');
    AM_AUTO(char) component = strndup(target, (size_t)(space - target));
    AmIntent *intent = NULL;

    RIG_CHECK(am_intent_new_for(component, &intent, NULL) >= 0);
    RIG_CHECK(!*space || am_intent_set_action(intent, space + 1) >= 0);
    return intent;
}

static void on_answer(void *userdata, UNUSED const char *name, const AmError *error) {
    Answer *answer = userdata;

    answer->count++;
    answer->result = error ? error->result : 0;
    snprintf(answer->message, sizeof(answer->message), "%s", error ? am_error_message(error) : "");
}

int rig_request_start(const Caller *caller, const char *target, Answer *answer, AmError *error) {
    AM_AUTO(AmIntent) intent = rig_intent(target);
    const StartRequest request = {.intent = intent, .created = answer ? on_answer : NULL, .userdata = answer};
    const char *name;

    return active_services_start(rig.services, caller, &request, &name, error);
}

FakeBinding *rig_request_bind(const Caller *caller, const char *target, AmBindFlags flags, AmError *error) {
    AM_AUTO(AmIntent) intent = rig_intent(target);

    return fake_bind(caller, intent, flags, error);
}

void rig_start(const char *target) {
    AM_AUTO_ERROR(error);

    if (rig_request_start(&rig_admin, target, NULL, &error) < 0)
        RIG_FAIL("%s", am_error_message(&error));
    rig_run();
}

bool rig_stop(const char *target) {
    AM_AUTO(AmIntent) intent = rig_intent(target);
    const int r = active_services_stop(rig.services, &rig_admin, intent, NULL);

    RIG_CHECK(r >= 0);
    rig_run();
    return r > 0;
}

static FakeBinding *bind_as(const Caller *caller, const char *target, AmBindFlags flags) {
    AM_AUTO_ERROR(error);
    FakeBinding *binding = rig_request_bind(caller, target, flags, &error);

    if (!binding)
        RIG_FAIL("%s", am_error_message(&error));
    rig_run();
    return binding;
}

FakeBinding *rig_bind(const char *target, AmBindFlags flags) {
    return bind_as(&rig_admin, target, flags);
}

void rig_unbind(FakeBinding *binding) {
    fake_unbind(binding);
    rig_run();
}

void rig_force_stop(const char *package) {
    process_manager_force_stop(rig.processes, registry_find_package(registry, package));
    rig_run();
}

static FakeApp *require_app(const char *process) {
    FakeApp *app = fake_app_find(process);

    if (!app)
        RIG_FAIL("there is no process %s", process);
    return app;
}

Caller rig_caller(const char *process) {
    return fake_app_caller(require_app(process));
}

FakeBinding *rig_bind_from(const char *process, const char *target, AmBindFlags flags) {
    const Caller caller = rig_caller(process);

    return bind_as(&caller, target, flags);
}

static FakeService *require_service(const char *process, const char *name) {
    FakeService *service = fake_app_find_service(require_app(process), name);

    if (!service)
        RIG_FAIL("%s does not run", name);
    return service;
}

bool rig_stop_self(const char *process, const char *service, int32_t start_id) {
    const Caller caller = rig_caller(process);
    const bool stopped = active_services_stop_self(rig.services, &caller, service,
                                                   require_service(process, service)->state.token, start_id);

    rig_run();
    return stopped;
}

void rig_set_foreground(const char *process, const char *service, bool foreground) {
    const Caller caller = rig_caller(process);
    ServiceSnapshot *state = &require_service(process, service)->state;

    state->foreground = foreground;
    active_services_set_foreground(rig.services, &caller, service, state->token, foreground);
    rig_run();
}

void rig_signal(const char *process, int signal) {
    fake_app_die(require_app(process), signal);
    rig_run();
}

Process *rig_process(const char *name) {
    return process_manager_find(rig.processes, name);
}

Process *rig_spawn(const char *name) {
    const Component component = {.package = registry_find_package(registry, APP), .process = (char *)name};
    Process *process = NULL;

    RIG_CHECK(process_manager_obtain(rig.processes, &component, false, &process, NULL) >= 0);
    rig_run();
    return process;
}

int rig_adj(const char *process) {
    rig_advance(5 * AM_MSEC);
    RIG_CHECK(require_app(process)->adj == rig_process(process)->priority.adj);
    return require_app(process)->adj;
}

static int keep_exit(void *userdata, const ExitRow *row) {
    static char description[512];

    snprintf(description, sizeof(description), "%s", row->description);
    *(ExitRow *)userdata = (ExitRow){.pid = row->pid,
                                     .reason = row->reason,
                                     .status = row->status,
                                     .signal = row->signal,
                                     .description = description};
    return 0;
}

ExitRow rig_last_exit(const char *package) {
    ExitRow row = {0};

    RIG_CHECK(process_table_list_exits(store, package, NULL, 1, keep_exit, &row, NULL) >= 0 && row.description);
    return row;
}

size_t rig_count_services(void) {
    AM_AUTO_CLEAR(ComponentStatusArray) statuses = {0};

    RIG_CHECK(active_services_list(rig.services, &statuses) >= 0);
    return statuses.count;
}
