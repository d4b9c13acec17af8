#pragma once

/* What the code that amidl generates stands on. An app uses the first half, the arrays and the holder. The second half
 * is for generated code, which describes each type and method in a table and leaves the marshalling to libapp. */

#include <libapp/binder.h>
#include <libapp/intent.h>

/* `AM_AUTO_CLEAR(AmStringArray) names = {0};` declares an array or map that is cleared when it goes out of scope. */
#define AM_AUTO_CLEAR(type) __attribute__((cleanup(am_clear_##type))) type

AM_BEGIN_DECLS

/* Carries a parcelable that its reader need not know. NAME_to_holder() makes one and NAME_from_holder() opens it. It
 * never changes, so any thread may use it. NULL is the empty holder. */
typedef struct AmParcelableHolder AmParcelableHolder;

/* The qualified AIDL name of what it carries; NULL for NULL. */
const char *am_parcelable_holder_get_name(const AmParcelableHolder *holder);
void am_parcelable_holder_free(AmParcelableHolder *holder);
AM_DEFINE_CLEANUP(AmParcelableHolder, am_parcelable_holder_free);

/* For these three, NULL is a value like any other. */
int am_parcelable_holder_copy(const AmParcelableHolder *holder, AmParcelableHolder **ret);
int am_parcelable_holder_write(AmParcel *parcel, const AmParcelableHolder *holder);
int am_parcelable_holder_read(AmParcel *parcel, AmParcelableHolder **ret);

/* ---- For generated code ----
 *
 * A "slot" is the address of a variable of the C type that a table describes. Programs have these tables compiled in,
 * so only AmAidlInterface can grow. Whatever else a later amidl has to say takes a new kind, flag or function. */

typedef enum AmAidlKind {
    AM_AIDL_BOOL = 1,
    AM_AIDL_BYTE = 2,
    AM_AIDL_CHAR = 3,
    AM_AIDL_INT = 4,
    AM_AIDL_LONG = 5,
    AM_AIDL_FLOAT = 6,
    AM_AIDL_DOUBLE = 7,
    AM_AIDL_STRING = 8,
    AM_AIDL_FD = 9,
    AM_AIDL_OBJECT = 10,        /* a pointer to one of libapp's types: `functions`, which take NULL too */
    AM_AIDL_OPAQUE = 11,        /* a pointer to a type of the user's: `functions`, which never see NULL */
    AM_AIDL_PARCELABLE = 12,    /* a pointer to `size` bytes with `count` `fields` */
    AM_AIDL_UNION = 13,         /* the same, but they start with the int32_t index of the one field that is set */
    AM_AIDL_ARRAY = 14,         /* {items, count} of `item` */
    AM_AIDL_MAP = 15,           /* {items, count} of {key, `item`} */
    AM_AIDL_FIXED = 16,         /* `item`[`count`] */
    AM_AIDL_FIXED_POINTER = 17, /* a pointer to the same */
} AmAidlKind;

#define AM_AIDL_IN 0x1U
#define AM_AIDL_OUT 0x2U
#define AM_AIDL_NULLABLE 0x4U
#define AM_AIDL_NULLABLE_ITEMS 0x8U
#define AM_AIDL_ONEWAY 0x10U

typedef struct AmAidlType AmAidlType;

/* A field of a parcelable, or an argument of a method. The result is a last argument without a name. */
typedef struct AmAidlField {
    const char *name;
    const AmAidlType *type;
    uint32_t flags;
    size_t offset;
    const void *initial; /* the slot of the declared default, or NULL */
} AmAidlField;

typedef struct AmAidlFunctions {
    int (*write)(AmParcel *parcel, const void *value);
    int (*read)(AmParcel *parcel, void **ret);
    int (*copy)(const void *value, void **ret);
    void (*release)(void *value);
} AmAidlFunctions;

struct AmAidlType {
    AmAidlKind kind;
    const char *name;
    size_t size;
    size_t count;
    const AmAidlField *fields;
    const AmAidlType *item;
    const AmAidlFunctions *functions;
};

typedef struct AmAidlMethod {
    const char *name;
    uint32_t code;
    uint32_t flags;
    const AmAidlField *arguments;
    size_t count;
} AmAidlMethod;

typedef struct AmAidlInterface {
    size_t size; /* sizeof(AmAidlInterface) */
    const AmBinderClass *binder_class;
    const AmAidlMethod *methods;
    size_t count;
    size_t ops_size;
    int (*dispatch)(const void *ops, void *self, uint32_t code, void *const *slots, AmError *error);
} AmAidlInterface;

/* An asynchronous call's typed callback, and the generated function that knows its type. */
typedef void (*AmAidlCallback)(void);
typedef void (*AmAidlComplete)(AmAidlCallback callback, void *userdata, void *const *slots, const AmError *error);

extern const AmAidlType am_aidl_bool_type, am_aidl_byte_type, am_aidl_char_type, am_aidl_int32_type, am_aidl_int64_type,
    am_aidl_float_type, am_aidl_double_type, am_aidl_string_type, am_aidl_fd_type, am_aidl_binder_type,
    am_aidl_blob_type, am_aidl_bundle_type, am_aidl_value_list_type, am_aidl_intent_type, am_aidl_uri_type,
    am_aidl_component_name_type, am_aidl_parcelable_holder_type;

void *am_aidl_new(const AmAidlType *type);
void am_aidl_free(const AmAidlType *type, void *value);
int am_aidl_copy(const AmAidlType *type, const void *value, void *ret_slot);
int am_aidl_write(const AmAidlType *type, AmParcel *parcel, const void *value);
int am_aidl_read(const AmAidlType *type, AmParcel *parcel, void *ret_slot);
int am_aidl_set_tag(const AmAidlType *type, void *value, int32_t tag);
int am_aidl_to_holder(const AmAidlType *type, const void *value, AmParcelableHolder **ret);
int am_aidl_from_holder(const AmAidlType *type, const AmParcelableHolder *holder, void *ret_slot);

void am_aidl_array_clear(const AmAidlType *item, void *array);
int am_aidl_array_append(const AmAidlType *item, void *array, void *slot);
void am_aidl_map_clear(const AmAidlType *item, void *map);
int am_aidl_map_put(const AmAidlType *item, void *map, const char *key, void *slot);
void *am_aidl_map_find(const AmAidlType *item, const void *map, const char *key);

/* The class of a stub has am_aidl_stub_transact() and am_aidl_stub_free() as its functions. */
AmBinder *am_aidl_stub_new(const AmAidlInterface *interface, const void *ops, void *self);
void *am_aidl_stub_get_self(const AmAidlInterface *interface, const AmBinder *binder);
int am_aidl_stub_transact(void *userdata, uint32_t code, AmParcel *request, AmParcel *reply, AmError *error);
void am_aidl_stub_free(void *userdata);

/* `slots` has an entry for each argument of the method at `index`. */
int am_aidl_call(const AmAidlInterface *interface, size_t index, AmBinder *binder, void *const *slots, AmError *error);
int am_aidl_call_async(const AmAidlInterface *interface, size_t index, AmBinder *binder, void *const *slots,
                       AmLooper *looper, AmAidlComplete complete, AmAidlCallback callback, void *userdata,
                       AmDestroyFn destroy, AmCall **ret, AmError *error);
int am_aidl_reply(const AmAidlInterface *interface, size_t index, AmReply *reply, void *const *slots);

AM_END_DECLS

/* Unlike AM_BEGIN_DECLS, these leave the visibility of symbols to whoever compiles the generated code. */
/* clang-format off */
#ifdef __cplusplus
#define AM_AIDL_BEGIN extern "C" {
#define AM_AIDL_END }
#else
#define AM_AIDL_BEGIN
#define AM_AIDL_END
#endif
/* clang-format on */

/* Makes a short name collide with any earlier declaration, which its macro would otherwise hide without a word. */
#define AM_AIDL_CLAIM(name) extern struct am_aidl_short_name name

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types. */

#define AM_AIDL_DEFINE_ARRAY(Array, prefix, Item, item_type)     \
    typedef struct Array {                                       \
        Item *items;                                             \
        size_t count;                                            \
    } Array;                                                     \
    static inline void prefix##_clear(Array *array) {            \
        am_aidl_array_clear(item_type, array);                   \
    }                                                            \
    static inline int prefix##_append(Array *array, Item item) { \
        return am_aidl_array_append(item_type, array, &item);    \
    }                                                            \
    static inline void am_clear_##Array(Array *array) {          \
        am_aidl_array_clear(item_type, array);                   \
    }                                                            \
    struct am_expects_a_semicolon

/* Each of these three gives a type its name, and its array. */
#define AM_AIDL_DECLARE(Name, Actual)    \
    typedef Actual Name;                 \
    extern const AmAidlType Name##_Type; \
    AM_AIDL_DEFINE_ARRAY(Name##_Array, Name##_array, Name *, &Name##_Type)
#define AM_AIDL_DECLARE_STRUCT(Name) AM_AIDL_DECLARE(Name, struct Name)
#define AM_AIDL_DECLARE_ENUM(Name, Integer, table) \
    typedef Integer Name;                          \
    AM_AIDL_DEFINE_ARRAY(Name##_Array, Name##_array, Name, &table)

#define AM_AIDL_DEFINE_MAP(Map, prefix, Item, item_type)                    \
    typedef struct Map##Entry {                                             \
        char *key;                                                          \
        Item value;                                                         \
    } Map##Entry;                                                           \
    typedef struct Map {                                                    \
        Map##Entry *items;                                                  \
        size_t count;                                                       \
    } Map;                                                                  \
    static inline void prefix##_clear(Map *map) {                           \
        am_aidl_map_clear(item_type, map);                                  \
    }                                                                       \
    static inline int prefix##_put(Map *map, const char *key, Item value) { \
        return am_aidl_map_put(item_type, map, key, &value);                \
    }                                                                       \
    static inline Item *prefix##_find(const Map *map, const char *key) {    \
        return (Item *)am_aidl_map_find(item_type, map, key);               \
    }                                                                       \
    static inline void am_clear_##Map(Map *map) {                           \
        am_aidl_map_clear(item_type, map);                                  \
    }                                                                       \
    struct am_expects_a_semicolon

/* Defines the AmAidlFunctions `table` around four typed functions. */
#define AM_AIDL_DEFINE_FUNCTIONS(table, Type, write, read, copy, release) \
    static int table##_write(AmParcel *parcel, const void *value) {       \
        return write(parcel, (Type *)value);                              \
    }                                                                     \
    static int table##_read(AmParcel *parcel, void **ret) {               \
        Type *value = NULL;                                               \
        const int r = read(parcel, &value);                               \
        if (r >= 0)                                                       \
            *ret = value;                                                 \
        return r;                                                         \
    }                                                                     \
    static int table##_copy(const void *source, void **ret) {             \
        Type *value = NULL;                                               \
        const int r = copy((Type *)source, &value);                       \
        if (r >= 0)                                                       \
            *ret = value;                                                 \
        return r;                                                         \
    }                                                                     \
    static void table##_release(void *value) {                            \
        release((Type *)value);                                           \
    }                                                                     \
    static const AmAidlFunctions table = {table##_write, table##_read, table##_copy, table##_release}

/* NOLINTEND(bugprone-macro-parentheses) */

#define AM_AIDL_ARRAY_OF(type) (&(const AmAidlType){.kind = AM_AIDL_ARRAY, .item = (type)})
#define AM_AIDL_MAP_OF(type) (&(const AmAidlType){.kind = AM_AIDL_MAP, .item = (type)})
#define AM_AIDL_FIXED_OF(type, n) (&(const AmAidlType){.kind = AM_AIDL_FIXED, .item = (type), .count = (n)})
#define AM_AIDL_FIXED_POINTER_TO(type, n) \
    (&(const AmAidlType){.kind = AM_AIDL_FIXED_POINTER, .item = (type), .count = (n)})

/* ---- Arrays of the built-in types ----
 *
 * Each is `{Item *items; size_t count;}`, and a zeroed one is empty. PREFIX_clear(&array) frees the items and empties
 * it. PREFIX_append(&array, item) takes `item` over, even when it fails. */

AM_AIDL_DEFINE_ARRAY(AmBoolArray, am_bool_array, bool, &am_aidl_bool_type);
AM_AIDL_DEFINE_ARRAY(AmByteArray, am_byte_array, int8_t, &am_aidl_byte_type);
AM_AIDL_DEFINE_ARRAY(AmCharArray, am_char_array, uint16_t, &am_aidl_char_type);
AM_AIDL_DEFINE_ARRAY(AmInt32Array, am_int32_array, int32_t, &am_aidl_int32_type);
AM_AIDL_DEFINE_ARRAY(AmInt64Array, am_int64_array, int64_t, &am_aidl_int64_type);
AM_AIDL_DEFINE_ARRAY(AmFloatArray, am_float_array, float, &am_aidl_float_type);
AM_AIDL_DEFINE_ARRAY(AmDoubleArray, am_double_array, double, &am_aidl_double_type);
AM_AIDL_DEFINE_ARRAY(AmStringArray, am_string_array, char *, &am_aidl_string_type);
AM_AIDL_DEFINE_ARRAY(AmFdArray, am_fd_array, int, &am_aidl_fd_type);
AM_AIDL_DEFINE_ARRAY(AmBinderArray, am_binder_array, AmBinder *, &am_aidl_binder_type);
AM_AIDL_DEFINE_ARRAY(AmBlobArray, am_blob_array, AmBlob *, &am_aidl_blob_type);
AM_AIDL_DEFINE_ARRAY(AmBundleArray, am_bundle_array, AmBundle *, &am_aidl_bundle_type);
AM_AIDL_DEFINE_ARRAY(AmValueListArray, am_value_list_array, AmValueList *, &am_aidl_value_list_type);
AM_AIDL_DEFINE_ARRAY(AmIntentArray, am_intent_array, AmIntent *, &am_aidl_intent_type);
AM_AIDL_DEFINE_ARRAY(AmUriArray, am_uri_array, AmUri *, &am_aidl_uri_type);
AM_AIDL_DEFINE_ARRAY(AmComponentNameArray, am_component_name_array, AmComponentName *, &am_aidl_component_name_type);
