#pragma once

/* An Intent describes something to be done, or something that has happened. It names its target, or leaves that to
 * the intent filters that match it. It is for one thread at a time, or for many that only read. */

#include <libapp/bundle.h>

AM_BEGIN_DECLS

/* The most that an intent may take up in a parcel. */
#define AM_INTENT_MAX_SIZE ((size_t)1 << 20)

/* Android's values. As there, a flag for activities may share its bit with one for broadcasts. */
#define AM_FLAG_GRANT_READ_URI_PERMISSION UINT32_C(0x00000001)
#define AM_FLAG_GRANT_WRITE_URI_PERMISSION UINT32_C(0x00000002)
#define AM_FLAG_EXCLUDE_STOPPED_PACKAGES UINT32_C(0x00000010)
#define AM_FLAG_INCLUDE_STOPPED_PACKAGES UINT32_C(0x00000020)
#define AM_FLAG_GRANT_PREFIX_URI_PERMISSION UINT32_C(0x00000080)

#define AM_FLAG_ACTIVITY_CLEAR_TASK UINT32_C(0x00008000)
#define AM_FLAG_ACTIVITY_REORDER_TO_FRONT UINT32_C(0x00020000)
#define AM_FLAG_ACTIVITY_FORWARD_RESULT UINT32_C(0x02000000)
#define AM_FLAG_ACTIVITY_CLEAR_TOP UINT32_C(0x04000000)
#define AM_FLAG_ACTIVITY_MULTIPLE_TASK UINT32_C(0x08000000)
#define AM_FLAG_ACTIVITY_NEW_TASK UINT32_C(0x10000000)
#define AM_FLAG_ACTIVITY_SINGLE_TOP UINT32_C(0x20000000)
#define AM_FLAG_ACTIVITY_NO_HISTORY UINT32_C(0x40000000)

#define AM_FLAG_RECEIVER_INCLUDE_BACKGROUND UINT32_C(0x01000000)
#define AM_FLAG_RECEIVER_NO_ABORT UINT32_C(0x08000000)
#define AM_FLAG_RECEIVER_FOREGROUND UINT32_C(0x10000000)
#define AM_FLAG_RECEIVER_REPLACE_PENDING UINT32_C(0x20000000)
#define AM_FLAG_RECEIVER_REGISTERED_ONLY UINT32_C(0x40000000)

#define AM_ACTION_MAIN "android.intent.action.MAIN"
#define AM_ACTION_VIEW "android.intent.action.VIEW"
#define AM_ACTION_BOOT_COMPLETED "android.intent.action.BOOT_COMPLETED"
#define AM_ACTION_SHUTDOWN "android.intent.action.ACTION_SHUTDOWN"
#define AM_ACTION_PACKAGE_ADDED "android.intent.action.PACKAGE_ADDED"
#define AM_ACTION_PACKAGE_REPLACED "android.intent.action.PACKAGE_REPLACED"
#define AM_ACTION_PACKAGE_REMOVED "android.intent.action.PACKAGE_REMOVED"
#define AM_ACTION_MY_PACKAGE_REPLACED "android.intent.action.MY_PACKAGE_REPLACED"

/* The extras of the three broadcasts about a package: an int32, and a bool that is there in an upgrade. */
#define AM_EXTRA_UID "android.intent.extra.UID"
#define AM_EXTRA_REPLACING "android.intent.extra.REPLACING"

#define AM_PERMISSION_BROADCAST_STICKY "android.permission.BROADCAST_STICKY"

#define AM_CATEGORY_DEFAULT "android.intent.category.DEFAULT"
#define AM_CATEGORY_HOME "android.intent.category.HOME"
#define AM_CATEGORY_LAUNCHER "android.intent.category.LAUNCHER"

/* `action` may be NULL. Returns NULL when out of memory. */
AmIntent *am_intent_new(const char *action);
/* An intent for one component, spelled "org.example.echo/.EchoService". */
int am_intent_new_for(const char *component, AmIntent **ret, AmError *error);
void am_intent_free(AmIntent *intent);
AM_DEFINE_CLEANUP(AmIntent, am_intent_free);

/* ---- Fields ----
 *
 * A setter takes NULL to clear its field, and changes nothing when it fails. A getter gives NULL for a field that is
 * not set, and reads a NULL intent as an empty one. Its result is valid until that field changes. */

int am_intent_set_action(AmIntent *intent, const char *action);
const char *am_intent_get_action(const AmIntent *intent);

/* Setting the data clears the type, and setting the type clears the data. */
int am_intent_set_data(AmIntent *intent, const AmUri *data);
int am_intent_set_type(AmIntent *intent, const char *type);
int am_intent_set_data_and_type(AmIntent *intent, const AmUri *data, const char *type);
const AmUri *am_intent_get_data(const AmIntent *intent);
const char *am_intent_get_type(const AmIntent *intent);

/* Tells apart intents that are otherwise the same. No filter looks at it. */
int am_intent_set_identifier(AmIntent *intent, const char *identifier);
const char *am_intent_get_identifier(const AmIntent *intent);

/* Only components of this package match. */
int am_intent_set_package(AmIntent *intent, const char *package);
const char *am_intent_get_package(const AmIntent *intent);

int am_intent_set_component(AmIntent *intent, const AmComponentName *component);
const AmComponentName *am_intent_get_component(const AmIntent *intent);

/* The categories are a set, listed in strcmp() order. */
int am_intent_add_category(AmIntent *intent, const char *category);
bool am_intent_remove_category(AmIntent *intent, const char *category);
bool am_intent_has_category(const AmIntent *intent, const char *category);
size_t am_intent_get_category_count(const AmIntent *intent);
const char *am_intent_get_category(const AmIntent *intent, size_t index);

void am_intent_set_flags(AmIntent *intent, uint32_t flags);
void am_intent_add_flags(AmIntent *intent, uint32_t flags);
uint32_t am_intent_get_flags(const AmIntent *intent);

/* ---- Extras. These work as bundle.h's functions of the same names do. ---- */

/* The intent's own bundle, to read or to change. NULL only for a NULL intent. */
const AmBundle *am_intent_get_extras(const AmIntent *intent);
AmBundle *am_intent_edit_extras(AmIntent *intent);

int am_intent_put_bool(AmIntent *intent, const char *key, bool value);
int am_intent_put_int32(AmIntent *intent, const char *key, int32_t value);
int am_intent_put_int64(AmIntent *intent, const char *key, int64_t value);
int am_intent_put_double(AmIntent *intent, const char *key, double value);
int am_intent_put_string(AmIntent *intent, const char *key, const char *value);

bool am_intent_get_bool(const AmIntent *intent, const char *key, bool fallback);
int32_t am_intent_get_int32(const AmIntent *intent, const char *key, int32_t fallback);
int64_t am_intent_get_int64(const AmIntent *intent, const char *key, int64_t fallback);
double am_intent_get_double(const AmIntent *intent, const char *key, double fallback);
const char *am_intent_get_string(const AmIntent *intent, const char *key);

/* ---- The whole ---- */

/* Android's filterEquals(). Compares action, data, type, identifier, package, component and categories, but neither
 * extras nor flags. NULL is equivalent only to NULL. */
bool am_intent_equivalent(const AmIntent *a, const AmIntent *b);
/* The same for intents that are equivalent. It may differ between releases, so do not store it. */
uint32_t am_intent_hash(const AmIntent *intent);

/* One line that is safe to log, with the keys of the extras but not their values. A new string, or NULL when out of
 * memory. */
char *am_intent_describe(const AmIntent *intent);

/* -EMSGSIZE, with a message that gives the size and the limit, if the intent is past AM_INTENT_MAX_SIZE. */
int am_intent_check_size(const AmIntent *intent, AmError *error);

/* For these three, NULL is a value like any other. Past AM_INTENT_MAX_SIZE, a write or read fails with -EMSGSIZE. */
int am_intent_copy(const AmIntent *intent, AmIntent **ret);
int am_intent_write(AmParcel *parcel, const AmIntent *intent);
int am_intent_read(AmParcel *parcel, AmIntent **ret);

AM_END_DECLS
