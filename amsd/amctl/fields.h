#pragma once

/* Prints a JSON object from a list of its fields:
 *
 *     return fields_print(FIELDS(FIELD_TEXT("package", name), FIELD_BOOL("replaced", replaced)), error); */

#include "amsd/amctl/output.h"

typedef enum FieldType {
    FIELD_TYPE_TEXT,
    FIELD_TYPE_TEXTS,
    FIELD_TYPE_INTEGER,
    FIELD_TYPE_NULL,
    FIELD_TYPE_BOOL,
    FIELD_TYPE_JSON,
} FieldType;

/* All is borrowed. A NULL text or object is null, and so is an integer that is not present. */
typedef struct Field {
    const char *key;
    FieldType type;
    union {
        const char *text;
        struct {
            const char *const *items;
            size_t count;
        } texts;
        int64_t integer;
        bool boolean;
        json_object *json;
    };
} Field;

/* clang-format off */
#define FIELD_TEXT(key, value) {(key), FIELD_TYPE_TEXT, {.text = (value)}}
#define FIELD_TEXTS(key, items, count) {(key), FIELD_TYPE_TEXTS, {.texts = {(const char *const *)(items), (count)}}}
#define FIELD_INTEGER(key, value) {(key), FIELD_TYPE_INTEGER, {.integer = (value)}}
#define FIELD_INTEGER_IF(key, present, value) {(key), (present) ? FIELD_TYPE_INTEGER : FIELD_TYPE_NULL, {.integer = (value)}}
#define FIELD_NULL(key) {(key), FIELD_TYPE_NULL, {0}}
#define FIELD_BOOL(key, value) {(key), FIELD_TYPE_BOOL, {.boolean = (value)}}
#define FIELD_JSON(key, value) {(key), FIELD_TYPE_JSON, {.json = (value)}}
/* clang-format on */
#define FIELDS(...) ((const Field[]){__VA_ARGS__, {0}})

/* NULL when out of memory. */
json_object *fields_to_json(const Field *fields);
int fields_print(const Field *fields, AmError *error);
int fields_add_to(OutputList *list, const Field *fields, AmError *error);
/* Appends to a JSON array. Out of memory it frees the array and leaves NULL, which it also accepts. */
void fields_append(json_object **list, const Field *fields);
