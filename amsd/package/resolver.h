#pragma once

/* Finds the components whose filters match an intent, at a cost that does not grow with unrelated packages. */

#include "amsd/package/package.h"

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
    size_t count;
    Resolved items[];
} Resolution;

AM_DEFINE_CLEANUP(Resolution, free);

/* Resolves within one package, which needs no index. */
int resolve_in_package(const Package *package, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                       Resolution **ret);
