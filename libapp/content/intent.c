#include "content/intent.h"

#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

AmIntent *am_intent_new(const char *action) {
    AM_AUTO(AmIntent) intent = calloc(1, sizeof(*intent));

    return intent && am_intent_set_action(intent, action) >= 0 ? AM_TAKE(intent) : NULL;
}

int am_intent_new_for(const char *component, AmIntent **ret, AmError *error) {
    AM_AUTO(AmIntent) intent = am_intent_new(NULL);

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "am_intent_new_for() needs a place for its result");
    if (!intent)
        return am_error_set_errno(error, ENOMEM, "cannot make an intent: %m");

    const int r = am_component_name_parse(component, &intent->component, error);
    if (r < 0)
        return r;
    *ret = AM_TAKE(intent);
    return 0;
}

void am_intent_free(AmIntent *intent) {
    if (!intent)
        return;

    for (IntentText field = 0; field < INTENT_TEXT_COUNT; field++)
        free(intent->texts[field]);
    for (size_t i = 0; i < intent->n_categories; i++)
        free(intent->categories[i]);
    free(intent->categories);
    am_uri_free(intent->data);
    am_component_name_free(intent->component);
    bundle_deinit(&intent->extras);
    free(intent);
}

int am_intent_copy(const AmIntent *intent, AmIntent **ret) {
    if (!ret)
        return -EINVAL;
    if (!intent) {
        *ret = NULL;
        return 0;
    }

    AM_AUTO(AmIntent) copy = am_intent_new(NULL);
    int r = copy ? am_bundle_put_all(&copy->extras, &intent->extras) : -ENOMEM;
    for (IntentText field = 0; r >= 0 && field < INTENT_TEXT_COUNT; field++)
        r = text_replace(&copy->texts[field], intent->texts[field]);
    for (size_t i = 0; r >= 0 && i < intent->n_categories; i++)
        r = am_intent_add_category(copy, intent->categories[i]);
    if (r < 0)
        return r;

    am_uri_copy(intent->data, &copy->data);
    am_component_name_copy(intent->component, &copy->component);
    copy->flags = intent->flags;
    *ret = AM_TAKE(copy);
    return 0;
}

static int intent_set_text(AmIntent *intent, IntentText field, const char *text) {
    return intent ? text_replace(&intent->texts[field], text) : -EINVAL;
}

static const char *intent_get_text(const AmIntent *intent, IntentText field) {
    return intent ? intent->texts[field] : NULL;
}

int am_intent_set_action(AmIntent *intent, const char *action) {
    return intent_set_text(intent, INTENT_ACTION, action);
}

const char *am_intent_get_action(const AmIntent *intent) {
    return intent_get_text(intent, INTENT_ACTION);
}

int am_intent_set_identifier(AmIntent *intent, const char *identifier) {
    return intent_set_text(intent, INTENT_IDENTIFIER, identifier);
}

const char *am_intent_get_identifier(const AmIntent *intent) {
    return intent_get_text(intent, INTENT_IDENTIFIER);
}

int am_intent_set_package(AmIntent *intent, const char *package) {
    return intent_set_text(intent, INTENT_PACKAGE, package);
}

const char *am_intent_get_package(const AmIntent *intent) {
    return intent_get_text(intent, INTENT_PACKAGE);
}

int am_intent_set_data(AmIntent *intent, const AmUri *data) {
    return am_intent_set_data_and_type(intent, data, NULL);
}

int am_intent_set_type(AmIntent *intent, const char *type) {
    return am_intent_set_data_and_type(intent, NULL, type);
}

int am_intent_set_data_and_type(AmIntent *intent, const AmUri *data, const char *type) {
    const int r = intent_set_text(intent, INTENT_TYPE, type);
    if (r < 0)
        return r;

    AM_AUTO(AmUri) old = intent->data;
    return am_uri_copy(data, &intent->data);
}

const AmUri *am_intent_get_data(const AmIntent *intent) {
    return intent ? intent->data : NULL;
}

const char *am_intent_get_type(const AmIntent *intent) {
    return intent_get_text(intent, INTENT_TYPE);
}

int am_intent_set_component(AmIntent *intent, const AmComponentName *component) {
    if (!intent)
        return -EINVAL;

    AM_AUTO(AmComponentName) old = intent->component;
    return am_component_name_copy(component, &intent->component);
}

const AmComponentName *am_intent_get_component(const AmIntent *intent) {
    return intent ? intent->component : NULL;
}

/* Whether the category is there. `*ret_index` is where it is, or where it belongs. */
static bool intent_seek_category(const AmIntent *intent, const char *category, size_t *ret_index) {
    size_t low = 0, high = intent->n_categories;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;

        if (strcmp(intent->categories[middle], category) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *ret_index = low;
    return text_equal(am_intent_get_category(intent, low), category);
}

int am_intent_add_category(AmIntent *intent, const char *category) {
    size_t index;

    if (!intent || !category)
        return -EINVAL;
    if (intent_seek_category(intent, category, &index))
        return 0;

    const size_t room = value_array_growth(intent->n_categories);
    char **categories = room > 0 ? reallocarray(intent->categories, room, sizeof(char *)) : intent->categories;
    if (!categories)
        return -ENOMEM;
    intent->categories = categories;

    char *copy = strdup(category);
    if (!copy)
        return -ENOMEM;
    memmove(&categories[index + 1], &categories[index], (intent->n_categories - index) * sizeof(char *));
    categories[index] = copy;
    intent->n_categories++;
    return 0;
}

bool am_intent_remove_category(AmIntent *intent, const char *category) {
    size_t index;

    if (!intent || !category || !intent_seek_category(intent, category, &index))
        return false;

    free(intent->categories[index]);
    intent->n_categories--;
    memmove(&intent->categories[index], &intent->categories[index + 1],
            (intent->n_categories - index) * sizeof(char *));
    return true;
}

bool am_intent_has_category(const AmIntent *intent, const char *category) {
    size_t index;

    return intent && category && intent_seek_category(intent, category, &index);
}

size_t am_intent_get_category_count(const AmIntent *intent) {
    return intent ? intent->n_categories : 0;
}

const char *am_intent_get_category(const AmIntent *intent, size_t index) {
    return index < am_intent_get_category_count(intent) ? intent->categories[index] : NULL;
}

void am_intent_set_flags(AmIntent *intent, uint32_t flags) {
    if (intent)
        intent->flags = flags;
}

void am_intent_add_flags(AmIntent *intent, uint32_t flags) {
    am_intent_set_flags(intent, am_intent_get_flags(intent) | flags);
}

uint32_t am_intent_get_flags(const AmIntent *intent) {
    return intent ? intent->flags : 0;
}

const AmBundle *am_intent_get_extras(const AmIntent *intent) {
    return intent ? &intent->extras : NULL;
}

AmBundle *am_intent_edit_extras(AmIntent *intent) {
    return intent ? &intent->extras : NULL;
}

int am_intent_put_bool(AmIntent *intent, const char *key, bool value) {
    return am_bundle_put_bool(am_intent_edit_extras(intent), key, value);
}

int am_intent_put_int32(AmIntent *intent, const char *key, int32_t value) {
    return am_bundle_put_int32(am_intent_edit_extras(intent), key, value);
}

int am_intent_put_int64(AmIntent *intent, const char *key, int64_t value) {
    return am_bundle_put_int64(am_intent_edit_extras(intent), key, value);
}

int am_intent_put_double(AmIntent *intent, const char *key, double value) {
    return am_bundle_put_double(am_intent_edit_extras(intent), key, value);
}

int am_intent_put_string(AmIntent *intent, const char *key, const char *value) {
    return am_bundle_put_string(am_intent_edit_extras(intent), key, value);
}

bool am_intent_get_bool(const AmIntent *intent, const char *key, bool fallback) {
    return am_bundle_get_bool(am_intent_get_extras(intent), key, fallback);
}

int32_t am_intent_get_int32(const AmIntent *intent, const char *key, int32_t fallback) {
    return am_bundle_get_int32(am_intent_get_extras(intent), key, fallback);
}

int64_t am_intent_get_int64(const AmIntent *intent, const char *key, int64_t fallback) {
    return am_bundle_get_int64(am_intent_get_extras(intent), key, fallback);
}

double am_intent_get_double(const AmIntent *intent, const char *key, double fallback) {
    return am_bundle_get_double(am_intent_get_extras(intent), key, fallback);
}

const char *am_intent_get_string(const AmIntent *intent, const char *key) {
    return am_bundle_get_string(am_intent_get_extras(intent), key);
}

/* All that identifies an intent, as texts: first these fields, then the categories. */
#define IDENTITY_FIELDS (INTENT_TEXT_COUNT + 2)

static const char *intent_identity_at(const AmIntent *intent, size_t index) {
    if (index < INTENT_TEXT_COUNT)
        return intent->texts[index];
    if (index >= IDENTITY_FIELDS)
        return intent->categories[index - IDENTITY_FIELDS];
    return index == INTENT_TEXT_COUNT ? am_uri_to_string(intent->data) : am_component_name_to_string(intent->component);
}

bool am_intent_equivalent(const AmIntent *a, const AmIntent *b) {
    if (!a || !b)
        return a == b;

    bool equal = a->n_categories == b->n_categories;
    for (size_t i = 0; equal && i < IDENTITY_FIELDS + a->n_categories; i++)
        equal = text_equal(intent_identity_at(a, i), intent_identity_at(b, i));
    return equal;
}

uint32_t am_intent_hash(const AmIntent *intent) {
    uint32_t hash = 0;

    for (size_t i = 0; intent && i < IDENTITY_FIELDS + intent->n_categories; i++) {
        const char *text = intent_identity_at(intent, i);
        unsigned text_hash = 0;

        if (text)
            HASH_FNV(text, (unsigned)strlen(text), text_hash);
        hash = hash * 31 + text_hash;
    }
    return hash;
}
