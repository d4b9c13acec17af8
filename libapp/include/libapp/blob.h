#pragma once

/* A Blob is a block of shared memory that is filled once, sealed, and from then on passed between processes with no
 * copy. Nobody, its maker included, can change a sealed blob, so a reader may trust it to stay as it was checked. */

#include <libapp/parcel.h>

AM_BEGIN_DECLS

/* Makes a blob of `size` zero bytes, to be filled through `*ret_bytes`. */
int am_blob_new(size_t size, AmBlob **ret, uint8_t **ret_bytes);
/* Ends the filling: the pointer from am_blob_new() is no longer valid. Only a sealed blob goes into a parcel. */
int am_blob_seal(AmBlob *blob);

AmBlob *am_blob_ref(AmBlob *blob);
void am_blob_unref(AmBlob *blob);
AM_DEFINE_CLEANUP(AmBlob, am_blob_unref);

/* Valid for as long as the sealed blob is held. Any thread. */
const uint8_t *am_blob_bytes(const AmBlob *blob);
size_t am_blob_size(const AmBlob *blob);

AM_END_DECLS
