/* A bundle keeps its entries in an array, for their order, and in a balanced tree. A hash table would be quicker, but a
 * peer could pick keys that collide. In a parcel it is a count, then each key and its value. */

#include <search.h>

#include "base/util.h"
#include "content/compound.h"
#include "content/value.h"

/* An empty key and a tag. */
#define MIN_WIRE_ENTRY_SIZE 12

struct BundleEntry {
    const char *key; /* lies behind the entry */
    AmValue *value;
};

static int entry_compare(const void *a, const void *b) {
    return strcmp(((const BundleEntry *)a)->key, ((const BundleEntry *)b)->key);
}

static void entry_free(void *entry) {
    am_value_free(((BundleEntry *)entry)->value);
    free(entry);
}

AmBundle *am_bundle_new(void) {
    return calloc(1, sizeof(AmBundle));
}

void bundle_deinit(AmBundle *bundle) {
    tdestroy(bundle->tree, entry_free);
    free(bundle->entries);
}

void am_bundle_free(AmBundle *bundle) {
    if (!bundle)
        return;
    bundle_deinit(bundle);
    free(bundle);
}

static BundleEntry *bundle_find(const AmBundle *bundle, const char *key) {
    BundleEntry **node = bundle && key ? tfind(&(BundleEntry){.key = key}, &bundle->tree, entry_compare) : NULL;

    return node ? *node : NULL;
}

/* A new entry has no value yet. NULL when out of memory. */
static BundleEntry *bundle_find_or_add(AmBundle *bundle, const char *key) {
    const size_t room = value_array_growth(bundle->count), key_size = strlen(key) + 1;

    if (room > 0) {
        BundleEntry **entries = reallocarray(bundle->entries, room, sizeof(BundleEntry *));

        if (!entries)
            return NULL;
        bundle->entries = entries;
    }

    BundleEntry *entry = malloc(sizeof(*entry) + key_size);
    if (!entry)
        return NULL;
    *entry = (BundleEntry){.key = memcpy(entry + 1, key, key_size)};

    BundleEntry **node = tsearch(entry, &bundle->tree, entry_compare);
    if (node && *node == entry) {
        bundle->entries[bundle->count++] = entry;
        return entry;
    }
    free(entry);
    return node ? *node : NULL;
}

int am_bundle_take(AmBundle *bundle, const char *key, AmValue *value) {
    AM_AUTO(AmValue) unwanted = value;

    const int r = bundle && key ? value_check_nestable(value) : -EINVAL;
    if (r < 0)
        return r;

    BundleEntry *entry = bundle_find_or_add(bundle, key);
    if (!entry)
        return -ENOMEM;
    unwanted = entry->value;
    entry->value = value;
    return 0;
}

int am_bundle_put(AmBundle *bundle, const char *key, const AmValue *value) {
    return am_bundle_take(bundle, key, value_ref(value));
}

int am_bundle_put_null(AmBundle *bundle, const char *key) {
    return am_bundle_take(bundle, key, am_value_new_null());
}

int am_bundle_put_bool(AmBundle *bundle, const char *key, bool value) {
    return am_bundle_take(bundle, key, am_value_new_bool(value));
}

int am_bundle_put_int32(AmBundle *bundle, const char *key, int32_t value) {
    return am_bundle_take(bundle, key, am_value_new_int32(value));
}

int am_bundle_put_int64(AmBundle *bundle, const char *key, int64_t value) {
    return am_bundle_take(bundle, key, am_value_new_int64(value));
}

int am_bundle_put_float(AmBundle *bundle, const char *key, float value) {
    return am_bundle_take(bundle, key, am_value_new_float(value));
}

int am_bundle_put_double(AmBundle *bundle, const char *key, double value) {
    return am_bundle_take(bundle, key, am_value_new_double(value));
}

int am_bundle_put_string(AmBundle *bundle, const char *key, const char *value) {
    return am_bundle_take(bundle, key, am_value_new_string(value));
}

int am_bundle_put_bytes(AmBundle *bundle, const char *key, const uint8_t *bytes, size_t size) {
    return am_bundle_take(bundle, key, am_value_new_bytes(bytes, size));
}

int am_bundle_put_bundle(AmBundle *bundle, const char *key, const AmBundle *value) {
    return am_bundle_take(bundle, key, am_value_new_bundle(value));
}

int am_bundle_put_binder(AmBundle *bundle, const char *key, AmBinder *binder) {
    return am_bundle_take(bundle, key, am_value_new_binder(binder));
}

int am_bundle_put_all(AmBundle *bundle, const AmBundle *source) {
    int r = bundle ? 0 : -EINVAL;

    for (size_t i = 0; r >= 0 && i < am_bundle_count(source); i++)
        r = am_bundle_put(bundle, source->entries[i]->key, source->entries[i]->value);
    return r;
}

bool am_bundle_remove(AmBundle *bundle, const char *key) {
    BundleEntry *entry = bundle_find(bundle, key);
    size_t index = 0;

    if (!entry)
        return false;
    while (bundle->entries[index] != entry)
        index++;
    bundle->count--;
    memmove(&bundle->entries[index], &bundle->entries[index + 1], (bundle->count - index) * sizeof(BundleEntry *));
    tdelete(entry, &bundle->tree, entry_compare);
    entry_free(entry);
    return true;
}

const AmValue *am_bundle_get(const AmBundle *bundle, const char *key) {
    const BundleEntry *entry = bundle_find(bundle, key);

    return entry ? entry->value : NULL;
}

bool am_bundle_contains(const AmBundle *bundle, const char *key) {
    return bundle_find(bundle, key) != NULL;
}

bool am_bundle_get_bool(const AmBundle *bundle, const char *key, bool fallback) {
    return am_value_get_bool(am_bundle_get(bundle, key), fallback);
}

int32_t am_bundle_get_int32(const AmBundle *bundle, const char *key, int32_t fallback) {
    return am_value_get_int32(am_bundle_get(bundle, key), fallback);
}

int64_t am_bundle_get_int64(const AmBundle *bundle, const char *key, int64_t fallback) {
    return am_value_get_int64(am_bundle_get(bundle, key), fallback);
}

float am_bundle_get_float(const AmBundle *bundle, const char *key, float fallback) {
    return am_value_get_float(am_bundle_get(bundle, key), fallback);
}

double am_bundle_get_double(const AmBundle *bundle, const char *key, double fallback) {
    return am_value_get_double(am_bundle_get(bundle, key), fallback);
}

const char *am_bundle_get_string(const AmBundle *bundle, const char *key) {
    return am_value_get_string(am_bundle_get(bundle, key));
}

const uint8_t *am_bundle_get_bytes(const AmBundle *bundle, const char *key, size_t *ret_size) {
    return am_value_get_bytes(am_bundle_get(bundle, key), ret_size);
}

const AmBundle *am_bundle_get_bundle(const AmBundle *bundle, const char *key) {
    return am_value_get_bundle(am_bundle_get(bundle, key));
}

AmBinder *am_bundle_get_binder(const AmBundle *bundle, const char *key) {
    return am_value_get_binder(am_bundle_get(bundle, key));
}

size_t am_bundle_count(const AmBundle *bundle) {
    return bundle ? bundle->count : 0;
}

const char *am_bundle_key_at(const AmBundle *bundle, size_t index) {
    return index < am_bundle_count(bundle) ? bundle->entries[index]->key : NULL;
}

const AmValue *am_bundle_value_at(const AmBundle *bundle, size_t index) {
    return index < am_bundle_count(bundle) ? bundle->entries[index]->value : NULL;
}

unsigned bundle_depth(const AmBundle *bundle) {
    unsigned deepest = 0;

    for (size_t i = 0; i < bundle->count; i++)
        deepest = MAX(deepest, bundle->entries[i]->value->depth);
    return 1 + deepest;
}

bool am_bundle_equal(const AmBundle *a, const AmBundle *b) {
    if (!a || !b)
        return a == b;

    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++)
        equal = am_value_equal(a->entries[i]->value, am_bundle_get(b, a->entries[i]->key));
    return equal;
}

int am_bundle_copy(const AmBundle *bundle, AmBundle **ret) {
    AM_AUTO(AmBundle) copy = NULL;

    if (!ret)
        return -EINVAL;
    if (bundle) {
        copy = am_bundle_new();
        if (!copy || am_bundle_put_all(copy, bundle) < 0)
            return -ENOMEM;
    }
    *ret = AM_TAKE(copy);
    return 0;
}

int am_bundle_write(AmParcel *parcel, const AmBundle *bundle) {
    const CompoundMark mark = compound_mark(parcel);

    int r = bundle ? compound_write_count(parcel, bundle->count) : am_parcel_write_int32(parcel, COMPOUND_NULL);
    for (size_t i = 0; r >= 0 && i < am_bundle_count(bundle); i++) {
        r = am_parcel_write_string(parcel, bundle->entries[i]->key);
        if (r >= 0)
            r = value_write(parcel, bundle->entries[i]->value);
    }
    return compound_settle(&mark, r);
}

static int bundle_read_entry(AmParcel *parcel, unsigned levels, AmBundle *bundle) {
    const size_t count = bundle->count;
    const char *key;
    AmValue *value;

    int r = am_parcel_read_string(parcel, &key);
    if (r >= 0)
        r = key ? value_read(parcel, levels, &value) : -EBADMSG;
    if (r >= 0)
        r = am_bundle_take(bundle, key, value);
    if (r < 0)
        return r;
    return bundle->count > count ? 0 : -EBADMSG;
}

int bundle_read_into(AmParcel *parcel, unsigned levels, AmBundle *bundle) {
    int32_t count;

    int r = levels > 0 ? compound_read_count(parcel, MIN_WIRE_ENTRY_SIZE, &count) : -ELOOP;
    for (int32_t i = 0; r >= 0 && i < count; i++)
        r = bundle_read_entry(parcel, levels - 1, bundle);
    return r < 0 ? r : count != COMPOUND_NULL;
}

int bundle_read(AmParcel *parcel, unsigned levels, AmBundle **ret) {
    AM_AUTO(AmBundle) bundle = am_bundle_new();

    const int r = bundle ? bundle_read_into(parcel, levels, bundle) : -ENOMEM;
    if (r < 0)
        return r;
    *ret = r > 0 ? AM_TAKE(bundle) : NULL;
    return 0;
}

int am_bundle_read(AmParcel *parcel, AmBundle **ret) {
    const CompoundMark mark = compound_mark(parcel);

    return ret ? compound_settle(&mark, bundle_read(parcel, AM_VALUE_MAX_DEPTH, ret)) : -EINVAL;
}
