#include "amsd/amctl/fields.h"

static json_object *texts_to_json(const char *const *items, size_t count) {
    AM_AUTO(json_object) list = json_object_new_array();

    for (size_t i = 0; list && i < count; i++)
        if (json_add_made(list, NULL, json_object_new_string(items[i])) < 0)
            return NULL;
    return AM_TAKE(list);
}

static int add_field(json_object *object, const Field *field) {
    switch (field->type) {
    case FIELD_TYPE_TEXT:
        return field->text ? json_add_made(object, field->key, json_object_new_string(field->text))
                           : json_add(object, field->key, NULL);
    case FIELD_TYPE_TEXTS:
        return json_add_made(object, field->key, texts_to_json(field->texts.items, field->texts.count));
    case FIELD_TYPE_INTEGER:
        return json_add_made(object, field->key, json_object_new_int64(field->integer));
    case FIELD_TYPE_NULL:
        return json_add(object, field->key, NULL);
    case FIELD_TYPE_BOOL:
        return json_add_made(object, field->key, json_object_new_boolean(field->boolean));
    case FIELD_TYPE_JSON:
        break;
    }
    return json_add(object, field->key, json_object_get(field->json));
}

json_object *fields_to_json(const Field *fields) {
    AM_AUTO(json_object) object = json_object_new_object();

    for (const Field *field = fields; object && field->key; field++)
        if (add_field(object, field) < 0)
            return NULL;
    return AM_TAKE(object);
}

int fields_print(const Field *fields, AmError *error) {
    AM_AUTO(json_object) object = fields_to_json(fields);

    if (!object)
        return am_error_set_errno(error, ENOMEM, "%m");
    output_json(object);
    return 0;
}

int fields_add_to(OutputList *list, const Field *fields, AmError *error) {
    AM_AUTO(json_object) object = fields_to_json(fields);

    if (!object)
        return am_error_set_errno(error, ENOMEM, "%m");
    output_list_add(list, object);
    return 0;
}

void fields_append(json_object **list, const Field *fields) {
    AM_AUTO(json_object) item = *list ? fields_to_json(fields) : NULL;

    if (item && json_object_array_add(*list, item) == 0)
        item = NULL;
    else
        json_object_put(AM_TAKE(*list));
}
