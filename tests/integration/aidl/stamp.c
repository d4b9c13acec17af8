#include "tests/integration/aidl/stamp.h"

int stamp_copy(const Stamp *value, Stamp **ret) {
    Stamp *copy = malloc(sizeof(*copy));

    if (!copy)
        return -ENOMEM;
    *copy = *value;
    *ret = copy;
    return 0;
}

int stamp_write(AmParcel *parcel, const Stamp *value) {
    return am_parcel_write_int64(parcel, value->time);
}

int stamp_read(AmParcel *parcel, Stamp **ret) {
    Stamp stamp;
    const int r = am_parcel_read_int64(parcel, &stamp.time);

    return r < 0 ? r : stamp_copy(&stamp, ret);
}

void stamp_free(Stamp *value) {
    free(value);
}
