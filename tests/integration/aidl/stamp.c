#include "tests/integration/aidl/stamp.h"

#include "binder/parcel.h"

int stamp_copy(const Stamp *value, Stamp **ret) {
    Stamp *copy = malloc(sizeof(*copy));

    if (!copy)
        return -ENOMEM;
    *copy = *value;
    *ret = copy;
    return 0;
}

/* A user's function may read the parcel back, so nothing in that may be missing. */
int stamp_write(AmParcel *parcel, const Stamp *value) {
    return parcel->loan.bytes ? -EBADFD : am_parcel_write_int64(parcel, value->time);
}

int stamp_read(AmParcel *parcel, Stamp **ret) {
    Stamp stamp;
    const int r = am_parcel_read_int64(parcel, &stamp.time);

    return r < 0 ? r : stamp_copy(&stamp, ret);
}

void stamp_free(Stamp *value) {
    free(value);
}
