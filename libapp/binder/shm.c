#include "binder/shm.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/fd.h"

#define SIZE_SEALS (F_SEAL_SHRINK | F_SEAL_GROW)

int shm_create(const char *name, size_t size) {
    struct rlimit limit;

    /* Past the limit on file sizes, ftruncate() would raise SIGXFSZ. */
    if (size > PTRDIFF_MAX || (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size > limit.rlim_cur))
        return -EFBIG;

    AUTO_FD fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (fd < 0 || ftruncate(fd, (off_t)size) < 0 || fcntl(fd, F_ADD_SEALS, SIZE_SEALS) < 0)
        return -errno;
    return fd_take(&fd);
}

bool shm_is_memory(int fd) {
    return fcntl(fd, F_GET_SEALS) >= 0;
}

int shm_check(int fd, int seals, size_t *ret_size) {
    struct statfs filesystem;
    struct stat status;

    /* Seals come first: asking for them never reaches a file system that could stall. Huge pages can be sealed too,
     * but a fault on them fails when their pool is empty. */
    const int present = fcntl(fd, F_GET_SEALS);
    if (present < 0 || (present & seals) != seals || fstatfs(fd, &filesystem) < 0 || filesystem.f_type != TMPFS_MAGIC ||
        fstat(fd, &status) < 0 || (uint64_t)status.st_size > PTRDIFF_MAX)
        return -EBADMSG;
    *ret_size = (size_t)status.st_size;
    return 0;
}

void *shm_map(int fd, size_t size) {
    void *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    if (mapping == MAP_FAILED)
        return NULL;
    madvise(mapping, size, MADV_DONTFORK);
    return mapping;
}

void *shm_map_foreign(int fd, size_t size) {
    size_t actual;

    return shm_check(fd, SIZE_SEALS, &actual) >= 0 && actual == size ? shm_map(fd, size) : NULL;
}
