/* The benchmark's command line. docs/performance.md has the method. */

#include <getopt.h>
#include <libapp/log.h>
#include <signal.h>
#include <unistd.h>

#include "amsd/amctl/number.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/bench/profiler.h"
#include "tests/bench/report.h"
#include "tests/bench/runner.h"
#include "tests/bench/spawn.h"

#define EXIT_USAGE 2
#define EXIT_BY_SIGNAL 128
#define MAX_ROUNDS 100000

typedef struct Outputs {
    bool table;
    bool json;
    const char *json_file; /* NULL for the standard output */
    const char *perf_file; /* NULL for no perf */
} Outputs;

static const Row *const rows[] = {&row_call,   &row_one_cpu, &row_sparse, &row_64k,       &row_1m,
                                  &row_oneway, &row_crowd,   &row_cold,   &row_broadcast, &row_provider,
                                  &row_memory, &row_rest,    &row_scale,  &row_restart};

static_assert(ARRAY_SIZE(rows) <= REPORT_MAX_ROWS, "the report has room for every row");

static void help_print(void) {
    puts("Usage: bench [OPTION...] [ROW...]\n"
         "\n"
         "Measures amsd and its peers on the same work, in turns. It fails only if a row\n"
         "cannot be run: neither a missed target nor a missing peer is a failure.\n"
         "\n"
         "  --quick        3 rounds in place of 7, and a fifth of the steps in each\n"
         "  --smoke        shows in seconds that the rows work; the figures mean nothing\n"
         "  --rounds N     so many rounds\n"
         "  --alone        without the peers\n"
         "  --systemd      adds D-Bus activation under systemd to `cold`; only for root\n"
         "  --awake        keeps the CPUs from halting, for a virtual machine on a busy host\n"
         "  --json[=FILE]  JSON in place of the table, or in FILE as well\n"
         "  --perf[=FILE]  has perf record amsd's turns, in perf.data by default\n"
         "\n"
         "Without a ROW, all of these:\n");
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        printf("  %-14s %s\n", rows[i]->name, rows[i]->title);
}

static int report_choose_row(Report *report, const char *name, AmError *error) {
    Suggestion suggestion = {.word = name};

    for (size_t i = 0; i < report->n_rows; i++)
        if (text_equal(report->rows[i]->name, name))
            return 0;
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        if (text_equal(rows[i]->name, name)) {
            report->rows[report->n_rows++] = rows[i];
            return 0;
        }
        suggestion_offer(&suggestion, rows[i]->name);
    }
    if (suggestion.best)
        return am_error_set_errno(error, EINVAL, "there is no row \"%s\"; did you mean %s?", name, suggestion.best);
    return am_error_set_errno(error, EINVAL, "there is no row \"%s\"; see --help", name);
}

/* Returns 1 if there is nothing more to do. */
static int arguments_parse(int argc, char **argv, Report *report, Outputs *outputs, AmError *error) {
    static const size_t usual_rounds[] = {[EFFORT_FULL] = 7, [EFFORT_QUICK] = 3, [EFFORT_SMOKE] = 1};
    static const struct option known[] = {
        {"quick", no_argument, NULL, 'q'},        {"smoke", no_argument, NULL, 's'},
        {"rounds", required_argument, NULL, 'r'}, {"alone", no_argument, NULL, 'a'},
        {"systemd", no_argument, NULL, 'd'},      {"awake", no_argument, NULL, 'w'},
        {"json", optional_argument, NULL, 'j'},   {"perf", optional_argument, NULL, 'p'},
        {"help", no_argument, NULL, 'h'},         {0},
    };
    Options *options = &report->options;
    int64_t rounds = 0;
    int r = 0;

    for (int option; r >= 0 && (option = getopt_long(argc, argv, "h", known, NULL)) >= 0;) {
        switch (option) {
        case 'q':
        case 's':
            options->effort = option == 'q' ? EFFORT_QUICK : EFFORT_SMOKE;
            break;
        case 'r':
            r = number_parse_integer(optarg, NOTATION_DECIMAL, 1, MAX_ROUNDS, &rounds, error);
            break;
        case 'a':
            options->alone = true;
            break;
        case 'd':
            options->systemd = true;
            break;
        case 'w':
            options->awake = true;
            break;
        case 'j':
            outputs->json = true;
            outputs->json_file = optarg;
            outputs->table = optarg != NULL;
            break;
        case 'p':
            outputs->perf_file = optarg ?: "perf.data";
            break;
        case 'h':
            help_print();
            return 1;
        default:
            return am_error_set_errno(error, EINVAL, "see --help");
        }
    }
    if (r < 0)
        return am_error_prefix(error, r, "--rounds");
    if (options->systemd && geteuid() != 0)
        return am_error_set_errno(error, EPERM, "--systemd boots a container, which only root can do");
    options->rounds = (size_t)rounds ?: usual_rounds[options->effort];

    for (int i = optind; r >= 0 && i < argc; i++)
        r = report_choose_row(report, argv[i], error);
    for (size_t i = 0; optind == argc && i < ARRAY_SIZE(rows); i++)
        report->rows[report->n_rows++] = rows[i];
    return r;
}

/* Returns the exit status. */
static int report_fill(Report *report, bool table) {
    const Ticks ticks = ticks_read();
    int status = EXIT_SUCCESS;

    machine_describe(&report->machine);
    if (table)
        report_print_head(report);
    for (size_t i = 0; i < report->n_rows; i++) {
        Findings *findings = &report->findings[i];
        const int signal = runner_run(report->rows[i], &report->options, findings);

        if (signal != 0)
            return EXIT_BY_SIGNAL + signal;
        if (*findings->failure)
            status = EXIT_FAILURE;
        if (table)
            report_print_row(report, i);
        fflush(stdout);
        report->seconds += findings->seconds;
    }
    report->steal_percent = ticks_steal_percent_since(ticks);
    if (table)
        report_print_foot(report);
    return status;
}

/* Returns the exit status, or a negative errno. */
static int run(Report *report, const Outputs *outputs, AmError *error) {
    FILE *json = outputs->json_file ? fopen(outputs->json_file, "we") : stdout;

    if (!json)
        return am_error_set_errno(error, errno, "cannot write %s: %m", outputs->json_file);
    const int status = runner_prepare(error) ?: report_fill(report, outputs->table);
    const int r = outputs->json && status >= 0 && status < EXIT_BY_SIGNAL ? report_write_json(report, json) : 0;
    if (json != stdout)
        fclose(json);
    return r < 0 ? am_error_set_errno(error, r, "cannot write the JSON: %m") : status;
}

int main(int argc, char **argv) {
    Report *report = shared_alloc(sizeof(*report));
    Outputs outputs = {.table = true};
    AM_AUTO_ERROR(error);

    int r = report ? arguments_parse(argc, argv, report, &outputs, &error) : am_error_set_errno(&error, ENOMEM, "%m");
    if (r > 0)
        return EXIT_SUCCESS;
    const int failure = r < 0 && report ? EXIT_USAGE : EXIT_FAILURE;

    if (r >= 0 && outputs.perf_file)
        r = profiler_enter(outputs.perf_file, argc, argv, &error);
    if (r >= 0)
        r = run(report, &outputs, &error);
    if (r >= 0)
        return r;
    am_log(AM_LOG_ERROR, "%s", am_error_message(&error));
    return failure;
}
