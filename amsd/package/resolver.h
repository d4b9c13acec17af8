#pragma once

/* Finds the components whose filters match an intent, at a cost that does not grow with unrelated packages. */

#include "amsd/package/filter-index.h"

typedef enum ResolveFlags {
    RESOLVE_DEFAULT_ONLY = 1 << 0, /* only filters with the DEFAULT category, as for an implicit activity start */
    RESOLVE_SKIP_STOPPED = 1 << 1, /* no filters of stopped packages; a named component is still found */
} ResolveFlags;

typedef struct Resolved {
    const Component *component;
    const AmIntentFilter *filter; /* its best one; NULL if the intent names the component */
    int32_t priority;
    bool is_default;
    AmMatch match;
} Resolved;

/* Enabled components, each once, sorted by priority, then the DEFAULT category, then the quality of the match, then the
 * package's name and the manifest's order. It holds no references to the packages. */
typedef struct Resolution {
    size_t cost; /* the nodes of the index and the filters that were looked at */
    size_t count;
    Resolved items[];
} Resolution;

AM_DEFINE_CLEANUP(Resolution, free);

/* The package to which an intent is limited, by its component or else its package. NULL if it is not. */
const char *resolve_named_package(const AmIntent *intent);
/* Resolves within one package, which needs no index. Nothing matches in a NULL package. */
int resolve_in_package(const Package *package, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                       Resolution **ret);
/* Looks at neither the intent's component nor its package. */
int resolve_in_index(const FilterIndex *index, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                     Resolution **ret);

/* It has no action, URI or type. That would pass every plain filter, so it matches none unless it names a package. */
bool intent_is_blank(const AmIntent *intent);
