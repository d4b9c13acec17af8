#include "tests/bench/findings.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

Figure *findings_add_figure(Findings *findings, const char *name, Unit unit, double median) {
    assert(findings->n_figures < FINDINGS_MAX);

    Figure *figure = &findings->figures[findings->n_figures++];
    *figure = (Figure){.unit = unit, .samples = !isnan(median), .median = median};
    figure->p99 = figure->lowest = figure->highest = figure->cpu = figure->ratio = NAN;
    snprintf(figure->name, sizeof(figure->name), "%s", name);
    return figure;
}

void findings_add_target(Findings *findings, const char *name, double value, Bound bound, double limit) {
    assert(findings->n_targets < FINDINGS_MAX);

    Target *target = &findings->targets[findings->n_targets++];
    *target = (Target){.value = value, .bound = bound, .limit = limit};
    snprintf(target->name, sizeof(target->name), "%s", name);
}

void findings_add_note(Findings *findings, const char *format, ...) {
    va_list arguments;

    assert(findings->n_notes < FINDINGS_MAX);
    va_start(arguments, format);
    vsnprintf(findings->notes[findings->n_notes++], sizeof(findings->notes[0]), format, arguments);
    va_end(arguments);
}

Standing target_standing(const Target *target) {
    const bool met[] = {
        [BOUND_AT_LEAST] = (target->value >= target->limit),
        [BOUND_AT_MOST] = (target->value <= target->limit),
        [BOUND_UNDER] = (target->value < target->limit),
    };

    if (!isfinite(target->value))
        return STANDING_UNMEASURED;
    return met[target->bound] ? STANDING_MET : STANDING_MISSED;
}

const char *standing_name(Standing standing) {
    static const char *const names[] = {
        [STANDING_MET] = "met", [STANDING_MISSED] = "missed", [STANDING_UNMEASURED] = "not measured"};

    return names[standing];
}

const char *bound_name(Bound bound) {
    static const char *const names[] = {
        [BOUND_AT_LEAST] = "at least", [BOUND_AT_MOST] = "at most", [BOUND_UNDER] = "under"};

    return names[bound];
}
