#pragma once

/* SQLite's write-ahead log, as "Database File Format" in its documentation defines it: a header, and then frames, each
 * a page and a checksum that runs on from the frame before. Frames count from 1. A committed frame never changes, so
 * any thread may call these while SQLite appends to the log. Every number of frames ends with a commit, and all but
 * wal_count() fail with -EUCLEAN where a frame is not as SQLite wrote it. */

#include <libapp/macros.h>

/* A new log in the making. It starts with an empty file and zeros. */
typedef struct WalCopy {
    int fd;
    uint32_t n_frames;
    uint32_t salt[2];
    uint32_t checksum[2];
} WalCopy;

/* The committed frames that SQLite would find. */
int wal_count(int fd, uint32_t *ret);
/* Reads the start of the database's first page and returns 1, or 0 if that page is not among the first frames. */
int wal_read_first_page(int fd, uint32_t n_frames, void *bytes, size_t size);
/* Writes the first frames over themselves, so that the next sync takes them to the disk whatever the kernel believes.
 */
int wal_rewrite(int fd, uint32_t n_frames);
/* Writes the latest version of each page among the first frames into the database. */
int wal_fold(int fd, uint32_t n_frames, int database_fd);
/* Appends the latest version of each page among the frames past `after`, up to `last`, as one commit. */
int wal_carry(int fd, uint32_t after, uint32_t last, WalCopy *copy);
