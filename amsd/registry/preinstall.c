/* The packages of a device's image. Each version that turns up there is installed once, like any other package, and
 * the store remembers its fingerprint. So whatever an administrator does to it afterwards stands until the image has
 * another version. Nothing here deletes data: an image that lacks a package may be one that was not mounted. */

#include <fcntl.h>
#include <libapp/log.h>

#include "amsd/package/folder.h"
#include "amsd/registry/fingerprint.h"
#include "amsd/registry/registry-private.h"
#include "amsd/registry/staging.h"
#include "base/fd.h"
#include "base/text.h"

/* A package that the image has, or had. */
typedef struct Item {
    char *folder; /* NULL if the image no longer has it */
    int64_t fingerprint;
    int64_t serial; /* 0 if no version has been installed */
    bool due;       /* the image's version has yet to be installed */
    AmError failure;
    UT_hash_handle hh;
    char package[];
} Item;

typedef struct Image {
    Registry *registry;
    const char *path;
    int fd;
    Item *items;
} Image;

static void image_deinit(Image *image) {
    Item *item = image->items;

    HASH_CLEAR(hh, image->items);
    for (Item *next; item; item = next) {
        next = item->hh.next;
        am_error_clear(&item->failure);
        free(item->folder);
        free(item);
    }
    fd_close(&image->fd);
}

/* Finds or makes it. NULL when out of memory. */
static Item *item_obtain(Image *image, const char *package) {
    const size_t size = strlen(package) + 1;
    Item *item = NULL;

    HASH_FIND_STR(image->items, package, item);
    if (item || !(item = calloc(1, sizeof(*item) + size)))
        return item;
    memcpy(item->package, package, size);
    HASH_ADD_STR(image->items, package, item);
    if (HASH_ADDED(hh, item))
        return item;
    free(item);
    return NULL;
}

static int image_on_row(const PreinstalledRow *row, void *userdata) {
    Item *item = item_obtain(userdata, row->package);

    if (!item)
        return -ENOMEM;
    item->fingerprint = row->fingerprint;
    item->serial = row->serial;
    return 0;
}

/* Without the row, the package is only installed once more at the next start. */
static void item_save(const Image *image, const Item *item) {
    const PreinstalledRow row = {item->package, item->fingerprint, item->serial};
    AM_AUTO_ERROR(error);

    if (preinstalled_table_save(image->registry->store, &row, &error) < 0)
        am_log(AM_LOG_WARNING, "cannot record where %s comes from: %s", item->package, am_error_message(&error));
}

/* Returns a descriptor. */
static int image_open_folder(const Image *image, const char *folder, char **ret_path, AmError *error) {
    AM_AUTO(char) path = text_format("%s/%s", image->path, folder);
    const int fd = path ? folder_open(image->fd, folder) : -ENOMEM;

    if (fd < 0)
        return am_error_set_errno(error, fd, "cannot open %s/%s: %s", image->path, folder, folder_describe_failure(fd));
    *ret_path = AM_TAKE(path);
    return fd;
}

static int image_survey_folder(Image *image, const char *folder, AmError *error) {
    AM_AUTO(Manifest) manifest = NULL;
    AM_AUTO(char) path = NULL;
    AUTO_FD fd = image_open_folder(image, folder, &path, error);
    int64_t fingerprint = 0;

    int r = fd < 0 ? fd : staging_read_manifest(fd, path, NULL, &manifest, error);
    if (r < 0)
        return r;

    Item *item = item_obtain(image, manifest->package->name);
    if (item && item->folder)
        return am_error_set_errno(error, EEXIST, "%s has the package %s, and so has %s beside it; keep one", path,
                                  item->package, item->folder);
    r = item ? text_replace(&item->folder, folder) : -ENOMEM;
    if (r >= 0)
        r = fingerprint_package(fd, manifest, &fingerprint);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot read %s: %m", path);

    item->due = item->serial == 0 || item->fingerprint != fingerprint;
    item->fingerprint = fingerprint;
    return 0;
}

static int is_visible(const struct dirent *entry) {
    return entry->d_name[0] != '.' && !text_equal(entry->d_name, "lost+found");
}

/* Returns how many folders are so broken that they could be any package. Of notes-9 and notes-10, the latter wins. */
static int image_survey(Image *image) {
    struct dirent **entries = NULL;
    const int count = scandirat(image->fd, ".", &entries, is_visible, versionsort);
    int n_broken = 0;

    if (count < 0)
        return -errno;
    for (int i = count - 1; i >= 0; i--) {
        AM_AUTO_ERROR(error);
        const int r = image_survey_folder(image, entries[i]->d_name, &error);

        if (r < 0 && r != -ENOTDIR)
            am_log(AM_LOG_ERROR, "a preinstalled package is passed over: %s", am_error_message(&error));
        n_broken += r < 0 && r != -ENOTDIR && r != -EEXIST;
        free(entries[i]);
    }
    free(entries);
    return n_broken;
}

static void item_remove(const Image *image, const Item *item) {
    Package *package = registry_find_package(image->registry, item->package);
    const bool is_the_images = package && package->serial == item->serial;
    AM_AUTO_ERROR(error);

    if ((is_the_images && registry_forget(image->registry, package, &error) < 0) ||
        preinstalled_table_delete(image->registry->store, item->package, &error) < 0)
        am_log(AM_LOG_ERROR, "cannot remove %s: %s", item->package, am_error_message(&error));
    else if (is_the_images)
        am_log(AM_LOG_INFO, "removed %s, which is no longer in %s; its data stays", item->package, image->path);
}

static bool item_install(const Image *image, Item *item) {
    AM_AUTO(char) path = NULL;
    AM_AUTO(char) warnings = NULL;
    AUTO_FD fd = image_open_folder(image, item->folder, &path, &item->failure);
    Package *package = NULL;

    if (fd < 0 || registry_install(image->registry, fd, path, NULL, &package, &warnings, &item->failure) < 0)
        return false;
    for (char *rest = warnings; rest;)
        am_log(AM_LOG_WARNING, "%s", strsep(&rest, "\n"));
    am_log(AM_LOG_INFO, "installed %s from %s", item->package, path);
    item->due = false;
    item->serial = package->serial;
    item_save(image, item);
    return true;
}

/* An authority or a permission may be moving to a package from one whose upgrade comes later. */
static void image_install(const Image *image) {
    for (bool progress = true; progress;) {
        progress = false;
        for (Item *item = image->items; item; item = item->hh.next)
            if (item->due && (!am_error_is_set(&item->failure) || item->failure.result == -EEXIST))
                progress |= item_install(image, item);
    }
    for (const Item *item = image->items; item; item = item->hh.next)
        if (item->due)
            am_log(AM_LOG_ERROR, "cannot install the preinstalled package %s: %s", item->package,
                   am_error_message(&item->failure));
}

void registry_preinstall(Registry *registry, const char *path) {
    __attribute__((cleanup(image_deinit)))
    Image image = {.registry = registry, .path = path, .fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    int r = image.fd < 0 ? -errno : preinstalled_table_load(registry->store, image_on_row, &image, NULL);

    if (r >= 0)
        r = image_survey(&image);
    if (r < 0) {
        am_log(AM_LOG_ERROR, "cannot look for preinstalled packages in %s: %s; those that are installed stay", path,
               strerror(-r));
        return;
    }
    for (const Item *item = image.items; r == 0 && item; item = item->hh.next)
        if (!item->folder)
            item_remove(&image, item);
    image_install(&image);
}
