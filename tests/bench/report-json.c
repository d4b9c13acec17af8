#include <json-c/json.h>
#include <math.h>

#include "tests/bench/report.h"

AM_DEFINE_CLEANUP(json_object, json_object_put);

/* Remembers a lack of memory, so that the document can be written down without a check on each line. */
typedef struct Builder {
    bool failed;
} Builder;

/* Returns `value`, or NULL after a failure. With a NULL `key`, the parent is an array. */
static json_object *put(Builder *builder, json_object *parent, const char *key, json_object *value) {
    if (parent && value &&
        (key ? json_object_object_add(parent, key, value) : json_object_array_add(parent, value)) == 0)
        return value;
    json_object_put(value);
    builder->failed = true;
    return NULL;
}

static void put_text(Builder *builder, json_object *parent, const char *key, const char *text) {
    put(builder, parent, key, json_object_new_string(text));
}

/* What was not measured is null. */
static void put_number(Builder *builder, json_object *parent, const char *key, double value) {
    char digits[32];

    snprintf(digits, sizeof(digits), "%.9g", value);
    if (isfinite(value))
        put(builder, parent, key, json_object_new_double_s(value, digits));
    else
        builder->failed |= !parent || json_object_object_add(parent, key, NULL) < 0;
}

static void put_figure(Builder *builder, json_object *list, const Figure *figure) {
    static const char *const units[] = {
        [UNIT_NS] = "ns", [UNIT_PER_SECOND] = "1/s", [UNIT_PERCENT] = "%", [UNIT_KIB] = "KiB", [UNIT_COUNT] = "count"};
    json_object *object = put(builder, list, NULL, json_object_new_object());

    put_text(builder, object, "name", figure->name);
    put_text(builder, object, "unit", units[figure->unit]);
    put_number(builder, object, "samples", (double)figure->samples);
    put_number(builder, object, "median", figure->median);
    put_number(builder, object, "ratio", figure->ratio);
    put_number(builder, object, "p99", figure->p99);
    put_number(builder, object, "cpu_ns", figure->cpu);
    put_number(builder, object, "lowest_round", figure->lowest);
    put_number(builder, object, "highest_round", figure->highest);
}

static void put_target(Builder *builder, json_object *list, const Target *target) {
    json_object *object = put(builder, list, NULL, json_object_new_object());

    put_text(builder, object, "name", target->name);
    put_number(builder, object, "value", target->value);
    put_text(builder, object, "bound", bound_name(target->bound));
    put_number(builder, object, "limit", target->limit);
    put_text(builder, object, "verdict", standing_name(target_standing(target)));
}

static void put_row(Builder *builder, json_object *list, const Row *row, const Findings *findings) {
    json_object *object = put(builder, list, NULL, json_object_new_object());

    put_text(builder, object, "name", row->name);
    put_text(builder, object, "title", row->title);
    put_number(builder, object, "seconds", findings->seconds);
    put_number(builder, object, "steal_percent", findings->steal_percent);
    if (*findings->failure)
        put_text(builder, object, "failure", findings->failure);

    json_object *figures = put(builder, object, "figures", json_object_new_array());
    for (size_t i = 0; i < findings->n_figures; i++)
        put_figure(builder, figures, &findings->figures[i]);
    json_object *targets = put(builder, object, "targets", json_object_new_array());
    for (size_t i = 0; i < findings->n_targets; i++)
        put_target(builder, targets, &findings->targets[i]);
    json_object *notes = put(builder, object, "notes", json_object_new_array());
    for (size_t i = 0; i < findings->n_notes; i++)
        put_text(builder, notes, NULL, findings->notes[i]);
}

int report_write_json(const Report *report, FILE *file) {
    AM_AUTO(json_object) top = json_object_new_object();
    Builder builder = {0};

    json_object *machine = put(&builder, top, "machine", json_object_new_object());
    for (size_t i = 0; i < report->machine.n_facts; i++)
        put_text(&builder, machine, report->machine.facts[i].name, report->machine.facts[i].value);
    put_text(&builder, top, "effort", effort_name(report->options.effort));
    put(&builder, top, "awake", json_object_new_boolean(report->options.awake));
    put_number(&builder, top, "rounds", (double)report->options.rounds);
    put_number(&builder, top, "seconds", report->seconds);
    put_number(&builder, top, "steal_percent", report->steal_percent);

    json_object *rows = put(&builder, top, "rows", json_object_new_array());
    for (size_t i = 0; i < report->n_rows; i++)
        put_row(&builder, rows, report->rows[i], &report->findings[i]);

    const char *text = json_object_to_json_string_ext(top, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_NOSLASHESCAPE);
    if (builder.failed || !text)
        return -ENOMEM;
    return fprintf(file, "%s\n", text) < 0 || fflush(file) != 0 ? -errno : 0;
}
