#pragma once

/* An AmIntentFilter says which intents a component wants. One thread may change a filter; while none does, any number
 * may read it.
 *
 * An intent matches when its action and all its categories are listed, and its URI and type pass. Schemes, hosts, paths
 * and types are pooled: any listed scheme goes with any listed host. Hosts and scheme-specific parts count only beside
 * a scheme, and paths only beside a host. Only hosts ignore case. */

#include <libapp/intent.h>

AM_BEGIN_DECLS

typedef struct AmIntentFilter AmIntentFilter;

typedef enum AmPatternKind {
    AM_PATTERN_LITERAL = 0,
    AM_PATTERN_PREFIX = 1,
    /* `.` is any character, `*` repeats the one before it and `\` quotes the next. It never backtracks: `.*` stops at
     * the first occurrence of the character that follows it. */
    AM_PATTERN_GLOB = 2,
    AM_PATTERN_SUFFIX = 4,
} AmPatternKind;

/* A positive value is a match and names the most specific part that took part in it; a greater one is a better match.
 * A negative value names the first part that failed, and is no errno. */
typedef enum AmMatch {
    AM_MISMATCH_CATEGORY = -8,
    AM_MISMATCH_TYPE = -7,
    AM_MISMATCH_SSP = -6,
    AM_MISMATCH_PATH = -5,
    AM_MISMATCH_PORT = -4,
    AM_MISMATCH_HOST = -3,
    AM_MISMATCH_SCHEME = -2,
    AM_MISMATCH_ACTION = -1,
    AM_MATCH_EMPTY = 1, /* neither side has a URI or a type */
    AM_MATCH_SCHEME = 2,
    AM_MATCH_HOST = 3,
    AM_MATCH_PORT = 4,
    AM_MATCH_PATH = 5,
    AM_MATCH_SSP = 6,
    AM_MATCH_TYPE = 7,
} AmMatch;

#define AM_ANY_PORT (-1)

/* `action` may be NULL. Returns NULL when out of memory. */
AmIntentFilter *am_intent_filter_new(const char *action);
void am_intent_filter_free(AmIntentFilter *filter);
AM_DEFINE_CLEANUP(AmIntentFilter, am_intent_filter_free);

int am_intent_filter_add_action(AmIntentFilter *filter, const char *action);
int am_intent_filter_add_category(AmIntentFilter *filter, const char *category);
int am_intent_filter_add_scheme(AmIntentFilter *filter, const char *scheme);
/* A `host` that starts with `*` matches every host that ends in the rest. `port` is 0 to 65535, or AM_ANY_PORT. */
int am_intent_filter_add_host(AmIntentFilter *filter, const char *host, int32_t port);
/* Compared with the percent-decoded path. */
int am_intent_filter_add_path(AmIntentFilter *filter, const char *pattern, AmPatternKind kind);
/* Compared with the decoded scheme-specific part. A hit makes hosts and paths irrelevant. */
int am_intent_filter_add_ssp(AmIntentFilter *filter, const char *pattern, AmPatternKind kind);
/* A MIME type whose subtype, or both halves, may be `*`. -EINVAL unless it has both halves. */
int am_intent_filter_add_type(AmIntentFilter *filter, const char *type);

/* A higher priority goes first. It starts at 0. */
int am_intent_filter_set_priority(AmIntentFilter *filter, int32_t priority);
int32_t am_intent_filter_get_priority(const AmIntentFilter *filter);
bool am_intent_filter_has_action(const AmIntentFilter *filter, const char *action);
bool am_intent_filter_has_category(const AmIntentFilter *filter, const char *category);

/* The intent's package and component play no part. An intent with no action passes the action test. */
AmMatch am_intent_filter_match(const AmIntentFilter *filter, const AmIntent *intent);
/* "action", "host" and so on: the part that a match or a mismatch names. NULL where it names none. */
const char *am_match_part_name(AmMatch match);

/* For these three, NULL is a value like any other. Past AM_INTENT_MAX_SIZE, a write or read fails with -EMSGSIZE. */
int am_intent_filter_copy(const AmIntentFilter *filter, AmIntentFilter **ret);
int am_intent_filter_write(AmParcel *parcel, const AmIntentFilter *filter);
int am_intent_filter_read(AmParcel *parcel, AmIntentFilter **ret);

AM_END_DECLS
