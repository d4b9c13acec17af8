#include "aidl/slot.h"
#include "base/text.h"

/* A container has no capacity field, and may have been allocated by its owner. Asking for the next power of two each
 * time is right for both, and costs realloc() nothing until the size changes. */
static uint8_t *items_grow(Items *array, size_t stride) {
    size_t capacity = 1;

    while (capacity <= array->count)
        capacity *= 2;

    uint8_t *items = reallocarray(array->items, capacity, stride);
    if (!items)
        return NULL;
    array->items = items;
    return items + array->count++ * stride;
}

void am_aidl_array_clear(const AmAidlType *item, void *array) {
    if (array)
        slot_clear(AM_AIDL_ARRAY_OF(item), array, false);
}

int am_aidl_array_append(const AmAidlType *item, void *array, void *slot) {
    uint8_t *added = array ? items_grow(array, type_size(item)) : NULL;

    if (!added) {
        slot_clear(item, slot, false);
        return array ? -ENOMEM : -EINVAL;
    }
    memcpy(added, slot, type_size(item));
    return 0;
}

void am_aidl_map_clear(const AmAidlType *item, void *map) {
    if (map)
        slot_clear(AM_AIDL_MAP_OF(item), map, false);
}

/* From the end: where a peer sent a key twice, the later value counts. */
void *am_aidl_map_find(const AmAidlType *item, const void *map, const char *key) {
    const AmAidlType *type = AM_AIDL_MAP_OF(item);
    const size_t stride = type_stride(type);
    const Items *entries = map;

    for (size_t i = entries ? entries->count : 0; i-- > 0;)
        if (text_equal(*(const Pointer *)(entries->items + i * stride), key))
            return entries->items + i * stride + type_value_offset(type);
    return NULL;
}

static uint8_t *map_add(const AmAidlType *type, Items *map, const char *key) {
    AM_AUTO(char) copy = strdup(key);
    uint8_t *entry = copy ? items_grow(map, type_stride(type)) : NULL;

    if (!entry)
        return NULL;
    *(Pointer *)entry = AM_TAKE(copy);
    return entry + type_value_offset(type);
}

int am_aidl_map_put(const AmAidlType *item, void *map, const char *key, void *slot) {
    void *value = key ? am_aidl_map_find(item, map, key) : NULL;

    if (value)
        slot_clear(item, value, false);
    else if (map && key)
        value = map_add(AM_AIDL_MAP_OF(item), map, key);
    if (!value) {
        slot_clear(item, slot, false);
        return map && key ? -ENOMEM : -EINVAL;
    }
    memcpy(value, slot, type_size(item));
    return 0;
}
