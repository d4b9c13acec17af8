#include "amidl/builtin.h"

#include "base/text.h"
#include "base/util.h"

/* clang-format off */
static const Builtin builtins[] = {
    {"boolean", NULL, NULL, BUILTIN_PRIMITIVE, "bool", "bool", "Bool", CONSTANT_BOOL, 0},
    {"byte", NULL, NULL, BUILTIN_PRIMITIVE, "int8_t", "int8_t", "Byte", CONSTANT_INTEGER, 8},
    {"char", NULL, NULL, BUILTIN_PRIMITIVE, "uint16_t", "uint16_t", "Char", CONSTANT_CHAR, 0},
    {"int", NULL, NULL, BUILTIN_PRIMITIVE, "int32_t", "int32_t", "Int32", CONSTANT_INTEGER, 32},
    {"long", NULL, NULL, BUILTIN_PRIMITIVE, "int64_t", "int64_t", "Int64", CONSTANT_INTEGER, 64},
    {"float", NULL, NULL, BUILTIN_PRIMITIVE, "float", "float", "Float", CONSTANT_REAL, 32},
    {"double", NULL, NULL, BUILTIN_PRIMITIVE, "double", "double", "Double", CONSTANT_REAL, 64},
    {"String", "java.lang.", NULL, BUILTIN_INPUT, "char *", "const char *", "String", CONSTANT_STRING, 0},
    {"CharSequence", "java.lang.", "String", BUILTIN_INPUT, "char *", "const char *", "String", CONSTANT_STRING, 0},
    {"IBinder", "android.os.", NULL, BUILTIN_INPUT, "AmBinder *", "AmBinder *", "Binder", CONSTANT_NONE, 0},
    {"Blob", NULL, NULL, BUILTIN_ANY, "AmBlob *", "AmBlob *", "Blob", CONSTANT_NONE, 0},
    {"FileDescriptor", "java.io.", "ParcelFileDescriptor", BUILTIN_ANY, "int", "int", "Fd", CONSTANT_NONE, 0},
    {"ParcelFileDescriptor", "android.os.", NULL, BUILTIN_DIRECTED, "int", "int", "Fd", CONSTANT_NONE, 0},
    {"List", "java.util.", NULL, BUILTIN_DIRECTED, "AmValueList *", "const AmValueList *", "ValueList", CONSTANT_NONE, 0},
    {"Map", "java.util.", "Bundle", BUILTIN_DIRECTED, "AmBundle *", "const AmBundle *", "Bundle", CONSTANT_NONE, 0},
    {"Bundle", "android.os.", NULL, BUILTIN_DIRECTED, "AmBundle *", "const AmBundle *", "Bundle", CONSTANT_NONE, 0},
    {"Intent", "android.content.", NULL, BUILTIN_DIRECTED, "AmIntent *", "const AmIntent *", "Intent", CONSTANT_NONE, 0},
    {"Uri", "android.net.", NULL, BUILTIN_DIRECTED, "AmUri *", "const AmUri *", "Uri", CONSTANT_NONE, 0},
    {"ComponentName", "android.content.", NULL, BUILTIN_DIRECTED, "AmComponentName *", "const AmComponentName *",
     "ComponentName", CONSTANT_NONE, 0},
    {"ParcelableHolder", "android.os.", NULL, BUILTIN_HOLDER, "AmParcelableHolder *", "const AmParcelableHolder *",
     "ParcelableHolder", CONSTANT_NONE, 0},
};
/* clang-format on */

const Builtin *builtin_find(const char *name) {
    for (const Builtin *builtin = builtins; builtin < builtins + ARRAY_SIZE(builtins); builtin++)
        if (text_equal(text_skip_prefix(name, builtin->package ?: "") ?: name, builtin->name))
            return builtin;
    return NULL;
}
