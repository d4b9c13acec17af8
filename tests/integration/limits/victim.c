#include "tests/integration/limits/victim.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/shm.h"
#include "binder/uplink.h"
#include "protocol/slots.h"
#include "tests/support/proc.h"

static Wire *connect_greeting(const Victim *victim) {
    if (victim->kind == VICTIM_APP)
        return wire_to(victim->bed, victim->binder);

    Wire *wire = wire_to_hub(victim->bed);
    wire->key.id = SLOT_SERVICE_MANAGER;
    return wire;
}

Victim *victim_start(VictimKind kind, const char *configuration) {
    Victim *victim = calloc(1, sizeof(*victim));
    Testbed *bed = testbed_start(configuration);

    cr_assert_not_null(victim);
    *victim = (Victim){.bed = bed, .kind = kind, .pid = testbed_daemon_pid(bed)};
    let_strangers_in(bed);
    testbed_install(bed, "examples/" ECHO_PACKAGE);
    am_binder_set_deadline(am_after(2 * TEST_PATIENCE));
    if (kind == VICTIM_APP) {
        OK(am_connect(ECHO_SERVICE, &victim->connection, &victim->binder, NULL));
        victim->pid = testbed_pid_of(bed, ECHO_PACKAGE);
    } else {
        OK(uplink_connect(testbed_path(bed, "root/amsd.sock"), NULL));
        OK(uplink_get(SLOT_SERVICE_MANAGER, &victim->binder));
    }
    victim->witness = connect_greeting(victim);
    victim_assert_serves(victim);
    return victim;
}

void victim_free(Victim *victim) {
    wire_free(victim->witness);
    am_binder_unref(victim->binder);
    am_connection_free(victim->connection);
    testbed_free(victim->bed);
    free(victim);
}

static Wire *wire_as_stranger(const Victim *victim, Wire *(*connect)(const Victim *victim)) {
    const bool root = geteuid() == 0;

    cr_assert(!root || seteuid(STRANGER_UID) == 0);
    Wire *wire = connect(victim);
    cr_assert(!root || seteuid(0) == 0);
    return wire;
}

static Wire *connect_silently(const Victim *victim) {
    return wire_connect(victim->bed);
}

Wire *victim_wire(const Victim *victim) {
    const Victim daemon = {.pid = testbed_daemon_pid(victim->bed)};
    const size_t before = victim_count_fds(&daemon);
    Wire *wire = wire_as_stranger(victim, connect_greeting);

    cr_assert_eq(wire_ping(wire), 0);
    /* Or amsd's copy of the app's end may be the last, and get stuck in the app's place. */
    if (victim->kind == VICTIM_APP)
        AWAIT(victim_count_fds(&daemon) <= before && victim_count_closers(&daemon) == 0);
    return wire;
}

Wire *victim_visit(const Victim *victim) {
    return wire_as_stranger(victim, connect_silently);
}

void wire_send_ping(Wire *wire, const int *fds, size_t n_fds, size_t n_attached) {
    static const int32_t words[64];
    WireRef refs[ARRAY_SIZE(words)];
    const FrameHeader header = {
        .type = FRAME_CALL,
        .n_fds = (uint16_t)n_attached,
        .n_refs = (uint32_t)n_attached,
        .size = (uint32_t)((n_attached + 1) * sizeof(*words)),
        .call = {.key = wire->key, .code = WIRE_CODE_PING},
    };

    cr_assert_lt(n_attached, ARRAY_SIZE(words));
    for (uint32_t i = 0; i < n_attached; i++)
        refs[i] = (WireRef){.kind = REF_FD, .offset = (i + 1) * sizeof(*words)};
    cr_assert(wire_try_send(wire, (Frame){header, refs, (const uint8_t *)words, fds}, n_fds));
}

int wire_ping(Wire *wire) {
    wire_send_ping(wire, NULL, 0, 0);
    return wire_expect_result(wire);
}

void victim_assert_serves(const Victim *victim) {
    AUTO_FD memory = shm_create("witness", 0);

    wire_send_ping(victim->witness, &memory, 1, 1);
    cr_assert_eq(wire_expect_result(victim->witness), 0);
}

/* Of its threads, those whose line in `stat` has `part`, or with `wanted` false lacks it. */
static size_t victim_count_threads(const Victim *victim, const char *part, bool wanted) {
    AM_AUTO(char) pattern = text_format("/proc/%d/task/*/stat", victim->pid);
    size_t count = 0;
    glob_t found;

    cr_assert_eq(glob(pattern, 0, NULL, &found), 0, "the victim has died");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        AUTO_FD fd = open(found.gl_pathv[i], O_RDONLY | O_CLOEXEC);
        char line[128] = "";

        if (fd >= 0 && read(fd, line, sizeof(line) - 1) > 0)
            count += (strstr(line, part) != NULL) == wanted;
    }
    globfree(&found);
    return count;
}

void victim_stop(const Victim *victim) {
    cr_assert_eq(proc_signal(victim->pid, SIGSTOP), 0);
    AWAIT(victim_count_threads(victim, ") T ", false) == 0);
}

void victim_continue(const Victim *victim) {
    cr_assert_eq(proc_signal(victim->pid, SIGCONT), 0);
}

size_t victim_count_fds(const Victim *victim) {
    AM_AUTO(char) path = text_format("/proc/%d/fd", victim->pid);

    return count_entries(path) - 2;
}

size_t victim_count_closers(const Victim *victim) {
    return victim_count_threads(victim, "(binder-close)", true);
}
