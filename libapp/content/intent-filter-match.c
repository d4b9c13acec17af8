/* Matching gives Android's verdicts, odd corners included, so that a filter taken from there means the same here. */

#include <strings.h>

#include "base/text.h"
#include "base/util.h"
#include "content/intent-filter-rules.h"

/* One character of a glob, without the backslash that may quote it. */
typedef struct GlobAtom {
    const char *bytes;
    size_t size;
    bool any;
} GlobAtom;

/* A byte that is not UTF-8 counts as a character. */
static size_t character_size(const char *text) {
    return text_utf8_length(text, strnlen(text, 4)) ?: 1;
}

static GlobAtom glob_take_atom(const char **pattern) {
    const bool quoted = (*pattern)[0] == '\\' && (*pattern)[1];
    const char *bytes = *pattern + quoted;
    const GlobAtom atom = {.bytes = bytes, .size = character_size(bytes), .any = !quoted && *bytes == '.'};

    *pattern = bytes + atom.size;
    return atom;
}

static bool starts_with_atom(const char *text, GlobAtom atom) {
    return strncmp(text, atom.bytes, atom.size) == 0;
}

/* The end of the text if it is not there. An ASCII byte is never inside another character. */
static const char *seek_atom(const char *text, GlobAtom atom) {
    if ((unsigned char)*atom.bytes < 0x80)
        return strchrnul(text, *atom.bytes);
    while (*text && !starts_with_atom(text, atom))
        text += character_size(text);
    return text;
}

static bool glob_matches(const char *pattern, const char *text) {
    while (*pattern && *text) {
        const GlobAtom atom = glob_take_atom(&pattern);

        if (*pattern != '*') {
            if (!atom.any && !starts_with_atom(text, atom))
                return false;
            text += character_size(text);
        } else if (!atom.any) {
            pattern++;
            while (starts_with_atom(text, atom))
                text += atom.size;
        } else {
            if (!*++pattern)
                return true;
            const GlobAtom stop = glob_take_atom(&pattern);
            text = seek_atom(text, stop);
            if (!*text)
                return false;
            text += stop.size;
        }
    }
    return !*text && (!*pattern || text_equal(pattern, ".*"));
}

/* As much of the end of `text` as `suffix` is long, or all of it if it is shorter. */
static const char *tail_for(const char *text, const char *suffix) {
    const size_t length = strlen(text);

    return text + length - MIN(length, strlen(suffix));
}

bool pattern_matches(const char *pattern, AmPatternKind kind, const char *text) {
    if (!text)
        return false;
    switch (kind) {
    case AM_PATTERN_LITERAL:
        return text_equal(pattern, text);
    case AM_PATTERN_PREFIX:
        return text_skip_prefix(text, pattern);
    case AM_PATTERN_GLOB:
        return glob_matches(pattern, text);
    case AM_PATTERN_SUFFIX:
        return text_equal(pattern, tail_for(text, pattern));
    }
    return false;
}

static bool type_matches(const char *listed, const char *type) {
    if (text_equal(listed, "*/*") || text_equal(type, "*/*"))
        return true;

    const size_t base = strcspn(listed, "/") + 1;
    if (strncmp(listed, type, base) != 0)
        return false;
    return text_equal(listed + base, type + base) || text_equal(listed + base, "*") || text_equal(type + base, "*");
}

static bool rule_matches(const FilterRule *rule, const char *text) {
    if (rule->part == FILTER_TYPE)
        return type_matches(rule->text, text);
    return pattern_matches(rule->text, (AmPatternKind)rule->detail, text);
}

/* For any part but the host. */
static bool filter_takes(const AmIntentFilter *filter, FilterPart part, const char *text) {
    if (!filter || !text)
        return false;
    for (size_t i = 0; i < filter->n_rules; i++)
        if (filter->rules[i].part == part && rule_matches(&filter->rules[i], text))
            return true;
    return false;
}

bool am_intent_filter_has_action(const AmIntentFilter *filter, const char *action) {
    return filter_takes(filter, FILTER_ACTION, action);
}

bool am_intent_filter_has_category(const AmIntentFilter *filter, const char *category) {
    return filter_takes(filter, FILTER_CATEGORY, category);
}

static bool host_matches(const char *listed, const char *host) {
    if (*listed == '*')
        host = tail_for(host, ++listed);
    return strcasecmp(listed, host) == 0;
}

static AmMatch match_authority(const AmIntentFilter *filter, const AmUri *uri) {
    const char *host = am_uri_get_host(uri);
    AmMatch mismatch = AM_MISMATCH_HOST;

    for (size_t i = 0; host && i < filter->n_rules; i++) {
        const FilterRule *rule = &filter->rules[i];

        if (rule->part != FILTER_HOST || !host_matches(rule->text, host))
            continue;
        if (rule->detail == AM_ANY_PORT)
            return AM_MATCH_HOST;
        if (rule->detail == am_uri_get_port(uri))
            return AM_MATCH_PORT;
        mismatch = AM_MISMATCH_PORT;
    }
    return mismatch;
}

bool scheme_is_implied(const char *scheme) {
    return !scheme || !*scheme || text_equal(scheme, "content") || text_equal(scheme, "file");
}

static AmMatch match_uri(const AmIntentFilter *filter, const AmUri *uri) {
    const char *scheme = am_uri_get_scheme(uri);

    if (!intent_filter_has_part(filter, FILTER_SCHEME)) {
        const bool passes = intent_filter_has_part(filter, FILTER_TYPE) ? scheme_is_implied(scheme) : !uri;
        return passes ? AM_MATCH_EMPTY : AM_MISMATCH_SCHEME;
    }
    if (!filter_takes(filter, FILTER_SCHEME, scheme ?: ""))
        return AM_MISMATCH_SCHEME;
    if (filter_takes(filter, FILTER_SSP, am_uri_get_ssp(uri)))
        return AM_MATCH_SSP;
    if (!intent_filter_has_part(filter, FILTER_HOST))
        return uri && intent_filter_has_part(filter, FILTER_SSP) ? AM_MISMATCH_SSP : AM_MATCH_SCHEME;

    const AmMatch match = match_authority(filter, uri);
    if (match < 0 || !intent_filter_has_part(filter, FILTER_PATH))
        return match;
    return filter_takes(filter, FILTER_PATH, am_uri_get_path(uri)) ? AM_MATCH_PATH : AM_MISMATCH_PATH;
}

AmMatch am_intent_filter_match(const AmIntentFilter *filter, const AmIntent *intent) {
    const char *action = am_intent_get_action(intent);
    const char *type = am_intent_get_type(intent);

    if (!filter || (action && !am_intent_filter_has_action(filter, action)))
        return AM_MISMATCH_ACTION;

    const AmMatch match = match_uri(filter, am_intent_get_data(intent));
    if (match < 0)
        return match;
    if ((type || intent_filter_has_part(filter, FILTER_TYPE)) && !filter_takes(filter, FILTER_TYPE, type))
        return AM_MISMATCH_TYPE;
    for (size_t i = 0; i < am_intent_get_category_count(intent); i++)
        if (!am_intent_filter_has_category(filter, am_intent_get_category(intent, i)))
            return AM_MISMATCH_CATEGORY;
    return type ? AM_MATCH_TYPE : match;
}

const char *am_match_part_name(AmMatch match) {
    static const char *const names[] = {
        [-AM_MISMATCH_ACTION] = "action", [AM_MATCH_SCHEME] = "scheme",
        [AM_MATCH_HOST] = "host",         [AM_MATCH_PORT] = "port",
        [AM_MATCH_PATH] = "path",         [AM_MATCH_SSP] = "ssp",
        [AM_MATCH_TYPE] = "type",         [-AM_MISMATCH_CATEGORY] = "category",
    };

    return match != AM_MATCH_EMPTY && match >= AM_MISMATCH_CATEGORY && match <= AM_MATCH_TYPE ? names[abs(match)]
                                                                                              : NULL;
}
