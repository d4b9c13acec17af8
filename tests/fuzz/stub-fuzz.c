/* The input is a method's code and its arguments, for a generated stub with a method for each AIDL type. It is also
 * read as the parcelable that has a field of each, and as a holder. */

#include "tests/fuzz/parcels.h"
#include "tests/integration/aidl/mirror.h"
#include "tests/integration/aidl/sample.h"

#define MAX_CODE 64
/* The place of IMirror.everything(), which deferred() follows. */
#define EVERYTHING 55

/* A null where none may be is a fault in the bytes like any other. */
static int read_everything(AmParcel *parcel, Everything **ret) {
    const int r = everything_read(parcel, ret);

    return r == -EFAULT ? -EBADMSG : r;
}

static void check_parcelable(AmParcel *parcel) {
    AM_AUTO(Everything) value = NULL;
    AM_AUTO(Everything) again = NULL;
    AM_AUTO(Everything) copy = NULL;

    if (!TRY_READ(read_everything, parcel, &value))
        return;
    CHECK(everything_copy(value, &copy) == 0);

    /* An older writer leaves fields out, and one that is not nullable then keeps the value from being sent on. */
    AM_AUTO(AmParcel) trial = am_parcel_new();
    const int r = everything_write(trial, copy);
    CHECK(r == 0 || (r == -EFAULT && am_parcel_size(trial) == 0));
    if (r == 0)
        CHECK_ROUND_TRIP(everything, value, &again);
}

void target_run(Input input) {
    const uint32_t code = input_word(&input) % MAX_CODE + AM_FIRST_CALL_CODE;
    AM_AUTO(AmParcel) arguments = input_to_parcel(input);
    AM_AUTO(AmBinder) mirror = mirror_new();
    AM_AUTO(AmParcel) request = NULL;
    AM_AUTO(AmParcel) reply = NULL;
    AM_AUTO(AmParcelableHolder) holder = NULL;
    AM_AUTO(AmParcelableHolder) again = NULL;
    AM_AUTO_ERROR(error);

    CHECK(am_binder_prepare(mirror, "aidltest.IMirror", &request, NULL) == 0);
    CHECK(am_parcel_append_remaining(request, arguments) == 0);

    const int r = am_binder_call(mirror, code, request, &reply, &error);
    CHECK(r == 0 || r == -EBADMSG || r == -EFAULT || r == -ELOOP || r == -ENOSYS);
    CHECK(r == 0 ? am_parcel_size(reply) > 0 : error.result == r && error.message);

    am_parcel_rewind(arguments);
    check_parcelable(arguments);
    am_parcel_rewind(arguments);
    if (TRY_READ(am_parcelable_holder_read, arguments, &holder))
        CHECK_ROUND_TRIP(am_parcelable_holder, holder, &again);
}

void target_seed(void) {
    for (int32_t code = 0; code < MAX_CODE; code++) {
        AM_AUTO(Everything) value = sample_new((uint64_t)code);
        AM_AUTO(AmParcel) parcel = am_parcel_new();

        seed_add((const uint8_t *)(int32_t[8]){code}, sizeof(int32_t[8]));
        am_parcel_write_int32(parcel, code);
        CHECK(everything_write(parcel, value) == 0 && everything_write(parcel, value) == 0);
        if (code == EVERYTHING || code == EVERYTHING + 1)
            seed_add_parcel(parcel);
    }
}
