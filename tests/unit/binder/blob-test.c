#include <criterion/criterion.h>
#include <sys/mman.h>
#include <unistd.h>

#include "binder/blob.h"
#include "binder/shm.h"

Test(blob, only_a_sealed_one_goes_into_a_parcel_and_nobody_can_change_it) {
    for (size_t size = 0; size <= 5000; size += 5000) {
        AM_AUTO(AmParcel) parcel = am_parcel_new();
        AM_AUTO(AmBlob) blob = NULL;
        AM_AUTO(AmBlob) read = NULL;
        uint8_t *bytes;

        cr_assert_eq(am_blob_new(size, &blob, &bytes), 0);
        memset(bytes, 'x', size);
        cr_assert_eq(am_parcel_write_blob(parcel, blob), -EBADFD);
        cr_assert_eq(am_blob_seal(blob), 0);
        cr_assert_eq(am_parcel_write_blob(parcel, blob), 0);
        cr_assert_eq(am_parcel_read_blob(parcel, &read), 0);
        cr_assert(am_blob_size(read) == size && am_blob_bytes(read));
        cr_assert(size == 0 || am_blob_bytes(read)[size - 1] == 'x');

        const int fd = blob_get_fd(read);
        cr_assert(pwrite(fd, "y", 1, 0) < 0 && ftruncate(fd, 1) < 0);
        cr_assert_eq(mmap(NULL, 1, PROT_WRITE, MAP_SHARED, fd, 0), MAP_FAILED);
    }
}

Test(blob, a_file_that_can_still_change_is_no_blob) {
    AmBlob *blob;

    cr_assert_eq(blob_adopt(shm_create("writable", 4096), &blob), -EBADMSG);
    cr_assert_eq(blob_adopt(dup(STDERR_FILENO), &blob), -EBADMSG);
}
