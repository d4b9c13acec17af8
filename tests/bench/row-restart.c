/* The same apps are started one after another, or outlive their daemon. This process has each of them bound. */

#include "base/util.h"
#include "tests/bench/contest.h"
#include "tests/bench/rig.h"
#include "tests/bench/spawn.h"

#define N_APPS 100
/* For what follows an attach, such as the restating of bindings. */
#define PAUSE (100 * NS_PER_MS)

typedef struct Fleet {
    Rig rig;
    size_t size;
    Grip grips[N_APPS];
} Fleet;

static int fleet_bind(Fleet *fleet, AmError *error) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < fleet->size; i++)
        r = fleet->grips[i].connection ? 0 : grip_take(&fleet->grips[i], i, error);
    return r;
}

static int fleet_restart(void *userdata, Sample *sample, AmError *error) {
    Fleet *fleet = userdata;
    Sample restart = {0};

    const int r = fleet_bind(fleet, error) ?: rig_restart(&fleet->rig, &restart, error);
    sample->value = restart.value;
    sleep_for(PAUSE);
    return r;
}

static int fleet_start_cold(void *userdata, Sample *sample, AmError *error) {
    Fleet *fleet = userdata;
    int r = 0;

    for (size_t i = 0; i < fleet->size; i++)
        grip_release(&fleet->grips[i]);
    for (size_t i = 0; r >= 0 && i < fleet->size; i++)
        r = app_end(i, error);
    if (r < 0)
        return r;

    sleep_for(PAUSE);
    const uint64_t start = now_ns();
    r = fleet_bind(fleet, error);
    sample->value = now_ns() - start;
    sleep_for(PAUSE);
    return r;
}

static int run(Bench *bench, AmError *error) {
    Fleet fleet = {.size = bench_size(bench, N_APPS)};
    Contender contenders[] = {
        {.name = "from the kill until all are attached", .step = fleet_restart, .userdata = &fleet},
        {.name = "100 cold starts", .is_peer = true, .step = fleet_start_cold, .userdata = &fleet},
    };

    const int r = rig_start(&fleet.rig, bench, fleet.size, error)
                      ?: contest_run(bench, UNIT_NS, 1, contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "time, as a multiple of 100 cold starts", 1 / contenders[1].figure->ratio,
                        BOUND_AT_MOST, 1);
    return 0;
}

const Row row_restart = {.name = "restart", .title = "a restart of the daemon with 100 apps running", .run = run};
