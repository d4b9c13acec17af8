#pragma once

/* Moves values between slots and a parcel. The wire format:
 *
 *   boolean, byte, char      an int32
 *   an array of a primitive  its memory, as the parcel's bytes
 *   any other array, a map   an int32 count (-1 for null), then each item, behind its key in a map
 *   a parcelable             an int32 0 for null, or 1 and a section with the fields in order
 *   a union                  the same, with the int32 tag and one field in the section
 *   a forward declaration    the same, with what the user's function wrote in the section
 *
 * Both directions fail with -EFAULT at a null that is not allowed. */

#include "aidl/slot.h"

/* Starts zeroed, but for the parcel and the filler's mode. */
typedef struct Codec {
    AmParcel *parcel;
    Filler filler;
    bool lends; /* for writing: see parcel_borrow_bytes() */
    /* After a failure: where, as "info.names[2]", and a cause that says more than the errno. */
    char *path;
    const char *cause;
} Codec;

/* Each writes or reads one field or argument. The slot to read into is empty, and needs clearing after a failure. */
int codec_write(Codec *codec, const AmAidlField *field, const void *slot);
int codec_read(Codec *codec, const AmAidlField *field, void *slot);

/* Turns the failure `r` into an error that names the place, and ends the codec. `error` may be NULL. */
int codec_fail(Codec *codec, int r, AmError *error);
