/* A parcel's flat values. Every length that is read is checked against what remains, since the bytes may be a peer's.
 */

#include "binder/parcel.h"

#include "base/payload.h"
#include "base/util.h"
#include "binder/spare.h"

#define NULL_LENGTH (-1)
#define MIN_LOAN_SIZE (4 * KIB)

static size_t padded(size_t size) {
    return (size + 3) & ~(size_t)3;
}

void parcel_init(AmParcel *parcel) {
    memset(parcel, 0, offsetof(AmParcel, read_ends));
    parcel->bytes = parcel->inline_bytes;
    parcel->capacity = sizeof(parcel->inline_bytes);
}

void parcel_deinit(AmParcel *parcel) {
    if (parcel->attachments) {
        parcel_truncate(parcel, 0);
        free(parcel->attachments);
    }
    if (parcel->bytes != parcel->inline_bytes)
        spare_give(parcel->bytes, parcel->capacity);
}

AmParcel *am_parcel_new(void) {
    AmParcel *parcel = malloc(sizeof(*parcel));

    if (parcel)
        parcel_init(parcel);
    return parcel;
}

void am_parcel_free(AmParcel *parcel) {
    if (!parcel)
        return;
    parcel_deinit(parcel);
    free(parcel);
}

const uint8_t *parcel_bytes(const AmParcel *parcel) {
    return parcel->bytes;
}

bool parcel_has_attachments(const AmParcel *parcel) {
    return parcel->n_attachments > 0;
}

static int parcel_grow(AmParcel *parcel, size_t needed) {
    /* The slack lets a few small values follow a large one without another copy. */
    size_t capacity = MIN(MAX(needed + 64, (size_t)parcel->capacity * 2), AM_PARCEL_MAX_SIZE);
    const bool is_inline = parcel->bytes == parcel->inline_bytes;
    uint8_t *bytes = is_inline ? spare_take(&capacity) ?: malloc(capacity) : realloc(parcel->bytes, capacity);

    if (!bytes)
        return -ENOMEM;
    if (is_inline)
        memcpy(bytes, parcel->inline_bytes, parcel->size);
    parcel->bytes = bytes;
    parcel->capacity = (uint32_t)capacity;
    return 0;
}

int parcel_extend(AmParcel *parcel, size_t size, uint8_t **ret) {
    if (size > AM_PARCEL_MAX_SIZE - parcel->size) {
        parcel->overflowed = true;
        return -EMSGSIZE;
    }
    if (size > parcel->capacity - parcel->size && parcel_grow(parcel, parcel->size + size) < 0)
        return -ENOMEM;

    *ret = parcel->bytes + parcel->size;
    parcel->size += (uint32_t)size;
    return 0;
}

int parcel_explain_overflow(const char *what, AmError *error) {
    return am_error_set_errno(error, EMSGSIZE,
                              "the %s is past a parcel's limit of %zu MiB, %d descriptors or %d binders", what,
                              AM_PARCEL_MAX_SIZE >> 20, AM_PARCEL_MAX_FDS, PARCEL_MAX_BINDERS);
}

static inline int parcel_write(AmParcel *parcel, const void *value, size_t size) {
    uint8_t *space;

    if (!parcel)
        return -EINVAL;

    const int r = parcel_extend(parcel, size, &space);
    if (r < 0)
        return r;
    payload_copy(space, value, size);
    return 0;
}

static inline int parcel_read(AmParcel *parcel, void *ret, size_t size) {
    if (!parcel || !ret)
        return -EINVAL;
    if (size > am_parcel_remaining(parcel))
        return -EBADMSG;

    memcpy(ret, parcel->bytes + parcel->position, size);
    parcel->position += (uint32_t)size;
    return 0;
}

int parcel_new_from_bytes(const uint8_t *bytes, size_t size, AmParcel **ret) {
    if (size != padded(size))
        return -EBADMSG;

    AM_AUTO(AmParcel) parcel = am_parcel_new();
    if (!parcel)
        return -ENOMEM;

    const int r = size > 0 ? parcel_write(parcel, bytes, size) : 0;
    if (r < 0)
        return r;
    *ret = AM_TAKE(parcel);
    return 0;
}

int parcel_copy(const AmParcel *source, AmParcel **ret) {
    AM_AUTO(AmParcel) parcel = NULL;

    assert(!source->loan.bytes);

    int r = parcel_new_from_bytes(source->bytes, source->size, &parcel);
    if (r >= 0)
        r = parcel_copy_attachments(parcel, 0, source, 0, source->size);
    if (r < 0)
        return r;
    *ret = AM_TAKE(parcel);
    return 0;
}

size_t am_parcel_size(const AmParcel *parcel) {
    return parcel ? parcel->size : 0;
}

size_t am_parcel_remaining(const AmParcel *parcel) {
    if (!parcel)
        return 0;
    return (parcel->read_depth > 0 ? parcel->read_ends[parcel->read_depth - 1] : parcel->size) - parcel->position;
}

void am_parcel_rewind(AmParcel *parcel) {
    if (!parcel)
        return;
    parcel->position = 0;
    parcel->read_depth = 0;
}

int am_parcel_write_bool(AmParcel *parcel, bool value) {
    return am_parcel_write_int32(parcel, value);
}

int am_parcel_write_int32(AmParcel *parcel, int32_t value) {
    return parcel_write(parcel, &value, sizeof(value));
}

int am_parcel_write_int64(AmParcel *parcel, int64_t value) {
    return parcel_write(parcel, &value, sizeof(value));
}

int am_parcel_write_float(AmParcel *parcel, float value) {
    return parcel_write(parcel, &value, sizeof(value));
}

int am_parcel_write_double(AmParcel *parcel, double value) {
    return parcel_write(parcel, &value, sizeof(value));
}

int am_parcel_read_bool(AmParcel *parcel, bool *ret) {
    int32_t value;

    const int r = ret ? am_parcel_read_int32(parcel, &value) : -EINVAL;
    if (r < 0)
        return r;
    *ret = value != 0;
    return 0;
}

int am_parcel_read_int32(AmParcel *parcel, int32_t *ret) {
    return parcel_read(parcel, ret, sizeof(*ret));
}

int am_parcel_read_int64(AmParcel *parcel, int64_t *ret) {
    return parcel_read(parcel, ret, sizeof(*ret));
}

int am_parcel_read_float(AmParcel *parcel, float *ret) {
    return parcel_read(parcel, ret, sizeof(*ret));
}

int am_parcel_read_double(AmParcel *parcel, double *ret) {
    return parcel_read(parcel, ret, sizeof(*ret));
}

/* A run is a length, that many bytes, `terminator` zero bytes, and zeros up to a multiple of 4. This writes all but the
 * bytes, and returns their place. */
static inline int parcel_frame_run(AmParcel *parcel, size_t size, size_t terminator, uint8_t **ret) {
    const int32_t length = (int32_t)MIN(size, AM_PARCEL_MAX_SIZE);
    const size_t total = sizeof(length) + padded((size_t)length + terminator);
    uint8_t *space;

    const int r = parcel_extend(parcel, total, &space);
    if (r < 0)
        return r;
    memset(space + total - 4, 0, 4);
    *ret = mempcpy(space, &length, sizeof(length));
    return 0;
}

static int parcel_write_run(AmParcel *parcel, const uint8_t *bytes, size_t size, size_t terminator) {
    uint8_t *space;

    if (!parcel)
        return -EINVAL;
    if (!bytes)
        return am_parcel_write_int32(parcel, NULL_LENGTH);

    /* A value that was read from this very parcel moves when the parcel grows. */
    const uintptr_t own_offset = (uintptr_t)bytes - (uintptr_t)parcel->bytes;
    const bool is_own = own_offset < parcel->size;

    const int r = parcel_frame_run(parcel, size, terminator, &space);
    if (r < 0)
        return r;
    payload_copy(space, is_own ? parcel->bytes + own_offset : bytes, size);
    return 0;
}

int parcel_borrow_bytes(AmParcel *parcel, const uint8_t *bytes, size_t size) {
    uint8_t *space;

    if (!bytes || size < MIN_LOAN_SIZE || parcel->loan.bytes)
        return am_parcel_write_bytes(parcel, bytes, size);

    const int r = parcel_frame_run(parcel, size, 0, &space);
    if (r < 0)
        return r;
    parcel->loan = (ParcelLoan){bytes, (uint32_t)(space - parcel->bytes), (uint32_t)size};
    return 0;
}

void parcel_end_loan(AmParcel *parcel) {
    if (parcel->loan.bytes)
        payload_copy(parcel->bytes + parcel->loan.offset, parcel->loan.bytes, parcel->loan.size);
    parcel->loan = (ParcelLoan){0};
}

void parcel_flatten(const AmParcel *parcel, uint8_t *to) {
    const ParcelLoan *loan = &parcel->loan;
    const size_t rest = loan->offset + loan->size;

    if (loan->bytes) {
        payload_copy(to, parcel->bytes, loan->offset);
        payload_copy(to + loan->offset, loan->bytes, loan->size);
    }
    payload_copy(to + rest, parcel->bytes + rest, parcel->size - rest);
}

static int parcel_read_run(AmParcel *parcel, size_t terminator, const uint8_t **ret, size_t *ret_size) {
    int32_t length;

    const int r = am_parcel_read_int32(parcel, &length);
    if (r < 0)
        return r;
    if (length == NULL_LENGTH) {
        *ret = NULL;
        *ret_size = 0;
        return 0;
    }

    const uint8_t *bytes = parcel->bytes + parcel->position;
    if (length < 0 || (size_t)length + terminator > am_parcel_remaining(parcel) ||
        (terminator > 0 && memchr(bytes, 0, (size_t)length + 1) != bytes + length)) {
        parcel->position -= sizeof(length);
        return -EBADMSG;
    }
    parcel->position += (uint32_t)padded((size_t)length + terminator);
    *ret = bytes;
    *ret_size = (size_t)length;
    return 0;
}

int am_parcel_write_string(AmParcel *parcel, const char *value) {
    return parcel_write_run(parcel, (const uint8_t *)value, value ? strlen(value) : 0, 1);
}

int am_parcel_read_string(AmParcel *parcel, const char **ret) {
    const uint8_t *bytes;
    size_t size;

    const int r = ret ? parcel_read_run(parcel, 1, &bytes, &size) : -EINVAL;
    if (r < 0)
        return r;
    *ret = (const char *)bytes;
    return 0;
}

int am_parcel_write_bytes(AmParcel *parcel, const uint8_t *bytes, size_t size) {
    return bytes || size == 0 ? parcel_write_run(parcel, bytes, size, 0) : -EINVAL;
}

int am_parcel_read_bytes(AmParcel *parcel, const uint8_t **ret, size_t *ret_size) {
    return ret && ret_size ? parcel_read_run(parcel, 0, ret, ret_size) : -EINVAL;
}

/* Until a section ends, the place for its length remembers where the section around it begins. */
int am_parcel_begin_section(AmParcel *parcel) {
    if (!parcel)
        return -EINVAL;
    if (parcel->write_depth == AM_PARCEL_MAX_DEPTH)
        return -ELOOP;

    const int r = am_parcel_write_int32(parcel, (int32_t)parcel->open_section);
    if (r < 0)
        return r;
    parcel->open_section = parcel->size;
    parcel->write_depth++;
    return 0;
}

int am_parcel_end_section(AmParcel *parcel) {
    if (!parcel || parcel->write_depth == 0)
        return -EINVAL;

    const uint32_t length = parcel->size - parcel->open_section;
    uint8_t *place = parcel->bytes + parcel->open_section - sizeof(length);
    memcpy(&parcel->open_section, place, sizeof(parcel->open_section));
    memcpy(place, &length, sizeof(length));
    parcel->write_depth--;
    return 0;
}

int am_parcel_enter_section(AmParcel *parcel) {
    uint32_t length;

    if (parcel && parcel->read_depth == AM_PARCEL_MAX_DEPTH)
        return -ELOOP;

    const int r = parcel_read(parcel, &length, sizeof(length));
    if (r < 0)
        return r;
    if (length > am_parcel_remaining(parcel) || length != padded(length)) {
        parcel->position -= sizeof(length);
        return -EBADMSG;
    }
    parcel->read_ends[parcel->read_depth++] = parcel->position + length;
    return 0;
}

int am_parcel_leave_section(AmParcel *parcel) {
    if (!parcel || parcel->read_depth == 0)
        return -EINVAL;

    parcel->position = parcel->read_ends[--parcel->read_depth];
    return 0;
}

int am_parcel_append_remaining(AmParcel *parcel, AmParcel *source) {
    if (!parcel || !source || parcel == source)
        return -EINVAL;

    const uint32_t start = parcel->size, size = (uint32_t)am_parcel_remaining(source);
    int r = parcel_write(parcel, source->bytes + source->position, size);
    if (r >= 0)
        r = parcel_copy_attachments(parcel, start, source, source->position, source->position + size);
    if (r < 0) {
        parcel_truncate(parcel, start);
        return r;
    }
    source->position += size;
    return 0;
}
