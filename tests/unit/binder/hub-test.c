/* The hub, in this process, with a forked child as its client. */

#include <criterion/criterion.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"
#include "binder/stats.h"
#include "binder/uplink.h"

#define CALLS 1000

typedef struct Seen {
    int calls, disorders, waited, deaths;
    pid_t pid;
    char *package;
    AmBinder *token;
    AmDeathLink *link;
} Seen;

static const char *identify(UNUSED void *userdata, UNUSED pid_t pid, UNUSED uid_t uid) {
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

/* Alternates between two objects, and between the spool and the socket. Stops itself before the last few calls. */
static int client_run(const char *path) {
    AmBinder *token = am_binder_new(NULL, NULL), *slots[2];

    while (uplink_connect(path, NULL) < 0)
        usleep(1000);
    if (uplink_get(0, &slots[0]) < 0 || uplink_get(1, &slots[1]) < 0)
        return 1;

    for (int i = 0; i < CALLS; i++) {
        AM_AUTO(AmParcel) request = NULL;

        if (i == CALLS - 20 && (am_binder_ping(slots[0], 0, NULL) < 0 || raise(SIGSTOP) != 0))
            return 1;
        if (am_binder_prepare(slots[i % 2], NULL, &request, NULL) < 0 || am_parcel_write_int32(request, i) < 0 ||
            am_parcel_write_binder(request, i % 7 == 0 ? token : NULL) < 0 ||
            am_binder_call_oneway(slots[i % 2], 1, request, NULL) < 0)
            return 1;
    }
    return binder_get_stats().spool_oneways == 0;
}

Test(hub, it_serves_a_peer_in_order_with_no_threads_and_drains_its_last_words, .timeout = 60) {
    char top[] = "/tmp/amsd-hub-XXXXXX";
    Seen seen = {0};
    int status;

    /* The path is too long for a socket address. */
    cr_assert_not_null(mkdtemp(top));
    AM_AUTO(char) folder = text_format("%s/%0150d", top, 0);
    AM_AUTO(char) path = text_format("%s/amsd.sock", folder);
    cr_assert_eq(mkdir(folder, 0700), 0);

    const pid_t client = fork();
    if (client == 0)
        _exit(prctl(PR_SET_PDEATHSIG, SIGKILL) < 0 || client_run(path));

    AM_AUTO(AmLooper) looper = NULL;
    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(hub_start(looper, path, identify, NULL, NULL), 0);
    for (uint32_t slot = 0; slot < 2; slot++) {
        AM_AUTO(AmBinder) object = am_binder_new(&seen_class, &seen);

        hub_publish(slot, object);
    }
    while (waitpid(client, &status, WNOHANG | WUNTRACED) == 0)
        am_looper_run_once(looper, AM_MSEC);
    cr_assert(WIFSTOPPED(status) && seen.calls == CALLS - 20);

    cr_assert(kill(client, SIGCONT) == 0 && waitpid(client, &status, 0) == client && status == 0);
    hub_drain(client);
    cr_assert(seen.calls == CALLS && seen.disorders == 0 && seen.deaths == 1);
    cr_assert(seen.pid == client && hub_owner_pid(seen.token) == client);
    cr_assert_str_eq(seen.package, "org.example.client");
    cr_assert_eq(seen.waited, -EDEADLK);
    cr_assert_eq(binder_get_stats().threads, 0);

    am_death_link_free(seen.link);
    am_binder_unref(seen.token);
    free(seen.package);
    hub_stop();
    cr_assert(rmdir(folder) == 0 && rmdir(top) == 0, "the socket is still there");
}
