/* Random requests, deaths and delays, with the apps acting one small step at a time in between.
 *
 *     AMS_TEST_SEED=7 tests/unit/managers/managers.test --filter 'model/?*'
 *
 * AMS_DEBUG=1 prints each move and each event. */

#include <inttypes.h>
#include <libapp/log.h>
#include <signal.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/model.h"

#define DEFAULT_SEED 1
/* Four in five are starts, stops, binds, unbinds, deaths and timeouts. The apps' own steps come on top. */
#define N_MOVES 130000
#define MAX_BINDINGS 24

#define OPEN(name, attributes) "<service name='." name "' exported='true' " attributes "/>"

const Target targets[N_TARGETS] = {
    {"org.a/.S", "org.a", "org.a"},
    {"org.a/.T", "org.a", "org.a"},
    {"org.a/.Outer$Inner", "org.a", "org.a:x"},
    {"org.b/.S", "org.b", "org.b"},
    {"org.b/.T", "org.b", "org.b:isolated:org.b.T"},
    {"org.c/.S", "org.c", "org.c"},
    {"org.c/.T", "org.c", "org.c:x"},
};

static const char *const manifests[] = {
    PACKAGE_XML("org.a", "", OPEN("S", "") OPEN("T", "") OPEN("Outer$Inner", "process=':x'")),
    PACKAGE_XML("org.b", "", OPEN("S", "") OPEN("T", "isolatedProcess='true'")),
    "<manifest package='org.c'><application library='libx.so' name='.App' persistent='true'>" OPEN("S", "")
        OPEN("T", "process=':x'") "</application></manifest>",
};

static uint64_t random_state;

/* SplitMix64. */
static uint32_t below(size_t bound) {
    uint64_t z = random_state += UINT64_C(0x9e3779b97f4a7c15);

    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return (uint32_t)((z ^ (z >> 31)) % bound);
}

static bool one_in(uint32_t n) {
    return below(n) == 0;
}

static const Target *any_target(void) {
    const Target *target = &targets[below(N_TARGETS)];

    am_log(AM_LOG_DEBUG, "    of %s", target->name);
    return target;
}

/* These two give NULL where there is none. */
static FakeApp *any_app(void) {
    FakeApp *chosen = NULL;
    size_t count = 0;

    for (FakeApp *app = fake_apps; app; app = app->next)
        if (below(++count) == 0)
            chosen = app;
    return chosen;
}

static FakeBinding *any_binding(size_t *ret_count) {
    FakeBinding *chosen = NULL;

    *ret_count = 0;
    for (FakeBinding *binding = fake_bindings; binding; binding = binding->next)
        if (below(++*ret_count) == 0)
            chosen = binding;
    return chosen;
}

static bool app_can_call(const FakeApp *app) {
    return app && app->stage != FAKE_UNFORKED && app->stage != FAKE_DEAD;
}

static Caller any_caller(void) {
    const FakeApp *app = one_in(4) ? NULL : any_app();

    if (!app_can_call(app))
        return one_in(4) ? rig_admin : rig_stranger;

    /* A binding keeps its caller for longer than a version of the package lasts. */
    Caller caller = fake_app_caller(app);
    for (size_t i = 0; i < N_TARGETS; i++)
        if (text_equal(targets[i].package, caller.package))
            caller.package = targets[i].package;
    return caller;
}

static void move_start(void) {
    const Caller caller = any_caller();
    const Target *target = any_target();
    const bool foreground = one_in(10);

    model_start(&caller, target, foreground, one_in(3));
}

static void stop(const Target *target) {
    AM_AUTO(AmIntent) intent = rig_intent(target->name);

    RIG_CHECK(active_services_stop(rig.services, &rig_stranger, intent, NULL) >= 0);
    model_cancel(target);
}

static void move_stop(void) {
    stop(any_target());
}

static void move_self(void) {
    const Target *target = any_target();
    const FakeApp *app = fake_app_find(target->process);
    FakeService *service = app_can_call(app) ? fake_app_find_service(app, target->name) : NULL;

    if (!service)
        return;
    const Caller caller = fake_app_caller(app);
    ServiceSnapshot *state = &service->state;
    const int32_t id = one_in(8) ? AM_ANY_START_ID : MAX(state->last_start_id - (int32_t)below(2), 0);

    if (one_in(4)) {
        state->foreground = !state->foreground;
        active_services_set_foreground(rig.services, &caller, target->name, state->token, state->foreground);
    } else if (active_services_stop_self(rig.services, &caller, target->name, state->token, id)) {
        model_cancel(target);
    } else {
        model_retire(target, id);
    }
}

static void move_bind(void) {
    static const AmBindFlags lending[] = {0, 0, AM_BIND_IMPORTANT, AM_BIND_WAIVE_PRIORITY};
    const Caller caller = any_caller();
    AM_AUTO(AmIntent) intent = rig_intent(any_target()->name);
    const AmBindFlags lend = lending[below(ARRAY_SIZE(lending))];
    AM_AUTO_ERROR(error);
    size_t count;

    any_binding(&count);
    RIG_CHECK(one_in(2) || am_intent_set_action(intent, "x") >= 0);
    if (count < MAX_BINDINGS && !fake_bind(&caller, intent, lend | (one_in(3) ? 0 : AM_BIND_AUTO_CREATE), &error))
        RIG_CHECK(error.result == -EHOSTDOWN || script.spawn_fails);
}

static void move_unbind(void) {
    size_t count;
    FakeBinding *binding = any_binding(&count);

    if (binding)
        fake_unbind(binding);
}

static void move_death(void) {
    FakeApp *app = any_app();

    if (app_can_call(app))
        fake_app_die(app, one_in(2) ? SIGSEGV : SIGKILL);
}

/* Only the timers run, so every app that has something to do is slow. */
static void move_time(void) {
    static const uint64_t spans[] = {AM_MSEC, 10 * AM_MSEC, 100 * AM_MSEC, AM_SEC, AM_SEC, 5 * AM_SEC};
    const uint64_t end = rig.clock.now + (one_in(40) ? 25 * AM_SEC : spans[below(ARRAY_SIZE(spans))]);

    while (fake_clock_step(&rig.clock, end))
        model_check();
}

static void move_suspend(void) {
    rig.clock.now += 5 * MINUTES;
}

static void move_kill(void) {
    process_manager_kill_background(rig.processes, registry_find_package(registry, any_target()->package));
}

static void move_force_stop(void) {
    const char *package = any_target()->package;

    process_manager_force_stop(rig.processes, registry_find_package(registry, package));
    for (size_t i = 0; i < N_TARGETS; i++)
        if (text_equal(targets[i].package, package))
            model_cancel(&targets[i]);
}

static void move_pressure(void) {
    process_manager_relieve_memory(rig.processes);
}

static void move_upgrade(void) {
    install(manifests[below(ARRAY_SIZE(manifests))]);
}

static void move_restart(void) {
    rig_restart();
    model_restarted();
}

/* The old instance is left with its on_destroy still to come, which single moves seldom bring about. */
static void move_bounce(void) {
    const Target *target = any_target();

    stop(target);
    model_start(&rig_admin, target, false, false);
    if (one_in(2))
        move_restart();
}

static void script_calm_down(void) {
    script.fail_at = script.crash_at = script.crash_after = CALLBACK_NONE;
    script.spawn_fails = false;
}

static Callback any_callback(void) {
    return (Callback)(CALLBACK_SET_UP + below(CALLBACK_DESTROY));
}

static void move_script(void) {
    script_calm_down();
    script.start_mode = (AmStartMode)below(AM_START_REDELIVER_INTENT + 1);
    script.wants_rebind = one_in(2);
    script.null_binder = one_in(8);
    script.spawn_fails = one_in(30);
    if (one_in(8))
        script.fail_at = one_in(4) ? CALLBACK_APPLICATION : CALLBACK_CREATE;
    if (one_in(10))
        script.crash_at = any_callback();
    if (one_in(20))
        script.crash_after = any_callback();
}

/* The apps go on as they are, however badly, for an hour. */
static void move_neglect(void) {
    rig_advance(60 * MINUTES);
}

static void move_rest(void) {
    script_calm_down();
    rig_advance(one_in(4) ? 31 * MINUTES : 6 * MINUTES);
    rig_clear_trace();
    model_check_at_rest();
    RIG_CHECK(registry_find_package(registry, "org.c")->stopped || fake_app_find("org.c"));
}

#define MOVE(name, weight) \
    { #name, move_##name, weight }

static const struct {
    const char *name;
    void (*make)(void);
    uint32_t weight;
} moves[] = {
    MOVE(start, 400),  MOVE(stop, 240),  MOVE(self, 200),  MOVE(bind, 340),      MOVE(unbind, 360),  MOVE(death, 80),
    MOVE(time, 200),   MOVE(suspend, 2), MOVE(kill, 30),   MOVE(force_stop, 16), MOVE(pressure, 40), MOVE(upgrade, 2),
    MOVE(restart, 16), MOVE(bounce, 20), MOVE(script, 50), MOVE(neglect, 2),     MOVE(rest, 18),
};

static void make_a_move(void) {
    uint32_t total = 0;
    size_t i = 0;

    for (size_t j = 0; j < ARRAY_SIZE(moves); j++)
        total += moves[j].weight;
    for (uint32_t lot = below(total); lot >= moves[i].weight; i++)
        lot -= moves[i].weight;
    am_log(AM_LOG_DEBUG, "%s%s", rig.label, moves[i].name);
    moves[i].make();
    model_check();
}

static void let_others_act(void) {
    for (uint32_t n = below(16); n > 0; n--) {
        size_t count;
        FakeBinding *binding = one_in(4) ? any_binding(&count) : NULL;
        FakeApp *app = binding ? NULL : any_app();

        if (binding ? fake_binding_step(binding) : app && fake_app_step(app))
            model_check();
    }
}

RIG_SUITE(model);

Test(model, no_invariant_breaks_in_over_a_hundred_thousand_random_moves) {
    const char *chosen = getenv("AMS_TEST_SEED");
    const uint64_t seed = random_state = chosen ? strtoull(chosen, NULL, 0) : DEFAULT_SEED;

    rig.context.config.max_idle_processes = 2;
    model_init();
    for (size_t i = 0; i < ARRAY_SIZE(manifests); i++)
        install(manifests[i]);

    for (int move = 1; move <= N_MOVES; move++) {
        snprintf(rig.label, sizeof(rig.label), "AMS_TEST_SEED=%" PRIu64 ", move %d: ", seed, move);
        make_a_move();
        let_others_act();
    }

    move_rest();
    while (fake_bindings)
        fake_unbind(fake_bindings);
    for (size_t i = 0; i < N_TARGETS; i++) {
        rig_stop(targets[i].name);
        model_cancel(&targets[i]);
    }
    rig_advance(11 * MINUTES);
    model_check_at_rest();
    RIG_CHECK(!fake_apps || (!fake_apps->next && fake_apps->package->persistent));
    model_deinit();

    cr_log_info("%u starts delivered, %u again; %u rebinds, %u given up, %u idle endings, %u for memory, %u hangs, "
                "%u rests",
                tally.delivered, tally.repeated, tally.rebinds, tally.given_up, tally.idle_endings,
                tally.pressure_endings, tally.hangs, tally.rests);
    RIG_CHECK(tally.repeated && tally.rebinds && tally.given_up && tally.idle_endings && tally.pressure_endings &&
              tally.hangs && tally.lent);
}
