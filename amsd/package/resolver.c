#include "amsd/package/resolver.h"

#include "base/array.h"
#include "base/text.h"
#include "content/intent-filter-rules.h"

/* The matches found so far. */
typedef struct Search {
    const AmIntent *intent;
    ResolveFlags flags;
    Resolved *found;
    size_t n_found;
    size_t cost;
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
    search->cost++;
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
    *resolution = (Resolution){.cost = search->cost};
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

bool intent_is_blank(const AmIntent *intent) {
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

static int search_visit(void *userdata, const Component *component, const AmIntentFilter *filter) {
    return search_try(userdata, component, filter);
}

int resolve_in_index(const FilterIndex *index, ComponentKind kind, const AmIntent *intent, ResolveFlags flags,
                     Resolution **ret) {
    AUTO_SEARCH search = {.intent = intent, .flags = flags};
    const int n_nodes = intent_is_blank(intent) ? 0 : filter_index_visit(index, kind, intent, search_visit, &search);

    if (n_nodes < 0)
        return n_nodes;
    search.cost += (size_t)n_nodes;
    return search_finish(&search, ret);
}
