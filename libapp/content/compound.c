#include "content/compound.h"

#define COMPOUND_RECORD 1

CompoundMark compound_mark(AmParcel *parcel) {
    if (!parcel)
        return (CompoundMark){0};
    return (CompoundMark){
        .parcel = parcel,
        .size = parcel->size,
        .position = parcel->position,
        .open_section = parcel->open_section,
        .write_depth = parcel->write_depth,
        .read_depth = parcel->read_depth,
    };
}

int compound_settle(const CompoundMark *mark, int result) {
    AmParcel *parcel = mark->parcel;

    if (result >= 0)
        return 0;
    if (parcel) {
        parcel_truncate(parcel, mark->size);
        parcel->position = mark->position;
        parcel->open_section = mark->open_section;
        parcel->write_depth = mark->write_depth;
        parcel->read_depth = mark->read_depth;
    }
    return result;
}

int compound_read_count(AmParcel *parcel, size_t item_size, int32_t *ret) {
    int32_t count;

    const int r = am_parcel_read_int32(parcel, &count);
    if (r < 0)
        return r;
    if (count != COMPOUND_NULL && (count < 0 || (size_t)count > am_parcel_remaining(parcel) / item_size))
        return -EBADMSG;
    *ret = count;
    return 0;
}

int compound_write_count(AmParcel *parcel, size_t count) {
    return count > INT32_MAX ? -EMSGSIZE : am_parcel_write_int32(parcel, (int32_t)count);
}

int compound_begin_record(AmParcel *parcel) {
    const int r = am_parcel_write_int32(parcel, COMPOUND_RECORD);

    return r < 0 ? r : am_parcel_begin_section(parcel);
}

int compound_enter_record(AmParcel *parcel) {
    int32_t marker;

    int r = am_parcel_read_int32(parcel, &marker);
    if (r < 0 || marker == COMPOUND_NULL)
        return r;
    r = marker == COMPOUND_RECORD ? am_parcel_enter_section(parcel) : -EBADMSG;
    return r < 0 ? r : 1;
}
