#include "tests/integration/storage/platter.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "base/array.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/hash.h"
#include "base/text.h"

typedef struct Node Node;

typedef struct Entry {
    char name[NAME_MAX + 1];
    Node *node;
} Entry;

typedef struct Content {
    uint8_t *bytes;
    size_t size;
    Entry *entries;
    size_t n_entries;
    uint64_t hash; /* of the bytes */
} Content;

/* A file, folder or link. Its descriptor keeps the inode from being used again. */
struct Node {
    int fd;
    struct stat status;
    Content synced;
    Content now;
    bool now_is_read;
    Node *next;
};

static Node *nodes, *top;

static void content_clear(Content *content) {
    free(content->bytes);
    free(content->entries);
    *content = (Content){0};
}

static void node_read(const Node *node, Content *content);

/* NULL for what is gone, or is no file, folder or link. */
static Node *node_obtain(int parent_fd, const char *name) {
    AUTO_FD fd = openat(parent_fd, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    Node *node;

    if (fstat(fd, &status) < 0 || !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode) || S_ISLNK(status.st_mode)))
        return NULL;
    LL_SEARCH_SCALAR(nodes, node, status.st_ino, status.st_ino);
    if (node)
        return node;

    node = calloc(1, sizeof(*node));
    *node = (Node){.fd = fd_take(&fd), .status = status};
    LL_PREPEND(nodes, node);
    /* A link cannot be synced apart from its entry. */
    if (S_ISLNK(status.st_mode))
        node_read(node, &node->synced);
    return node;
}

static void folder_read(const Node *node, Content *content) {
    AM_AUTO(DIR) listing = NULL;
    const char *name;

    for (int r = folder_list(node->fd, &listing); r >= 0 && folder_next(listing, &name) > 0;) {
        const bool matters = node != top || text_skip_prefix(name, "amsd.db") || text_equal(name, "packages") ||
                             text_equal(name, "data");
        Node *child = matters ? node_obtain(node->fd, name) : NULL;

        if (!child)
            continue;
        cr_assert(ARRAY_MAKE_ROOM(content->entries, content->n_entries));
        content->entries[content->n_entries].node = child;
        memcpy(content->entries[content->n_entries++].name, name, strlen(name) + 1);
    }
}

static void node_read(const Node *node, Content *content) {
    AM_AUTO(char) path = text_format("/proc/self/fd/%d", node->fd);
    struct stat status;

    content_clear(content);
    if (S_ISDIR(node->status.st_mode)) {
        folder_read(node, content);
        return;
    }

    AUTO_FD fd = S_ISREG(node->status.st_mode) ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    cr_assert_eq(fstat(node->fd, &status), 0);
    content->size = (size_t)status.st_size;
    content->bytes = calloc(1, content->size + 1);
    cr_assert_eq(fd < 0 ? readlinkat(node->fd, "", (char *)content->bytes, content->size)
                        : read(fd, content->bytes, content->size),
                 status.st_size);
    content->hash = hash_bytes(HASH_START, content->bytes, content->size);
}

static void node_sync(Node *node, bool deep) {
    cr_assert_eq(fstat(node->fd, &node->status), 0);
    node_read(node, &node->synced);
    for (size_t i = 0; deep && i < node->synced.n_entries; i++)
        node_sync(node->synced.entries[i].node, true);
}

void platter_start(const char *root) {
    top = node_obtain(AT_FDCWD, root);
    node_sync(top, true);
}

void platter_stop(void) {
    for (Node *node; (node = nodes); free(node)) {
        nodes = node->next;
        close(node->fd);
        content_clear(&node->synced);
        content_clear(&node->now);
    }
}

void platter_look_again(void) {
    for (Node *node = nodes; node; node = node->next)
        node->now_is_read = false;
}

void platter_sync(const char *path) {
    Node *node = node_obtain(AT_FDCWD, path);

    cr_assert_not_null(node, "%s", path);
    node_sync(node, false);
}

/* Hashes it, and unless `parent_fd` is -1 makes it. `part` says when it is as it is now. */
static uint64_t node_visit(Node *node, const char *name, Survivors part, Survivors survivors, int parent_fd) {
    const bool is_folder = S_ISDIR(node->status.st_mode);
    const bool survives = (part & survivors) && (is_folder || part <= SURVIVE_LOG);
    const Content *content = survives ? &node->now : &node->synced;
    AUTO_FD fd = -1;

    if (survives && !node->now_is_read) {
        node_read(node, &node->now);
        node->now_is_read = true;
    }
    if (parent_fd != -1 && S_ISLNK(node->status.st_mode)) {
        cr_assert_eq(symlinkat((const char *)content->bytes, parent_fd, name), 0);
    } else if (parent_fd != -1) {
        fd = is_folder ? folder_create(parent_fd, name, 0700) : openat(parent_fd, name, O_WRONLY | O_CREAT, 0600);
        cr_assert(fchown(fd, node->status.st_uid, node->status.st_gid) == 0 &&
                  fd_write_all(fd, content->bytes, content->size) == 0);
    }

    uint64_t hash = content->hash;
    for (const Entry *entry = content->entries; entry && entry < content->entries + content->n_entries; entry++) {
        const Survivors its_part = node != top                           ? part
                                   : text_equal(entry->name, "packages") ? SURVIVE_CODE_ENTRIES
                                   : text_equal(entry->name, "data")     ? SURVIVE_DATA_ENTRIES
                                   : strstr(entry->name, "-wal")         ? SURVIVE_LOG
                                                                         : SURVIVE_DATABASE;
        const uint64_t its_hash = node_visit(entry->node, entry->name, its_part, survivors, fd);

        hash += hash_bytes(hash_bytes(HASH_START, &its_hash, sizeof(its_hash)), entry->name, strlen(entry->name));
    }
    return hash;
}

uint64_t platter_hash(Survivors survivors) {
    return node_visit(top, "", SURVIVE_TOP_ENTRIES, survivors, -1);
}

void platter_restore(Survivors survivors, const char *path) {
    cr_assert_eq(folder_remove(AT_FDCWD, path), 0);
    node_visit(top, path, SURVIVE_TOP_ENTRIES, survivors, AT_FDCWD);
}
