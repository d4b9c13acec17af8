/* The cases in cases.jsonl are model-written. Each verdict was checked by running Android 14's IntentFilter. Here each
 * filter is written as a manifest, so the cases cover the way from <data> to a rule, the match and the index. */

#include <criterion/criterion.h>
#include <json-c/json.h>
#include <stdio.h>

#include "amsd/package/manifest.h"
#include "amsd/package/resolver.h"

#define CASE_COUNT 140

typedef struct Case {
    json_object *json;
    Manifest *manifest;
    AmIntent *intent;
} Case;

static Case cases[CASE_COUNT];

static const char *text_at(json_object *object, const char *key) {
    return json_object_get_string(json_object_object_get(object, key));
}

static void print_names(FILE *file, const char *element, json_object *names) {
    for (size_t i = 0; i < json_object_array_length(names); i++)
        fprintf(file, "<%s name='%s'/>", element, json_object_get_string(json_object_array_get_idx(names, i)));
}

static Manifest *manifest_for(json_object *filter, size_t number) {
    json_object *data = json_object_object_get(filter, "data");
    AM_AUTO(char) text = NULL;
    Manifest *manifest = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);

    cr_assert_not_null(file);
    fprintf(file, "<manifest package='org.case%zu'><application><receiver name='.R'><intent-filter>", number);
    print_names(file, "action", json_object_object_get(filter, "actions"));
    print_names(file, "category", json_object_object_get(filter, "categories"));
    for (size_t i = 0; i < json_object_array_length(data); i++) {
        fputs("<data", file);
        json_object_object_foreach(json_object_array_get_idx(data, i), key, value)
            fprintf(file, " %s='%s'", key, json_object_get_string(value));
        fputs("/>", file);
    }
    fputs("</intent-filter></receiver></application></manifest>", file);
    cr_assert_eq(fclose(file), 0);

    cr_assert_eq(manifest_parse((const uint8_t *)text, size, "case.xml", NULL, &manifest, NULL), 0);
    cr_assert_eq(manifest->errors.count, 0, "%s", text);
    return manifest;
}

static AmIntent *intent_for(json_object *json) {
    json_object *categories = json_object_object_get(json, "categories");
    AM_AUTO(AmUri) uri = am_uri_parse(text_at(json, "data"));
    AmIntent *intent = am_intent_new(text_at(json, "action"));

    cr_assert_eq(am_intent_set_data_and_type(intent, uri, text_at(json, "type")), 0);
    for (size_t i = 0; i < json_object_array_length(categories); i++)
        cr_assert_geq(am_intent_add_category(intent, json_object_get_string(json_object_array_get_idx(categories, i))),
                      0);
    return intent;
}

static void load_cases(void) {
    FILE *file = fopen(SOURCE_DIR "/tests/unit/intent-filter/cases.jsonl", "re");
    char line[1024];

    cr_assert_not_null(file);
    for (size_t i = 0; i < CASE_COUNT; i++) {
        cr_assert_not_null(fgets(line, sizeof(line), file));
        cases[i].json = json_tokener_parse(line);
        cases[i].manifest = manifest_for(json_object_object_get(cases[i].json, "filter"), i);
        cases[i].intent = intent_for(json_object_object_get(cases[i].json, "intent"));
    }
    cr_assert_null(fgets(line, sizeof(line), file));
    fclose(file);
}

static void free_cases(void) {
    for (size_t i = 0; i < CASE_COUNT; i++) {
        json_object_put(cases[i].json);
        manifest_free(cases[i].manifest);
        am_intent_free(cases[i].intent);
    }
}

static bool case_matches(const Case *with_filter, const Case *with_intent) {
    return am_intent_filter_match(with_filter->manifest->package->components[0]->filters[0], with_intent->intent) > 0;
}

TestSuite(cases, .init = load_cases, .fini = free_cases);

Test(cases, i1_to_i7_every_case_gets_androids_verdict) {
    for (size_t i = 0; i < CASE_COUNT; i++)
        cr_expect_eq(case_matches(&cases[i], &cases[i]),
                     (bool)json_object_get_boolean(json_object_object_get(cases[i].json, "match")), "line %zu: %s",
                     i + 1, text_at(cases[i].json, "why"));
}

Test(cases, the_index_finds_just_what_trying_every_filter_finds) {
    FilterIndex *filters = filter_index_new();
    IndexEntry *entries[CASE_COUNT];

    for (size_t i = 0; i < CASE_COUNT; i++) {
        entries[i] = index_entry_new(filters, cases[i].manifest->package);
        index_entry_link(entries[i]);
    }
    for (size_t i = 0; i < CASE_COUNT; i++) {
        AM_AUTO(Resolution) resolution = NULL;
        size_t expected = 0;

        for (size_t j = 0; j < CASE_COUNT; j++)
            expected += case_matches(&cases[j], &cases[i]);
        cr_assert_eq(resolve_in_index(filters, COMPONENT_RECEIVER, cases[i].intent, 0, &resolution), 0);
        cr_expect_eq(resolution->count, expected, "line %zu: %zu, not %zu", i + 1, resolution->count, expected);
    }
    for (size_t i = 0; i < CASE_COUNT; i++)
        index_entry_free(entries[i]);
    filter_index_free(filters);
}
