#include "binder/blob.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "base/fd.h"
#include "binder/shm.h"

#define BLOB_SEALS (F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW)

struct AmBlob {
    atomic_uint refs;
    int fd;
    bool sealed;
    size_t size;
    uint8_t *mapping; /* NULL for an empty blob */
};

static AmBlob *blob_new(int *fd) {
    AmBlob *blob = malloc(sizeof(*blob));

    if (blob)
        *blob = (AmBlob){.refs = 1, .fd = fd_take(fd)};
    return blob;
}

static void blob_unmap(AmBlob *blob) {
    if (blob->mapping)
        munmap(AM_TAKE(blob->mapping), blob->size);
}

/* Kernels before 6.7 refuse any shared mapping of a write-sealed file. A private one that is never written to shares
 * the same pages. */
static int blob_map_sealed(AmBlob *blob) {
    if (blob->size > 0) {
        uint8_t *mapping = mmap(NULL, blob->size, PROT_READ, MAP_PRIVATE, blob->fd, 0);

        if (mapping == MAP_FAILED)
            return -errno;
        blob->mapping = mapping;
    }
    blob->sealed = true;
    return 0;
}

int am_blob_new(size_t size, AmBlob **ret, uint8_t **ret_bytes) {
    static uint8_t nothing[1];

    if (!ret || !ret_bytes)
        return -EINVAL;

    AUTO_FD fd = shm_create("amsd-blob", size);
    if (fd < 0)
        return fd;

    AM_AUTO(AmBlob) blob = blob_new(&fd);
    if (!blob)
        return -ENOMEM;
    blob->size = size;
    if (size > 0 && !(blob->mapping = shm_map(blob->fd, size)))
        return -ENOMEM;

    *ret_bytes = blob->mapping ?: nothing;
    *ret = AM_TAKE(blob);
    return 0;
}

int am_blob_seal(AmBlob *blob) {
    if (!blob)
        return -EINVAL;
    if (blob->sealed)
        return 0;

    blob_unmap(blob);
    if (fcntl(blob->fd, F_ADD_SEALS, BLOB_SEALS) < 0)
        return -errno;
    return blob_map_sealed(blob);
}

int blob_adopt(int fd, AmBlob **ret) {
    AUTO_FD owned = fd;
    AM_AUTO(AmBlob) blob = blob_new(&owned);

    if (!blob)
        return -ENOMEM;

    int r = shm_check(blob->fd, BLOB_SEALS, &blob->size);
    if (r >= 0)
        r = blob_map_sealed(blob);
    if (r < 0)
        return r;
    *ret = AM_TAKE(blob);
    return 0;
}

int blob_get_fd(const AmBlob *blob) {
    return blob->sealed ? blob->fd : -EBADFD;
}

AmBlob *am_blob_ref(AmBlob *blob) {
    if (blob)
        atomic_fetch_add_explicit(&blob->refs, 1, memory_order_relaxed);
    return blob;
}

void am_blob_unref(AmBlob *blob) {
    if (!blob || atomic_fetch_sub(&blob->refs, 1) > 1)
        return;
    blob_unmap(blob);
    fd_close(&blob->fd);
    free(blob);
}

const uint8_t *am_blob_bytes(const AmBlob *blob) {
    if (!blob || !blob->sealed)
        return NULL;
    return blob->mapping ?: (const uint8_t *)"";
}

size_t am_blob_size(const AmBlob *blob) {
    return blob ? blob->size : 0;
}
