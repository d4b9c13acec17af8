/* A tree with a level each for scheme, host, action, category and type. A filter hangs under every combination of its
 * values, and an intent walks only the branches that all its own values allow: sharing an action or a scheme with ten
 * thousand other filters costs nothing. Paths and ports are not filed.
 *
 * A key may stand for more than it should, and never for less, so the index saves work and never decides a verdict.
 * That is why keys can be cut short and folded to lower case, and why ANY is always a safe place for a filter. */

#include <ctype.h>

#include "amsd/package/filter-index.h"
#include "base/array.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"
#include "content/intent-filter-rules.h"

#define KEY_MAX_LENGTH 127

#define ANY "*"   /* every intent goes this way too */
#define NONE ""   /* for an intent that has no such value */
#define PLAIN "/" /* the scheme of a filter that takes neither a URI nor a type */

/* These bound the memory that a manifest can take. Past its package's share, a filter hangs in one place. */
#define COMBINATIONS_PER_RULE 8
#define COMBINATIONS_PER_PACKAGE 65536

typedef enum Level {
    LEVEL_SCHEME,
    LEVEL_HOST,
    LEVEL_ACTION,
    LEVEL_CATEGORY,
    LEVEL_TYPE,
} Level;

#define LEVEL_COUNT (LEVEL_TYPE + 1)

typedef struct Node Node;

typedef struct Posting {
    Node *node;
    const Component *component;
    const AmIntentFilter *filter;
    struct Posting *prev, *next;
} Posting;

/* One table holds all nodes, under their parent's address followed by their text. */
struct Node {
    size_t n_refs; /* the postings at or below it, linked or not, and the filing that is passing through */
    Node *parent;
    Node *children;
    Node *prev, *next;
    Posting *postings;
    UT_hash_handle hh;
    char key[];
};

struct FilterIndex {
    Node *nodes;
    Node *roots[COMPONENT_KIND_COUNT];
};

struct IndexEntry {
    FilterIndex *index;
    Posting *postings;
    size_t n_postings;
    bool linked;
};

AM_DEFINE_CLEANUP(IndexEntry, index_entry_free);

typedef struct Slice {
    const char *text;
    size_t length;
} Slice;

typedef struct Key {
    char bytes[sizeof(uintptr_t) + KEY_MAX_LENGTH];
    size_t size;
} Key;

static Slice slice_of(const char *text) {
    return (Slice){text, strlen(text)};
}

/* "image/" for "image/png". */
static Slice slice_base_type(const char *type) {
    const char *slash = strchr(type, '/');

    return slash ? (Slice){type, (size_t)(slash + 1 - type)} : slice_of(type);
}

/* The first dot in as much of the host's end as a key can hold, or NULL. */
static const char *host_first_dot(const char *host) {
    const size_t length = strlen(host);

    return strchr(host + length - MIN(length, KEY_MAX_LENGTH), '.');
}

static Key key_make(const Node *parent, Slice slice) {
    const uintptr_t address = (uintptr_t)parent;
    Key key = {.size = sizeof(address)};

    memcpy(key.bytes, &address, sizeof(address));
    for (size_t i = 0; i < MIN(slice.length, KEY_MAX_LENGTH); i++)
        key.bytes[key.size++] = (char)tolower((unsigned char)slice.text[i]);
    return key;
}

static Node *node_find(const FilterIndex *index, const Key *key) {
    Node *node = NULL;

    HASH_FIND(hh, index->nodes, key->bytes, key->size, node);
    return node;
}

static void node_ref(Node *node) {
    for (; node->parent; node = node->parent)
        node->n_refs++;
}

/* Finds or makes a child, and returns a reference to it. NULL when out of memory. */
static Node *node_obtain(FilterIndex *index, Node *parent, Slice slice) {
    const Key key = key_make(parent, slice);
    Node *node = node_find(index, &key);

    if (!node) {
        if (!(node = calloc(1, sizeof(*node) + key.size)))
            return NULL;
        memcpy(node->key, key.bytes, key.size);
        HASH_ADD_KEYPTR(hh, index->nodes, node->key, key.size, node);
        if (!HASH_ADDED(hh, node)) {
            free(node);
            return NULL;
        }
        node->parent = parent;
        DL_APPEND(parent->children, node);
    }
    node_ref(node);
    return node;
}

static void node_unref(FilterIndex *index, Node *node) {
    for (Node *parent; (parent = node->parent); node = parent) {
        if (--node->n_refs > 0)
            continue;
        DL_DELETE(parent->children, node);
        HASH_DELETE(hh, index->nodes, node);
        free(node);
    }
}

/* ---- Filing ---- */

/* Where one filter goes. */
typedef struct Filing {
    Slice *slices[LEVEL_COUNT];
    size_t counts[LEVEL_COUNT];
    int result;
} Filing;

static void filing_deinit(Filing *filing) {
    for (size_t level = 0; level < LEVEL_COUNT; level++)
        free(filing->slices[level]);
}

static void filing_add(Filing *filing, Level level, Slice slice) {
    if (ARRAY_MAKE_ROOM(filing->slices[level], filing->counts[level]))
        filing->slices[level][filing->counts[level]++] = slice;
    else
        filing->result = -ENOMEM;
}

/* A type is filed under its base as well, for an intent with a wildcard. A wildcard is filed under "image" alone. */
static void filing_add_type(Filing *filing, const char *type) {
    const Slice base = slice_base_type(type);

    if (text_equal(type, "*/*")) {
        filing_add(filing, LEVEL_TYPE, slice_of(ANY));
        return;
    }
    filing_add(filing, LEVEL_TYPE, base);
    filing_add(filing, LEVEL_TYPE,
               text_equal(type + base.length, "*") ? (Slice){type, base.length - 1} : slice_of(type));
}

static void filing_add_rule(Filing *filing, const FilterRule *rule, bool has_scheme) {
    const char *text = rule->text;

    if (rule->part == FILTER_SCHEME)
        filing_add(filing, LEVEL_SCHEME, slice_of(text));
    else if (rule->part == FILTER_HOST && has_scheme)
        filing_add(filing, LEVEL_HOST, slice_of(*text == '*' ? host_first_dot(text) ?: ANY : text));
    else if (rule->part == FILTER_SSP && has_scheme)
        filing_add(filing, LEVEL_HOST, slice_of(rule->detail == AM_PATTERN_LITERAL ? text : ANY));
    else if (rule->part == FILTER_ACTION)
        filing_add(filing, LEVEL_ACTION, slice_of(text));
    else if (rule->part == FILTER_CATEGORY && !text_equal(text, AM_CATEGORY_DEFAULT))
        filing_add(filing, LEVEL_CATEGORY, slice_of(text));
    else if (rule->part == FILTER_TYPE)
        filing_add_type(filing, text);
}

/* Gives up the level with the most values until the combinations are few enough. */
static void filing_limit(Filing *filing, size_t limit) {
    for (;;) {
        double combinations = 1;
        size_t widest = 0;

        for (size_t level = 0; level < LEVEL_COUNT; level++) {
            combinations *= (double)filing->counts[level];
            if (filing->counts[level] > filing->counts[widest])
                widest = level;
        }
        if (combinations <= (double)limit)
            return;
        filing->slices[widest][0] = slice_of(ANY);
        filing->counts[widest] = 1;
    }
}

static int filing_fill(Filing *filing, const AmIntentFilter *filter, size_t n_filed) {
    const size_t room = n_filed < COMBINATIONS_PER_PACKAGE ? COMBINATIONS_PER_PACKAGE - n_filed : 1;
    const bool has_scheme = intent_filter_has_part(filter, FILTER_SCHEME);

    for (size_t i = 0; i < filter->n_rules; i++)
        filing_add_rule(filing, &filter->rules[i], has_scheme);
    if (!has_scheme)
        filing_add(filing, LEVEL_SCHEME, slice_of(intent_filter_has_part(filter, FILTER_TYPE) ? NONE : PLAIN));
    filing_add(filing, LEVEL_CATEGORY, slice_of(NONE));
    for (Level level = 0; level < LEVEL_COUNT; level++)
        if (filing->counts[level] == 0)
            filing_add(filing, level, slice_of(level == LEVEL_HOST ? ANY : NONE));
    if (filing->result >= 0)
        filing_limit(filing, MIN(room, COMBINATIONS_PER_RULE * (filter->n_rules + 1)));
    return filing->result;
}

static int entry_post(IndexEntry *entry, const Filing *filing, Level level, Posting posting) {
    Node *parent = posting.node;
    int r = 0;

    if (level == LEVEL_COUNT) {
        if (!ARRAY_MAKE_ROOM(entry->postings, entry->n_postings))
            return -ENOMEM;
        node_ref(parent);
        entry->postings[entry->n_postings++] = posting;
        return 0;
    }
    for (size_t i = 0; r >= 0 && i < filing->counts[level]; i++) {
        posting.node = node_obtain(entry->index, parent, filing->slices[level][i]);
        if (!posting.node)
            return -ENOMEM;
        r = entry_post(entry, filing, level + 1, posting);
        node_unref(entry->index, posting.node);
    }
    return r;
}

IndexEntry *index_entry_new(FilterIndex *index, const Package *package) {
    AM_AUTO(IndexEntry) entry = calloc(1, sizeof(*entry));

    if (!entry)
        return NULL;
    entry->index = index;
    for (size_t i = 0; i < package->n_components; i++) {
        const Component *component = package->components[i];

        for (size_t j = 0; j < component->n_filters; j++) {
            const Posting posting = {
                .node = index->roots[component->kind], .component = component, .filter = component->filters[j]};
            __attribute__((cleanup(filing_deinit))) Filing filing = {0};

            if (filing_fill(&filing, posting.filter, entry->n_postings) < 0 ||
                entry_post(entry, &filing, 0, posting) < 0)
                return NULL;
        }
    }
    return AM_TAKE(entry);
}

void index_entry_link(IndexEntry *entry) {
    assert(!entry->linked);
    for (size_t i = 0; i < entry->n_postings; i++)
        DL_APPEND(entry->postings[i].node->postings, &entry->postings[i]);
    entry->linked = true;
}

void index_entry_free(IndexEntry *entry) {
    if (!entry)
        return;
    for (size_t i = 0; i < entry->n_postings; i++) {
        if (entry->linked)
            DL_DELETE(entry->postings[i].node->postings, &entry->postings[i]);
        node_unref(entry->index, entry->postings[i].node);
    }
    free(entry->postings);
    free(entry);
}

FilterIndex *filter_index_new(void) {
    FilterIndex *index = calloc(1, sizeof(*index));

    for (size_t kind = 0; index && kind < COMPONENT_KIND_COUNT; kind++)
        if (!(index->roots[kind] = calloc(1, sizeof(Node))))
            filter_index_free(AM_TAKE(index));
    return index;
}

void filter_index_free(FilterIndex *index) {
    if (!index)
        return;
    assert(!index->nodes);
    for (size_t kind = 0; kind < COMPONENT_KIND_COUNT; kind++)
        free(index->roots[kind]);
    free(index);
}

/* ---- Walking ---- */

typedef struct Walk {
    const FilterIndex *index;
    const AmIntent *intent;
    FilterVisitFn visit;
    void *userdata;
    int n_nodes;
    int result;
} Walk;

static void walk_node(Walk *walk, const Node *node, Level level);

static void walk_child(Walk *walk, const Node *parent, Level level, Slice slice) {
    const Key key = key_make(parent, slice);
    const Node *child = node_find(walk->index, &key);

    if (child)
        walk_node(walk, child, level + 1);
}

static void walk_scheme(Walk *walk, const Node *node, const AmUri *uri, const char *type) {
    const char *scheme = am_uri_get_scheme(uri) ?: NONE;

    walk_child(walk, node, LEVEL_SCHEME, slice_of(scheme));
    if (*scheme && type && scheme_is_implied(scheme))
        walk_child(walk, node, LEVEL_SCHEME, slice_of(NONE));
    if (!uri && !type)
        walk_child(walk, node, LEVEL_SCHEME, slice_of(PLAIN));
}

static void walk_host(Walk *walk, const Node *node, const AmUri *uri) {
    const char *host = am_uri_get_host(uri);

    walk_child(walk, node, LEVEL_HOST, slice_of(am_uri_get_ssp(uri) ?: NONE));
    if (!host)
        return;
    walk_child(walk, node, LEVEL_HOST, slice_of(host));
    for (const char *dot = host_first_dot(host); dot; dot = strchr(dot + 1, '.'))
        walk_child(walk, node, LEVEL_HOST, slice_of(dot));
}

/* A filter needs all the categories, so any one of them will do: the one that the fewest filters have. */
static void walk_category(Walk *walk, const Node *node) {
    const Node *rarest = NULL;

    for (size_t i = 0; i < am_intent_get_category_count(walk->intent); i++) {
        const char *category = am_intent_get_category(walk->intent, i);
        if (text_equal(category, AM_CATEGORY_DEFAULT))
            continue;

        const Key key = key_make(node, slice_of(category));
        const Node *child = node_find(walk->index, &key);
        if (!child)
            return;
        if (!rarest || child->n_refs < rarest->n_refs)
            rarest = child;
    }
    if (rarest)
        walk_node(walk, rarest, LEVEL_CATEGORY + 1);
    else
        walk_child(walk, node, LEVEL_CATEGORY, slice_of(NONE));
}

static void walk_type(Walk *walk, const Node *node, const char *type) {
    const Slice base = slice_base_type(type);

    if (text_equal(type + base.length, "*")) {
        walk_child(walk, node, LEVEL_TYPE, base);
        return;
    }
    walk_child(walk, node, LEVEL_TYPE, slice_of(type));
    if (strchr(type, '/'))
        walk_child(walk, node, LEVEL_TYPE, (Slice){type, base.length - 1});
}

static void walk_postings(Walk *walk, const Node *node) {
    for (const Posting *posting = node->postings; posting && walk->result >= 0; posting = posting->next)
        if (posting == node->postings || posting->filter != posting->prev->filter)
            walk->result = walk->visit(walk->userdata, posting->component, posting->filter);
}

static void walk_node(Walk *walk, const Node *node, Level level) {
    const AmUri *uri = am_intent_get_data(walk->intent);
    const char *action = am_intent_get_action(walk->intent);
    const char *type = am_intent_get_type(walk->intent);

    walk->n_nodes++;
    if (level == LEVEL_COUNT) {
        walk_postings(walk, node);
        return;
    }
    if ((level == LEVEL_HOST && !uri) || (level == LEVEL_ACTION && !action) ||
        (level == LEVEL_TYPE && text_equal(type, "*/*"))) {
        for (const Node *child = node->children; child; child = child->next)
            walk_node(walk, child, level + 1);
        return;
    }

    walk_child(walk, node, level, slice_of(ANY));
    if (level == LEVEL_SCHEME)
        walk_scheme(walk, node, uri, type);
    else if (level == LEVEL_HOST)
        walk_host(walk, node, uri);
    else if (level == LEVEL_ACTION)
        walk_child(walk, node, level, slice_of(action));
    else if (level == LEVEL_CATEGORY)
        walk_category(walk, node);
    else
        walk_type(walk, node, type ?: NONE);
}

int filter_index_visit(const FilterIndex *index, ComponentKind kind, const AmIntent *intent, FilterVisitFn visit,
                       void *userdata) {
    Walk walk = {.index = index, .intent = intent, .visit = visit, .userdata = userdata};

    walk_node(&walk, index->roots[kind], 0);
    return walk.result < 0 ? walk.result : walk.n_nodes;
}
