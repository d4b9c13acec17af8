#include "amsd/zygote/network.h"

#include <fcntl.h>
#include <sched.h>

#include "base/fd.h"

#define OWN_NAMESPACE "/proc/self/ns/net"

static int empty_namespace = -1;

int network_prepare(void) {
    if (empty_namespace >= 0)
        return 0;

    /* The first setns() shows that there is a way back. */
    AUTO_FD home = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC);
    if (home < 0 || setns(home, CLONE_NEWNET) < 0 || unshare(CLONE_NEWNET) < 0)
        return 0;
    empty_namespace = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC);
    return setns(home, CLONE_NEWNET) < 0 ? -errno : 0;
}

int network_leave(AmError *error) {
    if (empty_namespace >= 0 && setns(empty_namespace, CLONE_NEWNET) < 0)
        return am_error_set_errno(error, errno, "cannot leave the network: %m");
    return 0;
}
