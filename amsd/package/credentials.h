#pragma once

/* Users and groups, as the kernel knows them. */

#include <libapp/error.h>
#include <sys/types.h>

typedef struct Credentials {
    uid_t uid;
    gid_t gid;
    size_t n_groups;
    gid_t groups[]; /* the supplementary ones */
} Credentials;

AM_DEFINE_CLEANUP(Credentials, free);

/* Those that the process at the other end of the socket had when it connected. */
int credentials_of_peer(int socket, Credentials **ret);
bool credentials_have_group(const Credentials *credentials, gid_t gid);

/* A group's name, or its number, which needs no entry in the group database. */
int group_parse(const char *text, gid_t *ret, AmError *error);
