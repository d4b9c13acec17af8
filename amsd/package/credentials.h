#pragma once

/* Users and groups, as the kernel knows them. */

#include <libapp/error.h>
#include <sys/types.h>

#define GROUP_LIST_MAX 32

/* The supplementary groups of a package. */
typedef struct GroupList {
    uint32_t count;
    gid_t gids[GROUP_LIST_MAX];
} GroupList;

/* Keeps the list in ascending order. 1 if that changes it, and -E2BIG if it is full. */
int group_list_set(GroupList *list, gid_t gid, bool present);

typedef struct Credentials {
    uid_t uid;
    gid_t gid;
    size_t n_groups;
    gid_t groups[]; /* the supplementary ones */
} Credentials;

AM_DEFINE_CLEANUP(Credentials, free);

/* Those that the process at the other end of the socket had when it connected. */
int credentials_of_peer(int socket, Credentials **ret);
/* NULL when out of memory. */
Credentials *credentials_copy(const Credentials *credentials);
bool credentials_have_group(const Credentials *credentials, gid_t gid);

/* Evaluates `expression`, which gives a negative errno on failure, while the kernel judges this thread's access to
 * files as that user's. With NULL nothing changes; anything else takes root. */
#define AS_USER(credentials, expression)                                       \
    ({                                                                         \
        __attribute__((cleanup(credentials_resume))) Credentials *own_ = NULL; \
        credentials_assume(credentials, &own_) ?: (expression);                \
    })

/* For AS_USER. */
int credentials_assume(const Credentials *credentials, Credentials **own);
void credentials_resume(Credentials **own);

/* Whether any process that amsd can see has it as its real uid, if only as a zombie. Not for 0. */
bool uid_has_process(uid_t uid);

/* A group's name, or its number, which needs no entry in the group database. */
int group_parse(const char *text, gid_t *ret, AmError *error);
