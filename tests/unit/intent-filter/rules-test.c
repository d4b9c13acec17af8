/* Each rule of matching by itself, from a manifest's elements to the verdict. */

#include <criterion/criterion.h>

#include "tests/unit/intent-filter/sample.h"

#define DATA(attributes) "<data " attributes "/>"
#define PASSES(rules, ...) (verdict(rules, (Query){__VA_ARGS__}) > 0)

static AmMatch verdict(const char *rules, Query query) {
    AM_AUTO(Manifest) manifest = sample_manifest(rules, 0, 0);
    AM_AUTO(AmIntent) intent = sample_intent(query);

    return am_intent_filter_match(manifest->package->components[0]->filters[0], intent);
}

Test(rules, i1_the_action_and_the_categories_must_be_listed_and_only_hosts_ignore_case) {
    const char *rules = ACTION("A") ACTION("B") "<category name='C'/>" DATA("scheme='s' host='h'");

    cr_assert(PASSES(rules, .action = "B", .uri = "s://H") &&
              PASSES(rules, .action = "A", .uri = "s://h", .category = "C"));
    cr_assert_not(PASSES(rules, .action = "a", .uri = "s://h") || PASSES(rules, .action = "A", .uri = "S://h"));
    cr_assert_not(PASSES(rules, .action = "A", .uri = "s://h", .category = "c"));
}

Test(rules, i2_a_uri_or_a_type_needs_a_filter_that_has_one) {
    cr_assert(PASSES(ACTION("A"), .action = "A"));
    cr_assert_not(PASSES(ACTION("A"), .uri = "content://a") || PASSES(ACTION("A"), .type = "a/b"));
    cr_assert_not(PASSES(DATA("scheme='s'"), .uri = "s:x", .type = "a/b"));
    cr_assert_not(PASSES(DATA("scheme='s' mimeType='*/*'"), .uri = "s:x"));
}

Test(rules, i3_a_type_alone_takes_local_uris_and_wildcards_work_on_both_sides) {
    const char *rules = DATA("mimeType='a/b'");

    cr_assert(PASSES(rules, .type = "a/*") && PASSES(rules, .type = "*/*") &&
              PASSES(DATA("mimeType='a/*'"), .type = "a/c"));
    cr_assert(PASSES(rules, .uri = "content://c", .type = "a/b") && PASSES(rules, .uri = "file:///f", .type = "a/b") &&
              PASSES(rules, .uri = "/f", .type = "a/b"));
    cr_assert_not(PASSES(rules, .uri = "http://h", .type = "a/b") || PASSES(rules, .type = "c/*"));
}

Test(rules, i4_data_elements_are_pooled_and_only_a_port_stays_with_its_host) {
    const char *rules = DATA("scheme='s' host='a' port='1'") DATA("scheme='t' host='b'");

    cr_assert(PASSES(rules, .uri = "t://a:1") && PASSES(rules, .uri = "s://b:2"));
    cr_assert_not(PASSES(rules, .uri = "t://a:2"));
    cr_assert(PASSES(DATA("scheme='s' path='/p'"), .uri = "s://h/other"));
    cr_assert(PASSES(DATA("host='h' ssp='x' mimeType='a/b'"), .uri = "content://other", .type = "a/b"));
}

Test(rules, i5_a_star_is_a_plain_suffix_no_port_is_inferred_and_a_path_is_only_decoded) {
    const char *path = DATA("scheme='s' host='h' path='/a b'");

    cr_assert(PASSES(DATA("scheme='s' host='*b.org'"), .uri = "s://ab.org"));
    cr_assert_not(PASSES(DATA("scheme='s' host='*.b.org'"), .uri = "s://b.org"));
    cr_assert_not(PASSES(DATA("scheme='http' host='h' port='80'"), .uri = "http://h"));
    cr_assert(PASSES(path, .uri = "s://h/a%20b") && !PASSES(path, .uri = "s://h/x/../a%20b"));
}

Test(rules, i6_an_ssp_hit_skips_the_host_and_a_miss_falls_back_on_it) {
    const char *rules = DATA("scheme='s' ssp='x' host='h' path='/p'");

    cr_assert(PASSES(rules, .uri = "s:x") && PASSES(rules, .uri = "s://h/p"));
    cr_assert_not(PASSES(rules, .uri = "s://h/q") || PASSES(DATA("scheme='s' ssp='x'"), .uri = "s://h/p"));
}
