#include <criterion/criterion.h>
#include <stdio.h>

#include "amsd/package/resolver.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/intent-filter/sample.h"

#define MAX_PACKAGES 4000
#define VIEW_HTTPS ACTION("VIEW") "<data scheme='https'/>"
#define LONG_50 "abcdefghijklmnopqrstuvwxyzabcdefghijklmnopqrstuvwx"
#define LONG_150 LONG_50 LONG_50 LONG_50

static FilterIndex *filters;
static Manifest *manifests[MAX_PACKAGES];
static IndexEntry *entries[MAX_PACKAGES];
static size_t n_packages;

static void set_up(void) {
    filters = filter_index_new();
}

static void tear_down(void) {
    for (size_t i = 0; i < n_packages; i++) {
        index_entry_free(entries[i]);
        manifest_free(manifests[i]);
    }
    filter_index_free(filters);
}

TestSuite(index, .init = set_up, .fini = tear_down);

static void add_package(const char *rules, size_t number) {
    Manifest *manifest = sample_manifest(rules, n_packages, number);

    assert(n_packages < MAX_PACKAGES);
    manifests[n_packages] = manifest;
    entries[n_packages] = index_entry_new(filters, manifest->package);
    index_entry_link(entries[n_packages++]);
}

/* Asserts that the index finds as many as trying every filter does, and returns that number. */
static size_t resolve(Query query, size_t *ret_cost) {
    AM_AUTO(AmIntent) intent = sample_intent(query);
    AM_AUTO(Resolution) resolution = NULL;
    size_t expected = 0;

    if (resolve_in_index(filters, COMPONENT_RECEIVER, intent, 0, &resolution) < 0)
        cr_assert_fail("cannot resolve");
    for (size_t i = 0; i < n_packages && !intent_is_blank(intent); i++)
        expected += am_intent_filter_match(manifests[i]->package->components[0]->filters[0], intent) > 0;
    if (resolution->count != expected)
        cr_assert_fail("%zu in place of %zu for -a %s -d %s -t %s -c %s", resolution->count, expected,
                       query.action ?: "-", query.uri ?: "-", query.type ?: "-", query.category ?: "-");
    *ret_cost = resolution->cost;
    return expected;
}

/* Each kind of filter shares something with each intent here, so no index by a single part would do. */
Test(index, the_cost_does_not_grow_with_packages_that_share_an_action_a_scheme_or_a_base_type) {
    static const struct {
        const char *rules;
        Query query;
    } kinds[] = {
        {ACTION("OWN${n}"), {.action = "OWN7"}},
        {ACTION("OWN${n}") "<data scheme='https'/>", {.action = "OWN7", .uri = "https://h7.org/"}},
        {ACTION("TYPED${n}") "<data mimeType='*/*'/>", {.action = "TYPED7", .type = "*/*"}},
        {VIEW_HTTPS "<data host='h${n}.org'/>", {.action = "VIEW", .uri = "https://H7.org/a"}},
        {VIEW_HTTPS "<data host='*.w${n}.org'/>", {.action = "VIEW", .uri = "https://a.b.w7.org"}},
        {ACTION("VIEW") "<data scheme='s${n}'/>", {.uri = "s7:x"}},
        {ACTION("VIEW") "<data scheme='package' ssp='org.p${n}'/>", {.action = "VIEW", .uri = "package:org.p7"}},
        {ACTION("VIEW") "<data mimeType='application/x${n}'/>",
         {.action = "VIEW", .uri = "content://a", .type = "application/x7"}},
        {ACTION("VIEW") "<data mimeType='b${n}/x'/>", {.action = "VIEW", .type = "b7/*"}},
        {ACTION("VIEW") "<category name='C${n}'/>", {.action = "VIEW", .category = "C7"}},
    };
    size_t costs[ARRAY_SIZE(kinds)], number = 0, cost = 0;

    for (size_t each = 10; each <= 400; each *= 40) {
        for (; number < each; number++)
            for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
                add_package(kinds[i].rules, number);
        for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
            cr_assert_eq(resolve(kinds[i].query, &cost), 1, "%s", kinds[i].rules);
            if (each == 10)
                costs[i] = cost;
            cr_expect(cost == costs[i] && cost <= 12, "%s: %zu, then %zu", kinds[i].rules, costs[i], cost);
        }
    }
    cr_assert_eq(n_packages, MAX_PACKAGES);
}

Test(index, no_odd_value_hides_a_match) {
    static const char *const uri_rules[] = {
        "",
        "<data scheme=''/>",
        "<data scheme='' ssp='x'/>",
        "<data scheme='s'/>",
        "<data scheme='S' host='*'/>",
        "<data scheme='content'/>",
        "<data host='h'/>",
        "<data scheme='s' host='*ple.org'/>",
        "<data scheme='s' host='*org'/>",
        "<data scheme='s' host='*." LONG_150 ".org'/>",
        "<data scheme='s' host='" LONG_150 ".org'/>",
        "<data scheme='s' host='h' ssp='x'/>",
        "<data scheme='s' sspPrefix='//'/>",
        "<data scheme='s' host='*.Example.org'/>",
    };
    static const char *const other_rules[] = {
        "",
        ACTION("*"),
        ACTION("A") ACTION(LONG_150 "1"),
        ACTION("A") "<category name='C'/><category name='*'/>",
        ACTION("A") "<category name='" AM_CATEGORY_DEFAULT "'/><data mimeType='a/b'/>",
        ACTION("a") "<data mimeType='a/*'/>",
        ACTION("A") "<data mimeType='*/*'/>",
        ACTION("A") "<data mimeType='*/b'/><data mimeType='" LONG_150 "/*'/>",
    };
    static const char *const actions[] = {NULL, "A", "a", "*", LONG_150 "1", LONG_150 "2"};
    static const char *const uris[] = {NULL,
                                       "x",
                                       "/p",
                                       "s:x",
                                       "s://h",
                                       "S://h",
                                       "s://a.EXAMPLE.org",
                                       "s://org",
                                       "s://a." LONG_150 ".org",
                                       "s://" LONG_150 ".org",
                                       "content://h",
                                       "file:///p",
                                       "/:x"};
    static const char *const types[] = {NULL, "a/b", "a/*", "*/*", "*/b", "a", "*", "a/", LONG_150 "/c"};
    static const char *const categories[] = {NULL, "C", "*", AM_CATEGORY_DEFAULT};
    size_t n_matches = 0, cost = 0;

    for (size_t i = 0; i < ARRAY_SIZE(uri_rules); i++)
        for (size_t j = 0; j < ARRAY_SIZE(other_rules); j++) {
            AM_AUTO(char) rules = text_format("%s%s", uri_rules[i], other_rules[j]);
            add_package(rules, 0);
        }
    for (size_t a = 0; a < ARRAY_SIZE(actions); a++)
        for (size_t u = 0; u < ARRAY_SIZE(uris); u++)
            for (size_t t = 0; t < ARRAY_SIZE(types); t++)
                for (size_t c = 0; c < ARRAY_SIZE(categories); c++)
                    n_matches += resolve((Query){actions[a], uris[u], types[t], categories[c]}, &cost);
    cr_assert_gt(n_matches, 1000);
}

Test(index, a_filter_with_too_many_combinations_to_file_is_still_found) {
    AM_AUTO(char) rules = NULL;
    size_t size = 0, cost = 0;
    FILE *out = open_memstream(&rules, &size);

    for (int i = 0; i < 200; i++)
        fprintf(out, ACTION("A%1$d") "<category name='C%1$d'/><data scheme='s%1$d' host='h%1$d' mimeType='t/%1$d'/>",
                i);
    cr_assert_eq(fclose(out), 0);
    add_package(rules, 0);
    cr_assert_eq(resolve((Query){"A1", "s2://h3", "t/4", "C5"}, &cost), 1);
    cr_assert_eq(resolve((Query){"A1", "s2://h3", "t/*", NULL}, &cost), 1);
    cr_assert_eq(resolve((Query){"A1", "s2://other", "t/4", NULL}, &cost), 0);
}
