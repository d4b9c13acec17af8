#pragma once

/* Work on folders whose content someone else controls. Nothing here follows a link. */

#include <dirent.h>
#include <libapp/macros.h>
#include <sys/stat.h>

AM_DEFINE_CLEANUP(DIR, closedir);

/* These return a descriptor. They fail with -ELOOP for a link. */
int folder_open(int parent_fd, const char *name);
/* Opens for reading. -EISDIR for a folder, and -ENXIO for a device, FIFO or socket, which it does not open. */
int folder_open_file(int parent_fd, const char *name, struct stat *ret_status);
/* The same for a file that is to be installed. As root, -EMLINK for a private one that has another name. */
int folder_open_foreign_file(int parent_fd, const char *name, struct stat *ret_status);
/* Words for a failure of the three above. */
const char *folder_describe_failure(int result);

/* Whether each step of `path` goes down: it is relative, and has no "." and no "..". */
bool path_stays_inside(const char *path);

/* The mode holds whatever the umask is. Returns a descriptor. */
int folder_create(int parent_fd, const char *name, mode_t mode);

/* `fd` stays the caller's, and may be an O_PATH descriptor. */
int folder_list(int fd, DIR **ret);
/* 1 with the next name, which lasts until the next call; 0 at the end. It leaves out "." and "..". */
int folder_next(DIR *listing, const char **ret);

/* Deletes `name` and all that is in it, at any depth. What is mounted inside is left alone: then it deletes the rest
 * and fails with -EBUSY. It is no failure if `name` does not exist. */
int folder_remove(int parent_fd, const char *name);
