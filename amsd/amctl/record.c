#include "amsd/amctl/record.h"

static json_object *texts_to_json(const char *const *items, size_t count) {
    AM_AUTO(json_object) list = json_object_new_array();

    for (size_t i = 0; list && i < count; i++) {
        json_object *item = json_object_new_string(items[i]);

        if (!item || json_object_array_add(list, item) < 0) {
            json_object_put(item);
            return NULL;
        }
    }
    return AM_TAKE(list);
}

static bool field_is_null(const Field *field) {
    return (field->type == FIELD_TYPE_TEXT && !field->text) || (field->type == FIELD_TYPE_JSON && !field->json);
}

static json_object *field_to_json(const Field *field) {
    switch (field->type) {
    case FIELD_TYPE_TEXT:
        return json_object_new_string(field->text);
    case FIELD_TYPE_TEXTS:
        return texts_to_json(field->texts.items, field->texts.count);
    case FIELD_TYPE_INTEGER:
        return json_object_new_int64(field->integer);
    case FIELD_TYPE_BOOL:
        return json_object_new_boolean(field->boolean);
    case FIELD_TYPE_JSON:
        break;
    }
    return json_object_get(field->json);
}

json_object *record_to_json(const Field *record) {
    AM_AUTO(json_object) object = json_object_new_object();

    for (const Field *field = record; object && field->key; field++) {
        json_object *value = field_is_null(field) ? NULL : field_to_json(field);

        if ((!value && !field_is_null(field)) || json_object_object_add(object, field->key, value) < 0) {
            json_object_put(value);
            return NULL;
        }
    }
    return AM_TAKE(object);
}

int record_print(const Field *record, AmError *error) {
    AM_AUTO(json_object) object = record_to_json(record);

    if (!object)
        return am_error_set_errno(error, ENOMEM, "%m");
    output_json(object);
    return 0;
}

int record_add_to(OutputList *list, const Field *record, AmError *error) {
    AM_AUTO(json_object) object = record_to_json(record);

    if (!object)
        return am_error_set_errno(error, ENOMEM, "%m");
    output_list_add(list, object);
    return 0;
}
