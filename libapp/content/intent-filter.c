#include "base/array.h"
#include "base/text.h"
#include "content/intent-filter-rules.h"

AmIntentFilter *am_intent_filter_new(const char *action) {
    AM_AUTO(AmIntentFilter) filter = calloc(1, sizeof(*filter));

    if (!filter || (action && am_intent_filter_add_action(filter, action) < 0))
        return NULL;
    return AM_TAKE(filter);
}

void am_intent_filter_free(AmIntentFilter *filter) {
    if (!filter)
        return;
    for (size_t i = 0; i < filter->n_rules; i++)
        free(filter->rules[i].text);
    free(filter->rules);
    free(filter);
}

static bool rule_is_valid(FilterPart part, const char *text, int32_t detail) {
    const char *slash = strchr(text, '/');

    switch (part) {
    case FILTER_ACTION:
    case FILTER_CATEGORY:
    case FILTER_SCHEME:
        return detail == 0;
    case FILTER_HOST:
        return detail >= AM_ANY_PORT && detail <= UINT16_MAX;
    case FILTER_PATH:
    case FILTER_SSP:
        return detail == AM_PATTERN_LITERAL || detail == AM_PATTERN_PREFIX || detail == AM_PATTERN_GLOB ||
               detail == AM_PATTERN_SUFFIX;
    case FILTER_TYPE:
        return detail == 0 && slash && slash != text && slash[1];
    }
    return false;
}

int intent_filter_add_rule(AmIntentFilter *filter, FilterPart part, const char *text, int32_t detail) {
    if (!filter || !text || !rule_is_valid(part, text, detail))
        return -EINVAL;

    AM_AUTO(char) copy = strdup(text);
    if (!copy || !ARRAY_MAKE_ROOM(filter->rules, filter->n_rules))
        return -ENOMEM;
    filter->rules[filter->n_rules++] = (FilterRule){.part = part, .detail = detail, .text = AM_TAKE(copy)};
    filter->parts |= UINT32_C(1) << part;
    return 0;
}

bool intent_filter_has_part(const AmIntentFilter *filter, FilterPart part) {
    return filter->parts & (UINT32_C(1) << part);
}

int am_intent_filter_add_action(AmIntentFilter *filter, const char *action) {
    return intent_filter_add_rule(filter, FILTER_ACTION, action, 0);
}

int am_intent_filter_add_category(AmIntentFilter *filter, const char *category) {
    return intent_filter_add_rule(filter, FILTER_CATEGORY, category, 0);
}

int am_intent_filter_add_scheme(AmIntentFilter *filter, const char *scheme) {
    return intent_filter_add_rule(filter, FILTER_SCHEME, scheme, 0);
}

int am_intent_filter_add_host(AmIntentFilter *filter, const char *host, int32_t port) {
    return intent_filter_add_rule(filter, FILTER_HOST, host, port);
}

int am_intent_filter_add_path(AmIntentFilter *filter, const char *pattern, AmPatternKind kind) {
    return intent_filter_add_rule(filter, FILTER_PATH, pattern, (int32_t)kind);
}

int am_intent_filter_add_ssp(AmIntentFilter *filter, const char *pattern, AmPatternKind kind) {
    return intent_filter_add_rule(filter, FILTER_SSP, pattern, (int32_t)kind);
}

int am_intent_filter_add_type(AmIntentFilter *filter, const char *type) {
    return intent_filter_add_rule(filter, FILTER_TYPE, type, 0);
}

int am_intent_filter_set_priority(AmIntentFilter *filter, int32_t priority) {
    if (!filter)
        return -EINVAL;
    filter->priority = priority;
    return 0;
}

int32_t am_intent_filter_get_priority(const AmIntentFilter *filter) {
    return filter ? filter->priority : 0;
}

int am_intent_filter_copy(const AmIntentFilter *filter, AmIntentFilter **ret) {
    if (!ret)
        return -EINVAL;
    if (!filter) {
        *ret = NULL;
        return 0;
    }

    AM_AUTO(AmIntentFilter) copy = am_intent_filter_new(NULL);
    if (!copy)
        return -ENOMEM;
    copy->priority = filter->priority;
    for (size_t i = 0; i < filter->n_rules; i++) {
        const FilterRule *rule = &filter->rules[i];
        const int r = intent_filter_add_rule(copy, rule->part, rule->text, rule->detail);
        if (r < 0)
            return r;
    }
    *ret = AM_TAKE(copy);
    return 0;
}
