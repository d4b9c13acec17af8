/* The hub, in this process, in place of the daemon. */

#include <signal.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/address.h"
#include "binder/hub.h"
#include "tests/integration/binder/cast.h"
#include "tests/support/proc.h"

#define CALLS 1000

typedef struct Seen {
    int calls, disorders, waited, deaths;
    pid_t pid;
    char *package;
    AmBinder *token;
    AmDeathLink *link;
} Seen;

static const char *identify(UNUSED void *userdata, UNUSED int socket, UNUSED const struct ucred *peer,
                            UNUSED Standing *standing) {
    return "org.example.client";
}

static void on_death(void *userdata, UNUSED AmBinder *binder) {
    Seen *seen = userdata;

    seen->deaths++;
    seen->disorders += seen->calls != CALLS;
}

static int on_transact(void *userdata, UNUSED uint32_t code, AmParcel *request, UNUSED AmParcel *reply,
                       UNUSED AmError *error) {
    Seen *seen = userdata;
    int32_t number = -1;

    am_parcel_read_int32(request, &number);
    seen->disorders += number != seen->calls++;
    if (number > 0)
        return 0;

    seen->pid = am_binder_calling_pid();
    text_replace(&seen->package, am_binder_calling_package());
    am_parcel_read_binder(request, &seen->token);
    seen->waited = am_binder_ping(seen->token, 0, NULL);
    return am_binder_link_to_death(seen->token, NULL, on_death, seen, NULL, &seen->link);
}

static const AmBinderClass seen_class = {.size = sizeof(AmBinderClass), .on_transact = on_transact};

static bool has_stopped(pid_t pid) {
    siginfo_t info = {0};

    return waitid(P_PID, (id_t)pid, &info, WSTOPPED | WNOHANG) == 0 && info.si_pid == pid;
}

Test(hosted, the_hub_serves_a_peer_in_order_with_no_threads_and_drains_its_last_words) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *folder = testbed_path(bed, testbed_format(bed, "%0150d", 0));
    const char *long_path = testbed_format(bed, "%s/amsd.sock", folder);
    Seen seen = {0};

    cr_assert_eq(mkdir(folder, 0700), 0);
    OK(hub_start(test_looper(), long_path, identify, NULL, NULL));
    for (uint32_t slot = 0; slot < 2; slot++) {
        AM_AUTO(AmBinder) object = am_binder_new(&seen_class, &seen);

        hub_publish(slot, object);
    }

    Child *chatter =
        testbed_spawn(bed, "tests/integration/binder/chatter", ARGS(long_path, testbed_format(bed, "%d", CALLS)));
    const pid_t pid = child_pid(chatter);
    AWAIT(am_looper_run_once(test_looper(), 0) > 0 && has_stopped(pid));
    cr_assert_eq(seen.calls, CALLS - 20);

    cr_assert(proc_signal(pid, SIGCONT) == 0 && child_wait(chatter)->status == 0);
    hub_drain(pid);
    cr_assert(seen.calls == CALLS && seen.disorders == 0 && seen.deaths == 1);
    cr_assert(seen.pid == pid && hub_owner_pid(seen.token) == pid);
    cr_assert_str_eq(seen.package, "org.example.client");
    cr_assert_eq(seen.waited, -EDEADLK);
    cr_assert_eq(binder_get_stats().threads, 0);

    am_death_link_free(seen.link);
    am_binder_unref(seen.token);
    free(seen.package);
    hub_stop();
    cr_assert_eq(rmdir(folder), 0, "the socket is still there");
}

Test(hosted, the_hub_leaves_a_socket_that_another_has_bound_in_its_place) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *path = testbed_path(bed, "amsd.sock");
    AUTO_FD successor = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

    OK(hub_start(test_looper(), path, identify, NULL, NULL));
    cr_assert_eq(unlink(path), 0);
    OK(address_bind(successor, path));
    hub_stop();
    cr_assert_eq(access(path, F_OK), 0);
}
