#include "amsd/amctl/value-json.h"

#include "amsd/amctl/number.h"
#include "base/text.h"
#include "base/util.h"

static const struct {
    const char *key;
    const char *(*get)(const AmIntent *intent);
    int (*set)(AmIntent *intent, const char *text);
} intent_texts[] = {
    {"action", am_intent_get_action, am_intent_set_action},
    {"identifier", am_intent_get_identifier, am_intent_set_identifier},
    {"package", am_intent_get_package, am_intent_set_package},
};

/* ---- To JSON ---- */

/* Sets `*ret_count`, and adds the item at `index` if there is one. A getter gives NULL for another type. */
static int add_array_item(json_object *array, const AmValue *value, size_t index, size_t *ret_count) {
    const uint8_t *bytes;
    const bool *bools;
    const int32_t *ints;
    const int64_t *longs;
    const float *floats;
    const double *doubles;

    if ((bytes = am_value_get_bytes(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_object_new_int((int8_t)bytes[index]));
    if ((bools = am_value_get_bool_array(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_object_new_boolean(bools[index]));
    if ((ints = am_value_get_int32_array(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_object_new_int(ints[index]));
    if ((longs = am_value_get_int64_array(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_object_new_int64(longs[index]));
    if ((floats = am_value_get_float_array(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_new_real(floats[index], true));
    if ((doubles = am_value_get_double_array(value, ret_count)) && index < *ret_count)
        return json_add_made(array, NULL, json_new_real(doubles[index], false));

    const char *const *texts = am_value_get_string_array(value, ret_count);
    if (index >= *ret_count)
        return 0;
    return texts[index] ? json_add_made(array, NULL, json_object_new_string(texts[index]))
                        : json_add(array, NULL, NULL);
}

static int array_to_json(const AmValue *value, json_object **ret) {
    AM_AUTO(json_object) array = json_object_new_array();
    int r = 0;

    for (size_t i = 0, count = 1; r >= 0 && i < count; i++)
        r = add_array_item(array, value, i, &count);
    return r < 0 ? r : json_made(AM_TAKE(array), ret);
}

int value_to_json(const AmValue *value, json_object **ret) {
    const AmValueType type = am_value_get_type(value);

    switch (type) {
    case AM_VALUE_NULL:
        *ret = NULL;
        return 0;
    case AM_VALUE_BOOL:
        return json_made(json_object_new_boolean(am_value_get_bool(value, false)), ret);
    case AM_VALUE_CHAR:
        return json_made(json_new_char(am_value_get_char(value, 0)), ret);
    case AM_VALUE_INT8:
    case AM_VALUE_INT16:
    case AM_VALUE_INT32:
    case AM_VALUE_INT64:
        return json_made(json_object_new_int64(am_value_get_int64(value, 0)), ret);
    case AM_VALUE_FLOAT:
    case AM_VALUE_DOUBLE:
        return json_made(json_new_real(am_value_get_double(value, 0), type == AM_VALUE_FLOAT), ret);
    case AM_VALUE_STRING:
        return json_made(json_object_new_string(am_value_get_string(value)), ret);
    case AM_VALUE_LIST:
        return value_list_to_json(am_value_get_list(value), ret);
    case AM_VALUE_BUNDLE:
        return bundle_to_json(am_value_get_bundle(value), ret);
    case AM_VALUE_BINDER:
    case AM_VALUE_FD:
        return json_made(json_object_new_string(type == AM_VALUE_FD ? "<descriptor>" : "<binder>"), ret);
    case AM_VALUE_URI:
        return json_made(json_object_new_string(am_uri_to_string(am_value_get_uri(value))), ret);
    case AM_VALUE_COMPONENT_NAME:
        return json_made(json_object_new_string(am_component_name_to_string(am_value_get_component_name(value))), ret);
    case AM_VALUE_INTENT:
        return intent_to_json(am_value_get_intent(value), ret);
    default:
        return array_to_json(value, ret);
    }
}

static int add_value(json_object *container, const char *key, const AmValue *value) {
    json_object *item = NULL;
    const int r = value_to_json(value, &item);

    return r < 0 ? r : json_add(container, key, item);
}

/* Hands over the JSON that was made for `source`, which is null for NULL. */
static int finish(int r, const void *source, json_object **json, json_object **ret) {
    if (r >= 0 && !source)
        *ret = NULL;
    return r < 0 || !source ? r : json_made(AM_TAKE(*json), ret);
}

int value_list_to_json(const AmValueList *list, json_object **ret) {
    AM_AUTO(json_object) array = json_object_new_array();
    int r = 0;

    for (size_t i = 0; r >= 0 && i < am_value_list_count(list); i++)
        r = add_value(array, NULL, am_value_list_get(list, i));
    return finish(r, list, &array, ret);
}

int bundle_to_json(const AmBundle *bundle, json_object **ret) {
    AM_AUTO(json_object) object = json_object_new_object();
    int r = 0;

    for (size_t i = 0; r >= 0 && i < am_bundle_count(bundle); i++)
        r = add_value(object, am_bundle_key_at(bundle, i), am_bundle_value_at(bundle, i));
    return finish(r, bundle, &object, ret);
}

static int add_text_if_set(json_object *object, const char *key, const char *text) {
    return text ? json_add_made(object, key, json_object_new_string(text)) : 0;
}

static int add_categories(json_object *object, const AmIntent *intent) {
    AM_AUTO(json_object) array = json_object_new_array();
    int r = 0;

    for (size_t i = 0; r >= 0 && i < am_intent_get_category_count(intent); i++)
        r = add_text_if_set(array, NULL, am_intent_get_category(intent, i));
    return r < 0 ? r : json_add_made(object, "categories", AM_TAKE(array));
}

int intent_to_json(const AmIntent *intent, json_object **ret) {
    AM_AUTO(json_object) object = json_object_new_object();
    const AmUri *data = am_intent_get_data(intent);
    json_object *extras = NULL;
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(intent_texts); i++)
        r = add_text_if_set(object, intent_texts[i].key, intent_texts[i].get(intent));
    if (r >= 0 && data)
        r = add_text_if_set(object, "data", am_uri_to_string(data));
    if (r >= 0)
        r = add_text_if_set(object, "type", am_intent_get_type(intent));
    if (r >= 0)
        r = add_text_if_set(object, "component", am_component_name_to_string(am_intent_get_component(intent)));
    if (r >= 0 && am_intent_get_category_count(intent) > 0)
        r = add_categories(object, intent);
    if (r >= 0 && am_intent_get_flags(intent) != 0)
        r = json_add_made(object, "flags", json_object_new_int64(am_intent_get_flags(intent)));
    if (r >= 0 && am_bundle_count(am_intent_get_extras(intent)) > 0)
        r = bundle_to_json(am_intent_get_extras(intent), &extras) ?: json_add(object, "extras", extras);
    return finish(r, intent, &object, ret);
}

/* ---- From JSON ---- */

static int report(int r, AmError *error) {
    if (r == -ELOOP)
        return am_error_set_errno(error, r, "values nest past the limit of %d levels", AM_VALUE_MAX_DEPTH);
    return r < 0 ? am_error_set_errno(error, r, "%m") : 0;
}

static int value_from_json(json_object *json, AmValue **ret, AmError *error) {
    AM_AUTO(AmValueList) list = NULL;
    AM_AUTO(AmBundle) bundle = NULL;
    const json_type type = json_object_get_type(json);
    const char *text = NULL;
    AmValue *value;

    const int r = type == json_type_string   ? json_get_text(json, &text, error)
                  : type == json_type_array  ? value_list_from_json(json, &list, error)
                  : type == json_type_object ? bundle_from_json(json, &bundle, error)
                                             : 0;
    if (r < 0)
        return r;

    if (type == json_type_boolean)
        value = am_value_new_bool(json_object_get_boolean(json));
    else if (type == json_type_int && json_object_get_int64(json) == json_object_get_int(json))
        value = am_value_new_int32(json_object_get_int(json));
    else if (type == json_type_int)
        value = am_value_new_int64(json_object_get_int64(json));
    else if (type == json_type_double)
        value = am_value_new_double(json_object_get_double(json));
    else
        value = list ? am_value_new_list(list) : bundle ? am_value_new_bundle(bundle) : am_value_new_string(text);
    if (!value)
        return report(-errno, error);
    *ret = value;
    return 0;
}

int value_list_from_json(json_object *json, AmValueList **ret, AmError *error) {
    AM_AUTO(AmValueList) list = json ? am_value_list_new() : NULL;
    int r = !json ? 0 : !list ? report(-ENOMEM, error) : json_expect(json, json_type_array, error);

    for (size_t i = 0; r >= 0 && json && i < json_object_array_length(json); i++) {
        AmValue *value = NULL;
        r = value_from_json(json_object_array_get_idx(json, i), &value, error)
                ?: report(am_value_list_take(list, value), error);
    }
    if (r >= 0)
        *ret = AM_TAKE(list);
    return r;
}

static int bundle_put_json(AmBundle *bundle, json_object *json, AmError *error) {
    int r = json_expect(json, json_type_object, error);

    if (r < 0)
        return r;
    json_object_object_foreach(json, key, item) {
        AmValue *value = NULL;
        r = value_from_json(item, &value, error) ?: report(am_bundle_take(bundle, key, value), error);
        if (r < 0)
            return am_error_prefix(error, r, "%s", key);
    }
    return 0;
}

int bundle_from_json(json_object *json, AmBundle **ret, AmError *error) {
    AM_AUTO(AmBundle) bundle = json ? am_bundle_new() : NULL;
    const int r = !json ? 0 : !bundle ? report(-ENOMEM, error) : bundle_put_json(bundle, json, error);

    if (r >= 0)
        *ret = AM_TAKE(bundle);
    return r;
}

static int intent_add_categories(AmIntent *intent, json_object *json, AmError *error) {
    int r = json_expect(json, json_type_array, error);

    for (size_t i = 0; r >= 0 && i < json_object_array_length(json); i++) {
        const char *text = NULL;
        r = json_get_text(json_object_array_get_idx(json, i), &text, error)
                ?: report(am_intent_add_category(intent, text), error);
    }
    return r;
}

static int intent_set_text(AmIntent *intent, const char *key, const char *text, AmError *error) {
    AM_AUTO(AmComponentName) component = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(intent_texts); i++)
        if (text_equal(key, intent_texts[i].key))
            return report(intent_texts[i].set(intent, text), error);
    if (text_equal(key, "type"))
        return report(am_intent_set_data_and_type(intent, am_intent_get_data(intent), text), error);
    if (text_equal(key, "data")) {
        AM_AUTO(AmUri) data = am_uri_parse(text);
        return report(data ? am_intent_set_data_and_type(intent, data, am_intent_get_type(intent)) : -ENOMEM, error);
    }
    if (text_equal(key, "component"))
        return am_component_name_parse(text, &component, error)
                   ?: report(am_intent_set_component(intent, component), error);
    return am_error_set_errno(
        error, EINVAL,
        "an intent has only action, data, type, identifier, package, component, categories, flags "
        "and extras");
}

static int intent_set_json(AmIntent *intent, const char *key, json_object *json, AmError *error) {
    const char *text = NULL;
    int64_t flags = 0;

    if (text_equal(key, "extras"))
        return bundle_put_json(am_intent_edit_extras(intent), json, error);
    if (text_equal(key, "categories"))
        return intent_add_categories(intent, json, error);
    if (!text_equal(key, "flags"))
        return json_get_text(json, &text, error) ?: intent_set_text(intent, key, text, error);

    const int r = number_parse_integer(json_object_get_string(json) ?: "", NOTATION_PREFIXED, INT32_MIN, UINT32_MAX,
                                       &flags, error);
    am_intent_set_flags(intent, (uint32_t)flags);
    return r;
}

int intent_from_json(json_object *json, AmIntent **ret, AmError *error) {
    if (!json) {
        *ret = NULL;
        return 0;
    }

    AM_AUTO(AmIntent) intent = am_intent_new(NULL);
    int r = intent ? json_expect(json, json_type_object, error) : report(-ENOMEM, error);
    if (r < 0)
        return r;
    json_object_object_foreach(json, key, item) {
        r = item ? intent_set_json(intent, key, item, error) : 0;
        if (r < 0)
            return am_error_prefix(error, r, "%s", key);
    }
    *ret = AM_TAKE(intent);
    return 0;
}
