/* In a parcel, a list is a count and then its values. */

#include "base/util.h"
#include "content/compound.h"
#include "content/value.h"

struct AmValueList {
    AmValue **values;
    size_t count;
};

AmValueList *am_value_list_new(void) {
    return calloc(1, sizeof(AmValueList));
}

void am_value_list_free(AmValueList *list) {
    if (!list)
        return;
    for (size_t i = 0; i < list->count; i++)
        am_value_free(list->values[i]);
    free(list->values);
    free(list);
}

int am_value_list_take(AmValueList *list, AmValue *value) {
    AM_AUTO(AmValue) owned = value;

    const int r = list ? value_check_nestable(value) : -EINVAL;
    if (r < 0)
        return r;

    const size_t room = value_array_growth(list->count);
    AmValue **values = room > 0 ? reallocarray(list->values, room, sizeof(AmValue *)) : list->values;
    if (!values)
        return -ENOMEM;
    list->values = values;
    list->values[list->count++] = AM_TAKE(owned);
    return 0;
}

int am_value_list_add(AmValueList *list, const AmValue *value) {
    return am_value_list_take(list, value_ref(value));
}

size_t am_value_list_count(const AmValueList *list) {
    return list ? list->count : 0;
}

const AmValue *am_value_list_get(const AmValueList *list, size_t index) {
    return index < am_value_list_count(list) ? list->values[index] : NULL;
}

unsigned value_list_depth(const AmValueList *list) {
    unsigned deepest = 0;

    for (size_t i = 0; i < list->count; i++)
        deepest = MAX(deepest, list->values[i]->depth);
    return 1 + deepest;
}

bool am_value_list_equal(const AmValueList *a, const AmValueList *b) {
    if (!a || !b)
        return a == b;

    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++)
        equal = am_value_equal(a->values[i], b->values[i]);
    return equal;
}

int am_value_list_copy(const AmValueList *list, AmValueList **ret) {
    AM_AUTO(AmValueList) copy = list ? am_value_list_new() : NULL;

    if (!ret)
        return -EINVAL;
    if (list && !copy)
        return -ENOMEM;
    for (size_t i = 0; i < am_value_list_count(list); i++) {
        const int r = am_value_list_add(copy, list->values[i]);
        if (r < 0)
            return r;
    }
    *ret = AM_TAKE(copy);
    return 0;
}

int am_value_list_write(AmParcel *parcel, const AmValueList *list) {
    const CompoundMark mark = compound_mark(parcel);

    int r = list ? compound_write_count(parcel, list->count) : am_parcel_write_int32(parcel, COMPOUND_NULL);
    for (size_t i = 0; r >= 0 && i < am_value_list_count(list); i++)
        r = value_write(parcel, list->values[i]);
    return compound_settle(&mark, r);
}

int value_list_read(AmParcel *parcel, unsigned levels, AmValueList **ret) {
    AM_AUTO(AmValueList) list = NULL;
    int32_t count;

    int r = levels > 0 ? compound_read_count(parcel, sizeof(int32_t), &count) : -ELOOP;
    if (r >= 0 && count != COMPOUND_NULL) {
        list = am_value_list_new();
        r = list ? 0 : -ENOMEM;
    }
    for (int32_t i = 0; r >= 0 && i < count; i++) {
        AmValue *value;

        r = value_read(parcel, levels - 1, &value);
        if (r >= 0)
            r = am_value_list_take(list, value);
    }
    if (r < 0)
        return r;
    *ret = AM_TAKE(list);
    return 0;
}

int am_value_list_read(AmParcel *parcel, AmValueList **ret) {
    const CompoundMark mark = compound_mark(parcel);

    return ret ? compound_settle(&mark, value_list_read(parcel, AM_VALUE_MAX_DEPTH, ret)) : -EINVAL;
}
