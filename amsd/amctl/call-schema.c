#include "amsd/amctl/call-schema.h"

#include <stdio.h>

#include "aidl/slot.h"
#include "amsd/amctl/call-value.h"
#include "amsd/amctl/value-json.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

#define DESCRIPTION_VERSION 1

typedef struct SchemaBlock {
    struct SchemaBlock *next;
    const AmAidlType *holds; /* set if the bytes are the slot of a default */
    max_align_t bytes[];
} SchemaBlock;

static const AmAidlType *const builtins[] = {
    &am_aidl_bool_type,
    &am_aidl_byte_type,
    &am_aidl_char_type,
    &am_aidl_int32_type,
    &am_aidl_int64_type,
    &am_aidl_float_type,
    &am_aidl_double_type,
    &am_aidl_string_type,
    &am_aidl_fd_type,
    &am_aidl_binder_type,
    &am_aidl_blob_type,
    &am_aidl_bundle_type,
    &am_aidl_value_list_type,
    &am_aidl_intent_type,
    &am_aidl_uri_type,
    &am_aidl_component_name_type,
    &am_aidl_parcelable_holder_type,
};

/* amctl cannot read a forward-declared parcelable. It lies in a section, which is skipped. */
static int opaque_read(AmParcel *parcel UNUSED, void **ret) {
    static char present;

    *ret = &present;
    return 0;
}

static void opaque_release(void *value UNUSED) {
}

static const AmAidlFunctions opaque_functions = {.read = opaque_read, .release = opaque_release};

static void *schema_allocate(Schema *schema, size_t count, size_t size) {
    Filler filler = {.spent = schema->spent};
    void *memory;

    if (count > SLOT_MAX_UNPACKED / size ||
        filler_allocate(&filler, 1, sizeof(SchemaBlock) + count * size, NULL, &memory) < 0)
        return NULL;

    SchemaBlock *block = memory;
    schema->spent = filler.spent;
    LL_PREPEND(schema->blocks, block);
    return block->bytes;
}

/* NULL unless the member is there, and of that type. */
static json_object *member(json_object *object, const char *key, json_type type) {
    json_object *value = json_object_object_get(object, key);

    return json_object_is_type(value, type) ? value : NULL;
}

static const char *member_text(json_object *object, const char *key) {
    return json_object_get_string(member(object, key, json_type_string));
}

static uint32_t member_flag(json_object *object, const char *key, uint32_t flag) {
    return json_object_get_boolean(member(object, key, json_type_boolean)) ? flag : 0;
}

static const AmAidlType *builtin_find(const char *name) {
    for (size_t i = 0; i < ARRAY_SIZE(builtins); i++)
        if (text_equal(builtins[i]->name, name))
            return builtins[i];
    return NULL;
}

static json_object *schema_declaration(const Schema *schema, const char *name) {
    return member(member(schema->description, "types", json_type_object), name, json_type_object);
}

json_object *schema_enumerators(const Schema *schema, const AmAidlType *type) {
    return member(schema_declaration(schema, type->name), "values", json_type_object);
}

/* NULL if it is malformed or too large. */
static const AmAidlType *type_load(Schema *schema, json_object *json, bool nullable) {
    if (json_object_is_type(json, json_type_string)) {
        json_object *declaration = schema_declaration(schema, json_object_get_string(json));
        return declaration ? json_object_get_userdata(declaration) : builtin_find(json_object_get_string(json));
    }

    json_object *map = json_object_object_get(json, "map"), *item = map ?: json_object_object_get(json, "array");
    json_object *length = member(json, "length", json_type_int);
    AmAidlType *type = item ? schema_allocate(schema, 1, sizeof(*type)) : NULL;
    if (!type)
        return NULL;

    type->kind = map ? AM_AIDL_MAP : !length ? AM_AIDL_ARRAY : nullable ? AM_AIDL_FIXED_POINTER : AM_AIDL_FIXED;
    type->count = (size_t)json_object_get_int(length);
    type->item = type_load(schema, item, false);
    if (!type->item || (length && (type->count < 1 || type->count > SLOT_MAX_UNPACKED / type_size(type->item))))
        return NULL;
    return type;
}

/* Only what AIDL allows. Above all no descriptor, for which the app could name a file that amctl then opens. */
static bool type_takes_default(const AmAidlType *type) {
    while (type->item)
        type = type->item;
    return type_is_scalar(type) || type->kind == AM_AIDL_STRING;
}

static bool default_load(Schema *schema, json_object *json, AmAidlField *field) {
    void *slot = type_takes_default(field->type) ? schema_allocate(schema, 1, type_size(field->type)) : NULL;
    CallValues values = {.schema = schema, .filler.spent = schema->spent};

    if (!slot)
        return false;
    schema->blocks->holds = field->type;
    field->initial = slot;

    const int r = call_value_from_json(&values, field->type, field->flags, json, slot, NULL);
    schema->spent = values.filler.spent;
    return r >= 0;
}

/* Places the field at `*size`, and moves that on. */
static bool field_load(Schema *schema, json_object *json, uint32_t flags, AmAidlField *field, size_t *size) {
    json_object *initial = json_object_object_get(json, "default");

    field->name = member_text(json, "name");
    field->flags = flags | member_flag(json, "nullable", AM_AIDL_NULLABLE) |
                   member_flag(json, "nullable_items", AM_AIDL_NULLABLE_ITEMS);
    field->type = type_load(schema, json_object_object_get(json, "type"), field->flags & AM_AIDL_NULLABLE);
    if (!field->type)
        return false;
    field->offset = *size;
    *size += roundup(type_size(field->type), sizeof(int64_t));
    return *size <= SLOT_MAX_UNPACKED && (!initial || default_load(schema, initial, field));
}

/* The first of two passes, since types refer to each other. */
static bool declaration_begin(Schema *schema, const char *name, json_object *json) {
    const char *kind = member_text(json, "kind");
    const AmAidlType *backing = builtin_find(member_text(json, "backing"));
    AmAidlType *type = schema_allocate(schema, 1, sizeof(*type));

    if (!type)
        return false;
    if (text_equal(kind, "interface"))
        *type = am_aidl_binder_type;
    else if (text_equal(kind, "enum") && backing && backing->kind >= AM_AIDL_BYTE && backing->kind <= AM_AIDL_LONG)
        *type = *backing;
    else if (text_equal(kind, "opaque"))
        *type = (AmAidlType){.kind = AM_AIDL_OPAQUE, .functions = &opaque_functions};
    else if (text_equal(kind, "parcelable") || text_equal(kind, "union"))
        type->kind = text_equal(kind, "union") ? AM_AIDL_UNION : AM_AIDL_PARCELABLE;
    else
        return false;
    type->name = name;
    json_object_set_userdata(json, type, NULL);
    return true;
}

static bool declaration_finish(Schema *schema, json_object *json) {
    AmAidlType *type = json_object_get_userdata(json);
    json_object *list = member(json, "fields", json_type_array);

    if (type->kind != AM_AIDL_PARCELABLE && type->kind != AM_AIDL_UNION)
        return true;

    AmAidlField *fields = list ? schema_allocate(schema, json_object_array_length(list), sizeof(*fields)) : NULL;
    if (!fields)
        return false;
    type->fields = fields;
    type->count = json_object_array_length(list);
    type->size = sizeof(int64_t); /* a union's tag */
    for (size_t i = 0; i < type->count; i++)
        if (!field_load(schema, json_object_array_get_idx(list, i), 0, &fields[i], &type->size) || !fields[i].name)
            return false;
    return true;
}

static bool types_load(Schema *schema, json_object *types) {
    json_object_iter each;

    json_object_object_foreachC(types, each) {
        if (!declaration_begin(schema, each.key, each.val))
            return false;
    }
    json_object_object_foreachC(types, each) {
        if (!declaration_finish(schema, each.val))
            return false;
    }
    return true;
}

static bool method_load(Schema *schema, json_object *json, AmAidlMethod *method) {
    json_object *list = member(json, "arguments", json_type_array), *result = member(json, "result", json_type_object);
    const int64_t code = json_object_get_int64(member(json, "code", json_type_int));
    const size_t count = list ? json_object_array_length(list) : 0;
    AmAidlField *fields = schema_allocate(schema, count + 1, sizeof(*fields));
    size_t size = 0;

    *method = (AmAidlMethod){member_text(json, "name"), (uint32_t)code, member_flag(json, "oneway", AM_AIDL_ONEWAY),
                             fields, count + (result != NULL)};
    if (!list || !fields || !method->name || code < AM_FIRST_CALL_CODE || code > AM_LAST_CALL_CODE)
        return false;

    for (size_t i = 0; i < count; i++) {
        json_object *argument = json_object_array_get_idx(list, i);
        const char *direction = member_text(argument, "direction");
        const uint32_t flags = (text_equal(direction, "out") ? 0 : AM_AIDL_IN) | (direction ? AM_AIDL_OUT : 0);

        if (!field_load(schema, argument, flags, &fields[i], &size) || !fields[i].name)
            return false;
    }
    return !result || (field_load(schema, result, AM_AIDL_OUT, &fields[count], &size) && !fields[count].name);
}

static bool tables_load(Schema *schema) {
    json_object *types = member(schema->description, "types", json_type_object);
    json_object *list = member(schema->description, "methods", json_type_array);

    if (!types || !list || !types_load(schema, types))
        return false;

    const size_t count = json_object_array_length(list);
    AmAidlMethod *methods = schema_allocate(schema, count, sizeof(*methods));
    for (size_t i = 0; methods && i < count; i++)
        if (!method_load(schema, json_object_array_get_idx(list, i), &methods[i]))
            return false;

    schema->binder_class = (AmBinderClass){.size = sizeof(AmBinderClass), .descriptor = schema->descriptor};
    schema->interface = (AmAidlInterface){
        .size = sizeof(AmAidlInterface), .binder_class = &schema->binder_class, .methods = methods, .count = count};
    return methods != NULL;
}

int schema_load(AmBinder *binder, Schema **ret, AmError *error) {
    AM_AUTO(Schema) schema = calloc(1, sizeof(*schema));
    AM_AUTO(char) text = NULL;

    if (!schema)
        return am_error_set_errno(error, ENOMEM, "%m");

    const int r = am_binder_describe(binder, &schema->descriptor, &text, error);
    if (r < 0)
        return r;
    if (!schema->descriptor || !text)
        return am_error_set_errno(
            error, EOPNOTSUPP,
            "the object does not describe its methods; only one made with amidl can be called by name");
    if (json_parse(text, &schema->description, error) < 0)
        return am_error_set_errno(error, EBADMSG, "the description of %s is malformed", schema->descriptor);
    if (json_object_get_int(member(schema->description, "version", json_type_int)) > DESCRIPTION_VERSION)
        return am_error_set_errno(error, EPROTONOSUPPORT, "%s was built with a later amidl; use that release's amctl",
                                  schema->descriptor);
    if (!tables_load(schema))
        return am_error_set_errno(error, EBADMSG, "the description of %s is malformed or too large",
                                  schema->descriptor);
    *ret = AM_TAKE(schema);
    return 0;
}

/* Newest first, so that a default goes before its type. */
void schema_free(Schema *schema) {
    SchemaBlock *block, *next;

    if (!schema)
        return;
    LL_FOREACH_SAFE(schema->blocks, block, next) {
        if (block->holds)
            slot_clear(block->holds, block->bytes, false);
        free(block);
    }
    json_object_put(schema->description);
    free(schema->descriptor);
    free(schema);
}

size_t schema_frame_size(const AmAidlMethod *method) {
    const AmAidlField *last = method->count > 0 ? &method->arguments[method->count - 1] : NULL;

    return last ? last->offset + type_size(last->type) : 0;
}

static void type_print(FILE *stream, const AmAidlType *type) {
    const AmAidlType *base = type;

    while (base->item && base->kind != AM_AIDL_MAP)
        base = base->item;
    if (base->item) {
        fputs("Map<String, ", stream);
        type_print(stream, base->item);
    }
    fputs(base->item ? ">" : base->name, stream);
    for (; type != base; type = type->item)
        fprintf(stream, "[%.0zu]", type->count);
}

static void field_print(FILE *stream, const AmAidlField *field) {
    if (field->name && (field->flags & AM_AIDL_OUT))
        fputs(field->flags & AM_AIDL_IN ? "inout " : "out ", stream);
    if (field->flags & AM_AIDL_NULLABLE)
        fputs("@nullable ", stream);
    type_print(stream, field->type);
    if (field->name)
        fprintf(stream, " %s", field->name);
}

char *schema_signature(const AmAidlMethod *method) {
    const bool has_result = method->count > 0 && !method->arguments[method->count - 1].name;
    AM_AUTO(char) text = NULL;
    size_t size;

    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return NULL;
    if (has_result)
        field_print(stream, &method->arguments[method->count - 1]);
    else
        fputs(method->flags & AM_AIDL_ONEWAY ? "oneway void" : "void", stream);
    fprintf(stream, " %s(", method->name);
    for (size_t i = 0; i < method->count - has_result; i++) {
        fputs(i > 0 ? ", " : "", stream);
        field_print(stream, &method->arguments[i]);
    }
    fputs(")", stream);

    const bool failed = ferror(stream);
    return fclose(stream) != 0 || failed ? NULL : AM_TAKE(text);
}
