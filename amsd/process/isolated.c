/* An isolated process can make no file, no other process and no object of the kernel's that outlasts it. So its uid is
 * free as soon as it is gone, and nothing but the processes has to be stored. */

#include "amsd/process/isolated.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include "amsd/package/credentials.h"

bool isolated_owns_uid(const Context *context, uid_t uid) {
    return uid >= context->config.first_isolated_uid && uid <= context->config.last_isolated_uid && geteuid() == 0 &&
           !registry_owns_uid(context->registry, uid) && !getpwuid(uid);
}

/* The kernel knows nothing of a process that has yet to be forked. */
static bool uid_is_promised(const ProcessManager *manager, uid_t uid) {
    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->uid == uid)
            return true;
    return false;
}

/* The search starts at the sequence, so that a uid rests for as long as it can. */
int isolated_choose_uid(const ProcessManager *manager, int64_t sequence, uid_t *ret, AmError *error) {
    const Config *config = &manager->context->config;
    const uint64_t count = (uint64_t)config->last_isolated_uid - config->first_isolated_uid + 1;

    if (geteuid() != 0) {
        *ret = geteuid();
        return 0;
    }
    for (uint64_t tried = 0; tried < count; tried++) {
        const uid_t uid = config->first_isolated_uid + (uid_t)(((uint64_t)sequence + tried) % count);

        if (!uid_has_process(uid) && !uid_is_promised(manager, uid) && isolated_owns_uid(manager->context, uid) &&
            !getgrgid(uid)) {
            *ret = uid;
            return 0;
        }
    }
    return am_error_set_errno(
        error, EUSERS,
        "every uid for isolated processes, from %u to %u, is taken; widen the range under [users] "
        "in amsd.conf",
        config->first_isolated_uid, config->last_isolated_uid);
}
