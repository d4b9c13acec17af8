#include "aidl/codec.h"

#include <stdio.h>

#include "base/text.h"
#include "base/util.h"
#include "binder/parcel.h"

static int value_write(Codec *codec, const AmAidlType *type, uint32_t flags, const void *slot);
static int value_read(Codec *codec, const AmAidlType *type, uint32_t flags, void *slot);

/* The path is put together from the inside out, as the failure unwinds, so success pays nothing for it. */
static int blame(Codec *codec, int r, const char *step) {
    const char *rest = codec->path ?: "";
    char *path = text_format("%s%s%s", step, *rest && *rest != '[' ? "." : "", rest);

    free(codec->path);
    codec->path = path;
    return r;
}

static int blame_item(Codec *codec, int r, size_t index) {
    char step[sizeof("[18446744073709551615]")];

    snprintf(step, sizeof(step), "[%zu]", index);
    return blame(codec, r, step);
}

static int refuse(Codec *codec, int r, const char *cause) {
    codec->cause = cause;
    return r;
}

static int allow_null(uint32_t flags) {
    return flags & AM_AIDL_NULLABLE ? 0 : -EFAULT;
}

static bool is_packed(const AmAidlType *type) {
    return type->kind != AM_AIDL_MAP && type_is_scalar(type->item);
}

static bool is_fixed(const AmAidlType *type) {
    return type->kind == AM_AIDL_FIXED || type->kind == AM_AIDL_FIXED_POINTER;
}

static int items_write(Codec *codec, const AmAidlType *type, uint32_t flags, const void *slot) {
    const Items array = slot_items(type, slot);
    const size_t stride = type_stride(type), offset = type_value_offset(type);
    const bool null = !array.items && (flags & AM_AIDL_NULLABLE);
    /* A larger count is still too large for the parcel, which then refuses it, but cannot overflow on the way. */
    const size_t count = MIN(array.count, AM_PARCEL_MAX_SIZE + 1);

    if (!array.items && array.count > 0)
        return refuse(codec, -EINVAL, "has a count but no items");
    if (is_packed(type)) {
        const uint8_t *bytes = null || array.items ? array.items : (const uint8_t *)"";

        return codec->lends ? parcel_borrow_bytes(codec->parcel, bytes, count * stride)
                            : am_parcel_write_bytes(codec->parcel, bytes, count * stride);
    }

    int r = am_parcel_write_int32(codec->parcel, null ? -1 : (int32_t)count);
    for (size_t i = 0; r >= 0 && i < array.count; i++) {
        if (type->kind == AM_AIDL_MAP)
            r = value_write(codec, &am_aidl_string_type, 0, array.items + i * stride);
        if (r >= 0)
            r = value_write(codec, type->item, type_item_flags(flags), array.items + i * stride + offset);
        if (r < 0)
            return blame_item(codec, r, i);
    }
    return r;
}

static int check_length(Codec *codec, const AmAidlType *type, size_t count) {
    if (is_fixed(type) && count != type->count)
        return refuse(codec, -EBADMSG, "has another length than its fixed size");
    return 0;
}

static int packed_read(Codec *codec, const AmAidlType *type, uint32_t flags, void *slot) {
    const uint8_t *bytes;
    size_t size;

    const int r = am_parcel_read_bytes(codec->parcel, &bytes, &size);
    if (r < 0)
        return r;
    if (!bytes)
        return allow_null(flags);
    if (size % type->item->size != 0)
        return -EBADMSG;
    if (codec->filler.borrow && type->kind == AM_AIDL_ARRAY && type->item->kind == AM_AIDL_BYTE) {
        *(Items *)slot = (Items){(uint8_t *)bytes, size};
        return 0;
    }
    for (size_t i = 0; type->item->kind == AM_AIDL_BOOL && i < size; i++)
        if (bytes[i] > 1)
            return -EBADMSG;

    const size_t count = size / type->item->size;
    return check_length(codec, type, count) ?: slot_set_scalars(&codec->filler, type, slot, bytes, count);
}

static int items_read(Codec *codec, const AmAidlType *type, uint32_t flags, void *slot) {
    const size_t stride = type_stride(type), offset = type_value_offset(type);
    Items array = {0};
    int32_t count;

    int r = am_parcel_read_int32(codec->parcel, &count);
    if (r < 0)
        return r;
    if (count == -1)
        return allow_null(flags);
    if (count < 0 || (size_t)count > am_parcel_remaining(codec->parcel) / sizeof(int32_t))
        return -EBADMSG;

    r = check_length(codec, type, (size_t)count) ?: slot_make_items(&codec->filler, type, slot, (size_t)count, &array);
    for (size_t i = 0; r >= 0 && i < array.count; i++) {
        if (type->kind == AM_AIDL_MAP)
            r = value_read(codec, &am_aidl_string_type, 0, array.items + i * stride);
        if (r >= 0)
            r = value_read(codec, type->item, type_item_flags(flags), array.items + i * stride + offset);
        if (r < 0)
            return blame_item(codec, r, i);
    }
    return r;
}

static int body_write(Codec *codec, const AmAidlType *type, const uint8_t *value) {
    int r = 0;

    if (type->kind == AM_AIDL_OPAQUE) {
        /* The function is the user's, and may read the parcel. */
        parcel_end_loan(codec->parcel);
        return type->functions->write(codec->parcel, value);
    }
    if (type->kind == AM_AIDL_UNION) {
        const AmAidlField *field = union_field(type, *(const int32_t *)value);
        if (!field)
            return refuse(codec, -EINVAL, "has a tag that names none of its fields");
        r = am_parcel_write_int32(codec->parcel, *(const int32_t *)value);
        return r < 0 ? r : codec_write(codec, field, value + field->offset);
    }
    for (size_t i = 0; r >= 0 && i < type->count; i++)
        r = codec_write(codec, &type->fields[i], value + type->fields[i].offset);
    return r;
}

static int union_read(Codec *codec, const AmAidlType *type, void *slot) {
    uint8_t *value;
    int32_t tag;

    int r = am_parcel_read_int32(codec->parcel, &tag);
    if (r < 0)
        return r;

    const AmAidlField *field = union_field(type, tag);
    if (!field)
        return refuse(codec, -EBADMSG, "has a field set that this version of the union does not know");
    r = slot_make_struct(&codec->filler, type, slot, tag, &value);
    return r < 0 ? r : codec_read(codec, field, value + field->offset);
}

static int body_read(Codec *codec, const AmAidlType *type, void *slot) {
    uint8_t *value = NULL;

    if (type->kind == AM_AIDL_OPAQUE)
        return type->functions->read(codec->parcel, slot);
    if (type->kind == AM_AIDL_UNION)
        return union_read(codec, type, slot);

    int r = slot_make_struct(&codec->filler, type, slot, 0, &value);
    for (size_t i = 0; r >= 0 && i < type->count; i++) {
        const AmAidlField *field = &type->fields[i];

        r = am_parcel_remaining(codec->parcel) > 0 ? codec_read(codec, field, value + field->offset)
                                                   : slot_set_default(&codec->filler, field, value + field->offset);
    }
    return r;
}

static int section_write(Codec *codec, const AmAidlType *type, const void *value) {
    int r = am_parcel_write_bool(codec->parcel, value != NULL);

    if (r < 0 || !value)
        return r;
    r = am_parcel_begin_section(codec->parcel);
    if (r >= 0)
        r = body_write(codec, type, value);
    return r < 0 ? r : am_parcel_end_section(codec->parcel);
}

static int section_read(Codec *codec, const AmAidlType *type, void *slot) {
    bool present;

    int r = am_parcel_read_bool(codec->parcel, &present);
    if (r < 0 || !present)
        return r;
    r = am_parcel_enter_section(codec->parcel);
    if (r >= 0)
        r = body_read(codec, type, slot);
    return r < 0 ? r : am_parcel_leave_section(codec->parcel);
}

static int value_write(Codec *codec, const AmAidlType *type, uint32_t flags, const void *slot) {
    AmParcel *parcel = codec->parcel;

    if (type->item)
        return items_write(codec, type, type->kind == AM_AIDL_FIXED ? flags & ~AM_AIDL_NULLABLE : flags, slot);
    if (!(flags & AM_AIDL_NULLABLE) && slot_is_null(type, slot))
        return -EFAULT;

    switch (type->kind) {
    case AM_AIDL_BOOL:
        return am_parcel_write_bool(parcel, *(const bool *)slot);
    case AM_AIDL_BYTE:
        return am_parcel_write_int32(parcel, *(const int8_t *)slot);
    case AM_AIDL_CHAR:
        return am_parcel_write_int32(parcel, *(const uint16_t *)slot);
    case AM_AIDL_INT:
        return am_parcel_write_int32(parcel, *(const int32_t *)slot);
    case AM_AIDL_LONG:
        return am_parcel_write_int64(parcel, *(const int64_t *)slot);
    case AM_AIDL_FLOAT:
        return am_parcel_write_float(parcel, *(const float *)slot);
    case AM_AIDL_DOUBLE:
        return am_parcel_write_double(parcel, *(const double *)slot);
    case AM_AIDL_STRING:
        return am_parcel_write_string(parcel, *(const Pointer *)slot);
    case AM_AIDL_FD:
        return am_parcel_write_fd(parcel, MAX(*(const int *)slot, -1));
    case AM_AIDL_OBJECT:
        return type->functions->write(parcel, *(const Pointer *)slot);
    default:
        return section_write(codec, type, *(const Pointer *)slot);
    }
}

static int narrow_read(AmParcel *parcel, const AmAidlType *type, void *slot) {
    int32_t value;

    const int r = am_parcel_read_int32(parcel, &value);
    if (r < 0)
        return r;
    if (type->kind == AM_AIDL_BYTE)
        return __builtin_add_overflow(value, 0, (int8_t *)slot) ? -EBADMSG : 0;
    return __builtin_add_overflow(value, 0, (uint16_t *)slot) ? -EBADMSG : 0;
}

static int single_read(Codec *codec, const AmAidlType *type, void *slot) {
    AmParcel *parcel = codec->parcel;

    switch (type->kind) {
    case AM_AIDL_BOOL:
        return am_parcel_read_bool(parcel, slot);
    case AM_AIDL_BYTE:
    case AM_AIDL_CHAR:
        return narrow_read(parcel, type, slot);
    case AM_AIDL_INT:
        return am_parcel_read_int32(parcel, slot);
    case AM_AIDL_LONG:
        return am_parcel_read_int64(parcel, slot);
    case AM_AIDL_FLOAT:
        return am_parcel_read_float(parcel, slot);
    case AM_AIDL_DOUBLE:
        return am_parcel_read_double(parcel, slot);
    case AM_AIDL_STRING: {
        const char *text;
        const int r = am_parcel_read_string(parcel, &text);
        return r < 0 ? r : filler_set_string(&codec->filler, slot, text);
    }
    case AM_AIDL_FD:
        return am_parcel_read_fd(parcel, slot);
    case AM_AIDL_OBJECT:
        return type->functions->read(parcel, slot);
    default:
        return section_read(codec, type, slot);
    }
}

static int value_read(Codec *codec, const AmAidlType *type, uint32_t flags, void *slot) {
    if (type->item) {
        if (type->kind == AM_AIDL_FIXED)
            flags &= ~AM_AIDL_NULLABLE;
        return is_packed(type) ? packed_read(codec, type, flags, slot) : items_read(codec, type, flags, slot);
    }

    const int r = single_read(codec, type, slot);
    return r >= 0 && slot_is_null(type, slot) ? allow_null(flags) : r;
}

int codec_write(Codec *codec, const AmAidlField *field, const void *slot) {
    const int r = slot ? value_write(codec, field->type, field->flags, slot) : -EFAULT;

    return r < 0 ? blame(codec, r, field->name ?: "result") : 0;
}

int codec_read(Codec *codec, const AmAidlField *field, void *slot) {
    const int r = value_read(codec, field->type, field->flags, slot);

    return r < 0 ? blame(codec, r, field->name ?: "result") : 0;
}

int codec_fail(Codec *codec, int r, AmError *error) {
    AM_AUTO(char) path = AM_TAKE(codec->path);
    const char *place = path ?: "a value";

    switch (r) {
    case -EFAULT:
        return am_error_set(error, AM_EX_NULL_POINTER, "%s is null, but is not @nullable", place);
    case -EBADMSG:
        return am_error_set(error, AM_EX_BAD_PARCELABLE, "%s %s", place,
                            codec->cause ?: "is missing or malformed; do both sides have the same .aidl file?");
    case -EINVAL:
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%s %s", place, codec->cause ?: "is not valid");
    case -ELOOP:
        return am_error_set_errno(error, r, "values nest past the limit of %d levels at %s", AM_PARCEL_MAX_DEPTH,
                                  place);
    case -EMSGSIZE:
        return am_error_set_errno(
            error, r,
            "%s is past a limit: %zu MiB and %d descriptors to a parcel, %zu MiB unpacked, %zu MiB to an intent", place,
            AM_PARCEL_MAX_SIZE >> 20, AM_PARCEL_MAX_FDS, SLOT_MAX_UNPACKED >> 20, AM_INTENT_MAX_SIZE >> 20);
    default:
        return am_error_set_errno(error, r, "cannot pass %s: %m", place);
    }
}
