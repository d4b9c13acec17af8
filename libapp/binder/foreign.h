#pragma once

/* Descriptors that have come from a peer, and their copies. Each is known by its number, counts against the user that
 * sent it, and is closed as disposal.h says. Whatever in libapp may hold one copies and closes it with these functions,
 * which treat any other descriptor as usual. They take the lock. */

#include <libapp/macros.h>
#include <sys/types.h>

typedef struct Account Account;

typedef enum Tenure {
    TENURE_KEPT, /* foreign_close() is certain to follow */
    TENURE_LENT, /* the program may close it by itself, so it is not counted */
} Tenure;

/* For one that has just arrived, or that turns out to be another user's. */
void foreign_adopt(int fd, Account *account);
/* From here on it is like any other descriptor. */
void foreign_disown(int fd);
/* False if it has come from no peer. */
bool foreign_get_user(int fd, uid_t *ret);

/* Returns the copy. */
int foreign_dup(int fd, Tenure tenure);
/* As fd_close(). */
void foreign_close(int *fd);
