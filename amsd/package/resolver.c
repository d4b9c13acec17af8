/* Every filter is filed four times: by its actions, its schemes, its hosts and its base types. Along each of these
 * dimensions an intent can match only what is in one or two buckets. The resolver takes the dimension that leaves the
 * fewest filters and runs the full match on those, so the index can only save work and never decides a verdict. */

#include <ctype.h>

#include "amsd/package/resolver.h"
#include "base/array.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"
#include "content/intent-filter-rules.h"

/* The key of the filters that a dimension does not narrow down, or that list nothing in it. */
#define UNLISTED ""

enum {
    BY_ACTION,
    BY_SCHEME,
    BY_HOST,
    BY_TYPE,
    DIMENSION_COUNT,
};

static const FilterPart dimension_parts[DIMENSION_COUNT] = {FILTER_ACTION, FILTER_SCHEME, FILTER_HOST, FILTER_TYPE};

typedef struct Bucket Bucket;

typedef struct Posting {
    Bucket *bucket;
    const Component *component;
    const AmIntentFilter *filter;
    struct Posting *prev, *next;
} Posting;

struct Bucket {
    Bucket **table;
    Posting *postings;
    size_t n_postings; /* linked or not */
    UT_hash_handle hh;
    char key[];
};

struct Resolver {
    Bucket *tables[COMPONENT_KIND_COUNT][DIMENSION_COUNT];
};

struct ResolverEntry {
    Posting *postings;
    size_t n_postings;
    bool linked;
};

AM_DEFINE_CLEANUP(ResolverEntry, resolver_entry_free);

typedef struct Candidates {
    const Bucket *buckets[2];
    size_t count;
} Candidates;

/* The matches found so far. */
typedef struct Search {
    const AmIntent *intent;
    ResolveFlags flags;
    Resolved *found;
    size_t n_found;
} Search;

#define AUTO_SEARCH __attribute__((cleanup(search_deinit))) Search

static void search_deinit(Search *search) {
    free(search->found);
}

static int search_add(Search *search, Resolved resolved) {
    if (!ARRAY_MAKE_ROOM(search->found, search->n_found))
        return -ENOMEM;
    search->found[search->n_found++] = resolved;
    return 0;
}

static int search_try(Search *search, const Component *component, const AmIntentFilter *filter) {
    if (!component->enabled || (component->package->stopped && (search->flags & RESOLVE_SKIP_STOPPED)))
        return 0;

    const AmMatch match = am_intent_filter_match(filter, search->intent);
    if (match < 0)
        return 0;
    const bool is_default = am_intent_filter_has_category(filter, AM_CATEGORY_DEFAULT);
    if (!is_default && (search->flags & RESOLVE_DEFAULT_ONLY))
        return 0;
    return search_add(search, (Resolved){component, filter, filter->priority, is_default, match});
}

static int compare_ranks(const Resolved *a, const Resolved *b) {
    if (a->priority != b->priority)
        return a->priority > b->priority ? -1 : 1;
    return (b->is_default - a->is_default) ?: (b->match - a->match);
}

static int compare_places(const Component *a, const Component *b) {
    return strcmp(a->package->name, b->package->name) ?: (int)a->position - (int)b->position;
}

static int by_place_then_rank(const void *a, const void *b) {
    const Resolved *x = a, *y = b;

    return compare_places(x->component, y->component) ?: compare_ranks(x, y);
}

static int by_rank_then_place(const void *a, const void *b) {
    const Resolved *x = a, *y = b;

    return compare_ranks(x, y) ?: compare_places(x->component, y->component);
}

/* Keeps each component's best match. */
static int search_finish(Search *search, Resolution **ret) {
    Resolution *resolution = malloc(sizeof(*resolution) + search->n_found * sizeof(Resolved));

    if (!resolution)
        return -ENOMEM;
    resolution->count = 0;
    if (search->n_found > 1)
        qsort(search->found, search->n_found, sizeof(Resolved), by_place_then_rank);
    for (size_t i = 0; i < search->n_found; i++)
        if (i == 0 || search->found[i].component != search->found[i - 1].component)
            resolution->items[resolution->count++] = search->found[i];
    qsort(resolution->items, resolution->count, sizeof(Resolved), by_rank_then_place);
    *ret = resolution;
    return 0;
}

static int search_named(Search *search, const Package *package, ComponentKind kind, const AmComponentName *name) {
    const Component *component = package_find_component(package, kind, am_component_name_get_class(name));

    if (!component || !component->enabled)
        return 0;
    return search_add(search, (Resolved){.component = component, .match = AM_MATCH_EMPTY});
}

static int search_package(Search *search, const Package *package, ComponentKind kind) {
    for (size_t i = 0; i < package->n_components; i++) {
        const Component *component = package->components[i];

        for (size_t j = 0; component->kind == kind && j < component->n_filters; j++) {
            const int r = search_try(search, component, component->filters[j]);
            if (r < 0)
                return r;
        }
    }
    return 0;
}

const char *resolve_named_package(const AmIntent *intent) {
    return am_component_name_get_package(am_intent_get_component(intent)) ?: am_intent_get_package(intent);
}

/* An intent that says nothing would match every plain filter. */
static bool intent_is_blank(const AmIntent *intent) {
    return !am_intent_get_action(intent) && !am_intent_get_data(intent) && !am_intent_get_type(intent);
}

int resolve_in_package(const Package *package, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                       Resolution **ret) {
    AUTO_SEARCH search = {.intent = intent, .flags = flags};
    const AmComponentName *name = am_intent_get_component(intent);
    const char *wanted = resolve_named_package(intent);
    int r = 0;

    if (package && (wanted ? text_equal(wanted, package->name) : !intent_is_blank(intent)))
        r = name ? search_named(&search, package, kind, name) : search_package(&search, package, kind);
    return r < 0 ? r : search_finish(&search, ret);
}

/* The bucket's key for a value of a filter or an intent. NULL when out of memory. */
static char *key_new(FilterPart part, const char *text) {
    char *key = strndup(text, part == FILTER_TYPE ? strcspn(text, "/") : strlen(text));

    for (char *c = key; part == FILTER_HOST && c && *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return key;
}

static Bucket *bucket_find(Bucket *table, const char *key) {
    Bucket *bucket = NULL;

    HASH_FIND_STR(table, key, bucket);
    return bucket;
}

static Bucket *bucket_new(Bucket **table, const char *key) {
    const size_t length = strlen(key);
    Bucket *bucket = calloc(1, sizeof(*bucket) + length + 1);

    if (!bucket)
        return NULL;
    bucket->table = table;
    memcpy(bucket->key, key, length + 1);
    HASH_ADD_KEYPTR(hh, *table, bucket->key, length, bucket);
    if (HASH_ADDED(hh, bucket))
        return bucket;
    free(bucket);
    return NULL;
}

static int entry_post(ResolverEntry *entry, Bucket **table, FilterPart part, const char *text, Posting posting) {
    AM_AUTO(char) key = key_new(part, text);

    if (!key || !ARRAY_MAKE_ROOM(entry->postings, entry->n_postings))
        return -ENOMEM;
    posting.bucket = bucket_find(*table, key) ?: bucket_new(table, key);
    if (!posting.bucket)
        return -ENOMEM;
    posting.bucket->n_postings++;
    entry->postings[entry->n_postings++] = posting;
    return 0;
}

/* Whether an intent can match only if it has one of the values that the filter lists for `part`. */
static bool filter_narrows(const AmIntentFilter *filter, FilterPart part) {
    if (part == FILTER_HOST) {
        if (!intent_filter_has_part(filter, FILTER_SCHEME) || intent_filter_has_part(filter, FILTER_SSP))
            return false;
        for (size_t i = 0; i < filter->n_rules; i++)
            if (filter->rules[i].part == FILTER_HOST && filter->rules[i].text[0] == '*')
                return false;
    }
    return intent_filter_has_part(filter, part);
}

static int entry_add_filter(ResolverEntry *entry, Bucket **tables, Posting posting) {
    const AmIntentFilter *filter = posting.filter;
    int r = 0;

    for (size_t dimension = 0; r >= 0 && dimension < DIMENSION_COUNT; dimension++) {
        const FilterPart part = dimension_parts[dimension];

        if (!filter_narrows(filter, part)) {
            r = entry_post(entry, &tables[dimension], part, UNLISTED, posting);
            continue;
        }
        for (size_t i = 0; r >= 0 && i < filter->n_rules; i++)
            if (filter->rules[i].part == part)
                r = entry_post(entry, &tables[dimension], part, filter->rules[i].text, posting);
    }
    return r;
}

ResolverEntry *resolver_entry_new(Resolver *resolver, const Package *package) {
    AM_AUTO(ResolverEntry) entry = calloc(1, sizeof(*entry));

    for (size_t i = 0; entry && i < package->n_components; i++) {
        const Component *component = package->components[i];

        for (size_t j = 0; j < component->n_filters; j++) {
            const Posting posting = {.component = component, .filter = component->filters[j]};
            if (entry_add_filter(entry, resolver->tables[component->kind], posting) < 0)
                return NULL;
        }
    }
    return AM_TAKE(entry);
}

void resolver_entry_link(ResolverEntry *entry) {
    assert(!entry->linked);
    for (size_t i = 0; i < entry->n_postings; i++)
        DL_APPEND(entry->postings[i].bucket->postings, &entry->postings[i]);
    entry->linked = true;
}

void resolver_entry_free(ResolverEntry *entry) {
    if (!entry)
        return;
    for (size_t i = 0; i < entry->n_postings; i++) {
        Bucket *bucket = entry->postings[i].bucket;

        if (entry->linked)
            DL_DELETE(bucket->postings, &entry->postings[i]);
        if (--bucket->n_postings == 0) {
            HASH_DELETE(hh, *bucket->table, bucket);
            free(bucket);
        }
    }
    free(entry->postings);
    free(entry);
}

Resolver *resolver_new(void) {
    return calloc(1, sizeof(Resolver));
}

void resolver_free(Resolver *resolver) {
    for (size_t kind = 0; resolver && kind < COMPONENT_KIND_COUNT; kind++)
        assert(!resolver->tables[kind][BY_ACTION]);
    free(resolver);
}

/* Takes the buckets of `key` and of `fallback`, which may be NULL, if they hold less than the best so far. */
static void candidates_offer(Candidates *best, Bucket *table, const char *key, const char *fallback) {
    Candidates offered = {.buckets = {bucket_find(table, key)}};

    if (fallback && !text_equal(key, fallback))
        offered.buckets[1] = bucket_find(table, fallback);
    for (size_t i = 0; i < ARRAY_SIZE(offered.buckets); i++)
        offered.count += offered.buckets[i] ? offered.buckets[i]->n_postings : 0;
    if (offered.count < best->count)
        *best = offered;
}

static int candidates_choose(Bucket *const *tables, const AmIntent *intent, Candidates *ret) {
    const AmUri *uri = am_intent_get_data(intent);
    const char *action = am_intent_get_action(intent);
    const char *scheme = am_uri_get_scheme(uri);
    const char *type = am_intent_get_type(intent);
    AM_AUTO(char) host = key_new(FILTER_HOST, am_uri_get_host(uri) ?: UNLISTED);
    AM_AUTO(char) base_type = key_new(FILTER_TYPE, type ?: UNLISTED);
    Candidates best = {.count = SIZE_MAX};

    if (!host || !base_type)
        return -ENOMEM;
    if (action)
        candidates_offer(&best, tables[BY_ACTION], action, NULL);
    candidates_offer(&best, tables[BY_SCHEME], scheme ?: UNLISTED, scheme_is_implied(scheme) ? UNLISTED : NULL);
    candidates_offer(&best, tables[BY_HOST], host, UNLISTED);
    if (!text_equal(type, "*/*"))
        candidates_offer(&best, tables[BY_TYPE], base_type, type ? "*" : NULL);
    *ret = best;
    return 0;
}

int resolver_resolve(const Resolver *resolver, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                     Resolution **ret) {
    AUTO_SEARCH search = {.intent = intent, .flags = flags};
    Candidates candidates = {0};
    int r = intent_is_blank(intent) ? 0 : candidates_choose(resolver->tables[kind], intent, &candidates);

    for (size_t i = 0; i < ARRAY_SIZE(candidates.buckets); i++) {
        const Posting *posting = candidates.buckets[i] ? candidates.buckets[i]->postings : NULL;

        for (; r >= 0 && posting; posting = posting->next)
            r = search_try(&search, posting->component, posting->filter);
    }
    return r < 0 ? r : search_finish(&search, ret);
}
