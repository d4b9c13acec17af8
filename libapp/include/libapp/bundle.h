#pragma once

/* A Bundle maps strings to values (value.h), in the order in which the keys were first put. It is an intent's extras,
 * a provider's ContentValues and AIDL's raw Map. It is for one thread at a time, or for many that only read. */

#include <libapp/value.h>

AM_BEGIN_DECLS

/* NULL when out of memory. */
AmBundle *am_bundle_new(void);
void am_bundle_free(AmBundle *bundle);
AM_DEFINE_CLEANUP(AmBundle, am_bundle_free);

/* ---- Writing. A put replaces what the key held; one that fails changes nothing. A NULL pointer puts null. ---- */

int am_bundle_put(AmBundle *bundle, const char *key, const AmValue *value);
/* Takes `value` over, even when it fails, and passes on the failure of a constructor that returned NULL. It serves
 * the types that have no function of their own here:
 *
 *     r = am_bundle_take(bundle, "sizes", am_value_new_int32_array(sizes, 3)); */
int am_bundle_take(AmBundle *bundle, const char *key, AmValue *value);

int am_bundle_put_null(AmBundle *bundle, const char *key);
int am_bundle_put_bool(AmBundle *bundle, const char *key, bool value);
int am_bundle_put_int32(AmBundle *bundle, const char *key, int32_t value);
int am_bundle_put_int64(AmBundle *bundle, const char *key, int64_t value);
int am_bundle_put_float(AmBundle *bundle, const char *key, float value);
int am_bundle_put_double(AmBundle *bundle, const char *key, double value);
int am_bundle_put_string(AmBundle *bundle, const char *key, const char *value);
int am_bundle_put_bytes(AmBundle *bundle, const char *key, const uint8_t *bytes, size_t size);
int am_bundle_put_bundle(AmBundle *bundle, const char *key, const AmBundle *value);
int am_bundle_put_binder(AmBundle *bundle, const char *key, AmBinder *binder);

/* Puts every entry of `source`. When memory runs out, some may have been put. */
int am_bundle_put_all(AmBundle *bundle, const AmBundle *source);
/* True if the key was there. */
bool am_bundle_remove(AmBundle *bundle, const char *key);

/* ---- Reading. A NULL bundle reads as an empty one. What is returned is valid until its key is put or removed. ---- */

/* NULL if there is no such key. Any of value.h's getters may be applied to the result. */
const AmValue *am_bundle_get(const AmBundle *bundle, const char *key);
bool am_bundle_contains(const AmBundle *bundle, const char *key);

/* These give `fallback` or NULL for a missing key, and follow value.h's rules for another type. */
bool am_bundle_get_bool(const AmBundle *bundle, const char *key, bool fallback);
int32_t am_bundle_get_int32(const AmBundle *bundle, const char *key, int32_t fallback);
int64_t am_bundle_get_int64(const AmBundle *bundle, const char *key, int64_t fallback);
float am_bundle_get_float(const AmBundle *bundle, const char *key, float fallback);
double am_bundle_get_double(const AmBundle *bundle, const char *key, double fallback);
const char *am_bundle_get_string(const AmBundle *bundle, const char *key);
const uint8_t *am_bundle_get_bytes(const AmBundle *bundle, const char *key, size_t *ret_size);
const AmBundle *am_bundle_get_bundle(const AmBundle *bundle, const char *key);
AmBinder *am_bundle_get_binder(const AmBundle *bundle, const char *key);

/* The entries by position, from 0 to the count less one; NULL past the last. */
size_t am_bundle_count(const AmBundle *bundle);
const char *am_bundle_key_at(const AmBundle *bundle, size_t index);
const AmValue *am_bundle_value_at(const AmBundle *bundle, size_t index);

/* The same keys with equal values, in any order. NULL equals only NULL. */
bool am_bundle_equal(const AmBundle *a, const AmBundle *b);

/* For these three, NULL is a value like any other. */
int am_bundle_copy(const AmBundle *bundle, AmBundle **ret);
int am_bundle_write(AmParcel *parcel, const AmBundle *bundle);
int am_bundle_read(AmParcel *parcel, AmBundle **ret);

AM_END_DECLS
