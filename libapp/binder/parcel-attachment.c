/* The binders, descriptors and blobs in a parcel. */

#include <libapp/binder.h>

#include "base/util.h"
#include "binder/blob.h"
#include "binder/foreign.h"
#include "binder/parcel.h"
#include "binder/shm.h"

/* The word that stands for an attachment. */
typedef enum Marker {
    MARKER_NULL = 0,
    MARKER_BINDER = 1,
    MARKER_FD = 2,
    MARKER_BLOB = 3,
} Marker;

static void attachment_release(ParcelAttachment *attachment) {
    foreign_close(&attachment->fd);
    am_binder_unref(attachment->binder);
}

int parcel_attach(AmParcel *parcel, ParcelAttachment attachment) {
    const uint32_t count = parcel->n_attachments;

    if (attachment.offset >= parcel->size || attachment.offset % 4 != 0 ||
        (count > 0 && attachment.offset <= parcel->attachments[count - 1].offset))
        return -EBADMSG;
    if (attachment.binder ? count - parcel->n_fds == PARCEL_MAX_BINDERS : parcel->n_fds == AM_PARCEL_MAX_FDS) {
        parcel->overflowed = true;
        return -EMSGSIZE;
    }
    if (powerof2(count)) {
        ParcelAttachment *grown = reallocarray(parcel->attachments, MAX(count * 2, 1), sizeof(*grown));

        if (!grown)
            return -ENOMEM;
        parcel->attachments = grown;
    }
    parcel->attachments[parcel->n_attachments++] = attachment;
    parcel->n_fds += !attachment.binder;
    return 0;
}

static int parcel_attach_copy(AmParcel *parcel, uint32_t offset, AmBinder *binder, int fd) {
    ParcelAttachment copy = {.offset = offset, .fd = -1, .binder = am_binder_ref(binder)};

    if (!binder && (copy.fd = foreign_dup(fd, TENURE_KEPT)) < 0)
        return copy.fd;

    const int r = parcel_attach(parcel, copy);
    if (r < 0)
        attachment_release(&copy);
    return r;
}

void parcel_truncate(AmParcel *parcel, uint32_t size) {
    while (parcel->n_attachments > 0 && parcel->attachments[parcel->n_attachments - 1].offset >= size) {
        ParcelAttachment *last = &parcel->attachments[--parcel->n_attachments];

        parcel->n_fds -= !last->binder;
        attachment_release(last);
    }
    parcel->size = size;
}

/* The index of the first attachment at or behind `offset`. */
static uint32_t parcel_seek_attachment(const AmParcel *parcel, uint32_t offset) {
    uint32_t low = 0, high = parcel->n_attachments;

    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;

        if (parcel->attachments[middle].offset < offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int parcel_copy_attachments(AmParcel *parcel, uint32_t offset, const AmParcel *source, uint32_t from, uint32_t to) {
    const uint32_t end = parcel_seek_attachment(source, to);

    for (uint32_t i = parcel_seek_attachment(source, from); i < end; i++) {
        const ParcelAttachment *attachment = &source->attachments[i];

        const int r =
            parcel_attach_copy(parcel, attachment->offset - from + offset, attachment->binder, attachment->fd);
        if (r < 0)
            return r;
    }
    return 0;
}

static int parcel_write_attachment(AmParcel *parcel, Marker marker, AmBinder *binder, int fd) {
    int r = am_parcel_write_int32(parcel, marker);
    if (r < 0 || marker == MARKER_NULL)
        return r;

    const uint32_t offset = parcel->size - sizeof(int32_t);
    r = parcel_attach_copy(parcel, offset, binder, fd);
    if (r < 0)
        parcel_truncate(parcel, offset);
    return r;
}

/* Finds the attachment that is next to be read, NULL for a null value, and stays in front of it. */
static int parcel_peek_attachment(AmParcel *parcel, Marker expected, const ParcelAttachment **ret) {
    int32_t marker;

    const int r = am_parcel_read_int32(parcel, &marker);
    if (r < 0)
        return r;
    parcel->position -= sizeof(marker);
    if (marker == MARKER_NULL) {
        *ret = NULL;
        return 0;
    }

    const uint32_t i = parcel_seek_attachment(parcel, parcel->position);
    if (marker != (int32_t)expected || i == parcel->n_attachments ||
        parcel->attachments[i].offset != parcel->position ||
        (parcel->attachments[i].binder != NULL) != (expected == MARKER_BINDER))
        return -EBADMSG;
    *ret = &parcel->attachments[i];
    return 0;
}

int am_parcel_write_binder(AmParcel *parcel, AmBinder *binder) {
    return parcel_write_attachment(parcel, binder ? MARKER_BINDER : MARKER_NULL, binder, -1);
}

int am_parcel_read_binder(AmParcel *parcel, AmBinder **ret) {
    const ParcelAttachment *attachment;

    const int r = ret ? parcel_peek_attachment(parcel, MARKER_BINDER, &attachment) : -EINVAL;
    if (r < 0)
        return r;
    parcel->position += sizeof(int32_t);
    *ret = attachment ? am_binder_ref(attachment->binder) : NULL;
    return 0;
}

int am_parcel_write_fd(AmParcel *parcel, int fd) {
    return parcel_write_attachment(parcel, fd == -1 ? MARKER_NULL : MARKER_FD, NULL, fd);
}

int parcel_read_fd(AmParcel *parcel, Tenure tenure, int *ret) {
    const ParcelAttachment *attachment;
    int fd = -1;

    const int r = ret ? parcel_peek_attachment(parcel, MARKER_FD, &attachment) : -EINVAL;
    if (r < 0)
        return r;
    if (attachment && (fd = foreign_dup(attachment->fd, tenure)) < 0)
        return fd;
    parcel->position += sizeof(int32_t);
    *ret = fd;
    return 0;
}

int am_parcel_read_fd(AmParcel *parcel, int *ret) {
    return parcel_read_fd(parcel, TENURE_LENT, ret);
}

int am_parcel_write_blob(AmParcel *parcel, AmBlob *blob) {
    if (!blob)
        return parcel_write_attachment(parcel, MARKER_NULL, NULL, -1);

    const int fd = blob_get_fd(blob);
    return fd < 0 ? fd : parcel_write_attachment(parcel, MARKER_BLOB, NULL, fd);
}

int am_parcel_read_blob(AmParcel *parcel, AmBlob **ret) {
    const ParcelAttachment *attachment;
    AmBlob *blob = NULL;

    int r = ret ? parcel_peek_attachment(parcel, MARKER_BLOB, &attachment) : -EINVAL;
    if (r < 0)
        return r;
    if (attachment) {
        const int fd = shm_is_memory(attachment->fd) ? foreign_dup(attachment->fd, TENURE_LENT) : -EBADMSG;

        r = fd < 0 ? fd : blob_adopt(fd, &blob);
        if (r < 0)
            return r;
    }
    parcel->position += sizeof(int32_t);
    *ret = blob;
    return 0;
}
