#include "content/value.h"

#include <libapp/binder.h>

#include "base/payload.h"
#include "base/util.h"
#include "binder/foreign.h"

typedef struct TypeInfo {
    const char *name;
    size_t item_size;
} TypeInfo;

static const TypeInfo types[] = {
    [AM_VALUE_NULL] = {"null", 0},
    [AM_VALUE_BOOL] = {"bool", 0},
    [AM_VALUE_INT8] = {"int8", 0},
    [AM_VALUE_CHAR] = {"char", 0},
    [AM_VALUE_INT16] = {"int16", 0},
    [AM_VALUE_INT32] = {"int32", 0},
    [AM_VALUE_INT64] = {"int64", 0},
    [AM_VALUE_FLOAT] = {"float", 0},
    [AM_VALUE_DOUBLE] = {"double", 0},
    [AM_VALUE_STRING] = {"string", sizeof(char)},
    [AM_VALUE_BYTES] = {"bytes", sizeof(uint8_t)},
    [AM_VALUE_BOOL_ARRAY] = {"bool[]", sizeof(bool)},
    [AM_VALUE_INT32_ARRAY] = {"int32[]", sizeof(int32_t)},
    [AM_VALUE_INT64_ARRAY] = {"int64[]", sizeof(int64_t)},
    [AM_VALUE_FLOAT_ARRAY] = {"float[]", sizeof(float)},
    [AM_VALUE_DOUBLE_ARRAY] = {"double[]", sizeof(double)},
    [AM_VALUE_STRING_ARRAY] = {"string[]", 0},
    [AM_VALUE_LIST] = {"list", 0},
    [AM_VALUE_BUNDLE] = {"bundle", 0},
    [AM_VALUE_BINDER] = {"binder", 0},
    [AM_VALUE_FD] = {"descriptor", 0},
    [AM_VALUE_URI] = {"uri", 0},
    [AM_VALUE_COMPONENT_NAME] = {"component", 0},
    [AM_VALUE_INTENT] = {"intent", 0},
};

/* It is not counted. */
static AmValue null_value;

const char *am_value_type_name(AmValueType type) {
    return (size_t)type < ARRAY_SIZE(types) ? types[type].name : NULL;
}

size_t value_item_size(AmValueType type) {
    return types[type].item_size;
}

static void value_release_content(const AmValue *value) {
    switch (value->type) {
    case AM_VALUE_LIST:
        am_value_list_free(value->list);
        break;
    case AM_VALUE_BUNDLE:
        am_bundle_free(value->bundle);
        break;
    case AM_VALUE_BINDER:
        am_binder_unref(value->binder);
        break;
    case AM_VALUE_FD:
        foreign_close(&(int){value->fd});
        break;
    case AM_VALUE_URI:
        am_uri_free(value->uri);
        break;
    case AM_VALUE_COMPONENT_NAME:
        am_component_name_free(value->component_name);
        break;
    case AM_VALUE_INTENT:
        am_intent_free(value->intent);
        break;
    default:
        break;
    }
}

void am_value_free(AmValue *value) {
    if (!value || value == &null_value || !shared_unref(&value->shared))
        return;
    value_release_content(value);
    free(value);
}

AmValue *value_ref(const AmValue *value) {
    if (!value || value == &null_value)
        return &null_value;
    shared_ref(&value->shared);
    return (AmValue *)value;
}

int am_value_copy(const AmValue *value, AmValue **ret) {
    if (!ret)
        return -EINVAL;
    *ret = value ? value_ref(value) : NULL;
    return 0;
}

int value_check_nestable(const AmValue *value) {
    if (!value)
        return errno > 0 ? -errno : -EINVAL;
    return value->depth < AM_VALUE_MAX_DEPTH ? 0 : -ELOOP;
}

size_t value_array_growth(size_t count) {
    if (count == 0)
        return 4;
    return count >= 4 && powerof2(count) ? count * 2 : 0;
}

static unsigned value_measure_depth(const AmValue *value) {
    switch (value->type) {
    case AM_VALUE_LIST:
        return value_list_depth(value->list);
    case AM_VALUE_BUNDLE:
        return bundle_depth(value->bundle);
    case AM_VALUE_INTENT:
        return 1 + bundle_depth(am_intent_get_extras(value->intent));
    default:
        return 0;
    }
}

static AmValue *value_fail(int errnum) {
    errno = errnum;
    return NULL;
}

AmValue *value_adopt(const AmValue *content) {
    const unsigned depth = value_measure_depth(content);
    AmValue *value = depth <= AM_VALUE_MAX_DEPTH ? malloc(sizeof(*value)) : NULL;

    if (!value) {
        value_release_content(content);
        return value_fail(depth <= AM_VALUE_MAX_DEPTH ? ENOMEM : ELOOP);
    }
    *value = *content;
    atomic_init(&value->shared.refs, 1);
    value->depth = depth;
    return value;
}

static AmValue *value_allocate_items(AmValueType type, size_t count, size_t size) {
    AmValue *value = size <= PTRDIFF_MAX ? malloc(sizeof(*value) + size) : NULL;

    if (!value)
        return value_fail(ENOMEM);
    *value = (AmValue){.shared.refs = 1, .type = type, .count = count};
    return value;
}

AmValue *value_new_array(AmValueType type, const void *items, size_t count) {
    size_t size;

    if (!items && count > 0)
        return &null_value;
    if (__builtin_mul_overflow(count, value_item_size(type), &size))
        return value_fail(ENOMEM);

    AmValue *value = value_allocate_items(type, count, size);
    if (value && count > 0)
        payload_copy(value->items, items, size);
    return value;
}

AmValue *am_value_new_null(void) {
    return &null_value;
}

static AmValue *value_new_integer(AmValueType type, int64_t integer) {
    return value_adopt(&(AmValue){.type = type, .integer = integer});
}

AmValue *am_value_new_bool(bool value) {
    return value_new_integer(AM_VALUE_BOOL, value);
}

AmValue *am_value_new_int8(int8_t value) {
    return value_new_integer(AM_VALUE_INT8, value);
}

AmValue *am_value_new_char(uint16_t value) {
    return value_new_integer(AM_VALUE_CHAR, value);
}

AmValue *am_value_new_int16(int16_t value) {
    return value_new_integer(AM_VALUE_INT16, value);
}

AmValue *am_value_new_int32(int32_t value) {
    return value_new_integer(AM_VALUE_INT32, value);
}

AmValue *am_value_new_int64(int64_t value) {
    return value_new_integer(AM_VALUE_INT64, value);
}

AmValue *am_value_new_float(float value) {
    return value_adopt(&(AmValue){.type = AM_VALUE_FLOAT, .single = value});
}

AmValue *am_value_new_double(double value) {
    return value_adopt(&(AmValue){.type = AM_VALUE_DOUBLE, .real = value});
}

AmValue *am_value_new_string(const char *value) {
    return value ? value_new_array(AM_VALUE_STRING, value, strlen(value) + 1) : &null_value;
}

AmValue *am_value_new_bytes(const uint8_t *bytes, size_t size) {
    return value_new_array(AM_VALUE_BYTES, bytes, size);
}

AmValue *am_value_new_bool_array(const bool *items, size_t count) {
    return value_new_array(AM_VALUE_BOOL_ARRAY, items, count);
}

AmValue *am_value_new_int32_array(const int32_t *items, size_t count) {
    return value_new_array(AM_VALUE_INT32_ARRAY, items, count);
}

AmValue *am_value_new_int64_array(const int64_t *items, size_t count) {
    return value_new_array(AM_VALUE_INT64_ARRAY, items, count);
}

AmValue *am_value_new_float_array(const float *items, size_t count) {
    return value_new_array(AM_VALUE_FLOAT_ARRAY, items, count);
}

AmValue *am_value_new_double_array(const double *items, size_t count) {
    return value_new_array(AM_VALUE_DOUBLE_ARRAY, items, count);
}

/* The items are pointers, with their strings behind them. */
AmValue *am_value_new_string_array(const char *const *items, size_t count) {
    size_t size = 0;

    if (!items && count > 0)
        return &null_value;
    for (size_t i = 0; i < count; i++) {
        if (__builtin_add_overflow(size, sizeof(char *) + (items[i] ? strlen(items[i]) + 1 : 0), &size))
            return value_fail(ENOMEM);
    }

    AmValue *value = value_allocate_items(AM_VALUE_STRING_ARRAY, count, size);
    if (!value)
        return NULL;

    char **pointers = (char **)value->items, *store = (char *)&pointers[count];
    for (size_t i = 0; i < count; i++) {
        pointers[i] = items[i] ? store : NULL;
        if (items[i])
            store = stpcpy(store, items[i]) + 1;
    }
    return value;
}

/* `result` is that of copying an object into `content`. */
static AmValue *value_adopt_copy(const AmValue *content, int result) {
    return result < 0 ? value_fail(-result) : value_adopt(content);
}

AmValue *am_value_new_list(const AmValueList *list) {
    AmValue content = {.type = AM_VALUE_LIST};

    return list ? value_adopt_copy(&content, am_value_list_copy(list, &content.list)) : &null_value;
}

AmValue *am_value_new_bundle(const AmBundle *bundle) {
    AmValue content = {.type = AM_VALUE_BUNDLE};

    return bundle ? value_adopt_copy(&content, am_bundle_copy(bundle, &content.bundle)) : &null_value;
}

AmValue *am_value_new_uri(const AmUri *uri) {
    AmValue content = {.type = AM_VALUE_URI};

    return uri ? value_adopt_copy(&content, am_uri_copy(uri, &content.uri)) : &null_value;
}

AmValue *am_value_new_component_name(const AmComponentName *name) {
    AmValue content = {.type = AM_VALUE_COMPONENT_NAME};

    return name ? value_adopt_copy(&content, am_component_name_copy(name, &content.component_name)) : &null_value;
}

AmValue *am_value_new_intent(const AmIntent *intent) {
    AmValue content = {.type = AM_VALUE_INTENT};

    return intent ? value_adopt_copy(&content, am_intent_copy(intent, &content.intent)) : &null_value;
}

AmValue *am_value_new_binder(AmBinder *binder) {
    return binder ? value_adopt(&(AmValue){.type = AM_VALUE_BINDER, .binder = am_binder_ref(binder)}) : &null_value;
}

AmValue *am_value_new_fd(int fd) {
    if (fd == -1)
        return &null_value;

    const int copy = foreign_dup(fd, TENURE_KEPT);
    return copy < 0 ? NULL : value_adopt(&(AmValue){.type = AM_VALUE_FD, .fd = copy});
}
