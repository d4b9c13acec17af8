#include <signal.h>

#include "amsd/IActivityManager.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

Script script = {.start_mode = AM_START_STICKY, .next_pid = 1000};
FakeApp *fake_apps;

static FakeApp *app_find_sequence(int64_t sequence) {
    FakeApp *app;

    DL_SEARCH_SCALAR(fake_apps, app, sequence, sequence);
    return app;
}

FakeApp *fake_app_find(const char *name) {
    FakeApp *found = NULL;

    for (FakeApp *app = fake_apps; app; app = app->next)
        if (text_equal(app->name, name))
            found = app;
    return found;
}

Caller fake_app_caller(const FakeApp *app) {
    return (Caller){.pid = app->pid, .uid = app->package->uid, .package = app->package->name};
}

static void app_free(FakeApp *app) {
    DL_DELETE(fake_apps, app);
    fake_app_clear(app);
    package_unref(app->package);
    free(app->name);
    free(app);
}

void fake_app_die(FakeApp *app, int signal) {
    if (app->stage == FAKE_DEAD)
        return;
    if (script.on_death)
        script.on_death(app);
    app->stage = FAKE_DEAD;
    app->status = (ExitStatus){.kind = signal ? EXIT_KIND_SIGNAL : EXIT_KIND_STATUS, .value = signal};
    fake_bindings_orphan(app);
}

static void app_attach(FakeApp *app) {
    AM_AUTO(AmBinder) manager = process_manager_new_app_binder(rig.processes);

    app->stage = FAKE_ATTACHED;
    fake_caller = fake_app_caller(app);
    RIG_CHECK(iactivity_manager_attach_application(manager, app->sequence, app->thread, NULL) >= 0);
}

static void app_report_exit(FakeApp *app) {
    const FakeApp last = *app;

    app_free(app);
    fake_spawner.listener->exited(fake_spawner.userdata, last.sequence, last.status);
}

bool fake_app_step(FakeApp *app) {
    switch (app->stage) {
    case FAKE_UNFORKED:
        app->pid = script.next_pid++;
        app->stage = FAKE_LOADED;
        fake_spawner.listener->forked(fake_spawner.userdata, app->sequence, app->pid, "birth");
        break;
    case FAKE_LOADED:
        if (app->errands && app->errands->begun)
            return fake_app_work(app);
        if (script.never_attach)
            return false;
        app->stage = FAKE_RESTATED;
        fake_app_renew_thread(app);
        fake_app_restate(app);
        break;
    case FAKE_RESTATED:
        app_attach(app);
        break;
    case FAKE_ATTACHED:
        return fake_app_work(app);
    case FAKE_DEAD:
        if (!fake_transport_hang_up(app->thread))
            app_report_exit(app);
        break;
    }
    return true;
}

void fake_apps_orphan(void) {
    FakeApp *app, *next;

    DL_FOREACH_SAFE(fake_apps, app, next)
        if (app->stage == FAKE_UNFORKED || app->stage == FAKE_DEAD)
            app_free(app);
        else
            app->stage = FAKE_LOADED;
}

static int spawner_spawn(UNUSED Spawner *spawner, const SpawnRequest *request, AmError *error) {
    if (script.spawn_fails)
        return am_error_set_errno(error, EAGAIN, "cannot fork");
    RIG_CHECK(!app_find_sequence(request->sequence));

    FakeApp *app = malloc(sizeof(*app));
    RIG_CHECK(app);
    *app = (FakeApp){.sequence = request->sequence,
                     .name = strdup(request->process_name),
                     .package = package_ref((Package *)request->package),
                     .adj = ADJ_NONE};
    DL_APPEND(fake_apps, app);
    rig.n_spawns++;
    return 0;
}

static int spawner_adopt(UNUSED Spawner *spawner, int64_t sequence, pid_t pid, UNUSED const char *birth) {
    const FakeApp *app = app_find_sequence(sequence);

    return app && app->pid == pid ? 0 : -ESRCH;
}

static void spawner_kill(UNUSED Spawner *spawner, int64_t sequence) {
    FakeApp *app = app_find_sequence(sequence);

    RIG_CHECK(app);
    app->killed = true;
    fake_app_die(app, SIGKILL);
}

static void spawner_kill_hung(Spawner *spawner, int64_t sequence) {
    spawner_kill(spawner, sequence);
    app_find_sequence(sequence)->killed_as_hung = true;
}

static void spawner_set_adj(UNUSED Spawner *spawner, int64_t sequence, int adj) {
    FakeApp *app = app_find_sequence(sequence);

    RIG_CHECK(app);
    app->adj = adj;
}

static void spawner_flush(UNUSED Spawner *spawner) {
}

Spawner fake_spawner = {
    .spawn = spawner_spawn,
    .adopt = spawner_adopt,
    .kill = spawner_kill,
    .kill_hung = spawner_kill_hung,
    .set_adj = spawner_set_adj,
    .flush = spawner_flush,
};
