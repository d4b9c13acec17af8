#include <inttypes.h>

#include "base/util.h"
#include "tests/bench/link.h"
#include "tests/bench/work.h"

/* amsd refuses a sender that is too far ahead, where a socket makes it wait. So many calls are within its limit. */
#define BURST 10000

/* The clock stops when the server has said that it has them all. */
static int burst_send(void *userdata, Sample *sample, AmError *error) {
    Link *link = userdata;
    uint64_t delivered = 0;
    int r = 0;

    sample->operations = bench_size(link->bench, BURST);
    const uint64_t start = now_ns();
    for (size_t i = 0; r >= 0 && i < sample->operations; i++) {
        link_stamp(link);
        r = link->transport->post(link, error);
    }
    if (r >= 0)
        r = link->transport->drain(link, &delivered, error);
    sample->value = sample->operations * NS_PER_SEC / (now_ns() - start);

    if (r >= 0 && delivered != link->n_sent)
        return am_error_set_errno(error, EBADMSG, "%" PRIu64 " of %" PRIu64 " calls have arrived whole and in order",
                                  delivered, link->n_sent);
    return r;
}

static int run(Bench *bench, AmError *error) {
    static const Transport *const transports[] = {&transport_amsd, &transport_broker, &transport_direct};
    Contender contenders[ARRAY_SIZE(transports)];
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(transports); i++)
        r = link_open(bench, transports[i], SMALL_MESSAGE_SIZE, burst_send, &contenders[i], error);
    if (r >= 0)
        r = contest_run(bench, UNIT_PER_SECOND, bench_steps(bench, 5), contenders, ARRAY_SIZE(contenders), error);
    if (r < 0)
        return r;
    findings_add_target(bench->findings, "times the rate through dbus-broker", 1 / contenders[1].figure->ratio,
                        BOUND_AT_LEAST, 20);
    return 0;
}

const Row row_oneway = {.name = "oneway", .title = "oneway calls of 64 B a second, all delivered", .run = run};
