#include "amsd/package/verdicts.h"

#include <stdio.h>

#include "base/text.h"
#include "content/intent-filter-rules.h"

/* Of a filter's values in one reason. */
#define MAX_SHOWN 8
/* Of an intent's value, which is repeated for every filter. */
#define MAX_SHOWN_LENGTH 200

static int verdicts_add(VerdictArray *verdicts, const Component *component, size_t filter, bool matches,
                        const char *reason) {
    AM_AUTO(Verdict) verdict = calloc(1, sizeof(*verdict));

    if (!verdict || text_replace(&verdict->name, component->name) < 0 || text_replace(&verdict->reason, reason) < 0)
        return -ENOMEM;
    verdict->filter = (int32_t)filter;
    verdict->matches = matches;
    return verdict_array_append(verdicts, AM_TAKE(verdict));
}

int verdicts_add_matches(VerdictArray *verdicts, const Resolution *resolution) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < resolution->count; i++)
        r = verdicts_add(verdicts, resolution->items[i].component, 0, true, NULL);
    return r;
}

static void say_rule(FILE *out, const FilterRule *rule) {
    const bool has_kind = rule->part == FILTER_PATH || rule->part == FILTER_SSP;

    if (has_kind && rule->detail != AM_PATTERN_LITERAL)
        fputs(rule->detail == AM_PATTERN_PREFIX   ? "the prefix "
              : rule->detail == AM_PATTERN_SUFFIX ? "the suffix "
                                                  : "the pattern ",
              out);
    fputs(rule->text, out);
    if (rule->part == FILTER_HOST && rule->detail != AM_ANY_PORT)
        fprintf(out, ":%d", rule->detail);
}

/* "the intent has the host a, and the filter takes b, c" */
static void say_difference(FILE *out, const char *what, const char *value, const AmIntentFilter *filter,
                           FilterPart part) {
    size_t count = 0;

    if (value)
        fprintf(out, "the intent has the %s %.*s, and the filter takes ", what, MAX_SHOWN_LENGTH, value);
    else
        fprintf(out, "the intent has no %s, and the filter takes ", what);
    for (size_t i = 0; i < filter->n_rules; i++) {
        if (filter->rules[i].part != part || count++ >= MAX_SHOWN)
            continue;
        fputs(count > 1 ? ", " : "", out);
        say_rule(out, &filter->rules[i]);
    }
    if (count == 0)
        fputs("none", out);
    else if (count > MAX_SHOWN)
        fprintf(out, " and %zu more", count - MAX_SHOWN);
}

static const char *missing_category(const AmIntentFilter *filter, const AmIntent *intent) {
    size_t i = 0;

    while (am_intent_filter_has_category(filter, am_intent_get_category(intent, i)))
        i++;
    return am_intent_get_category(intent, i);
}

static void say_mismatch(FILE *out, AmMatch match, const AmIntentFilter *filter, const AmIntent *intent) {
    const AmUri *uri = am_intent_get_data(intent);
    const char *what = am_match_part_name(match);
    char port[16];

    snprintf(port, sizeof(port), "%d", am_uri_get_port(uri));
    if (match == AM_MISMATCH_ACTION)
        say_difference(out, what, am_intent_get_action(intent), filter, FILTER_ACTION);
    else if (match == AM_MISMATCH_CATEGORY)
        say_difference(out, what, missing_category(filter, intent), filter, FILTER_CATEGORY);
    else if (match == AM_MISMATCH_TYPE)
        say_difference(out, what, am_intent_get_type(intent), filter, FILTER_TYPE);
    else if (match == AM_MISMATCH_HOST)
        say_difference(out, what, am_uri_get_host(uri), filter, FILTER_HOST);
    else if (match == AM_MISMATCH_PORT)
        say_difference(out, what, am_uri_get_port(uri) < 0 ? NULL : port, filter, FILTER_HOST);
    else if (match == AM_MISMATCH_PATH)
        say_difference(out, what, am_uri_get_path(uri), filter, FILTER_PATH);
    else if (match == AM_MISMATCH_SSP)
        say_difference(out, what, am_uri_get_ssp(uri), filter, FILTER_SSP);
    else if (intent_filter_has_part(filter, FILTER_SCHEME))
        say_difference(out, what, am_uri_get_scheme(uri), filter, FILTER_SCHEME);
    else if (intent_filter_has_part(filter, FILTER_TYPE))
        fputs("the filter lists types and no scheme, so it takes only a content: or a file: URI", out);
    else
        fputs("the intent has a URI, and the filter lists no scheme", out);
}

static void say_match(FILE *out, AmMatch match, const Component *component, const AmIntentFilter *filter) {
    fprintf(out, "by its %s, with the priority %d", am_match_part_name(match) ?: "action", filter->priority);
    if (component->kind == COMPONENT_ACTIVITY && !am_intent_filter_has_category(filter, AM_CATEGORY_DEFAULT))
        fputs("; but an implicit start needs the category " AM_CATEGORY_DEFAULT, out);
    if (component->kind == COMPONENT_RECEIVER && component->package->stopped)
        fputs("; but broadcasts pass over a package that has been force-stopped", out);
    if (!component->exported)
        fputs("; it is not exported, so other apps cannot reach it", out);
}

static int verdicts_add_filter(VerdictArray *verdicts, const Component *component, size_t position,
                               const AmIntent *intent) {
    const AmIntentFilter *filter = component->filters[position];
    const AmMatch match = am_intent_filter_match(filter, intent);
    AM_AUTO(char) reason = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&reason, &size);

    if (!out)
        return -ENOMEM;
    if (match < 0)
        say_mismatch(out, match, filter, intent);
    else
        say_match(out, match, component, filter);
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed || !reason)
        return -ENOMEM;
    return verdicts_add(verdicts, component, position + 1, match > 0, reason);
}

static int verdicts_add_component(VerdictArray *verdicts, const Component *component, const AmIntent *intent) {
    const char *package = resolve_named_package(intent);
    const char *class_name = am_component_name_get_class(am_intent_get_component(intent));
    int r = 0;

    if (package && !text_equal(package, component->package->name))
        return verdicts_add(verdicts, component, 0, false, "the intent names another package");
    if (class_name && !text_equal(class_name, component->class_name))
        return verdicts_add(verdicts, component, 0, false, "the intent names another component");
    if (!component->enabled) {
        AM_AUTO(char) reason = text_format("it is %s", component_describe_disabled(component));
        return reason ? verdicts_add(verdicts, component, 0, false, reason) : -ENOMEM;
    }
    if (class_name)
        return verdicts_add(verdicts, component, 0, true, "the intent names it");
    if (component->n_filters == 0)
        return verdicts_add(verdicts, component, 0, false, "it has no intent filter");
    if (!package && intent_is_blank(intent))
        return verdicts_add(verdicts, component, 0, false, "the intent has no action, URI or type");

    for (size_t i = 0; r >= 0 && i < component->n_filters; i++)
        r = verdicts_add_filter(verdicts, component, i, intent);
    return r;
}

int verdicts_add_package(VerdictArray *verdicts, const Package *package, ComponentKind kind, const AmIntent *intent) {
    int r = 0;

    for (size_t i = 0; r >= 0 && i < package->n_components; i++)
        if (package->components[i]->kind == kind)
            r = verdicts_add_component(verdicts, package->components[i], intent);
    return r;
}
