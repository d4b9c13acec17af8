#pragma once

/* A parcel is flat bytes plus a list of attachments, the binders and descriptors, each tied to the offset of the word
 * that stands for it. The bytes alone therefore never name a resource, and mean the same wherever they are copied. */

#include <libapp/parcel.h>

#include "binder/foreign.h"

#define PARCEL_MAX_BINDERS 65536
#define PARCEL_INLINE_SIZE 192

typedef struct ParcelAttachment {
    uint32_t offset;
    int fd; /* -1 for a binder */
    AmBinder *binder;
} ParcelAttachment;

/* Bytes that have their place in a parcel, but are still only in their owner's memory. */
typedef struct ParcelLoan {
    const uint8_t *bytes; /* NULL for none */
    uint32_t offset, size;
} ParcelLoan;

struct AmParcel {
    uint8_t *bytes;
    uint32_t size, capacity, position;
    uint32_t open_section; /* where the innermost section that is being written begins */
    uint8_t write_depth, read_depth;
    bool overflowed; /* a write was refused for a limit */
    uint32_t n_attachments, n_fds;
    ParcelAttachment *attachments; /* by rising offset */
    const char *method; /* for a trace: its name in a request that generated code has made or serves, else NULL */
    ParcelLoan loan;
    uint32_t read_ends[AM_PARCEL_MAX_DEPTH];
    uint8_t inline_bytes[PARCEL_INLINE_SIZE];
};

/* For a parcel that is a local variable or a member. It must not move. */
void parcel_init(AmParcel *parcel);
void parcel_deinit(AmParcel *parcel);

/* The flat form, am_parcel_size() bytes long. It is the whole parcel unless that has attachments. */
const uint8_t *parcel_bytes(const AmParcel *parcel);
bool parcel_has_attachments(const AmParcel *parcel);
/* Copies a flat form, which need not be trusted. -EBADMSG if no parcel has that size. */
int parcel_new_from_bytes(const uint8_t *bytes, size_t size, AmParcel **ret);
/* A copy with the attachments, to be read from the start. */
int parcel_copy(const AmParcel *source, AmParcel **ret);

/* As am_parcel_write_bytes(), but the first large run is not copied yet, so that it can go straight into a lane. Such
 * a parcel is only for am_binder_call(), and `bytes` must last until that returns. */
int parcel_borrow_bytes(AmParcel *parcel, const uint8_t *bytes, size_t size);
/* Copies what is borrowed into its place. */
void parcel_end_loan(AmParcel *parcel);
/* Writes the flat form, with what is borrowed. */
void parcel_flatten(const AmParcel *parcel, uint8_t *to);

/* Appends `size` bytes, a multiple of 4, that the caller fills. */
int parcel_extend(AmParcel *parcel, size_t size, uint8_t **ret);
/* Ties an attachment to a word that the parcel holds, behind every earlier one. It is taken over only on success. */
int parcel_attach(AmParcel *parcel, ParcelAttachment attachment);
/* Appends the attachments of `source` that lie in [from, to), for a copy of those bytes at `offset`. */
int parcel_copy_attachments(AmParcel *parcel, uint32_t offset, const AmParcel *source, uint32_t from, uint32_t to);
int parcel_read_fd(AmParcel *parcel, Tenure tenure, int *ret);
/* Takes back all that was written from `size` on. */
void parcel_truncate(AmParcel *parcel, uint32_t size);
/* Says that the "request" or the "reply" has overflowed, and returns -EMSGSIZE. */
int parcel_explain_overflow(const char *what, AmError *error);
