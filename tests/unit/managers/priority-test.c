#include <signal.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

#define OPEN_XML(name) PACKAGE_XML(name, "", "<service name='.S' exported='true'/>")
#define CHAIN 100

RIG_SUITE(priority);

/* org.a, org.b and org.c, each with a service S. */
static void install_three(void) {
    install(OPEN_XML("org.a"));
    install(OPEN_XML("org.b"));
    install(OPEN_XML("org.c"));
}

Test(priority, p3_it_follows_what_the_process_hosts) {
    rig_start(S);
    cr_assert_eq(rig_adj(APP), 500);
    rig_set_foreground(APP, S, true);
    cr_assert_eq(rig_adj(APP), 200);
    FakeBinding *binding = rig_bind(T, AM_BIND_AUTO_CREATE);
    cr_assert_eq(rig_adj(APP), 100);
    rig_unbind(binding);
    rig_set_foreground(APP, S, false);
    cr_assert_eq(rig_adj(APP), 500);
    rig_stop(S);
    cr_assert(rig_adj(APP) >= 900 && rig_adj(APP) <= 999);
}

Test(priority, p4_a_callback_lifts_it_to_the_foreground) {
    script.hang_at = CALLBACK_START;
    rig_start(S);
    cr_assert_eq(rig_adj(APP), 0);
    script.hang_at = CALLBACK_NONE;
    cr_assert_eq(rig_adj(APP), 500);
}

Test(priority, p4_a_started_service_loses_its_priority_after_thirty_idle_minutes_and_keeps_running) {
    rig_start(S);
    rig_advance(20 * MINUTES);
    rig_start(S);
    rig_advance(30 * MINUTES - 1);
    cr_assert_eq(rig_process(APP)->priority.adj, 500);
    rig_advance(1);
    cr_assert_eq(rig_process(APP)->priority.adj, 900);

    rig_advance(24 * 60 * MINUTES);
    rig_start(S);
    cr_assert_eq(rig_adj(APP), 500);
    cr_assert_eq(rig.n_spawns, 1);
}

Test(priority, p5_a_binding_lends_as_its_flags_say) {
    static const struct {
        AmBindFlags flags;
        int adj;
    } cases[] = {
        {0, 100},
        {AM_BIND_IMPORTANT, -800},
        {AM_BIND_ABOVE_CLIENT, -800},
        {AM_BIND_WAIVE_PRIORITY, 900},
        {AM_BIND_WAIVE_PRIORITY | AM_BIND_IMPORTANT, 900},
    };

    install("<manifest package='org.core'><application library='libx.so' persistent='true'/></manifest>");
    rig_run();
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        FakeBinding *binding = rig_bind_from("org.core", S, AM_BIND_AUTO_CREATE | cases[i].flags);

        cr_assert_eq(rig_adj(APP), cases[i].adj, "with the flags %#x", cases[i].flags);
        rig_unbind(binding);
    }
}

Test(priority, p5_it_flows_along_a_chain_until_a_link_dies) {
    install_three();
    rig_start("org.a/.S");
    rig_bind_from("org.a", "org.b/.S", AM_BIND_AUTO_CREATE);
    rig_bind_from("org.b", "org.c/.S", AM_BIND_AUTO_CREATE);
    cr_assert_eq(rig_adj("org.c"), 500);
    rig_set_foreground("org.a", "org.a/.S", true);
    cr_assert_eq(rig_adj("org.c"), 200);

    rig_signal("org.b", SIGKILL);
    cr_assert_eq(rig_adj("org.c"), ADJ_IDLE);
    rig_advance(AM_SEC);
    cr_assert_eq(rig_adj("org.b"), 200);
}

Test(priority, p5_a_cycle_does_not_hold_itself_up) {
    install_three();
    FakeBinding *outside = rig_bind("org.a/.S", AM_BIND_AUTO_CREATE | AM_BIND_IMPORTANT);
    rig_bind_from("org.a", "org.b/.S", AM_BIND_AUTO_CREATE | AM_BIND_IMPORTANT);
    rig_bind_from("org.b", "org.c/.S", AM_BIND_AUTO_CREATE);
    rig_bind_from("org.c", "org.a/.S", AM_BIND_AUTO_CREATE | AM_BIND_IMPORTANT);
    rig_bind_from("org.c", "org.c/.S", AM_BIND_AUTO_CREATE | AM_BIND_IMPORTANT);
    cr_assert(rig_adj("org.a") == 0 && rig_adj("org.b") == 0 && rig_adj("org.c") == 100);

    rig_unbind(outside);
    cr_assert(rig_adj("org.a") == 900 && rig_adj("org.b") == 900 && rig_adj("org.c") == 900);
    rig_start("org.c/.S");
    cr_assert(rig_adj("org.a") == 500 && rig_adj("org.b") == 500 && rig_adj("org.c") == 500);
}

static void on_acquired(UNUSED void *userdata, AmBinder *provider, UNUSED const AmError *error) {
    cr_assert_not_null(provider);
}

Test(priority, p6_a_provider_takes_its_clients_adj_and_keeps_700_for_twenty_seconds) {
    AM_AUTO(AmBinder) holder = am_binder_new(NULL, NULL);
    const ProviderRequest request = {.authority = "p", .holder = holder, .acquired = on_acquired};

    install(PACKAGE_XML("org.host", "", "<provider name='.P' authorities='p' exported='true'/>"));
    install("<manifest package='org.core'><application library='libx.so' persistent='true'/></manifest>");
    rig_start(S);
    const Caller service = rig_caller(APP), core = rig_caller("org.core");

    cr_assert_geq(providers_acquire(rig.providers, &service, &request, NULL), 0);
    cr_assert_eq(rig_adj("org.host"), 500);
    providers_release(rig.providers, holder);
    cr_assert_geq(providers_acquire(rig.providers, &core, &request, NULL), 0);
    cr_assert_eq(rig_adj("org.host"), 0);

    providers_release(rig.providers, holder);
    rig_advance(20 * AM_SEC - 1);
    cr_assert_eq(rig_process("org.host")->priority.adj, 700);
    rig_advance(1);
    cr_assert(rig_process("org.host")->idle);
}

typedef struct Link {
    Process *process;
    ProcessUse use;
    Loan loan; /* to the next */
} Link;

/* An update writes `new_adj` in each process that it visits. */
static size_t count_visits(Link *chain, size_t changed, int adj) {
    size_t visits = 0;

    for (size_t i = 0; i < CHAIN; i++)
        chain[i].process->priority.new_adj = INT32_MAX;
    process_use_set_adj(&chain[changed].use, adj);
    for (size_t i = 0; i < CHAIN; i++)
        visits += chain[i].process->priority.new_adj != INT32_MAX;
    return visits;
}

Test(priority, a_change_visits_only_the_processes_that_it_touches) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER};
    Link chain[CHAIN] = {0};

    for (size_t i = 0; i < CHAIN; i++) {
        AM_AUTO(char) name = text_format("p%zu", i);

        chain[i].process = rig_spawn(name);
        process_use_begin(&chain[i].use, &ops, chain[i].process, ADJ_CACHED);
        loan_init(&chain[i].loan, chain[i].process, ADJ_VISIBLE);
        if (i > 0)
            loan_set_host(&chain[i - 1].loan, chain[i].process);
    }

    cr_expect_eq(count_visits(chain, CHAIN - 3, ADJ_SERVICE), 3);
    cr_expect_eq(count_visits(chain, 10, ADJ_PERCEPTIBLE), CHAIN - 10);
    cr_expect_eq(count_visits(chain, 0, ADJ_SERVICE), 10, "a fall stops where the adj is lower already");
    cr_expect_eq(count_visits(chain, 0, ADJ_CACHED), 10, "and so does a rise");
    cr_expect_eq(count_visits(chain, 50, ADJ_SERVICE), 1, "this changes no adj");
    cr_expect_eq(count_visits(chain, 10, ADJ_CACHED), CHAIN - 10);
    cr_expect(chain[49].process->priority.adj == 900 && chain[50].process->priority.adj == 500);

    for (size_t i = 0; i < CHAIN; i++) {
        loan_deinit(&chain[i].loan);
        process_use_end(&chain[i].use);
    }
}
