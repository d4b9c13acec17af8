#pragma once

/* The database's files: NAME, its log NAME-wal, and NAME-mark.
 *
 * SQLite takes a damaged log for one that ends early, and says nothing. So the database counts its durable commits, and
 * the mark has the count that is known to have reached the disk. A database that has fewer has lost some. */

#include <libapp/error.h>

/* As a mark, more commits than any database has. */
#define MARK_CONDEMNED INT64_MAX

typedef struct StoreFiles {
    char *path, *wal_path, *next_wal_path, *mark_path;
    int folder_fd;
    int database_fd; /* holds the lock */
    int wal_fd;
} StoreFiles;

#define STORE_FILES_CLOSED ((StoreFiles){.folder_fd = -1, .database_fd = -1, .wal_fd = -1})

/* Locks the database against every other user of SQLite, and opens the log. It makes both if they are missing. */
int files_open(StoreFiles *files, const char *path, AmError *error);
/* Deletes those of the two that are empty. */
void files_close(StoreFiles *files);
bool files_is_empty(int fd);
/* Whether the open file `fd` has been deleted, or another has taken its place at `path`. */
bool files_is_gone(const StoreFiles *files, int fd, const char *path);

/* 0 if there is none, or it is damaged itself. */
int64_t files_read_mark(const StoreFiles *files);
int files_write_mark(const StoreFiles *files, int64_t count, bool sync);

/* Renames the database and its log to NAME.damaged-N and NAME.damaged-N-wal, and clears the mark. If it is cut short,
 * the mark has the next start do the rest. `ret_path` is NULL if both were empty. */
int files_set_aside(const StoreFiles *files, char **ret_path, AmError *error);
