#pragma once

#include <libapp/blob.h>

/* The blob's own descriptor; -EBADFD until it is sealed. */
int blob_get_fd(const AmBlob *blob);
/* Takes over `fd`, even on failure. -EBADMSG unless it is sealed shared memory. */
int blob_adopt(int fd, AmBlob **ret);
