/* In a parcel, a value is its type and then its content, which is never a null one. Lists and bundles take no section
 * of their own, so that they can nest in full inside a parcelable. They grow through new types instead: the content of
 * any type that is added must be a section, which an older reader skips. */

#include "content/compound.h"
#include "content/value.h"

static int string_array_write(AmParcel *parcel, const AmValue *value) {
    const char *const *items = am_value_get_string_array(value, NULL);

    int r = compound_write_count(parcel, value->count);
    for (size_t i = 0; r >= 0 && i < value->count; i++)
        r = am_parcel_write_string(parcel, items[i]);
    return r;
}

int value_write(AmParcel *parcel, const AmValue *value) {
    const int r = am_parcel_write_int32(parcel, (int32_t)value->type);
    if (r < 0)
        return r;

    switch (value->type) {
    case AM_VALUE_NULL:
        break;
    case AM_VALUE_BOOL:
    case AM_VALUE_INT8:
    case AM_VALUE_CHAR:
    case AM_VALUE_INT16:
    case AM_VALUE_INT32:
        return am_parcel_write_int32(parcel, (int32_t)value->integer);
    case AM_VALUE_INT64:
        return am_parcel_write_int64(parcel, value->integer);
    case AM_VALUE_FLOAT:
        return am_parcel_write_float(parcel, value->single);
    case AM_VALUE_DOUBLE:
        return am_parcel_write_double(parcel, value->real);
    case AM_VALUE_STRING:
        return am_parcel_write_string(parcel, am_value_get_string(value));
    case AM_VALUE_BYTES:
    case AM_VALUE_BOOL_ARRAY:
    case AM_VALUE_INT32_ARRAY:
    case AM_VALUE_INT64_ARRAY:
    case AM_VALUE_FLOAT_ARRAY:
    case AM_VALUE_DOUBLE_ARRAY:
        return am_parcel_write_bytes(parcel, value->items, value->count * value_item_size(value->type));
    case AM_VALUE_STRING_ARRAY:
        return string_array_write(parcel, value);
    case AM_VALUE_LIST:
        return am_value_list_write(parcel, value->list);
    case AM_VALUE_BUNDLE:
        return am_bundle_write(parcel, value->bundle);
    case AM_VALUE_BINDER:
        return am_parcel_write_binder(parcel, value->binder);
    case AM_VALUE_FD:
        return am_parcel_write_fd(parcel, value->fd);
    case AM_VALUE_URI:
        return am_uri_write(parcel, value->uri);
    case AM_VALUE_COMPONENT_NAME:
        return am_component_name_write(parcel, value->component_name);
    case AM_VALUE_INTENT:
        return am_intent_write(parcel, value->intent);
    }
    return 0;
}

int am_value_write(AmParcel *parcel, const AmValue *value) {
    const CompoundMark mark = compound_mark(parcel);

    return compound_settle(&mark, value ? value_write(parcel, value) : am_parcel_write_int32(parcel, COMPOUND_NULL));
}

/* Passes on what a constructor returned. */
static int value_deliver(AmValue *value, AmValue **ret) {
    if (!value)
        return value_check_nestable(NULL);
    *ret = value;
    return 0;
}

static int string_read(AmParcel *parcel, AmValue **ret) {
    const char *text;

    const int r = am_parcel_read_string(parcel, &text);
    if (r < 0)
        return r;
    return text ? value_deliver(am_value_new_string(text), ret) : -EBADMSG;
}

static int scalar_array_read(AmParcel *parcel, AmValueType type, AmValue **ret) {
    const size_t item_size = value_item_size(type);
    const uint8_t *bytes;
    size_t size;

    const int r = am_parcel_read_bytes(parcel, &bytes, &size);
    if (r < 0)
        return r;
    if (!bytes || size % item_size != 0)
        return -EBADMSG;
    for (size_t i = 0; type == AM_VALUE_BOOL_ARRAY && i < size; i++) {
        if (bytes[i] > 1)
            return -EBADMSG;
    }
    return value_deliver(value_new_array(type, bytes, size / item_size), ret);
}

static int string_array_read(AmParcel *parcel, AmValue **ret) {
    int32_t count;

    int r = compound_read_count(parcel, sizeof(int32_t), &count);
    if (r < 0)
        return r;
    if (count == COMPOUND_NULL)
        return -EBADMSG;

    const char **items = calloc((size_t)count + 1, sizeof(*items));
    if (!items)
        return -ENOMEM;
    for (int32_t i = 0; r >= 0 && i < count; i++)
        r = am_parcel_read_string(parcel, &items[i]);
    if (r >= 0)
        r = value_deliver(am_value_new_string_array(items, (size_t)count), ret);
    free(items);
    return r;
}

static int integer_read(AmParcel *parcel, int32_t min, int32_t max, int64_t *ret) {
    int32_t integer;

    const int r = am_parcel_read_int32(parcel, &integer);
    if (r < 0)
        return r;
    if (integer < min || integer > max)
        return -EBADMSG;
    *ret = integer;
    return 0;
}

static int require(bool present) {
    return present ? 0 : -EBADMSG;
}

/* For the types that have no items. */
static int content_read(AmParcel *parcel, unsigned levels, AmValue *content) {
    switch (content->type) {
    case AM_VALUE_BOOL:
        return integer_read(parcel, 0, 1, &content->integer);
    case AM_VALUE_INT8:
        return integer_read(parcel, INT8_MIN, INT8_MAX, &content->integer);
    case AM_VALUE_CHAR:
        return integer_read(parcel, 0, UINT16_MAX, &content->integer);
    case AM_VALUE_INT16:
        return integer_read(parcel, INT16_MIN, INT16_MAX, &content->integer);
    case AM_VALUE_INT32:
        return integer_read(parcel, INT32_MIN, INT32_MAX, &content->integer);
    case AM_VALUE_INT64:
        return am_parcel_read_int64(parcel, &content->integer);
    case AM_VALUE_FLOAT:
        return am_parcel_read_float(parcel, &content->single);
    case AM_VALUE_DOUBLE:
        return am_parcel_read_double(parcel, &content->real);
    case AM_VALUE_LIST:
        return value_list_read(parcel, levels, &content->list) ?: require(content->list);
    case AM_VALUE_BUNDLE:
        return bundle_read(parcel, levels, &content->bundle) ?: require(content->bundle);
    case AM_VALUE_BINDER:
        return am_parcel_read_binder(parcel, &content->binder) ?: require(content->binder);
    case AM_VALUE_FD:
        return parcel_read_fd(parcel, TENURE_KEPT, &content->fd) ?: require(content->fd >= 0);
    case AM_VALUE_URI:
        return am_uri_read(parcel, &content->uri) ?: require(content->uri);
    case AM_VALUE_COMPONENT_NAME:
        return am_component_name_read(parcel, &content->component_name) ?: require(content->component_name);
    case AM_VALUE_INTENT:
        return levels > 0 ? intent_read(parcel, levels - 1, &content->intent) ?: require(content->intent) : -ELOOP;
    default:
        return -EBADMSG;
    }
}

static int unknown_read(AmParcel *parcel, AmValue **ret) {
    const int r = am_parcel_enter_section(parcel) ?: am_parcel_leave_section(parcel);

    return r < 0 ? r : value_deliver(am_value_new_null(), ret);
}

static int value_read_tagged(AmParcel *parcel, int32_t tag, unsigned levels, AmValue **ret) {
    if (tag < 0)
        return -EBADMSG;

    AmValue content = {.type = (AmValueType)tag};
    if (!am_value_type_name(content.type))
        return unknown_read(parcel, ret);
    if (content.type == AM_VALUE_NULL)
        return value_deliver(am_value_new_null(), ret);
    if (content.type == AM_VALUE_STRING)
        return string_read(parcel, ret);
    if (content.type == AM_VALUE_STRING_ARRAY)
        return string_array_read(parcel, ret);
    if (value_item_size(content.type) > 0)
        return scalar_array_read(parcel, content.type, ret);

    const int r = content_read(parcel, levels, &content);
    return r < 0 ? r : value_deliver(value_adopt(&content), ret);
}

int value_read(AmParcel *parcel, unsigned levels, AmValue **ret) {
    int32_t tag;

    const int r = am_parcel_read_int32(parcel, &tag);
    return r < 0 ? r : value_read_tagged(parcel, tag, levels, ret);
}

int am_value_read(AmParcel *parcel, AmValue **ret) {
    const CompoundMark mark = compound_mark(parcel);
    int32_t tag;

    const int r = ret ? am_parcel_read_int32(parcel, &tag) : -EINVAL;
    if (r < 0)
        return r;
    if (tag == COMPOUND_NULL)
        return am_value_copy(NULL, ret);
    return compound_settle(&mark, value_read_tagged(parcel, tag, AM_VALUE_MAX_DEPTH, ret));
}
