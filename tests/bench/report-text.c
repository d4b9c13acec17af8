#include <math.h>

#include "tests/bench/report.h"
#include "tests/bench/work.h"

typedef struct Cell {
    char text[32];
} Cell;

/* With three digits at least. */
static Cell cell_of_number(double value, const char *suffix) {
    Cell cell = {"-"};

    if (isfinite(value)) {
        const int decimals = value == floor(value) ? 0 : (value < 100) + (value < 10) + (value < 1);

        snprintf(cell.text, sizeof(cell.text), "%.*f%s", decimals, value, suffix);
    }
    return cell;
}

static Cell cell_of(double value, Unit unit) {
    static const char *const suffixes[] = {
        [UNIT_PER_SECOND] = "/s", [UNIT_PERCENT] = "%", [UNIT_KIB] = " KiB", [UNIT_COUNT] = ""};

    if (unit != UNIT_NS)
        return cell_of_number(value, suffixes[unit]);
    return value < NS_PER_MS ? cell_of_number(value / NS_PER_US, " us") : cell_of_number(value / NS_PER_MS, " ms");
}

void report_print_head(const Report *report) {
    for (size_t i = 0; i < report->machine.n_facts; i++)
        printf("%-11s %s\n", report->machine.facts[i].name, report->machine.facts[i].value);
    printf("%-11s %s, %zu rounds%s%s\n", "effort", effort_name(report->options.effort), report->options.rounds,
           report->options.awake ? ", with the CPUs kept awake" : "",
           report->options.effort == EFFORT_SMOKE ? ": the figures and verdicts mean nothing" : "");
}

static void figure_print(const Figure *figure) {
    printf("  %-38s %11s %8s %10s %10s", figure->name, cell_of(figure->median, figure->unit).text,
           cell_of_number(figure->ratio, "x").text, cell_of(figure->p99, figure->unit).text,
           cell_of(figure->cpu, UNIT_NS).text);
    if (isfinite(figure->lowest))
        printf("   %s to %s", cell_of(figure->lowest, figure->unit).text, cell_of(figure->highest, figure->unit).text);
    putchar('\n');
}

static void target_print(const Target *target, const char *label) {
    printf("  %-13s %-52s %8s   %s %g\n", label, target->name, cell_of_number(target->value, "").text,
           bound_name(target->bound), target->limit);
}

void report_print_row(const Report *report, size_t index) {
    const Findings *findings = &report->findings[index];

    printf("\n%s: %s (%.1f s, steal %.1f%%)\n", report->rows[index]->name, report->rows[index]->title,
           findings->seconds, findings->steal_percent);
    if (findings->n_figures > 0)
        printf("  %-38s %11s %8s %10s %10s   %s\n", "", "median", "ratio", "p99", "CPU each", "the rounds' medians");
    for (size_t i = 0; i < findings->n_figures; i++)
        figure_print(&findings->figures[i]);
    for (size_t i = 0; i < findings->n_targets; i++)
        target_print(&findings->targets[i], standing_name(target_standing(&findings->targets[i])));
    for (size_t i = 0; i < findings->n_notes; i++)
        printf("  note: %s\n", findings->notes[i]);
    if (*findings->failure)
        printf("  FAILED: %s\n", findings->failure);
}

void report_print_foot(const Report *report) {
    size_t counts[N_STANDINGS] = {0}, n_failed = 0;

    putchar('\n');
    for (size_t row = 0; row < report->n_rows; row++) {
        const Findings *findings = &report->findings[row];

        n_failed += *findings->failure != '\0';
        for (size_t i = 0; i < findings->n_targets; i++) {
            const Standing standing = target_standing(&findings->targets[i]);

            if (counts[standing]++ == 0 && standing == STANDING_MISSED)
                puts("Missed:");
            if (standing == STANDING_MISSED)
                target_print(&findings->targets[i], report->rows[row]->name);
        }
    }
    printf("Targets: %zu met, %zu missed, %zu not measured. Rows that failed: %zu. %.0f s, steal %.1f%%.\n",
           counts[STANDING_MET], counts[STANDING_MISSED], counts[STANDING_UNMEASURED], n_failed, report->seconds,
           report->steal_percent);
}
