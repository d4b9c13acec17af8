/* Each client is a process. A step is a stretch of time in which they all call as fast as they can. */

#include <stdio.h>

#include "base/util.h"
#include "tests/bench/histogram.h"
#include "tests/bench/link.h"
#include "tests/bench/spawn.h"

#define N_CLIENTS 16
#define STRETCH_MS 600
/* For every client to hear of the start. */
#define LEAD_TIME (20 * NS_PER_MS)

typedef struct Crowd Crowd;

typedef struct Client {
    Crowd *crowd;
    Agent agent;
    Histogram times;
} Client;

/* In shared memory. */
struct Crowd {
    Link *link; /* each client has its own copy */
    uint64_t start, end;
    bool is_warm;           /* the contest's first step counts for nothing */
    Histogram least_shares; /* of each stretch, in percent of an equal share */
    Client clients[N_CLIENTS];
};

static int client_call(void *userdata, Sample *sample, AmError *error) {
    Client *client = userdata;
    const Crowd *crowd = client->crowd;

    sleep_until(crowd->start);
    for (sample->operations = 0;; sample->operations++) {
        Sample call;
        const int r = link_call(crowd->link, &call, error);

        if (r < 0)
            return r;
        if (crowd->is_warm)
            histogram_add(&client->times, call.value);
        if (now_ns() > crowd->end)
            return 0;
    }
}

static int crowd_call(void *userdata, Sample *sample, AmError *error) {
    Crowd *crowd = userdata;
    uint64_t total = 0, least = UINT64_MAX;
    int r = 0;

    crowd->start = now_ns() + LEAD_TIME;
    crowd->end = crowd->start + bench_steps(crowd->link->bench, STRETCH_MS) * NS_PER_MS;
    for (size_t i = 0; r >= 0 && i < N_CLIENTS; i++)
        r = agent_begin(&crowd->clients[i].agent, client_call, &crowd->clients[i], error);
    for (size_t i = 0; r >= 0 && i < N_CLIENTS; i++) {
        Sample calls = {0};

        r = agent_await(&crowd->clients[i].agent, &calls, error);
        total += calls.operations;
        least = MIN(least, calls.operations);
    }
    if (r < 0)
        return r;

    /* Each client has also made a call that ended too late for the rate. */
    sample->operations = total + N_CLIENTS;
    sample->value = total * NS_PER_SEC / (crowd->end - crowd->start);
    if (crowd->is_warm)
        histogram_add(&crowd->least_shares, 100 * least * N_CLIENTS / MAX(total, 1));
    crowd->is_warm = true;
    return 0;
}

static int crowd_gather(Crowd *crowd, Bench *bench, const Transport *transport, Contender *contender, AmError *error) {
    int r = link_serve(bench, transport, SMALL_MESSAGE_SIZE, crowd_call, contender, error);

    if (r < 0 || !contender->step)
        return r;
    crowd->link = contender->userdata;
    contender->userdata = crowd;

    for (size_t i = 0; i < N_CLIENTS; i++) {
        Client *client = &crowd->clients[i];

        client->crowd = crowd;
        r = agent_start(&client->agent, error) ?: agent_run(&client->agent, link_connect, crowd->link, NULL, error);
        if (r < 0)
            return r;
        cast_add(&crowd->link->cast, client->agent.pid);
    }
    /* This completes the cast. */
    return link_connect(crowd->link, NULL, error);
}

/* Returns the least share of the worst stretch. */
static double crowd_publish(Crowd *crowd, Findings *findings, const char *transport) {
    Histogram *times = &crowd->clients[0].times;
    char name[sizeof(findings->figures[0].name)];

    for (size_t i = 1; i < N_CLIENTS; i++)
        histogram_merge(times, &crowd->clients[i].times);
    snprintf(name, sizeof(name), "%s: a call", transport);
    Figure *call = findings_add_figure(findings, name, UNIT_NS, histogram_percentile(times, 50));
    call->p99 = histogram_percentile(times, 99);
    call->samples = times->total;

    snprintf(name, sizeof(name), "%s: least share", transport);
    Figure *share = findings_add_figure(findings, name, UNIT_PERCENT, histogram_percentile(&crowd->least_shares, 50));
    share->lowest = histogram_percentile(&crowd->least_shares, 0);
    share->highest = histogram_percentile(&crowd->least_shares, 100);
    share->samples = crowd->least_shares.total;
    return share->lowest;
}

static int run(Bench *bench, AmError *error) {
    Crowd *crowds = shared_alloc(2 * sizeof(*crowds));
    Contender contenders[2];

    if (!crowds)
        return am_error_set_errno(error, ENOMEM, "%m");
    const int r = crowd_gather(&crowds[0], bench, &transport_amsd, &contenders[0], error)
                      ?: crowd_gather(&crowds[1], bench, &transport_broker, &contenders[1], error)
                      ?: contest_run(bench, UNIT_PER_SECOND, 1, contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;

    const double least_share = crowd_publish(&crowds[0], bench->findings, "amsd");
    crowd_publish(&crowds[1], bench->findings, "dbus-broker");
    findings_add_target(bench->findings, "times the total rate through dbus-broker", 1 / contenders[1].figure->ratio,
                        BOUND_AT_LEAST, 6);
    findings_add_target(bench->findings, "the slowest client's part of an equal share", least_share / 100,
                        BOUND_AT_LEAST, 0.5);
    return 0;
}

const Row row_crowd = {.name = "crowd", .title = "16 clients calling one service", .run = run};
