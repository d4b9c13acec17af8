#include "amsd/amctl/value-parse.h"

#include <assert.h>

typedef struct Items {
    char *text;
    const char **items; /* point into `text` */
    size_t count;
} Items;

static void items_deinit(Items *list) {
    free(list->text);
    free(list->items);
}

/* An empty text has no items. */
static int items_split(Items *list, const char *text) {
    list->text = calloc(strlen(text) + 1, 1);
    list->items = calloc(strlen(text) + 1, sizeof(*list->items));
    if (!list->text || !list->items)
        return -ENOMEM;

    if (*text)
        list->items[list->count++] = list->text;
    for (char *out = list->text; *text; text++, out++) {
        if (text[0] == '\\' && text[1] == ',')
            *out = *++text;
        else if (*text == ',')
            list->items[list->count++] = out + 1;
        else
            *out = *text;
    }
    return 0;
}

static int parse_int32(const char *text, Notation notation, int32_t *ret, AmError *error) {
    int64_t value = 0;
    const int r = number_parse_integer(text, notation, INT32_MIN, INT32_MAX, &value, error);

    if (r >= 0)
        *ret = (int32_t)value;
    return r;
}

static int put_array(AmBundle *bundle, const char *key, AmValueType type, Notation notation, const char *text,
                     AmError *error) {
    __attribute__((cleanup(items_deinit))) Items list = {0};

    int r = items_split(&list, text);
    if (r < 0)
        return r;
    if (type == AM_VALUE_STRING_ARRAY)
        return am_bundle_take(bundle, key, am_value_new_string_array(list.items, list.count));

    int32_t *numbers = calloc(list.count + 1, sizeof(*numbers));
    if (!numbers)
        return -ENOMEM;
    for (size_t i = 0; i < list.count && r >= 0; i++)
        r = parse_int32(list.items[i], notation, &numbers[i], error);
    if (r >= 0)
        r = am_bundle_take(bundle, key, am_value_new_int32_array(numbers, list.count));
    free(numbers);
    return r;
}

static int put_uri(AmBundle *bundle, const char *key, const char *text) {
    AM_AUTO(AmUri) uri = am_uri_parse(text);

    return uri ? am_bundle_take(bundle, key, am_value_new_uri(uri)) : -ENOMEM;
}

int value_parse_into(AmBundle *bundle, const char *key, AmValueType type, Notation notation, const char *text,
                     AmError *error) {
    bool boolean = false;
    int32_t int32 = 0;
    int64_t int64 = 0;
    float single = 0;
    double real = 0;

    switch (type) {
    case AM_VALUE_NULL:
        return *text ? am_error_set_errno(error, EINVAL, "null takes no value") : am_bundle_put_null(bundle, key);
    case AM_VALUE_BOOL:
        return number_parse_bool(text, &boolean, error) ?: am_bundle_put_bool(bundle, key, boolean);
    case AM_VALUE_INT32:
        return parse_int32(text, notation, &int32, error) ?: am_bundle_put_int32(bundle, key, int32);
    case AM_VALUE_INT64:
        return number_parse_integer(text, notation, INT64_MIN, INT64_MAX, &int64, error)
                   ?: am_bundle_put_int64(bundle, key, int64);
    case AM_VALUE_FLOAT:
        return number_parse_float(text, &single, error) ?: am_bundle_put_float(bundle, key, single);
    case AM_VALUE_DOUBLE:
        return number_parse_double(text, &real, error) ?: am_bundle_put_double(bundle, key, real);
    case AM_VALUE_URI:
        return put_uri(bundle, key, text);
    case AM_VALUE_INT32_ARRAY:
    case AM_VALUE_STRING_ARRAY:
        return put_array(bundle, key, type, notation, text, error);
    default:
        assert(type == AM_VALUE_STRING);
        return am_bundle_put_string(bundle, key, text);
    }
}
