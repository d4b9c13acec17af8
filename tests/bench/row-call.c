/* The rows in which one client calls one server and waits for each reply. */

#include <sched.h>

#include "base/util.h"
#include "tests/bench/link.h"
#include "tests/bench/spawn.h"

#define SPARSE_INTERVAL (10 * NS_PER_MS)
#define FASTER_THAN_BROKER "times faster than through dbus-broker"

typedef struct Calls {
    const Figure *amsd, *broker, *futex;
} Calls;

/* `speed_up` is the target that all these rows have. */
static int calls_measure(Bench *bench, size_t size, StepFn step, size_t steps, double speed_up, Calls *ret,
                         AmError *error) {
    static const Transport *const transports[] = {&transport_amsd, &transport_broker, &transport_futex,
                                                  &transport_direct, &transport_socket};
    Contender contenders[ARRAY_SIZE(transports)];
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(transports); i++)
        r = link_open(bench, transports[i], size, step, &contenders[i], error);
    if (r >= 0)
        r = contest_run(bench, UNIT_NS, bench_steps(bench, steps), contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;

    *ret = (Calls){.amsd = contenders[0].figure, .broker = contenders[1].figure, .futex = contenders[2].figure};
    findings_add_target(bench->findings, FASTER_THAN_BROKER, ret->broker->ratio, BOUND_AT_LEAST, speed_up);
    return 0;
}

static int run_call(Bench *bench, AmError *error) {
    Calls calls;

    const int r = calls_measure(bench, SMALL_MESSAGE_SIZE, link_call, 5000, 20, &calls, error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "p99, as a multiple of dbus-broker's", calls.amsd->p99 / calls.broker->p99,
                        BOUND_AT_MOST, 1);
    findings_add_target(bench->findings, "CPU, as a multiple of dbus-broker's", calls.amsd->cpu / calls.broker->cpu,
                        BOUND_AT_MOST, 0.25);
    return 0;
}

/* Every process that is started later inherits the one CPU. */
static int run_one_cpu(Bench *bench, AmError *error) {
    const int cpu = sched_getcpu();
    cpu_set_t cpus = {0};
    Calls calls;

    CPU_SET(MAX(cpu, 0), &cpus);
    if (sched_setaffinity(0, sizeof(cpus), &cpus) < 0)
        return am_error_set_errno(error, errno, "cannot keep to CPU %d: %m", cpu);

    const int r = calls_measure(bench, SMALL_MESSAGE_SIZE, link_call, 5000, 7, &calls, error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "time, as a multiple of the futex's", 1 / calls.futex->ratio, BOUND_AT_MOST,
                        1.5);
    return 0;
}

static int call_after_pause(void *userdata, Sample *sample, AmError *error) {
    sleep_for(SPARSE_INTERVAL);
    return link_call(userdata, sample, error);
}

static int run_sparse(Bench *bench, AmError *error) {
    Calls calls;

    const int r = calls_measure(bench, SMALL_MESSAGE_SIZE, call_after_pause, 30, 2, &calls, error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "CPU, as a multiple of dbus-broker's", calls.amsd->cpu / calls.broker->cpu,
                        BOUND_UNDER, 1);
    return 0;
}

static int run_64k(Bench *bench, AmError *error) {
    return calls_measure(bench, 64 << 10, link_call, 1000, 8, &(Calls){0}, error);
}

static int run_1m(Bench *bench, AmError *error) {
    return calls_measure(bench, 1 << 20, link_call, 100, 2, &(Calls){0}, error);
}

const Row row_call = {.name = "call", .title = "a call of 64 B, back to back", .run = run_call};
const Row row_one_cpu = {.name = "one-cpu", .title = "a call of 64 B, all on one CPU", .run = run_one_cpu};
const Row row_sparse = {.name = "sparse", .title = "a call of 64 B every 10 ms", .run = run_sparse};
const Row row_64k = {.name = "64k", .title = "a call of 64 KiB", .run = run_64k};
const Row row_1m = {.name = "1m", .title = "a call of 1 MiB", .run = run_1m};
