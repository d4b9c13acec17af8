/* The input is a list of reads, a NUL, and a parcel. Each value that is read goes into a second parcel, from which the
 * same reads must then succeed, and make a third that matches it. */

#include <fcntl.h>
#include <libapp/binder.h>

#include "base/fd.h"
#include "tests/fuzz/parcels.h"

typedef enum Read {
    READ_BOOL = 1,
    READ_INT32,
    READ_INT64,
    READ_FLOAT,
    READ_DOUBLE,
    READ_STRING,
    READ_BYTES,
    READ_BINDER,
    READ_FD,
    READ_BLOB,
    READ_ENTER,
    READ_LEAVE,
    READ_REST,
    READ_COUNT,
} Read;

#define COPY_VALUE(Type, name, from, to)                                   \
    __extension__({                                                        \
        Type value_;                                                       \
        const bool read_ = TRY_READ(am_parcel_read_##name, from, &value_); \
        CHECK(!read_ || am_parcel_write_##name(to, value_) == 0);          \
        read_;                                                             \
    })

static bool copy_bytes(AmParcel *from, AmParcel *to) {
    const uint8_t *bytes;
    size_t size;

    if (!TRY_READ(am_parcel_read_bytes, from, &bytes, &size))
        return false;
    CHECK(bytes ? bytes + size <= from->bytes + from->position : size == 0);
    CHECK(am_parcel_write_bytes(to, bytes, size) == 0);
    return true;
}

static bool copy_attachment(Read read, AmParcel *from, AmParcel *to) {
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO(AmBlob) blob = NULL;
    AUTO_FD fd = -1;

    if (read == READ_BINDER && TRY_READ(am_parcel_read_binder, from, &binder)) {
        CHECK(am_parcel_write_binder(to, binder) == 0);
    } else if (read == READ_FD && TRY_READ(am_parcel_read_fd, from, &fd)) {
        CHECK(fd == -1 || fcntl(fd, F_GETFD) == FD_CLOEXEC);
        CHECK(am_parcel_write_fd(to, fd) == 0);
    } else if (read == READ_BLOB && TRY_READ(am_parcel_read_blob, from, &blob)) {
        CHECK(am_parcel_write_blob(to, blob) == 0);
        CHECK(!blob || fcntl(to->attachments[to->n_attachments - 1].fd, F_GET_SEALS) & F_SEAL_WRITE);
    } else {
        return false;
    }
    return true;
}

static bool copy_section(Read read, AmParcel *from, AmParcel *to) {
    if (read == READ_ENTER && TRY_READ(am_parcel_enter_section, from))
        CHECK(am_parcel_begin_section(to) == 0);
    else if (read == READ_LEAVE && am_parcel_leave_section(from) == 0)
        CHECK(am_parcel_end_section(to) == 0);
    else
        return false;
    return true;
}

static bool copy_one(Read read, AmParcel *from, AmParcel *to) {
    switch (read) {
    case READ_BOOL:
        return COPY_VALUE(bool, bool, from, to);
    case READ_INT32:
        return COPY_VALUE(int32_t, int32, from, to);
    case READ_INT64:
        return COPY_VALUE(int64_t, int64, from, to);
    case READ_FLOAT:
        return COPY_VALUE(float, float, from, to);
    case READ_DOUBLE:
        return COPY_VALUE(double, double, from, to);
    case READ_STRING:
        return COPY_VALUE(const char *, string, from, to);
    case READ_BYTES:
        return copy_bytes(from, to);
    case READ_ENTER:
    case READ_LEAVE:
        return copy_section(read, from, to);
    case READ_REST:
        CHECK(am_parcel_append_remaining(to, from) == 0 && am_parcel_remaining(from) == 0);
        return true;
    default:
        return copy_attachment(read, from, to);
    }
}

void target_run(Input input) {
    const Input reads = input_take_until(&input, 0);
    AM_AUTO(uint8_t) done = malloc(reads.size + 1);
    AM_AUTO(AmParcel) first = input_to_parcel(input);
    AM_AUTO(AmParcel) second = am_parcel_new();
    AM_AUTO(AmParcel) third = am_parcel_new();
    size_t n_done = 0;

    for (size_t i = 0; i < reads.size; i++) {
        done[n_done] = reads.bytes[i] % READ_COUNT;
        n_done += copy_one(done[n_done], first, second);
        CHECK(am_parcel_remaining(first) <= first->size - first->position);
    }
    while (copy_one(READ_LEAVE, first, second)) {
    }

    for (size_t i = 0; i < n_done; i++)
        CHECK(copy_one(done[i], second, third));
    while (copy_one(READ_LEAVE, second, third)) {
    }
    CHECK(parcels_match(second, third));
}

void target_seed(void) {
    static const uint8_t values[] = "\1\2\3\4\5\6\7\0"
                                    "\1\0\0\0"
                                    "int.int64...realdouble.."
                                    "\3\0\0\0abc\0"
                                    "\2\0\0\0ab\0\0";
    static const uint8_t attachments[] = "\13\10\11\14\12\15\0"
                                         "\14\0\0\0@@b\1@@e\2skip"
                                         "@@s\3@@m\2rest";
    uint8_t nested[AM_PARCEL_MAX_DEPTH + 2 + (AM_PARCEL_MAX_DEPTH + 1) * sizeof(uint32_t)] = {0};

    seed_add(values, sizeof(values) - 1);
    seed_add(attachments, sizeof(attachments) - 1);
    for (uint32_t i = 0; i <= AM_PARCEL_MAX_DEPTH; i++) {
        nested[i] = READ_ENTER;
        memcpy(nested + AM_PARCEL_MAX_DEPTH + 2 + 4 * i, &(uint32_t){4 * (AM_PARCEL_MAX_DEPTH - i)}, 4);
    }
    seed_add(nested, sizeof(nested));
}
