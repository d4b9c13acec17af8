#include <libapp/aidl.h>

static int binder_copy(AmBinder *binder, AmBinder **ret) {
    *ret = am_binder_ref(binder);
    return 0;
}

static int blob_copy(AmBlob *blob, AmBlob **ret) {
    *ret = am_blob_ref(blob);
    return 0;
}

const AmAidlType am_aidl_bool_type = {.kind = AM_AIDL_BOOL, .name = "boolean", .size = sizeof(bool)};
const AmAidlType am_aidl_byte_type = {.kind = AM_AIDL_BYTE, .name = "byte", .size = sizeof(int8_t)};
const AmAidlType am_aidl_char_type = {.kind = AM_AIDL_CHAR, .name = "char", .size = sizeof(uint16_t)};
const AmAidlType am_aidl_int32_type = {.kind = AM_AIDL_INT, .name = "int", .size = sizeof(int32_t)};
const AmAidlType am_aidl_int64_type = {.kind = AM_AIDL_LONG, .name = "long", .size = sizeof(int64_t)};
const AmAidlType am_aidl_float_type = {.kind = AM_AIDL_FLOAT, .name = "float", .size = sizeof(float)};
const AmAidlType am_aidl_double_type = {.kind = AM_AIDL_DOUBLE, .name = "double", .size = sizeof(double)};
const AmAidlType am_aidl_string_type = {.kind = AM_AIDL_STRING, .name = "String"};
const AmAidlType am_aidl_fd_type = {.kind = AM_AIDL_FD, .name = "ParcelFileDescriptor", .size = sizeof(int)};

#define DEFINE_OBJECT(stem, aidl_name, ...)                  \
    AM_AIDL_DEFINE_FUNCTIONS(stem##_functions, __VA_ARGS__); \
    const AmAidlType am_aidl_##stem##_type = {.kind = AM_AIDL_OBJECT, .name = aidl_name, .functions = &stem##_functions}

#define DEFINE_CONTENT(stem, aidl_name, Type) \
    DEFINE_OBJECT(stem, aidl_name, Type, am_##stem##_write, am_##stem##_read, am_##stem##_copy, am_##stem##_free)

DEFINE_OBJECT(binder, "IBinder", AmBinder, am_parcel_write_binder, am_parcel_read_binder, binder_copy, am_binder_unref);
DEFINE_OBJECT(blob, "Blob", AmBlob, am_parcel_write_blob, am_parcel_read_blob, blob_copy, am_blob_unref);
DEFINE_CONTENT(bundle, "Bundle", AmBundle);
DEFINE_CONTENT(value_list, "List", AmValueList);
DEFINE_CONTENT(intent, "Intent", AmIntent);
DEFINE_CONTENT(uri, "Uri", AmUri);
DEFINE_CONTENT(component_name, "ComponentName", AmComponentName);
DEFINE_CONTENT(parcelable_holder, "ParcelableHolder", AmParcelableHolder);
