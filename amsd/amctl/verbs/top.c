/* `amctl top`. amsd names the processes and collects their counts of calls, and the kernel gives the rest. A figure is
 * UNKNOWN where its source does not answer. */

#include <inttypes.h>
#include <time.h>
#include <unistd.h>

#include "amsd/IInspector.h"
#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/interrupt.h"
#include "amsd/amctl/screen.h"
#include "amsd/amctl/table.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define UNKNOWN (-1)
#define FIRST_INTERVAL (250 * AM_MSEC)

typedef enum Meter {
    METER_CPU, /* in hundredths of a second, so that its rate is a percentage */
    METER_RECEIVED,
    METER_SENT,
    METER_COUNT,
} Meter;

typedef struct Row {
    const ProcessInfo *info;
    int64_t memory;
    double totals[METER_COUNT], rates[METER_COUNT];
} Row;

typedef struct Sample {
    uint64_t time;
    ProcessInfoArray processes;
    ComponentStatusArray records;
    Row *rows; /* one for each process */
} Sample;

static void sample_free(Sample *sample) {
    process_info_array_clear(&sample->processes);
    component_status_array_clear(&sample->records);
    free(sample->rows);
    free(sample);
}
AM_DEFINE_CLEANUP(Sample, sample_free);

static double read_cpu(pid_t pid) {
    struct timespec used;
    clockid_t clock;

    if (clock_getcpuclockid(pid, &clock) != 0 || clock_gettime(clock, &used) < 0)
        return UNKNOWN;
    return (double)used.tv_sec * 100 + (double)used.tv_nsec / 1e7;
}

static int64_t read_memory(pid_t pid) {
    AM_AUTO(char) path = text_format("/proc/%d/statm", pid);
    FILE *file = path ? fopen(path, "re") : NULL;
    char line[256];

    if (!file)
        return UNKNOWN;
    const char *resident = fgets(line, sizeof(line), file) ? strchr(line, ' ') : NULL;
    fclose(file);
    return resident ? strtoll(resident, NULL, 10) * getpagesize() : UNKNOWN;
}

static Row row_measure(const ProcessInfo *info, const CallCountArray *counts) {
    Row row = {.info = info,
               .memory = read_memory(info->pid),
               .totals = {read_cpu(info->pid), UNKNOWN, UNKNOWN},
               .rates = {UNKNOWN, UNKNOWN, UNKNOWN}};

    for (size_t i = 0; i < counts->count; i++)
        if (counts->items[i]->pid == info->pid) {
            row.totals[METER_RECEIVED] = (double)counts->items[i]->received;
            row.totals[METER_SENT] = (double)counts->items[i]->sent;
        }
    return row;
}

/* A process that the last sample lacks has done all that it has done since then. */
static void row_compare(Row *row, const Sample *last, uint64_t now) {
    const double seconds = (double)MAX(now - last->time, 1) / AM_SEC;
    const Row *before = &(Row){0};

    for (size_t i = 0; i < last->processes.count; i++)
        if (last->rows[i].info->pid == row->info->pid)
            before = &last->rows[i];
    for (Meter meter = 0; meter < METER_COUNT; meter++) {
        const double from = before->totals[meter], to = row->totals[meter];

        row->rates[meter] = from >= 0 && to >= from ? (to - from) / seconds : UNKNOWN;
    }
}

static int by_cpu(const void *a, const void *b) {
    const Row *x = a, *y = b;
    /* As it is shown, so that rows which look alike keep their places. */
    const long x_cpu = (long)(x->rates[METER_CPU] * 10 + 0.5), y_cpu = (long)(y->rates[METER_CPU] * 10 + 0.5);

    return (x_cpu < y_cpu) - (x_cpu > y_cpu) ?: strcmp(x->info->process_name, y->info->process_name);
}

/* `last` may be NULL. */
static int sample_take(const Sample *last, Sample **ret, AmError *error) {
    AM_AUTO(Sample) sample = calloc(1, sizeof(*sample));
    AM_AUTO_CLEAR(CallCountArray) counts = {0};

    if (!sample)
        return -ENOMEM;
    am_binder_set_deadline(am_after(DAEMON_PATIENCE));
    int r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &sample->processes);
    if (r >= 0)
        r = DAEMON_CALL_AGAIN(SLOT_INSPECTOR, error, iinspector_list_records, &sample->records);
    if (r < 0)
        return r;

    /* The processes answer at once, even where amsd then waits for one that does not. */
    sample->time = am_now();
    sample->rows = calloc(sample->processes.count + 1, sizeof(*sample->rows));
    if (!sample->rows)
        return -ENOMEM;
    r = DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_count_calls, &counts);
    if (r < 0)
        return r;

    for (size_t i = 0; i < sample->processes.count; i++) {
        sample->rows[i] = row_measure(sample->processes.items[i], &counts);
        if (last)
            row_compare(&sample->rows[i], last, sample->time);
    }
    qsort(sample->rows, sample->processes.count, sizeof(*sample->rows), by_cpu);
    *ret = AM_TAKE(sample);
    return 0;
}

static bool row_hosts(const Row *row, const ComponentStatus *record) {
    const char *rest = text_skip_prefix(record->name, row->info->package_name);

    return record->pid == row->info->pid && rest && *rest == '/' && !text_equal(record->kind, "window");
}

static int row_add_json(const Row *row, const Sample *sample, OutputList *list, AmError *error) {
    AM_AUTO(json_object) components = json_object_new_array();
    AM_AUTO(json_object) cpu = json_new_figure(row->rates[METER_CPU], 1);
    AM_AUTO(json_object) received = json_new_figure(row->rates[METER_RECEIVED], 1);
    AM_AUTO(json_object) sent = json_new_figure(row->rates[METER_SENT], 1);
    AM_AUTO(json_object) memory = json_new_figure((double)row->memory, 0);
    const ProcessInfo *info = row->info;

    for (size_t i = 0; i < sample->records.count; i++) {
        const ComponentStatus *record = sample->records.items[i];

        if (row_hosts(row, record))
            fields_append(&components, FIELDS(FIELD_TEXT("name", record->name), FIELD_TEXT("kind", record->kind),
                                              FIELD_TEXT("state", record->state)));
    }
    if (!components)
        return -ENOMEM;
    return fields_add_to(list,
                         FIELDS(FIELD_INTEGER("pid", info->pid), FIELD_INTEGER("uid", (uid_t)info->uid),
                                FIELD_TEXT("process", info->process_name), FIELD_TEXT("package", info->package_name),
                                FIELD_TEXT("state", info->state), FIELD_INTEGER("adj", info->adj),
                                FIELD_JSON("cpu_percent", cpu), FIELD_JSON("rss_bytes", memory),
                                FIELD_JSON("calls_in_per_s", received), FIELD_JSON("calls_out_per_s", sent),
                                FIELD_JSON("components", components)),
                         error);
}

static int sample_print_json(const Sample *sample, AmError *error) {
    OutputList list = {0};

    for (size_t i = 0; i < sample->processes.count; i++)
        if (row_add_json(&sample->rows[i], sample, &list, error) < 0)
            return -ENOMEM;
    output_list_end(&list);
    return 0;
}

static void table_add_figure(Table *table, double value, int width, int decimals, const char *unit) {
    if (value < 0)
        table_add(table, "%*s", width, "-");
    else
        table_add(table, "%*.*f%s", width - (int)strlen(unit), decimals, value, unit);
}

static int row_add_cells(const Row *row, const Sample *sample, Table *table) {
    AM_AUTO(char) components = strdup("");

    for (size_t i = 0; components && i < sample->records.count; i++)
        if (row_hosts(row, sample->records.items[i])) {
            AM_AUTO(char) earlier = components;

            components =
                text_format("%s%s%s", earlier, *earlier ? " " : "", strchr(sample->records.items[i]->name, '/') + 1);
        }
    if (!components)
        return -ENOMEM;

    table_add(table, "%" PRId32, row->info->pid);
    table_add(table, "%s", row->info->state);
    table_add(table, "%4" PRId32, row->info->adj);
    table_add_figure(table, row->rates[METER_CPU], 5, 1, "");
    table_add_figure(table, (double)row->memory / (1 << 20), 6, 1, "M");
    table_add_figure(table, row->rates[METER_RECEIVED], 6, 0, "");
    table_add_figure(table, row->rates[METER_SENT], 6, 0, "");
    table_add(table, "%s", row->info->process_name);
    table_add(table, "%s", components);
    return 0;
}

static int sample_print(const Sample *sample, const Screen *screen) {
    static const char *const headings[] = {"PID",    "STATE",  " ADJ",    " CPU%",     "   RSS",
                                           "  IN/S", " OUT/S", "PROCESS", "COMPONENTS"};
    const size_t count = sample->processes.count;
    const size_t lines = screen_clear(screen);
    AM_AUTO(Table) table = table_new(ARRAY_SIZE(headings));

    if (!table)
        return -ENOMEM;
    output_line("%zu %s%s", count, count == 1 ? "process" : "processes", screen->has_keys ? "; q quits" : "");
    for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
        table_add(table, "%s", headings[i]);
    for (size_t i = 0; i < count && i + 2 < lines; i++)
        if (row_add_cells(&sample->rows[i], sample, table) < 0)
            return -ENOMEM;
    return table_end(table);
}

static int run_top(Command *command, AmError *error) {
    __attribute__((cleanup(screen_leave))) Screen screen = {0};
    const bool counted = command_has(command, "--count");
    AM_AUTO(Sample) sample = NULL;
    uint64_t interval = AM_SEC;
    int64_t left = INT64_MAX;

    int r = command_get_seconds(command, "--interval", &interval, error);
    if (r >= 0)
        r = command_get_integer(command, "--count", 1, INT64_MAX, &left, error);
    if (r < 0)
        return r;
    if (interval < 10 * AM_MSEC)
        return command_misuse(command, error, "--interval: the shortest is 0.01 s");

    AUTO_FD interrupt = interrupt_open(error);
    r = interrupt < 0 ? interrupt : sample_take(NULL, &sample, error);
    if (r < 0)
        return r;
    if (!command->json && !counted)
        screen_enter(&screen);

    uint64_t next = am_after(counted ? interval : MIN(interval, FIRST_INTERVAL));
    for (ScreenWake wake; r >= 0 && left > 0 && (wake = screen_wait(&screen, interrupt, next)) != SCREEN_QUIT;) {
        if (wake == SCREEN_DEADLINE) {
            AM_AUTO(Sample) last = AM_TAKE(sample);

            r = sample_take(last, &sample, error);
            next = am_after(interval);
            left--;
        }
        if (r >= 0)
            r = command->json ? sample_print_json(sample, error) : sample_print(sample, &screen);
        if (r >= 0)
            r = output_flush(error);
    }
    return r;
}

const Verb verb_top = {
    .name = "top",
    .synopsis = "[--interval SECONDS] [-c COUNT]",
    .summary = "Watch what the app processes use, busiest first",
    .details = "IN/S and OUT/S are binder calls a second from and to other processes. RSS counts shared pages too. "
               "With --json, each line is a list.",
    .examples = "top --count 1 --json",
    .options =
        (const Option[]){
            {"--interval", {"SECONDS"}, .help = "between samples; 1 by default"},
            {"--count", {"COUNT"}, .help = "print so many samples one below the other, and exit", .short_name = "-c"},
            {0},
        },
    .run = run_top,
};
