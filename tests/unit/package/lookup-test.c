#include <stdio.h>

#include "tests/unit/package/fixture.h"

#define FILTER(attributes, body) "<intent-filter " attributes "><action name='GO'/>" body "</intent-filter>"
#define RECEIVER_XML(name, filters) PACKAGE_XML(name, "", "<receiver name='.R'>" filters "</receiver>")
#define NOTE "<data scheme='note'/>"

TestSuite(lookup, .init = fixture_set_up, .fini = fixture_tear_down);

static void assert_resolves(ComponentKind kind, const AmIntent *intent, ResolveFlags flags, const char *expected) {
    AM_AUTO(Resolution) resolution = NULL;
    char names[256] = "";

    cr_assert_eq(registry_resolve(registry, kind, intent, flags, &resolution), 0);
    for (size_t i = 0; i < resolution->count; i++)
        snprintf(names + strlen(names), sizeof(names) - strlen(names), "%s%s", i ? " " : "",
                 resolution->items[i].component->name);
    cr_assert_str_eq(names, expected);
}

Test(lookup, i8_matches_sort_by_priority_then_default_then_quality_once_each) {
    AM_AUTO(AmIntent) intent = am_intent_new("GO");
    AM_AUTO(AmUri) uri = am_uri_parse("note://box/a");

    install(RECEIVER_XML("e", FILTER("", NOTE)));
    install(RECEIVER_XML("d", FILTER("", NOTE)));
    install(RECEIVER_XML("host", FILTER("", NOTE "<data host='BOX'/>")));
    install(RECEIVER_XML("low", FILTER("priority='-1'", NOTE)));
    install(RECEIVER_XML("usual", FILTER("", NOTE "<category name='" AM_CATEGORY_DEFAULT "'/>")));
    install(RECEIVER_XML("z", FILTER("priority='-5'", NOTE) FILTER("priority='5'", NOTE)));
    install(RECEIVER_XML("other", FILTER("priority='9'", "")));
    am_intent_set_data(intent, uri);

    assert_resolves(COMPONENT_RECEIVER, intent, 0, "z/.R usual/.R host/.R d/.R e/.R low/.R");
    assert_resolves(COMPONENT_RECEIVER, intent, RESOLVE_DEFAULT_ONLY, "usual/.R");
    assert_resolves(COMPONENT_SERVICE, intent, 0, "");
    install(RECEIVER_XML("z", ""));
    uninstall("host");
    assert_resolves(COMPONENT_RECEIVER, intent, 0, "usual/.R d/.R e/.R low/.R");
}

Test(lookup, an_intent_is_held_to_its_package_or_component) {
    AM_AUTO(AmIntent) intent = am_intent_new(NULL);
    AM_AUTO(AmIntent) named = NULL;
    AM_AUTO(AmIntent) disabled = NULL;

    install(PACKAGE_XML(
        "a", "", "<service name='.T'>" FILTER("", "") "</service><service name='.S'>" FILTER("", "") "</service>"));
    install(
        PACKAGE_XML("b", "", "<service name='.S'/><service name='.T' enabled='false'>" FILTER("", "") "</service>"));
    assert_resolves(COMPONENT_SERVICE, intent, 0, "");
    am_intent_set_package(intent, "a");
    assert_resolves(COMPONENT_SERVICE, intent, 0, "a/.T a/.S");
    am_intent_set_action(intent, "GO");
    am_intent_set_package(intent, "b");
    assert_resolves(COMPONENT_SERVICE, intent, 0, "");
    am_intent_set_package(intent, "absent");
    assert_resolves(COMPONENT_SERVICE, intent, 0, "");

    cr_assert(am_intent_new_for("b/.S", &named, NULL) == 0 && am_intent_new_for("b/.T", &disabled, NULL) == 0);
    assert_resolves(COMPONENT_SERVICE, named, 0, "b/.S");
    assert_resolves(COMPONENT_SERVICE, disabled, 0, "");
}

Test(lookup, r10_a_stopped_package_is_reached_only_by_name_until_it_is_started) {
    AM_AUTO(AmIntent) intent = am_intent_new("GO");
    AM_AUTO(AmIntent) named = NULL;
    Package *package = install(RECEIVER_XML("a", FILTER("", "")));

    cr_assert_eq(am_intent_new_for("a/.R", &named, NULL), 0);
    assert_resolves(COMPONENT_RECEIVER, intent, RESOLVE_SKIP_STOPPED, "a/.R");
    cr_assert_eq(registry_set_stopped(registry, package, true, NULL), 0);
    fixture_restart();
    package = install(NULL);
    assert_resolves(COMPONENT_RECEIVER, intent, RESOLVE_SKIP_STOPPED, "");
    assert_resolves(COMPONENT_RECEIVER, intent, 0, "a/.R");
    assert_resolves(COMPONENT_RECEIVER, named, RESOLVE_SKIP_STOPPED, "a/.R");
    cr_assert_eq(registry_set_stopped(registry, package, false, NULL), 0);
    fixture_restart();
    assert_resolves(COMPONENT_RECEIVER, intent, RESOLVE_SKIP_STOPPED, "a/.R");
}

static void assert_no_service(const char *text, const char *words) {
    AM_AUTO(AmComponentName) name = NULL;
    AM_AUTO_ERROR(error);
    const Component *component = NULL;

    cr_assert_eq(am_component_name_parse(text, &name, NULL), 0);
    cr_assert_eq(registry_require_component(registry, COMPONENT_SERVICE, name, &component, &error), -ENOENT);
    assert_says(&error, words);
}

Test(lookup, a_missing_component_comes_with_the_reason) {
    install(PACKAGE_XML("a", "", "<service name='.S' enabled='false'/><receiver name='.R'/>"));
    assert_no_service("b/.S", "the package b is not installed");
    assert_no_service("a/.S", "a/.S is disabled");
    assert_no_service("a/.R", "declared as <receiver>");
    assert_no_service("a/.T", "there is no service a/.T");
}

Test(lookup, iteration_meets_each_package_once) {
    unsigned seen = 0;

    cr_assert_null(registry_next_package(registry, NULL));
    install(SERVICE_XML("a"));
    install(SERVICE_XML("b"));
    install(SERVICE_XML("c"));
    install(SERVICE_XML("a"));
    uninstall("b");
    for (const Package *package = NULL; (package = registry_next_package(registry, package));)
        seen += 1U << (4 * (package->name[0] - 'a'));
    cr_assert_eq(seen, 0x101);
    cr_assert_eq(registry_count_packages(registry), 2);
}
