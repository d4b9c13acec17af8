#include "amidl/output.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

/* A folder or a temporary file that this run made. */
typedef struct Made {
    char *path;
    const Output *output; /* NULL for a folder */
    struct Made *next;
} Made;

/* Takes `path` over. */
static Made *made_add(Made **list, char *path, const Output *output) {
    Made *made = path ? malloc(sizeof(*made)) : NULL;

    if (!made) {
        free(path);
        return NULL;
    }
    *made = (Made){path, output, *list};
    *list = made;
    return made;
}

static void made_drop_first(Made **list) {
    Made *made = *list;

    *list = made->next;
    free(made->path);
    free(made);
}

static int make_folders(Made **list, const char *path) {
    for (const char *slash = path; *slash && (slash = strchr(slash + 1, '/'));) {
        const Made *folder = made_add(list, strndup(path, (size_t)(slash - path)), NULL);
        if (!folder)
            return -ENOMEM;

        const int r = mkdir(folder->path, 0777) < 0 ? -errno : 0;
        if (r < 0)
            made_drop_first(list);
        if (r < 0 && r != -EEXIST)
            return r;
    }
    return 0;
}

static int write_temporary(Made **list, const Output *output) {
    struct stat status;

    /* What would stop the rename is found now, while nothing has been replaced. */
    if (stat(output->path, &status) == 0 && !S_ISREG(status.st_mode))
        return S_ISDIR(status.st_mode) ? -EISDIR : -EEXIST;

    int r = make_folders(list, output->path);
    if (r < 0)
        return r;

    const Made *file = made_add(list, text_format("%s.%d.tmp", output->path, getpid()), output);
    if (!file)
        return -ENOMEM;

    AUTO_FD fd = open(file->path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0666);
    r = fd < 0 ? -errno : fd_write_all(fd, (const uint8_t *)text_get(&output->text), output->text.size);
    return r >= 0 && close(fd_take(&fd)) < 0 ? -errno : r;
}

int output_write_all(const Output *outputs, AmError *error) {
    Made *list = NULL;
    int r = 0;

    for (const Output *output = outputs; r >= 0 && output; output = output->next) {
        r = write_temporary(&list, output);
        if (r < 0)
            am_error_set_errno(error, r, "cannot write %s: %m", output->path);
    }
    for (; list; made_drop_first(&list)) {
        if (r >= 0 && list->output && rename(list->path, list->output->path) < 0)
            r = am_error_set_errno(error, errno, "cannot replace %s: %m", list->output->path);
        if (r < 0)
            (void)remove(list->path);
    }
    return r;
}
