#include "tests/integration/aidl/sample.h"

#include <criterion/criterion.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "aidl/slot.h"
#include "base/text.h"
#include "tests/integration/aidl/stamp.h"

typedef struct Random {
    unsigned short state[3];
} Random;

static void fill(Random *random, const AmAidlType *type, uint32_t flags, void *slot);

static size_t pick(Random *random, size_t count) {
    return (size_t)nrand48(random->state) % count;
}

/* Half of all bytes are ones that make extreme numbers, infinities and NaNs. */
static void fill_bytes(Random *random, void *bytes, size_t size) {
    static const uint8_t edges[] = {0, 0x7f, 0x80, 0xff};

    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = pick(random, 2) ? edges[pick(random, 4)] : (uint8_t)pick(random, 256);
}

/* Any bytes, UTF-8 or not. */
static char *make_text(Random *random) {
    const size_t length = pick(random, 8) == 0 ? pick(random, 3000) : pick(random, 9);
    char *text = calloc(1, length + 1);

    for (size_t i = 0; i < length; i++)
        text[i] = (char)(1 + pick(random, 255));
    return text;
}

static void fill_bundle(Random *random, AmBundle *bundle) {
    for (size_t n = pick(random, 4); n > 0; n--) {
        AM_AUTO(char) text = make_text(random);
        cr_assert_eq(pick(random, 2) ? am_bundle_put_string(bundle, text, text)
                                     : am_bundle_put_int64(bundle, text, jrand48(random->state)),
                     0);
    }
}

static void *make_object(Random *random, const AmAidlType *type) {
    AM_AUTO(char) text = make_text(random);
    void *object = NULL;

    if (type == &am_aidl_binder_type) {
        object = am_binder_new(NULL, NULL);
    } else if (type == &am_aidl_uri_type) {
        object = am_uri_parse(text);
    } else if (type == &am_aidl_bundle_type) {
        object = am_bundle_new();
        fill_bundle(random, object);
    } else if (type == &am_aidl_intent_type) {
        object = am_intent_new(text);
        fill_bundle(random, am_intent_edit_extras(object));
    } else if (type == &am_aidl_value_list_type) {
        object = am_value_list_new();
        cr_assert_eq(am_value_list_take(object, am_value_new_string(text)), 0);
    } else if (type == &am_aidl_component_name_type) {
        AM_AUTO(char) class_name = text_format(".Class%zu", pick(random, 1000));
        AmComponentName *name;
        cr_assert_eq(am_component_name_new("org.example", class_name, &name, NULL), 0);
        object = name;
    } else if (type == &am_aidl_blob_type) {
        AmBlob *blob;
        uint8_t *bytes;
        cr_assert_eq(am_blob_new(strlen(text) + 1, &blob, &bytes), 0);
        memcpy(bytes, text, strlen(text) + 1);
        cr_assert_eq(am_blob_seal(blob), 0);
        object = blob;
    } else if (type == &am_aidl_parcelable_holder_type) {
        AmParcelableHolder *holder;
        cr_assert_eq(point_to_holder(&(Point){.x = (int32_t)pick(random, 1000), .label = text}, &holder), 0);
        object = holder;
    } else {
        cr_assert_eq(type, &aidltest_Stamp_Type);
        object = malloc(sizeof(Stamp));
        fill_bytes(random, object, sizeof(Stamp));
    }
    return object;
}

static void fill_items(Random *random, const AmAidlType *type, uint32_t flags, void *slot) {
    const size_t count = type->count ?: pick(random, type_is_scalar(type->item) ? 40 : 4);
    Items array;

    /* An empty array that is not nullable may have no items at all. */
    if (count == 0 && !(flags & AM_AIDL_NULLABLE))
        return;
    cr_assert_eq(slot_make_items(&(Filler){0}, type, slot, count, &array), 0);
    for (size_t i = 0; i < count; i++) {
        uint8_t *item = array.items + i * type_stride(type);
        if (type->kind == AM_AIDL_MAP)
            *(Pointer *)item = make_text(random);
        fill(random, type->item, type_item_flags(flags), item + type_value_offset(type));
    }
}

static void fill_struct(Random *random, const AmAidlType *type, void *slot) {
    const int32_t tag = type->kind == AM_AIDL_UNION ? (int32_t)pick(random, type->count) : 0;
    const AmAidlField *fields;
    uint8_t *value;

    cr_assert_eq(slot_make_struct(&(Filler){0}, type, slot, tag, &value), 0);
    for (size_t i = 0, count = struct_live_fields(type, value, &fields); i < count; i++)
        fill(random, fields[i].type, fields[i].flags, value + fields[i].offset);
}

static void fill(Random *random, const AmAidlType *type, uint32_t flags, void *slot) {
    if (type->kind == AM_AIDL_BOOL)
        *(bool *)slot = pick(random, 2);
    else if (type_is_scalar(type))
        fill_bytes(random, slot, type->size);
    else if ((flags & AM_AIDL_NULLABLE) && type->kind != AM_AIDL_FIXED && pick(random, 3) == 0)
        return;
    else if (type->item)
        fill_items(random, type, flags, slot);
    else if (type->kind == AM_AIDL_STRING)
        *(Pointer *)slot = make_text(random);
    else if (type->kind == AM_AIDL_FD)
        *(int *)slot = memfd_create("sample", MFD_CLOEXEC);
    else if (type->functions)
        *(Pointer *)slot = make_object(random, type);
    else
        fill_struct(random, type, slot);
}

Everything *sample_new(uint64_t seed) {
    const uint64_t mixed = (seed + 1) * UINT64_C(0x9e3779b97f4a7c15);
    Random random = {{(uint16_t)(mixed >> 16), (uint16_t)(mixed >> 32), (uint16_t)(mixed >> 48)}};
    Everything *everything = NULL;

    fill(&random, &aidltest_Everything_Type, 0, &everything);
    return everything;
}

static bool holders_equal(const AmParcelableHolder *a, const AmParcelableHolder *b) {
    AM_AUTO(Point) first = NULL;
    AM_AUTO(Point) second = NULL;

    return point_from_holder(a, &first) == 0 && point_from_holder(b, &second) == 0 &&
           sample_equal(&aidltest_Point_Type, 0, &first, &second);
}

static bool objects_equal(const AmAidlType *type, const void *a, const void *b) {
    if (type->kind == AM_AIDL_STRING)
        return text_equal(a, b);
    if (type == &am_aidl_uri_type)
        return am_uri_equal(a, b);
    if (type == &am_aidl_bundle_type)
        return am_bundle_equal(a, b);
    if (type == &am_aidl_intent_type)
        return am_intent_equivalent(a, b) && am_bundle_equal(am_intent_get_extras(a), am_intent_get_extras(b));
    if (type == &am_aidl_value_list_type)
        return am_value_list_equal(a, b);
    if (type == &am_aidl_component_name_type)
        return am_component_name_equal(a, b);
    if (type == &am_aidl_blob_type)
        return am_blob_size(a) == am_blob_size(b) && memcmp(am_blob_bytes(a), am_blob_bytes(b), am_blob_size(a)) == 0;
    if (type == &am_aidl_parcelable_holder_type)
        return holders_equal(a, b);
    return type == &aidltest_Stamp_Type ? memcmp(a, b, sizeof(Stamp)) == 0 : a == b;
}

static bool items_equal(const AmAidlType *type, uint32_t flags, Items a, Items b) {
    if (a.count != b.count || ((flags & AM_AIDL_NULLABLE) && !a.items != !b.items))
        return false;
    for (size_t i = 0; i < a.count; i++) {
        const size_t at = i * type_stride(type), value = at + type_value_offset(type);

        if ((type->kind == AM_AIDL_MAP && !sample_equal(&am_aidl_string_type, 0, a.items + at, b.items + at)) ||
            !sample_equal(type->item, type_item_flags(flags), a.items + value, b.items + value))
            return false;
    }
    return true;
}

static const char *struct_difference(const AmAidlType *type, const uint8_t *a, const uint8_t *b) {
    const AmAidlField *fields;

    if (type->kind == AM_AIDL_UNION && memcmp(a, b, sizeof(int32_t)) != 0)
        return "the tag";
    for (size_t i = 0, count = struct_live_fields(type, a, &fields); i < count; i++)
        if (!sample_equal(fields[i].type, fields[i].flags, a + fields[i].offset, b + fields[i].offset))
            return fields[i].name;
    return NULL;
}

bool sample_equal(const AmAidlType *type, uint32_t flags, const void *a, const void *b) {
    struct stat first, second;

    if (type_is_scalar(type))
        return memcmp(a, b, type->size) == 0;
    if (type->item)
        return items_equal(type, flags, slot_items(type, a), slot_items(type, b));
    if (slot_is_null(type, a) || slot_is_null(type, b))
        return slot_is_null(type, a) && slot_is_null(type, b);
    if (type->kind == AM_AIDL_FD)
        return fstat(*(const int *)a, &first) == 0 && fstat(*(const int *)b, &second) == 0 &&
               first.st_ino == second.st_ino;
    if (type->kind == AM_AIDL_PARCELABLE || type->kind == AM_AIDL_UNION)
        return !struct_difference(type, *(const Pointer *)a, *(const Pointer *)b);
    return objects_equal(type, *(const Pointer *)a, *(const Pointer *)b);
}

const char *sample_difference(const Everything *a, const Everything *b) {
    return struct_difference(&aidltest_Everything_Type, (const uint8_t *)a, (const uint8_t *)b);
}
