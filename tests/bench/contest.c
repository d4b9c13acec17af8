#include "tests/bench/contest.h"

#include <math.h>

#include "tests/bench/histogram.h"
#include "tests/bench/profiler.h"

#define WARM_UP_DIVISOR 5
#define FEWEST_FOR_P99 100

typedef struct Score {
    Histogram all, turn;
    Histogram medians; /* of the turns */
    uint64_t operations;
    uint64_t cpu;
} Score;

AM_DEFINE_CLEANUP(Score, free);

static int contender_step(const Contender *contender, Sample *sample, AmError *error) {
    *sample = (Sample){.operations = 1};
    return contender->agent ? agent_run(contender->agent, contender->step, contender->userdata, sample, error)
                            : contender->step(contender->userdata, sample, error);
}

static int contender_repeat(const Contender *contender, size_t steps, Score *score, AmError *error) {
    const size_t warm_up = steps / WARM_UP_DIVISOR;

    for (size_t i = 0; i < warm_up + steps; i++) {
        Sample sample;
        const int r = contender_step(contender, &sample, error);

        if (r < 0)
            return r;
        score->operations += sample.operations;
        score->cpu += sample.cpu;
        if (i >= warm_up)
            histogram_add(&score->turn, sample.value);
    }
    return 0;
}

static int contender_take_turn(const Contender *contender, size_t steps, Score *score, AmError *error) {
    uint64_t before = 0, after = 0;

    memset(&score->turn, 0, sizeof(score->turn));
    profiler_set_recording(!contender->is_peer);
    int r = contender->cast ? cast_read_cpu(contender->cast, &before, error) : 0;
    if (r >= 0)
        r = contender_repeat(contender, steps, score, error);
    if (r >= 0 && contender->cast)
        r = cast_read_cpu(contender->cast, &after, error);
    profiler_set_recording(false);
    if (r < 0)
        return r;

    score->cpu += after - before;
    histogram_merge(&score->all, &score->turn);
    histogram_add(&score->medians, (uint64_t)histogram_percentile(&score->turn, 50));
    return 0;
}

static Figure *score_publish(const Score *score, Findings *findings, const char *name, Unit unit) {
    Figure *figure = findings_add_figure(findings, name, unit, histogram_percentile(&score->all, 50));

    figure->samples = score->all.total;
    figure->lowest = histogram_percentile(&score->medians, 0);
    figure->highest = histogram_percentile(&score->medians, 100);
    if (unit == UNIT_NS && score->all.total >= FEWEST_FOR_P99)
        figure->p99 = histogram_percentile(&score->all, 99);
    if (score->cpu > 0)
        figure->cpu = (double)score->cpu / (double)score->operations;
    return figure;
}

int contest_run(Bench *bench, Unit unit, size_t steps, Contender *contenders, size_t count, AmError *error) {
    AM_AUTO(Score) scores = calloc(count, sizeof(*scores));

    if (!scores)
        return am_error_set_errno(error, ENOMEM, "%m");

    /* Round 0 is one step of each, which counts for nothing and pays for what happens only once. */
    for (size_t round = 0; round <= bench->options.rounds; round++) {
        for (size_t place = 0; place < count; place++) {
            const size_t i = (round + place) % count;
            const Contender *contender = &contenders[i];

            if (!contender->step || (contender->is_peer && bench->options.alone))
                continue;
            const int r = round == 0 ? contender_step(contender, &(Sample){0}, error)
                                     : contender_take_turn(contender, steps, &scores[i], error);
            if (r < 0)
                return am_error_prefix(error, r, "%s", contender->name);
        }
    }

    for (size_t i = 0; i < count; i++) {
        Figure *figure = score_publish(&scores[i], bench->findings, contenders[i].name, unit);

        contenders[i].figure = figure;
        figure->ratio = i > 0 ? figure->median / contenders[0].figure->median : NAN;
    }
    return 0;
}
