#include "amsd/amctl/call-value.h"

#include <ctype.h>
#include <fcntl.h>

#include "amsd/amctl/number.h"
#include "amsd/amctl/value-json.h"
#include "base/suggestion.h"
#include "base/text.h"
#include "base/util.h"

static int report(int r, AmError *error) {
    if (r == -EMSGSIZE)
        return am_error_set_errno(error, r, "the value is past the limit of %zu MiB", SLOT_MAX_UNPACKED >> 20);
    return r < 0 ? am_error_set_errno(error, r, "%m") : 0;
}

static int report_unknown(const AmAidlType *type, const char *what, Suggestion suggestion, AmError *error) {
    if (suggestion.best)
        return am_error_set_errno(error, EINVAL, "%s has no %s '%s'; did you mean '%s'?", type->name, what,
                                  suggestion.word, suggestion.best);
    return am_error_set_errno(error, EINVAL, "%s has no %s '%s'", type->name, what, suggestion.word);
}

/* ---- From JSON. A number is read from its text, so a string may stand for it. ---- */

static int enumerator_find(const AmAidlType *type, json_object *enumerators, const char *name, const char **ret,
                           AmError *error) {
    Suggestion suggestion = {.word = name};

    json_object_object_foreach(enumerators, key, number) {
        if (text_equal(key, name) && number) {
            *ret = json_object_get_string(number) ?: "";
            return 0;
        }
        suggestion_offer(&suggestion, key);
    }
    return report_unknown(type, "enumerator", suggestion, error);
}

static int integer_from_text(const CallValues *values, const AmAidlType *type, const char *text, void *slot,
                             AmError *error) {
    json_object *enumerators = schema_enumerators(values->schema, type);
    const int64_t max = INT64_MAX >> (64 - 8 * type->size);
    int64_t value = 0;
    int r = 0;

    if (enumerators && (isalpha((uint8_t)*text) || *text == '_'))
        r = enumerator_find(type, enumerators, text, &text, error);
    if (r >= 0)
        r = number_parse_integer(text, strpbrk(text, "xX") ? NOTATION_PREFIXED : NOTATION_DECIMAL,
                                 type->kind == AM_AIDL_CHAR ? 0 : -max - 1, type->size < 4 ? 2 * max + 1 : max, &value,
                                 error);

    if (type->kind == AM_AIDL_BYTE)
        *(int8_t *)slot = (int8_t)value;
    else if (type->kind == AM_AIDL_CHAR)
        *(uint16_t *)slot = (uint16_t)value;
    else if (type->kind == AM_AIDL_INT)
        *(int32_t *)slot = (int32_t)value;
    else
        *(int64_t *)slot = value;
    return r;
}

static int scalar_from_json(const CallValues *values, const AmAidlType *type, json_object *json, void *slot,
                            AmError *error) {
    const bool is_string = json_object_is_type(json, json_type_string);
    const char *text = json_object_get_string(json);
    const size_t size = (size_t)json_object_get_string_len(json);

    if (!text)
        return report(-ENOMEM, error);
    if (type->kind == AM_AIDL_CHAR && is_string && size > 0 && size < 4 && text_utf8_length(text, size) == size) {
        *(uint16_t *)slot = (uint16_t)text_utf8_decode(text, size);
        return 0;
    }
    if (type->kind == AM_AIDL_BOOL)
        return number_parse_bool(text, slot, error);
    if (type->kind == AM_AIDL_FLOAT)
        return number_parse_float(text, slot, error);
    if (type->kind == AM_AIDL_DOUBLE)
        return number_parse_double(text, slot, error);
    return integer_from_text(values, type, text, slot, error);
}

static int make_items(CallValues *values, const AmAidlType *type, void *slot, size_t count, Items *ret,
                      AmError *error) {
    if (type->kind != AM_AIDL_ARRAY && type->kind != AM_AIDL_MAP && count != type->count)
        return am_error_set_errno(error, EINVAL, "expected %zu item%s, not %zu", type->count, text_plural(type->count),
                                  count);
    return report(slot_make_items(&values->filler, type, slot, count, ret), error);
}

static int array_from_json(CallValues *values, const AmAidlType *type, uint32_t flags, json_object *json, void *slot,
                           AmError *error) {
    Items array = {0};

    if (type->item->kind == AM_AIDL_BYTE && json_object_is_type(json, json_type_string)) {
        const int r = make_items(values, type, slot, (size_t)json_object_get_string_len(json), &array, error);
        if (array.items)
            memcpy(array.items, json_object_get_string(json), array.count);
        return r;
    }

    int r = json_expect(json, json_type_array, error)
                ?: make_items(values, type, slot, json_object_array_length(json), &array, error);
    for (size_t i = 0; i < array.count; i++) {
        r = call_value_from_json(values, type->item, type_item_flags(flags), json_object_array_get_idx(json, i),
                                 array.items + i * type_stride(type), error);
        if (r < 0)
            return am_error_prefix(error, r, "item %zu", i);
    }
    return r;
}

static int map_from_json(CallValues *values, const AmAidlType *type, uint32_t flags, json_object *json, void *slot,
                         AmError *error) {
    Items map = {0};

    int r = json_expect(json, json_type_object, error)
                ?: make_items(values, type, slot, (size_t)json_object_object_length(json), &map, error);
    if (r < 0)
        return r;
    json_object_object_foreach(json, key, item) {
        r = report(filler_set_string(&values->filler, map.items, key), error)
                ?: call_value_from_json(values, type->item, type_item_flags(flags), item,
                                        map.items + type_value_offset(type), error);
        if (r < 0)
            return am_error_prefix(error, r, "%s", key);
        map.items += type_stride(type);
    }
    return 0;
}

/* Returns its index. */
static int field_find(const AmAidlType *type, const char *name, AmError *error) {
    Suggestion suggestion = {.word = name};

    for (size_t i = 0; i < type->count; i++)
        if (text_equal(type->fields[i].name, name))
            return (int)i;
    for (size_t i = 0; i < type->count; i++)
        suggestion_offer(&suggestion, type->fields[i].name);
    return report_unknown(type, "field", suggestion, error);
}

static int struct_from_json(CallValues *values, const AmAidlType *type, json_object *json, void *slot, AmError *error) {
    const AmAidlField *fields;
    uint8_t *value = NULL;
    json_object_iter each;
    int tag = 0;

    int r = json_expect(json, json_type_object, error);
    if (r < 0)
        return r;
    if (type->kind == AM_AIDL_UNION && json_object_object_length(json) != 1)
        return am_error_set_errno(error, EINVAL, "the union %s takes exactly one field", type->name);
    json_object_object_foreachC(json, each) {
        tag = field_find(type, each.key, error);
        if (tag < 0)
            return tag;
    }

    r = slot_make_struct(&values->filler, type, slot, tag, &value);
    if (r < 0)
        return report(r, error);
    for (size_t i = 0, count = struct_live_fields(type, value, &fields); i < count; i++) {
        const AmAidlField *field = &fields[i];
        json_object *item;

        r = json_object_object_get_ex(json, field->name, &item)
                ? call_value_from_json(values, field->type, field->flags, item, value + field->offset, error)
                : report(slot_set_default(&values->filler, field, value + field->offset), error);
        if (r < 0)
            return am_error_prefix(error, r, "%s", field->name);
    }
    return 0;
}

/* A bare path would not do: the app could declare a descriptor where the user means to pass a string. */
static int fd_from_json(json_object *json, int *slot, AmError *error) {
    json_object *to_read = json_object_object_get(json, "read"), *to_append = json_object_object_get(json, "append");
    const char *path;

    if (!to_read == !to_append || json_get_text(to_read ?: to_append, &path, error) < 0)
        return am_error_set_errno(error, EINVAL, "a descriptor is written {\"read\": PATH} or {\"append\": PATH}");
    *slot = open(path, (to_read ? O_RDONLY : O_WRONLY | O_CREAT | O_APPEND) | O_CLOEXEC | O_NOCTTY, 0666);
    return *slot < 0 ? am_error_set_errno(error, errno, "cannot open %s: %m", path) : 0;
}

static int blob_from_json(CallValues *values, json_object *json, AmBlob **slot, AmError *error) {
    AM_AUTO_CLEAR(AmByteArray) array = {0};
    uint8_t *bytes = NULL;

    const int r = array_from_json(values, AM_AIDL_ARRAY_OF(&am_aidl_byte_type), 0, json, &array, error)
                      ?: report(am_blob_new(array.count, slot, &bytes), error);
    if (r >= 0 && array.count > 0)
        memcpy(bytes, array.items, array.count);
    return r < 0 ? r : report(am_blob_seal(*slot), error);
}

static bool is_spelled_as_text(const AmAidlType *type) {
    return type->kind == AM_AIDL_STRING || type == &am_aidl_uri_type || type == &am_aidl_component_name_type;
}

static int text_from_json(CallValues *values, const AmAidlType *type, json_object *json, void *slot, AmError *error) {
    const char *text;

    const int r = json_get_text(json, &text, error);
    if (r < 0)
        return r;
    if (type == &am_aidl_component_name_type)
        return am_component_name_parse(text, slot, error);
    if (type->kind == AM_AIDL_STRING)
        return report(filler_set_string(&values->filler, slot, text), error);
    *(Pointer *)slot = am_uri_parse(text);
    return *(Pointer *)slot ? 0 : report(-ENOMEM, error);
}

int call_value_from_json(CallValues *values, const AmAidlType *type, uint32_t flags, json_object *json, void *slot,
                         AmError *error) {
    if (!json && (flags & AM_AIDL_NULLABLE) && !type_is_scalar(type) && type->kind != AM_AIDL_FIXED)
        return 0;
    if (!json)
        return am_error_set_errno(error, EINVAL, "it cannot be null");

    if (type_is_scalar(type))
        return scalar_from_json(values, type, json, slot, error);
    if (type->item)
        return (type->kind == AM_AIDL_MAP ? map_from_json : array_from_json)(values, type, flags, json, slot, error);
    if (type->kind == AM_AIDL_PARCELABLE || type->kind == AM_AIDL_UNION)
        return struct_from_json(values, type, json, slot, error);
    if (is_spelled_as_text(type))
        return text_from_json(values, type, json, slot, error);
    if (type->kind == AM_AIDL_FD)
        return fd_from_json(json, slot, error);
    if (type == &am_aidl_bundle_type)
        return bundle_from_json(json, slot, error);
    if (type == &am_aidl_value_list_type)
        return value_list_from_json(json, slot, error);
    if (type == &am_aidl_intent_type)
        return intent_from_json(json, slot, error);
    if (type == &am_aidl_blob_type)
        return blob_from_json(values, json, slot, error);
    return am_error_set_errno(error, EINVAL, "amctl cannot make a value of the type %s%s", type->name,
                              flags & AM_AIDL_NULLABLE ? "; pass null" : "");
}

int call_value_from_word(CallValues *values, const AmAidlField *field, const char *word, void *slot, AmError *error) {
    AM_AUTO(json_object) json = NULL;
    int r;

    if ((field->flags & AM_AIDL_NULLABLE) && text_equal(word, "null"))
        r = 0;
    else if (type_is_scalar(field->type) || is_spelled_as_text(field->type))
        r = report(json_made(json_object_new_string(word), &json), error);
    else
        r = json_parse(word, &json, error);
    /* For what is not JSON, fd_from_json() has better advice. */
    if (r == -EINVAL && field->type->kind == AM_AIDL_FD)
        return fd_from_json(NULL, slot, error);
    return r < 0 ? r : call_value_from_json(values, field->type, field->flags, json, slot, error);
}

/* ---- To JSON ---- */

static json_object *integer_to_json(const CallValues *values, const AmAidlType *type, int64_t value) {
    json_object *enumerators = schema_enumerators(values->schema, type);

    if (enumerators) {
        json_object_object_foreach(enumerators, name, number) {
            if (json_object_get_int64(number) == value)
                return json_object_new_string(name);
        }
    }
    return json_object_new_int64(value);
}

static json_object *scalar_to_json(const CallValues *values, const AmAidlType *type, const void *slot) {
    switch (type->kind) {
    case AM_AIDL_BOOL:
        return json_object_new_boolean(*(const bool *)slot);
    case AM_AIDL_CHAR:
        return json_new_char(*(const uint16_t *)slot);
    case AM_AIDL_BYTE:
        return integer_to_json(values, type, *(const int8_t *)slot);
    case AM_AIDL_INT:
        return integer_to_json(values, type, *(const int32_t *)slot);
    case AM_AIDL_LONG:
        return integer_to_json(values, type, *(const int64_t *)slot);
    case AM_AIDL_FLOAT:
        return json_new_real(*(const float *)slot, true);
    default:
        return json_new_real(*(const double *)slot, false);
    }
}

static int items_to_json(CallValues *values, const AmAidlType *type, uint32_t flags, const void *slot,
                         json_object **ret) {
    AM_AUTO(json_object) json = type->kind == AM_AIDL_MAP ? json_object_new_object() : json_object_new_array();
    const Items array = slot_items(type, slot);
    int r = 0;

    for (size_t i = 0; r >= 0 && i < array.count; i++) {
        const uint8_t *item = array.items + i * type_stride(type);
        r = call_value_add_json(values, type->item, type_item_flags(flags), item + type_value_offset(type), json,
                                type->kind == AM_AIDL_MAP ? *(const Pointer *)item : NULL);
    }
    return r < 0 ? r : json_made(AM_TAKE(json), ret);
}

static int struct_to_json(CallValues *values, const AmAidlType *type, const uint8_t *value, json_object **ret) {
    AM_AUTO(json_object) json = json_object_new_object();
    const AmAidlField *fields;
    int r = 0;

    for (size_t i = 0, count = struct_live_fields(type, value, &fields); r >= 0 && i < count; i++)
        r = call_value_add_json(values, fields[i].type, fields[i].flags, value + fields[i].offset, json,
                                fields[i].name);
    return r < 0 ? r : json_made(AM_TAKE(json), ret);
}

static int pointer_to_json(CallValues *values, const AmAidlType *type, const void *value, json_object **ret) {
    AM_AUTO(char) text = NULL;

    if (type->kind == AM_AIDL_PARCELABLE || type->kind == AM_AIDL_UNION)
        return struct_to_json(values, type, value, ret);
    if (type == &am_aidl_bundle_type)
        return bundle_to_json(value, ret);
    if (type == &am_aidl_value_list_type)
        return value_list_to_json(value, ret);
    if (type == &am_aidl_intent_type)
        return intent_to_json(value, ret);

    if (is_spelled_as_text(type))
        text = strdup(type->kind == AM_AIDL_STRING ? value
                      : type == &am_aidl_uri_type  ? am_uri_to_string(value)
                                                   : am_component_name_to_string(value));
    else if (type == &am_aidl_blob_type)
        text = text_format("<blob of %zu bytes>", am_blob_size(value));
    else if (type == &am_aidl_parcelable_holder_type)
        text = text_format("<%s>", am_parcelable_holder_get_name(value));
    else
        text = text_format("<%s>", type->kind == AM_AIDL_OPAQUE ? type->name : "binder");
    return json_made(text ? json_object_new_string(text) : NULL, ret);
}

/* Keys and the names of enumerators are copied for each use, so their length counts too. */
static bool charge(CallValues *values, const char *key, json_object *json) {
    values->n_converted += 1 + ((key ? strlen(key) : 0) + (size_t)json_object_get_string_len(json)) / 64;
    return values->n_converted <= CALL_MAX_VALUES;
}

int call_value_add_json(CallValues *values, const AmAidlType *type, uint32_t flags, const void *slot,
                        json_object *container, const char *key) {
    AM_AUTO(json_object) json = NULL;
    int r;

    if (slot_is_null(type, slot) && (!type->item || (flags & AM_AIDL_NULLABLE)))
        r = 0;
    else if (type_is_scalar(type))
        r = json_made(scalar_to_json(values, type, slot), &json);
    else if (type->item)
        r = items_to_json(values, type, flags, slot, &json);
    else if (type->kind == AM_AIDL_FD)
        r = json_made(json_object_new_string("<descriptor>"), &json);
    else
        r = pointer_to_json(values, type, *(const Pointer *)slot, &json);
    return r < 0 ? r : !charge(values, key, json) ? -E2BIG : json_add(container, key, AM_TAKE(json));
}
