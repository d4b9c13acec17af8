#pragma once

/* An AmValue is one value of any type that a Bundle can hold, and an AmValueList is a sequence of them: AIDL's raw
 * List. A value never changes, so any thread may use it, and a copy costs nothing. A list is for one thread at a time,
 * or for many that only read. */

#include <libapp/component-name.h>
#include <libapp/uri.h>

AM_BEGIN_DECLS

/* How deep bundles, lists and intents may lie in each other. An intent and its extras are a level each. Adding or
 * reading a value past it fails with -ELOOP. */
#define AM_VALUE_MAX_DEPTH 32

typedef struct AmValue AmValue;
typedef struct AmValueList AmValueList;
typedef struct AmBundle AmBundle;
typedef struct AmIntent AmIntent;

/* The numbers are the tags in a parcel. A value of a type that a later release adds is read as null. */
typedef enum AmValueType {
    AM_VALUE_NULL = 0,
    AM_VALUE_BOOL = 1,
    AM_VALUE_INT8 = 2,
    AM_VALUE_CHAR = 3, /* a UTF-16 code unit, as AIDL's char */
    AM_VALUE_INT16 = 4,
    AM_VALUE_INT32 = 5,
    AM_VALUE_INT64 = 6,
    AM_VALUE_FLOAT = 7,
    AM_VALUE_DOUBLE = 8,
    AM_VALUE_STRING = 9,
    AM_VALUE_BYTES = 10,
    AM_VALUE_BOOL_ARRAY = 11,
    AM_VALUE_INT32_ARRAY = 12,
    AM_VALUE_INT64_ARRAY = 13,
    AM_VALUE_FLOAT_ARRAY = 14,
    AM_VALUE_DOUBLE_ARRAY = 15,
    AM_VALUE_STRING_ARRAY = 16,
    AM_VALUE_LIST = 17,
    AM_VALUE_BUNDLE = 18,
    AM_VALUE_BINDER = 19,
    AM_VALUE_FD = 20,
    AM_VALUE_URI = 21,
    AM_VALUE_COMPONENT_NAME = 22,
    AM_VALUE_INTENT = 23,
} AmValueType;

/* ---- Values ---- */

/* Each copies its argument, and returns NULL, with errno set, when it cannot. A NULL pointer, or the descriptor -1,
 * gives the null value; but an array with a count of 0 is an empty array, whatever its pointer. */
AmValue *am_value_new_null(void);
AmValue *am_value_new_bool(bool value);
AmValue *am_value_new_int8(int8_t value);
AmValue *am_value_new_char(uint16_t value);
AmValue *am_value_new_int16(int16_t value);
AmValue *am_value_new_int32(int32_t value);
AmValue *am_value_new_int64(int64_t value);
AmValue *am_value_new_float(float value);
AmValue *am_value_new_double(double value);
AmValue *am_value_new_string(const char *value);
AmValue *am_value_new_bytes(const uint8_t *bytes, size_t size);
AmValue *am_value_new_bool_array(const bool *items, size_t count);
AmValue *am_value_new_int32_array(const int32_t *items, size_t count);
AmValue *am_value_new_int64_array(const int64_t *items, size_t count);
AmValue *am_value_new_float_array(const float *items, size_t count);
AmValue *am_value_new_double_array(const double *items, size_t count);
/* An item may be NULL. */
AmValue *am_value_new_string_array(const char *const *items, size_t count);
AmValue *am_value_new_list(const AmValueList *list);
AmValue *am_value_new_bundle(const AmBundle *bundle);
AmValue *am_value_new_binder(AmBinder *binder);
AmValue *am_value_new_fd(int fd);
AmValue *am_value_new_uri(const AmUri *uri);
AmValue *am_value_new_component_name(const AmComponentName *name);
AmValue *am_value_new_intent(const AmIntent *intent);

void am_value_free(AmValue *value);
AM_DEFINE_CLEANUP(AmValue, am_value_free);

/* AM_VALUE_NULL for NULL too. */
AmValueType am_value_get_type(const AmValue *value);
/* "int32", "string[]" and so on; NULL for a number that is no type. */
const char *am_value_type_name(AmValueType type);

/* A getter gives `fallback`, NULL or -1 for NULL and for a value of another type. The integer getters take any integer
 * that fits, and am_value_get_double() takes a float too. Pointers and descriptors belong to the value. */
bool am_value_get_bool(const AmValue *value, bool fallback);
int8_t am_value_get_int8(const AmValue *value, int8_t fallback);
uint16_t am_value_get_char(const AmValue *value, uint16_t fallback);
int16_t am_value_get_int16(const AmValue *value, int16_t fallback);
int32_t am_value_get_int32(const AmValue *value, int32_t fallback);
int64_t am_value_get_int64(const AmValue *value, int64_t fallback);
float am_value_get_float(const AmValue *value, float fallback);
double am_value_get_double(const AmValue *value, double fallback);
const char *am_value_get_string(const AmValue *value);
/* Where these give NULL, the count is 0. An empty array is not NULL. */
const uint8_t *am_value_get_bytes(const AmValue *value, size_t *ret_size);
const bool *am_value_get_bool_array(const AmValue *value, size_t *ret_count);
const int32_t *am_value_get_int32_array(const AmValue *value, size_t *ret_count);
const int64_t *am_value_get_int64_array(const AmValue *value, size_t *ret_count);
const float *am_value_get_float_array(const AmValue *value, size_t *ret_count);
const double *am_value_get_double_array(const AmValue *value, size_t *ret_count);
const char *const *am_value_get_string_array(const AmValue *value, size_t *ret_count);
const AmValueList *am_value_get_list(const AmValue *value);
const AmBundle *am_value_get_bundle(const AmValue *value);
AmBinder *am_value_get_binder(const AmValue *value);
int am_value_get_fd(const AmValue *value);
const AmUri *am_value_get_uri(const AmValue *value);
const AmComponentName *am_value_get_component_name(const AmValue *value);
const AmIntent *am_value_get_intent(const AmValue *value);

/* The same type and contents. Binders and descriptors are equal only to themselves, reals are compared bit by bit, and
 * the order of a bundle's keys does not count. NULL equals only NULL. */
bool am_value_equal(const AmValue *a, const AmValue *b);

/* For these three, NULL is a value like any other, and not the same as the null value. */
int am_value_copy(const AmValue *value, AmValue **ret);
int am_value_write(AmParcel *parcel, const AmValue *value);
int am_value_read(AmParcel *parcel, AmValue **ret);

/* ---- Lists ---- */

/* NULL when out of memory. */
AmValueList *am_value_list_new(void);
void am_value_list_free(AmValueList *list);
AM_DEFINE_CLEANUP(AmValueList, am_value_list_free);

/* NULL adds the null value. */
int am_value_list_add(AmValueList *list, const AmValue *value);
/* Takes `value` over, even when it fails, and passes on the failure of a constructor that returned NULL:
 *
 *     r = am_value_list_take(list, am_value_new_int32(7)); */
int am_value_list_take(AmValueList *list, AmValue *value);

/* A NULL list reads as an empty one. The value belongs to the list, and is NULL past the last. */
size_t am_value_list_count(const AmValueList *list);
const AmValue *am_value_list_get(const AmValueList *list, size_t index);
/* NULL equals only NULL. */
bool am_value_list_equal(const AmValueList *a, const AmValueList *b);

/* For these three, NULL is a value like any other. */
int am_value_list_copy(const AmValueList *list, AmValueList **ret);
int am_value_list_write(AmParcel *parcel, const AmValueList *list);
int am_value_list_read(AmParcel *parcel, AmValueList **ret);

AM_END_DECLS
