#pragma once

/* A filter is a list of rules. This is that list, for code that stores or indexes filters. */

#include <libapp/intent-filter.h>

/* The values cross in parcels and are stored. */
typedef enum FilterPart {
    FILTER_ACTION = 0,
    FILTER_CATEGORY = 1,
    FILTER_SCHEME = 2,
    FILTER_HOST = 3,
    FILTER_PATH = 4,
    FILTER_SSP = 5,
    FILTER_TYPE = 6,
} FilterPart;

typedef struct FilterRule {
    FilterPart part;
    int32_t detail; /* a host's port, the AmPatternKind of a path or an ssp, and otherwise 0 */
    char *text;
} FilterRule;

struct AmIntentFilter {
    FilterRule *rules;
    size_t n_rules;
    int32_t priority;
    uint32_t parts; /* bit N is set if there is a rule for part N */
};

/* -EINVAL for a rule that makes no sense, so the arguments may come from a peer. */
int intent_filter_add_rule(AmIntentFilter *filter, FilterPart part, const char *text, int32_t detail);
bool intent_filter_has_part(const AmIntentFilter *filter, FilterPart part);

/* Whether a filter that lists no scheme takes a URI with this one. */
bool scheme_is_implied(const char *scheme);
bool pattern_matches(const char *pattern, AmPatternKind kind, const char *text);
