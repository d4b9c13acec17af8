#include <unistd.h>

#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "app/daemon-link.h"
#include "base/util.h"

#define WAIT_RETRY (10 * AM_MSEC)
/* Even the last attempt, or the only one, gives a daemon that is there the time to answer. */
#define WAIT_SHORTEST_ATTEMPT (250 * AM_MSEC)

static int ping_daemon(uint64_t deadline, AmError *error) {
    AM_AUTO(AmBinder) manager = NULL;

    am_binder_set_deadline(MAX(deadline, am_after(WAIT_SHORTEST_ATTEMPT)));
    const int r = daemon_link_get(SLOT_PROCESS_CONTROL, &manager, error);
    return r < 0 ? r : am_binder_ping(manager, 0, error);
}

static int run_wait(Command *command, AmError *error) {
    const char *timeout = command_value(command, "--timeout") ?: "10";
    uint64_t patience = 10 * AM_SEC;

    int r = command_get_seconds(command, "--timeout", &patience, error);
    if (r < 0)
        return r;

    const uint64_t deadline = am_after(patience);
    while ((r = ping_daemon(deadline, error)) == -ENOTCONN || r == -EPIPE || r == -ETIMEDOUT) {
        if (am_now() >= deadline)
            return am_error_prefix(error, r, "no answer within %s s", timeout);
        am_error_clear(error);
        usleep(WAIT_RETRY);
    }
    return r >= 0 && command->json ? fields_print(FIELDS(FIELD_BOOL("ready", true)), error) : r;
}

const Verb verb_wait = {
    .name = "wait",
    .synopsis = "[--timeout SECONDS]",
    .summary = "Wait until amsd answers",
    .examples = "wait --timeout 2.5",
    .options = (const Option[]){{"--timeout", {"SECONDS"}, .help = "fail after this long; 10 by default"}, {0}},
    .run = run_wait,
};
