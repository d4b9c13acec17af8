/* Looking into values, and comparing them. */

#include "base/text.h"
#include "content/value.h"

AmValueType am_value_get_type(const AmValue *value) {
    return value ? value->type : AM_VALUE_NULL;
}

static bool value_is(const AmValue *value, AmValueType type) {
    return value && value->type == type;
}

static int64_t value_get_integer(const AmValue *value, int64_t min, int64_t max, int64_t fallback) {
    switch (am_value_get_type(value)) {
    case AM_VALUE_INT8:
    case AM_VALUE_INT16:
    case AM_VALUE_INT32:
    case AM_VALUE_INT64:
        return value->integer >= min && value->integer <= max ? value->integer : fallback;
    default:
        return fallback;
    }
}

static const void *value_get_items(const AmValue *value, AmValueType type, size_t *ret_count) {
    if (ret_count)
        *ret_count = value_is(value, type) ? value->count : 0;
    return value_is(value, type) ? value->items : NULL;
}

bool am_value_get_bool(const AmValue *value, bool fallback) {
    return value_is(value, AM_VALUE_BOOL) ? value->integer != 0 : fallback;
}

uint16_t am_value_get_char(const AmValue *value, uint16_t fallback) {
    return value_is(value, AM_VALUE_CHAR) ? (uint16_t)value->integer : fallback;
}

int8_t am_value_get_int8(const AmValue *value, int8_t fallback) {
    return (int8_t)value_get_integer(value, INT8_MIN, INT8_MAX, fallback);
}

int16_t am_value_get_int16(const AmValue *value, int16_t fallback) {
    return (int16_t)value_get_integer(value, INT16_MIN, INT16_MAX, fallback);
}

int32_t am_value_get_int32(const AmValue *value, int32_t fallback) {
    return (int32_t)value_get_integer(value, INT32_MIN, INT32_MAX, fallback);
}

int64_t am_value_get_int64(const AmValue *value, int64_t fallback) {
    return value_get_integer(value, INT64_MIN, INT64_MAX, fallback);
}

float am_value_get_float(const AmValue *value, float fallback) {
    return value_is(value, AM_VALUE_FLOAT) ? value->single : fallback;
}

double am_value_get_double(const AmValue *value, double fallback) {
    if (value_is(value, AM_VALUE_FLOAT))
        return value->single;
    return value_is(value, AM_VALUE_DOUBLE) ? value->real : fallback;
}

const char *am_value_get_string(const AmValue *value) {
    return value_get_items(value, AM_VALUE_STRING, NULL);
}

const uint8_t *am_value_get_bytes(const AmValue *value, size_t *ret_size) {
    return value_get_items(value, AM_VALUE_BYTES, ret_size);
}

const bool *am_value_get_bool_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_BOOL_ARRAY, ret_count);
}

const int32_t *am_value_get_int32_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_INT32_ARRAY, ret_count);
}

const int64_t *am_value_get_int64_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_INT64_ARRAY, ret_count);
}

const float *am_value_get_float_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_FLOAT_ARRAY, ret_count);
}

const double *am_value_get_double_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_DOUBLE_ARRAY, ret_count);
}

const char *const *am_value_get_string_array(const AmValue *value, size_t *ret_count) {
    return value_get_items(value, AM_VALUE_STRING_ARRAY, ret_count);
}

const AmValueList *am_value_get_list(const AmValue *value) {
    return value_is(value, AM_VALUE_LIST) ? value->list : NULL;
}

const AmBundle *am_value_get_bundle(const AmValue *value) {
    return value_is(value, AM_VALUE_BUNDLE) ? value->bundle : NULL;
}

const AmUri *am_value_get_uri(const AmValue *value) {
    return value_is(value, AM_VALUE_URI) ? value->uri : NULL;
}

const AmComponentName *am_value_get_component_name(const AmValue *value) {
    return value_is(value, AM_VALUE_COMPONENT_NAME) ? value->component_name : NULL;
}

const AmIntent *am_value_get_intent(const AmValue *value) {
    return value_is(value, AM_VALUE_INTENT) ? value->intent : NULL;
}

AmBinder *am_value_get_binder(const AmValue *value) {
    return value_is(value, AM_VALUE_BINDER) ? value->binder : NULL;
}

int am_value_get_fd(const AmValue *value) {
    return value_is(value, AM_VALUE_FD) ? value->fd : -1;
}

static bool string_arrays_equal(const AmValue *a, const AmValue *b) {
    const char *const *left = am_value_get_string_array(a, NULL), *const *right = am_value_get_string_array(b, NULL);

    for (size_t i = 0; i < a->count; i++) {
        if (!text_equal(left[i], right[i]))
            return false;
    }
    return true;
}

static bool intents_equal(const AmIntent *a, const AmIntent *b) {
    return am_intent_equivalent(a, b) && am_intent_get_flags(a) == am_intent_get_flags(b) &&
           am_bundle_equal(am_intent_get_extras(a), am_intent_get_extras(b));
}

bool am_value_equal(const AmValue *a, const AmValue *b) {
    if (a == b)
        return true;
    if (!a || !b || a->type != b->type)
        return false;
    if (value_item_size(a->type) > 0)
        return a->count == b->count && memcmp(a->items, b->items, a->count * value_item_size(a->type)) == 0;

    switch (a->type) {
    case AM_VALUE_FLOAT:
        return a->single_bits == b->single_bits;
    case AM_VALUE_STRING_ARRAY:
        return a->count == b->count && string_arrays_equal(a, b);
    case AM_VALUE_LIST:
        return am_value_list_equal(a->list, b->list);
    case AM_VALUE_BUNDLE:
        return am_bundle_equal(a->bundle, b->bundle);
    case AM_VALUE_BINDER:
        return a->binder == b->binder;
    case AM_VALUE_FD:
        return a->fd == b->fd;
    case AM_VALUE_URI:
        return am_uri_equal(a->uri, b->uri);
    case AM_VALUE_COMPONENT_NAME:
        return am_component_name_equal(a->component_name, b->component_name);
    case AM_VALUE_INTENT:
        return intents_equal(a->intent, b->intent);
    default:
        return a->integer == b->integer;
    }
}
