#pragma once

#include <libapp/macros.h>

/* `AUTO_FD fd = -1;` declares a descriptor that is closed when it goes out of scope. */
#define AUTO_FD __attribute__((cleanup(fd_close))) int

/* Closes `*fd` unless it is negative, and sets it to -1. errno is kept. */
void fd_close(int *fd);
/* Moves ownership out of a variable: returns its value and leaves -1 behind. */
int fd_take(int *fd);
/* Writes all of `size` bytes to a blocking descriptor. */
int fd_write_all(int fd, const uint8_t *bytes, size_t size);
/* Opens the same file anew, with flags of its own and O_CLOEXEC. Returns the descriptor. */
int fd_reopen(int fd, int flags);
