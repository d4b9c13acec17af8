/* The rows about an instance in which nothing happens. Its apps have each answered some calls; half of them are still
 * bound, and the others are cached. */

#include "base/util.h"
#include "bench/IBench.h"
#include "tests/bench/profiler.h"
#include "tests/bench/rig.h"
#include "tests/bench/spawn.h"

#define N_PACKAGES 100
#define N_APPS_OF_A_KIND 5
#define N_CALLS 100
/* Longer than a surplus binder thread stays. */
#define SETTLING_TIME (3 * NS_PER_SEC)
/* Longer than a service's callback may take, so that a timer which was left running for one shows. */
#define WATCH_MS 21000

typedef struct Idle {
    Rig rig;
    Grip grips[N_APPS_OF_A_KIND];
    Cast bound, cached;
} Idle;

static int app_exercise(Grip *grip, size_t package, Cast *cast, AmError *error) {
    int r = grip_take(grip, package, error);

    for (size_t i = 0; r >= 0 && i < N_CALLS; i++)
        r = ibench_identify(grip->binder, &grip->pid, error);
    cast_add(cast, grip->pid);
    return r;
}

static int idle_start_apps(Idle *idle, const Bench *bench, AmError *error) {
    const bool smoke = bench->options.effort == EFFORT_SMOKE;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < (smoke ? 1 : N_APPS_OF_A_KIND); i++) {
        Grip passing = {0};

        r = app_exercise(&idle->grips[i], 2 * i, &idle->bound, error)
                ?: app_exercise(&passing, 2 * i + 1, &idle->cached, error);
        grip_release(&passing);
    }
    if (r >= 0 && !smoke)
        sleep_for(SETTLING_TIME);
    return r;
}

static int apps_raise_to_largest(const Cast *apps, uint64_t *largest, AmError *error) {
    for (size_t i = 0; i < apps->count; i++) {
        Memory memory;
        const int r = cast_read_memory(&(Cast){1, {apps->pids[i]}}, &memory, error);

        if (r < 0)
            return r;
        *largest = MAX(*largest, memory.private);
    }
    return 0;
}

/* The daemon and the zygote, with its standby, are measured after one app has come and gone. A running one would take a
 * part of their pages off their account. */
static int run_memory(Bench *bench, AmError *error) {
    Findings *findings = bench->findings;
    uint64_t bound = 0, cached = 0;
    Memory memory = {0};
    Cast system = {0};
    Idle idle = {0};

    int r = rig_start(&idle.rig, bench, bench_size(bench, N_PACKAGES), error);
    if (r >= 0)
        r = app_bind_cold(&idle.rig, 0, &(Sample){0}, error);
    if (r >= 0)
        r = rig_add_to_cast(&idle.rig, &system, error) ?: rig_add_standby_to_cast(&idle.rig, &system, error) ?: cast_read_memory(&system, &memory, error);
    if (r >= 0)
        r = idle_start_apps(&idle, bench, error);
    if (r >= 0)
        r = apps_raise_to_largest(&idle.bound, &bound, error) ?: apps_raise_to_largest(&idle.cached, &cached, error);
    if (r < 0)
        return r;

    findings_add_figure(findings, "daemon and zygote: PSS", UNIT_KIB, (double)memory.proportional);
    findings_add_figure(findings, "daemon and zygote: private", UNIT_KIB, (double)memory.private);
    findings_add_figure(findings, "daemon and zygote: resident", UNIT_KIB, (double)memory.resident);
    findings_add_figure(findings, "the largest bound app: private", UNIT_KIB, (double)bound);
    findings_add_figure(findings, "the largest cached app: private", UNIT_KIB, (double)cached);
    findings_add_target(findings, "MiB of PSS in the daemon and the zygote", (double)memory.proportional / 1024,
                        BOUND_AT_MOST, 5);
    findings_add_target(findings, "KiB that are private to an idle app", (double)MAX(bound, cached), BOUND_AT_MOST,
                        300);
    return 0;
}

static int run_rest(Bench *bench, AmError *error) {
    static const char *const names[] = {"the daemon", "the zygote", "the bound apps", "the cached apps"};
    const size_t watch_ms = bench_steps(bench, WATCH_MS);
    Switches before[ARRAY_SIZE(names)], after;
    uint64_t total = 0;
    Cast system = {0};
    Idle idle = {0};

    int r = rig_start(&idle.rig, bench, bench_size(bench, N_PACKAGES), error)
                ?: idle_start_apps(&idle, bench, error) ?: rig_add_to_cast(&idle.rig, &system, error) ?: rig_add_standby_to_cast(&idle.rig, &system, error);
    const Cast casts[] = {{1, {system.pids[0]}}, {2, {system.pids[1], system.pids[2]}}, idle.bound, idle.cached};
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(casts); i++)
        r = cast_read_switches(&casts[i], &before[i], error);
    if (r < 0)
        return r;

    profiler_set_recording(true);
    sleep_for(watch_ms * NS_PER_MS);
    profiler_set_recording(false);

    for (size_t i = 0; i < ARRAY_SIZE(casts); i++) {
        r = cast_read_switches(&casts[i], &after, error);
        if (r < 0)
            return r;
        const uint64_t wake_ups = switches_since(&after, &before[i]);
        findings_add_figure(bench->findings, names[i], UNIT_COUNT, (double)wake_ups);
        total += wake_ups;
    }
    findings_add_target(bench->findings, "wake-ups", (double)total, BOUND_AT_MOST, 0);
    findings_add_note(bench->findings, "context switches of all threads in %.1f s", (double)watch_ms / 1000);
    return 0;
}

const Row row_memory = {.name = "memory", .title = "memory, with 100 packages", .run = run_memory};
const Row row_rest = {.name = "rest", .title = "wake-ups at rest", .run = run_rest};
