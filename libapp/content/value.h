#pragma once

/* What values, lists, bundles and intents know of each other. A container holds its values by reference, and no value
 * ever changes, so there are no cycles and each value knows its depth. That bounds every recursion here. */

#include <libapp/intent.h>

#include "content/shared.h"

struct AmValue {
    Shared shared;
    AmValueType type;
    unsigned depth; /* 0 unless it holds other values */
    union {
        int64_t integer; /* also a bool, a char, and the bits of `real` */
        float single;
        uint32_t single_bits;
        double real;
        size_t count; /* of `items`; a string's NUL is one */
        int fd;
        AmValueList *list;
        AmBundle *bundle;
        AmBinder *binder;
        AmUri *uri;
        AmComponentName *component_name;
        AmIntent *intent;
    };
    _Alignas(8) uint8_t items[];
};

typedef struct BundleEntry BundleEntry;

/* Empty when zeroed. */
struct AmBundle {
    BundleEntry **entries;
    size_t count;
    void *tree; /* tsearch(3)'s root */
};

/* value.c */

/* Takes over the object or descriptor in `*content`, even when it fails. NULL, with errno set, on failure. */
AmValue *value_adopt(const AmValue *content);
/* For the types that have a value_item_size(). `items` need not be aligned. */
AmValue *value_new_array(AmValueType type, const void *items, size_t count);
/* For a string, bytes and the arrays of scalars; 0 for other types. */
size_t value_item_size(AmValueType type);
/* A new reference; to the null value for NULL. */
AmValue *value_ref(const AmValue *value);
/* Whether a container may hold what a constructor returned. */
int value_check_nestable(const AmValue *value);
/* The room that an array of `count` items must get before one is added; 0 if it has some. */
size_t value_array_growth(size_t count);

/* The levels of the container, its own included. */
unsigned value_list_depth(const AmValueList *list);
unsigned bundle_depth(const AmBundle *bundle);

/* When these fail, part of a value may have been written or read. `levels` is how deep what they read may nest. */
int value_write(AmParcel *parcel, const AmValue *value);
int value_read(AmParcel *parcel, unsigned levels, AmValue **ret);
int value_list_read(AmParcel *parcel, unsigned levels, AmValueList **ret);
int bundle_read(AmParcel *parcel, unsigned levels, AmBundle **ret);
int intent_read(AmParcel *parcel, unsigned extras_levels, AmIntent **ret);

/* For a bundle that is a member. Reading returns 0 for a NULL bundle and 1 for another. */
int bundle_read_into(AmParcel *parcel, unsigned levels, AmBundle *bundle);
void bundle_deinit(AmBundle *bundle);
