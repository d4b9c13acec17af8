#include "amsd/package/credentials.h"

#include <grp.h>
#include <libapp/log.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef SYS_setgroups32
#define SYS_setgroups32 SYS_setgroups
#endif

int group_list_set(GroupList *list, gid_t gid, bool present) {
    gid_t *place = list->gids, *end = place + list->count;

    while (place < end && *place < gid)
        place++;
    if (present == (place < end && *place == gid))
        return 0;
    if (!present) {
        memmove(place, place + 1, (size_t)(end - place - 1) * sizeof(gid));
        list->count--;
        return 1;
    }
    if (list->count == GROUP_LIST_MAX)
        return -E2BIG;
    memmove(place + 1, place, (size_t)(end - place) * sizeof(gid));
    *place = gid;
    list->count++;
    return 1;
}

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

Credentials *credentials_copy(const Credentials *credentials) {
    const size_t size = sizeof(*credentials) + credentials->n_groups * sizeof(gid_t);
    Credentials *copy = malloc(size);

    return copy ? memcpy(copy, credentials, size) : NULL;
}

bool credentials_have_group(const Credentials *credentials, gid_t gid) {
    for (size_t i = 0; i < credentials->n_groups; i++)
        if (credentials->groups[i] == gid)
            return true;
    return credentials->gid == gid;
}

/* libc's setgroups() would change every thread. The other two report no failure, but return what was there before. */
static int thread_switch(const Credentials *credentials) {
    if (syscall(SYS_setgroups32, credentials->n_groups, credentials->groups) < 0)
        return -errno;
    setfsgid(credentials->gid);
    setfsuid(credentials->uid);
    return (gid_t)setfsgid((gid_t)-1) == credentials->gid && (uid_t)setfsuid((uid_t)-1) == credentials->uid ? 0
                                                                                                            : -EPERM;
}

int credentials_assume(const Credentials *credentials, Credentials **own) {
    if (!credentials)
        return 0;

    const int count = getgroups(0, NULL);
    AM_AUTO(Credentials) saved = count < 0 ? NULL : malloc(sizeof(*saved) + (size_t)count * sizeof(gid_t));
    if (!saved)
        return -ENOMEM;
    *saved = (Credentials){.uid = geteuid(), .gid = getegid(), .n_groups = (size_t)count};
    if (getgroups(count, saved->groups) < 0)
        return -errno;
    *own = AM_TAKE(saved);
    return thread_switch(credentials);
}

void credentials_resume(Credentials **own) {
    if (!*own)
        return;

    const int r = thread_switch(*own);
    if (r < 0)
        am_log(AM_LOG_ERROR, "cannot take back amsd's own rights to files: %s", strerror(-r));
    /* The kernel turns core dumps off at each switch. */
    (void)prctl(PR_SET_DUMPABLE, 1, 0, 0, 0);
    free(AM_TAKE(*own));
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
