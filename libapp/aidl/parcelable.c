#include "aidl/codec.h"
#include "content/compound.h"

/* Only declared defaults are set, so that the owner may assign the other fields without freeing them first. */
static int field_set_initial(const AmAidlField *field, uint8_t *value) {
    return field->initial ? slot_copy(&(Filler){0}, field->type, value + field->offset, field->initial) : 0;
}

static int hand_over(const AmAidlType *type, int r, Pointer value, void *ret_slot) {
    if (r < 0) {
        am_aidl_free(type, value);
        return r;
    }
    *(Pointer *)ret_slot = value;
    return 0;
}

void *am_aidl_new(const AmAidlType *type) {
    const size_t count = type->kind == AM_AIDL_UNION ? 1 : type->count;
    Pointer slot = NULL;
    uint8_t *value = NULL;

    int r = slot_make_struct(&(Filler){0}, type, &slot, 0, &value);
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = field_set_initial(&type->fields[i], value);
    if (r < 0)
        slot_clear(type, &slot, false);
    return slot;
}

void am_aidl_free(const AmAidlType *type, void *value) {
    slot_clear(type, &value, false);
}

int am_aidl_copy(const AmAidlType *type, const void *value, void *ret_slot) {
    Pointer copy = NULL;

    if (!ret_slot)
        return -EINVAL;

    const int r = slot_copy(&(Filler){0}, type, &copy, &value);
    return hand_over(type, r, copy, ret_slot);
}

int am_aidl_write(const AmAidlType *type, AmParcel *parcel, const void *value) {
    const CompoundMark mark = compound_mark(parcel);
    Codec codec = {.parcel = parcel};

    const int r = codec_write(&codec, &(AmAidlField){.type = type, .flags = AM_AIDL_NULLABLE}, &value);
    return compound_settle(&mark, r < 0 ? codec_fail(&codec, r, NULL) : 0);
}

int am_aidl_read(const AmAidlType *type, AmParcel *parcel, void *ret_slot) {
    const CompoundMark mark = compound_mark(parcel);
    Codec codec = {.parcel = parcel};
    Pointer value = NULL;

    if (!ret_slot)
        return -EINVAL;

    const int r = codec_read(&codec, &(AmAidlField){.type = type, .flags = AM_AIDL_NULLABLE}, &value);
    return hand_over(type, compound_settle(&mark, r < 0 ? codec_fail(&codec, r, NULL) : 0), value, ret_slot);
}

int am_aidl_set_tag(const AmAidlType *type, void *value, int32_t tag) {
    const AmAidlField *field = union_field(type, tag);

    if (!value || !field)
        return -EINVAL;

    const AmAidlField *old = union_field(type, *(int32_t *)value);
    if (old)
        slot_clear(old->type, (uint8_t *)value + old->offset, false);
    *(int32_t *)value = tag;
    slot_init(field->type, (uint8_t *)value + field->offset);
    return 0;
}
