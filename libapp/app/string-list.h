#pragma once

/* Between AIDL's arrays of strings and the lists, ended by NULL, of the public API. */

#include <libapp/aidl.h>

typedef const char *Text;
AM_DEFINE_CLEANUP(Text, free);

/* The array borrows the list, which may be NULL. */
static inline AmStringArray string_list_to_array(const char *const *list) {
    AmStringArray array = {.items = (char **)list};

    while (list && list[array.count])
        array.count++;
    return array;
}

/* The list borrows the strings. An empty array leaves `ret` as it is. */
static inline int string_list_from_array(AmStringArray array, Text **ret) {
    if (array.count == 0)
        return 0;

    Text *list = calloc(array.count + 1, sizeof(*list));
    if (!list)
        return -ENOMEM;
    memcpy(list, array.items, array.count * sizeof(*list));
    *ret = list;
    return 0;
}
