#pragma once

/* Rebuilds, from an object's description, the tables that amidl generated for it. With those, libapp marshals a call
 * for amctl exactly as it does for generated code. */

#include <json-c/json.h>
#include <libapp/aidl.h>

typedef struct Schema {
    AmAidlInterface interface;
    AmBinderClass binder_class;
    char *descriptor;
    json_object *description; /* the tables point into it */
    struct SchemaBlock *blocks;
    size_t spent;
} Schema;

/* The `offset` of a method's argument is its place in a block of schema_frame_size() bytes. */
int schema_load(AmBinder *binder, Schema **ret, AmError *error);
void schema_free(Schema *schema);
AM_DEFINE_CLEANUP(Schema, schema_free);

size_t schema_frame_size(const AmAidlMethod *method);
/* An object from names to numbers; NULL if the type is no enum. */
json_object *schema_enumerators(const Schema *schema, const AmAidlType *type);
/* As AIDL spells it. A new string, or NULL when out of memory. */
char *schema_signature(const AmAidlMethod *method);
