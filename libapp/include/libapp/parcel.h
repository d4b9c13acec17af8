#pragma once

/* A Parcel is the flat form of a call's arguments or results. Values are appended in order and read back in the same
 * order, each padded to 4 bytes. One thread uses a parcel at a time.
 *
 * A write fails with -EMSGSIZE past AM_PARCEL_MAX_SIZE or AM_PARCEL_MAX_FDS, and a read with -EBADMSG where the
 * parcel does not hold such a value. Either leaves the parcel's values as they were. A parcel that has overflowed, or
 * has a section open, is incomplete: it fails the call whose request or reply it is. */

#include <libapp/error.h>

AM_BEGIN_DECLS

#define AM_PARCEL_MAX_SIZE ((size_t)16 << 20)
#define AM_PARCEL_MAX_FDS 253
#define AM_PARCEL_MAX_DEPTH 32

typedef struct AmParcel AmParcel;
typedef struct AmBinder AmBinder;
typedef struct AmBlob AmBlob;

/* NULL when out of memory. */
AmParcel *am_parcel_new(void);
void am_parcel_free(AmParcel *parcel);
AM_DEFINE_CLEANUP(AmParcel, am_parcel_free);

size_t am_parcel_size(const AmParcel *parcel);
/* The bytes left to read, in the innermost open section if there is one. */
size_t am_parcel_remaining(const AmParcel *parcel);
/* Reads from the start again. */
void am_parcel_rewind(AmParcel *parcel);

int am_parcel_write_bool(AmParcel *parcel, bool value);
int am_parcel_write_int32(AmParcel *parcel, int32_t value);
int am_parcel_write_int64(AmParcel *parcel, int64_t value);
int am_parcel_write_float(AmParcel *parcel, float value);
int am_parcel_write_double(AmParcel *parcel, double value);
int am_parcel_read_bool(AmParcel *parcel, bool *ret);
int am_parcel_read_int32(AmParcel *parcel, int32_t *ret);
int am_parcel_read_int64(AmParcel *parcel, int64_t *ret);
int am_parcel_read_float(AmParcel *parcel, float *ret);
int am_parcel_read_double(AmParcel *parcel, double *ret);

/* NULL is a value of its own, with length -1. What is read points into the parcel, and is valid until the parcel is
 * written to or freed. */
int am_parcel_write_string(AmParcel *parcel, const char *value);
int am_parcel_read_string(AmParcel *parcel, const char **ret);
int am_parcel_write_bytes(AmParcel *parcel, const uint8_t *bytes, size_t size);
int am_parcel_read_bytes(AmParcel *parcel, const uint8_t **ret, size_t *ret_size);

/* NULL is allowed. The reader gets a reference of its own. */
int am_parcel_write_binder(AmParcel *parcel, AmBinder *binder);
int am_parcel_read_binder(AmParcel *parcel, AmBinder **ret);
/* -1 is allowed. The parcel keeps a duplicate, and the reader gets a close-on-exec duplicate of its own. */
int am_parcel_write_fd(AmParcel *parcel, int fd);
int am_parcel_read_fd(AmParcel *parcel, int *ret);
/* NULL is allowed. A blob counts as one descriptor, whatever its size. The reader gets a reference of its own. */
int am_parcel_write_blob(AmParcel *parcel, AmBlob *blob);
int am_parcel_read_blob(AmParcel *parcel, AmBlob **ret);

/* A section is a run of values behind their total length. A reader cannot pass its end, and leaving it skips what was
 * not read: that is how an old reader passes over new fields. Sections nest AM_PARCEL_MAX_DEPTH deep (then -ELOOP). */
int am_parcel_begin_section(AmParcel *parcel);
int am_parcel_end_section(AmParcel *parcel);
int am_parcel_enter_section(AmParcel *parcel);
int am_parcel_leave_section(AmParcel *parcel);

/* Appends what is left to read of `source` (of its open section, if any) with the binders and descriptors in it, and
 * moves `source` past it. */
int am_parcel_append_remaining(AmParcel *parcel, AmParcel *source);

AM_END_DECLS
