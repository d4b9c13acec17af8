#include "amsd/package/credentials.h"

#include <grp.h>
#include <sys/resource.h>
#include <sys/socket.h>

int credentials_of_peer(int socket, Credentials **ret) {
    struct ucred peer;
    socklen_t size = 0;

    /* Given too little room, the kernel says how much the groups need. */
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}) < 0 ||
        (getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, NULL, &size) < 0 && errno != ERANGE))
        return -errno;

    AM_AUTO(Credentials) credentials = malloc(sizeof(*credentials) + size);
    if (!credentials)
        return -ENOMEM;
    *credentials = (Credentials){.uid = peer.uid, .gid = peer.gid, .n_groups = size / sizeof(gid_t)};
    if (size > 0 && getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, credentials->groups, &size) < 0)
        return -errno;
    *ret = AM_TAKE(credentials);
    return 0;
}

bool credentials_have_group(const Credentials *credentials, gid_t gid) {
    for (size_t i = 0; i < credentials->n_groups; i++)
        if (credentials->groups[i] == gid)
            return true;
    return credentials->gid == gid;
}

/* The kernel answers in one step, where a process that keeps forking could dodge a walk through /proc. */
bool uid_has_process(uid_t uid) {
    errno = 0;
    return getpriority(PRIO_USER, uid) != -1 || errno != ESRCH;
}

int group_parse(const char *text, gid_t *ret, AmError *error) {
    if (*text && !text[strspn(text, "0123456789")]) {
        const unsigned long long number = strtoull(text, NULL, 10);

        if (number >= (gid_t)-1)
            return am_error_set_errno(error, EINVAL, "%s is too large for a group's number", text);
        *ret = (gid_t)number;
        return 0;
    }

    const struct group *entry = getgrnam(text);
    if (!entry)
        return am_error_set_errno(error, EINVAL, "there is no group \"%s\"; create it, or give its number", text);
    *ret = entry->gr_gid;
    return 0;
}
