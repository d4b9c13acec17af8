#include "aidl/slot.h"

#include "base/payload.h"
#include "base/util.h"
#include "binder/foreign.h"

/* Estimates, for the sake of SLOT_MAX_UNPACKED. */
#define ALLOCATION_OVERHEAD 16
#define EMPTY_OBJECT_SIZE 128

typedef struct WideEntry {
    char *key;
    int64_t value;
} WideEntry;

/* The parcelables whose defaults are being made, innermost first. */
typedef struct Ancestor {
    const AmAidlType *type;
    const struct Ancestor *parent;
    unsigned depth;
} Ancestor;

static bool filler_charge(Filler *filler, size_t size) {
    if (size > SLOT_MAX_UNPACKED || filler->spent + size + ALLOCATION_OVERHEAD > SLOT_MAX_UNPACKED)
        return false;
    filler->spent += size + ALLOCATION_OVERHEAD;
    return true;
}

int filler_allocate(Filler *filler, size_t count, size_t size, const uint8_t *content, void **ret) {
    size_t total;

    if (__builtin_mul_overflow(count, size, &total) || !filler_charge(filler, total))
        return -EMSGSIZE;

    void *memory = content ? malloc(MAX(total, 1)) : calloc(1, MAX(total, 1));
    if (!memory)
        return -ENOMEM;
    if (content)
        payload_copy(memory, content, total);
    *ret = memory;
    return 0;
}

int filler_set_string(Filler *filler, void *slot, const char *text) {
    if (filler->borrow || !text) {
        *(Pointer *)slot = (char *)text;
        return 0;
    }

    const size_t size = strlen(text) + 1;
    if (!filler_charge(filler, size))
        return -EMSGSIZE;
    *(Pointer *)slot = malloc(size);
    if (!*(Pointer *)slot)
        return -ENOMEM;
    memcpy(*(Pointer *)slot, text, size);
    return 0;
}

bool type_is_scalar(const AmAidlType *type) {
    return type->kind <= AM_AIDL_DOUBLE;
}

size_t type_size(const AmAidlType *type) {
    if (type_is_scalar(type) || type->kind == AM_AIDL_FD)
        return type->size;
    if (type->kind == AM_AIDL_FIXED)
        return type->count * type_size(type->item);
    return type->kind == AM_AIDL_ARRAY || type->kind == AM_AIDL_MAP ? sizeof(Items) : sizeof(Pointer);
}

size_t type_value_offset(const AmAidlType *type) {
    if (type->kind != AM_AIDL_MAP)
        return 0;
    return type->item->kind == AM_AIDL_LONG || type->item->kind == AM_AIDL_DOUBLE ? offsetof(WideEntry, value)
                                                                                  : sizeof(char *);
}

size_t type_stride(const AmAidlType *type) {
    const size_t size = type_value_offset(type) + type_size(type->item);

    return type->kind == AM_AIDL_MAP ? roundup(size, sizeof(char *)) : size;
}

uint32_t type_item_flags(uint32_t flags) {
    return flags & AM_AIDL_NULLABLE_ITEMS ? AM_AIDL_NULLABLE | AM_AIDL_NULLABLE_ITEMS : 0;
}

const AmAidlField *union_field(const AmAidlType *type, int32_t tag) {
    return tag >= 0 && (size_t)tag < type->count ? &type->fields[tag] : NULL;
}

size_t struct_live_fields(const AmAidlType *type, const void *value, const AmAidlField **ret) {
    *ret = type->kind == AM_AIDL_UNION ? union_field(type, *(const int32_t *)value) : type->fields;
    return type->kind == AM_AIDL_UNION ? *ret != NULL : type->count;
}

Items slot_items(const AmAidlType *type, const void *slot) {
    if (type->kind == AM_AIDL_FIXED)
        return (Items){(uint8_t *)slot, type->count};
    if (type->kind == AM_AIDL_FIXED_POINTER)
        return (Items){*(const Pointer *)slot, *(const Pointer *)slot ? type->count : 0};
    return *(const Items *)slot;
}

bool slot_is_null(const AmAidlType *type, const void *slot) {
    if (type->kind == AM_AIDL_FD)
        return *(const int *)slot < 0;
    return !type_is_scalar(type) && type->kind != AM_AIDL_FIXED && !*(const Pointer *)slot;
}

static bool type_holds_fds(const AmAidlType *type) {
    while (type->kind == AM_AIDL_FIXED)
        type = type->item;
    return type->kind == AM_AIDL_FD;
}

void slot_init(const AmAidlType *type, void *slot) {
    memset(slot, type_holds_fds(type) ? 0xff : 0, type_size(type));
}

static void items_clear(const AmAidlType *type, void *slot, bool borrowed) {
    const Items array = slot_items(type, slot);
    const size_t stride = type_stride(type), offset = type_value_offset(type);

    if (array.items && (type->kind == AM_AIDL_MAP || !type_is_scalar(type->item))) {
        for (size_t i = 0; i < array.count; i++) {
            if (type->kind == AM_AIDL_MAP)
                slot_clear(&am_aidl_string_type, array.items + i * stride, borrowed);
            slot_clear(type->item, array.items + i * stride + offset, borrowed);
        }
    }
    if (type->kind != AM_AIDL_FIXED && !(borrowed && type->kind == AM_AIDL_ARRAY && type->item->kind == AM_AIDL_BYTE))
        free(array.items);
}

static void struct_free(const AmAidlType *type, uint8_t *value, bool borrowed) {
    const AmAidlField *fields;
    const size_t count = struct_live_fields(type, value, &fields);

    for (size_t i = 0; i < count; i++)
        slot_clear(fields[i].type, value + fields[i].offset, borrowed);
    free(value);
}

void slot_clear(const AmAidlType *type, void *slot, bool borrowed) {
    if (type_is_scalar(type))
        return;

    if (type->kind == AM_AIDL_FD)
        foreign_close(slot);
    else if (type->item)
        items_clear(type, slot, borrowed);
    else if (!*(Pointer *)slot)
        return;
    else if (type->functions)
        type->functions->release(*(Pointer *)slot);
    else if (type->kind != AM_AIDL_STRING)
        struct_free(type, *(Pointer *)slot, borrowed);
    else if (!borrowed)
        free(*(Pointer *)slot);
    slot_init(type, slot);
}

static int items_make(Filler *filler, const AmAidlType *type, void *slot, size_t count, const uint8_t *content,
                      Items *ret) {
    const size_t stride = type_stride(type);
    void *items = slot;

    if (type->kind != AM_AIDL_FIXED) {
        const int r = filler_allocate(filler, count, stride, content, &items);
        if (r < 0)
            return r;
        if (type->kind == AM_AIDL_FIXED_POINTER)
            *(Pointer *)slot = items;
        else
            *(Items *)slot = (Items){items, count};
        for (size_t i = 0; type_holds_fds(type->item) && i < count; i++)
            slot_init(type->item, (uint8_t *)items + i * stride + type_value_offset(type));
    } else if (content) {
        payload_copy(items, content, count * stride);
    }
    *ret = (Items){items, count};
    return 0;
}

int slot_make_items(Filler *filler, const AmAidlType *type, void *slot, size_t count, Items *ret) {
    return items_make(filler, type, slot, count, NULL, ret);
}

int slot_set_scalars(Filler *filler, const AmAidlType *type, void *slot, const uint8_t *scalars, size_t count) {
    return items_make(filler, type, slot, count, scalars, &(Items){0});
}

int slot_make_struct(Filler *filler, const AmAidlType *type, void *slot, int32_t tag, uint8_t **ret) {
    const AmAidlField *fields;
    void *value;

    const int r = filler_allocate(filler, 1, type->size, NULL, &value);
    if (r < 0)
        return r;
    if (type->kind == AM_AIDL_UNION)
        *(int32_t *)value = tag;

    const size_t count = struct_live_fields(type, value, &fields);
    for (size_t i = 0; i < count; i++)
        if (type_holds_fds(fields[i].type))
            slot_init(fields[i].type, (uint8_t *)value + fields[i].offset);
    *(Pointer *)slot = value;
    *ret = value;
    return 0;
}

static int items_copy(Filler *filler, const AmAidlType *type, void *slot, const void *source) {
    const Items from = slot_items(type, source);
    const size_t stride = type_stride(type), offset = type_value_offset(type);
    Items to;

    if (filler->borrow && type->kind == AM_AIDL_ARRAY && type->item->kind == AM_AIDL_BYTE) {
        *(Items *)slot = from;
        return 0;
    }
    if (type->kind != AM_AIDL_MAP && type_is_scalar(type->item))
        return slot_set_scalars(filler, type, slot, from.items, from.count);

    int r = slot_make_items(filler, type, slot, from.count, &to);
    for (size_t i = 0; r >= 0 && i < from.count; i++) {
        if (type->kind == AM_AIDL_MAP)
            r = slot_copy(filler, &am_aidl_string_type, to.items + i * stride, from.items + i * stride);
        if (r >= 0)
            r = slot_copy(filler, type->item, to.items + i * stride + offset, from.items + i * stride + offset);
    }
    return r;
}

static int struct_copy(Filler *filler, const AmAidlType *type, void *slot, const uint8_t *source) {
    const AmAidlField *fields;
    const size_t count = struct_live_fields(type, source, &fields);
    uint8_t *value = NULL;

    int r = slot_make_struct(filler, type, slot, type->kind == AM_AIDL_UNION ? *(const int32_t *)source : 0, &value);
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = slot_copy(filler, fields[i].type, value + fields[i].offset, source + fields[i].offset);
    return r;
}

int slot_copy(Filler *filler, const AmAidlType *type, void *slot, const void *source) {
    if (type_is_scalar(type)) {
        memcpy(slot, source, type->size);
        return 0;
    }
    if (slot_is_null(type, source))
        return 0;
    if (type->item)
        return items_copy(filler, type, slot, source);
    if (type->kind == AM_AIDL_FD) {
        const int copy = foreign_dup(*(const int *)source, TENURE_LENT);

        *(int *)slot = MAX(copy, -1);
        return MIN(copy, 0);
    }

    const void *value = *(const Pointer *)source;
    if (type->functions)
        return type->functions->copy(value, slot);
    return type->kind == AM_AIDL_STRING ? filler_set_string(filler, slot, value)
                                        : struct_copy(filler, type, slot, value);
}

static int field_set_default(Filler *filler, const AmAidlField *field, void *slot, const Ancestor *parent);

/* A parcelable that holds itself has no finite default, so there the pointer stays NULL. */
static int struct_set_default(Filler *filler, const AmAidlType *type, void *slot, const Ancestor *parent) {
    const Ancestor self = {type, parent, parent ? parent->depth + 1 : 1};
    const size_t count = type->kind == AM_AIDL_UNION ? MIN(type->count, 1) : type->count;
    uint8_t *value = NULL;

    for (const Ancestor *ancestor = parent; ancestor; ancestor = ancestor->parent)
        if (ancestor->type == type || self.depth > AM_PARCEL_MAX_DEPTH)
            return 0;

    int r = slot_make_struct(filler, type, slot, 0, &value);
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = field_set_default(filler, &type->fields[i], value + type->fields[i].offset, &self);
    return r;
}

static int object_set_default(const AmAidlType *type, void *slot) {
    if (type == &am_aidl_bundle_type)
        *(Pointer *)slot = am_bundle_new();
    else if (type == &am_aidl_value_list_type)
        *(Pointer *)slot = am_value_list_new();
    else if (type == &am_aidl_intent_type)
        *(Pointer *)slot = am_intent_new(NULL);
    else if (type == &am_aidl_uri_type)
        *(Pointer *)slot = am_uri_parse("");
    else
        return 0;
    return *(Pointer *)slot ? 0 : -ENOMEM;
}

static int field_set_default(Filler *filler, const AmAidlField *field, void *slot, const Ancestor *parent) {
    const AmAidlType *type = field->type;
    int r = 0;

    if (field->initial)
        return slot_copy(filler, type, slot, field->initial);
    if (field->flags & (AM_AIDL_NULLABLE | AM_AIDL_NULLABLE_ITEMS))
        return 0;

    switch (type->kind) {
    case AM_AIDL_STRING:
        return filler_set_string(filler, slot, "");
    case AM_AIDL_OBJECT:
        return filler_charge(filler, EMPTY_OBJECT_SIZE) ? object_set_default(type, slot) : -EMSGSIZE;
    case AM_AIDL_PARCELABLE:
    case AM_AIDL_UNION:
        return struct_set_default(filler, type, slot, parent);
    case AM_AIDL_FIXED:
        for (size_t i = 0; r >= 0 && !type_is_scalar(type->item) && i < type->count; i++)
            r = field_set_default(filler, &(AmAidlField){.type = type->item}, (uint8_t *)slot + i * type_stride(type),
                                  parent);
        return r;
    default:
        return 0;
    }
}

int slot_set_default(Filler *filler, const AmAidlField *field, void *slot) {
    return field_set_default(filler, field, slot, NULL);
}
