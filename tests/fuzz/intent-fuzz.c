/* The input is an intent and then a filter. Whatever a filter matches, amsd's index of filters has to find. */

#include "amsd/package/resolver.h"
#include "tests/fuzz/parcels.h"
#include "tests/unit/content/samples.h"

static void check_intent(const AmIntent *intent) {
    AM_AUTO(char) description = am_intent_describe(intent);
    AM_AUTO(AmIntent) again = NULL;
    AM_AUTO(AmIntent) copy = NULL;

    CHECK(description && is_printable(description));
    CHECK(am_intent_check_size(intent, NULL) == 0);
    for (size_t i = 0; i < am_intent_get_category_count(intent); i++)
        CHECK(am_intent_has_category(intent, am_intent_get_category(intent, i)));

    CHECK_ROUND_TRIP(am_intent, intent, &again);
    CHECK(am_intent_copy(again, &copy) == 0 && am_intent_equivalent(intent, copy));
    CHECK(am_intent_hash(intent) == am_intent_hash(copy));
    CHECK(am_intent_get_flags(intent) == am_intent_get_flags(copy));
}

static void check_index(AmIntentFilter *filter, const AmIntent *intent, AmMatch match) {
    Package package = {.name = "a", .enabled = true, .n_components = 1};
    Component component = {.package = &package, .enabled = true, .filters = &filter, .n_filters = 1};
    AM_AUTO(Resolution) resolution = NULL;
    FilterIndex *index = filter_index_new();

    package.components = (Component *[]){&component};
    IndexEntry *entry = index_entry_new(index, &package);
    CHECK(entry);
    index_entry_link(entry);
    CHECK(resolve_in_index(index, component.kind, intent, 0, &resolution) == 0);
    CHECK(resolution->count == (match > 0 && !intent_is_blank(intent)));
    index_entry_free(entry);
    filter_index_free(index);
}

void target_run(Input input) {
    AM_AUTO(AmParcel) parcel = input_to_parcel(input);
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(AmIntentFilter) filter = NULL;
    AM_AUTO(AmIntentFilter) again = NULL;
    AM_AUTO(AmIntentFilter) copy = NULL;

    if (TRY_READ(am_intent_read, parcel, &intent))
        check_intent(intent);
    if (!TRY_READ(am_intent_filter_read, parcel, &filter))
        return;

    const AmMatch match = am_intent_filter_match(filter, intent);
    CHECK(match == AM_MATCH_EMPTY || am_match_part_name(match));
    CHECK_ROUND_TRIP(am_intent_filter, filter, &again);
    CHECK(am_intent_filter_copy(again, &copy) == 0 && am_intent_filter_match(copy, intent) == match);
    if (filter)
        check_index(filter, intent, match);
}

static void seed_add_pair(const AmIntent *intent, const AmIntentFilter *filter) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();

    CHECK(am_intent_write(parcel, intent) == 0 && am_intent_filter_write(parcel, filter) == 0);
    seed_add_parcel(parcel);
}

/* Each rule that is added makes a seed of its own, which still matches. */
static void seed_add_matches(const char *pattern, AmPatternKind kind) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("V");
    AM_AUTO(AmIntent) intent = am_intent_new("V");
    AM_AUTO(AmUri) uri = am_uri_parse("s://a.B:8/pp/q.t");

    am_intent_add_category(intent, "c");
    am_intent_filter_add_category(filter, "c");
    am_intent_set_data(intent, uri);
    am_intent_filter_add_scheme(filter, "s");
    am_intent_filter_add_host(filter, kind == AM_PATTERN_GLOB ? "*.b" : "A.b", kind == AM_PATTERN_LITERAL ? 8 : -1);
    am_intent_filter_add_path(filter, pattern, kind);
    seed_add_pair(intent, filter);
    am_intent_filter_add_ssp(filter, pattern, kind);
    seed_add_pair(intent, filter);
    am_intent_set_data_and_type(intent, uri, "t/p");
    am_intent_filter_add_type(filter, kind == AM_PATTERN_GLOB ? "t/*" : "t/p");
    seed_add_pair(intent, filter);
}

void target_seed(void) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new("VIEW");
    AM_AUTO(AmIntent) intent = sample_intent();

    am_intent_filter_add_type(filter, "*/*");
    seed_add_pair(intent, filter);
    seed_add_matches("/pp/q.t", AM_PATTERN_LITERAL);
    seed_add_matches("/pp", AM_PATTERN_PREFIX);
    seed_add_matches(".t", AM_PATTERN_SUFFIX);
    seed_add_matches("/p*/.*\\..", AM_PATTERN_GLOB);
}
