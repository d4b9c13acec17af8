/* Images are often built with one fixed time on every file, and a rebuilt library often keeps its size. So the start of
 * each file counts too, which is where the linker puts a library's build id. Inode numbers and change times do not
 * count: they differ at each boot where the image is unpacked into memory. */

#include "amsd/registry/fingerprint.h"

#include <fcntl.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/staging.h"
#include "base/fd.h"
#include "base/hash.h"

#define HEAD_SIZE 4096

static int hash_file(int dir_fd, const char *name, uint64_t *hash) {
    struct stat status;
    uint8_t head[HEAD_SIZE];
    AUTO_FD fd = folder_open_file(dir_fd, name, &status);

    if (fd < 0)
        return fd;
    const ssize_t n = TEMP_FAILURE_RETRY(read(fd, head, sizeof(head)));
    if (n < 0)
        return -errno;

    const int64_t facts[] = {status.st_size, status.st_mode & S_IXUSR, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
    *hash = hash_bytes(hash_bytes(*hash, facts, sizeof(facts)), head, (size_t)n);
    return 0;
}

static int hash_link(int dir_fd, const char *name, uint64_t *hash) {
    char target[HEAD_SIZE];
    const ssize_t n = readlinkat(dir_fd, name, target, sizeof(target));

    if (n < 0)
        return -errno;
    *hash = hash_bytes(*hash, target, (size_t)n);
    return 0;
}

/* The entries are summed, since their order is the file system's. What no install would copy counts by its name. */
static int hash_folder(int dir_fd, unsigned depth, uint64_t *hash) {
    AM_AUTO(DIR) listing = NULL;
    const char *name = NULL;
    uint64_t sum = 0;
    int r = folder_list(dir_fd, &listing);

    while (r >= 0 && (r = folder_next(listing, &name)) > 0) {
        uint64_t entry = hash_bytes(HASH_START, name, strlen(name) + 1);

        r = hash_file(dir_fd, name, &entry);
        if (r == -ELOOP) {
            r = hash_link(dir_fd, name, &entry);
        } else if (r == -EISDIR && depth < PACKAGE_MAX_DEPTH) {
            AUTO_FD fd = folder_open(dir_fd, name);
            r = fd < 0 ? fd : hash_folder(fd, depth + 1, &entry);
        }
        if (r == -EISDIR || r == -ENXIO || r == -EACCES)
            r = 0;
        sum += entry;
    }
    *hash = hash_bytes(*hash, &sum, sizeof(sum));
    return r;
}

int fingerprint_package(int dir_fd, const Manifest *manifest, int64_t *ret) {
    uint64_t hash = hash_bytes(HASH_START, manifest->bytes, manifest->size);
    const int r = hash_folder(dir_fd, 0, &hash);

    if (r < 0)
        return r;
    *ret = (int64_t)hash;
    return 0;
}
