/* The daemon as the hub. */

#include <libapp/service-manager.h>
#include <signal.h>
#include <sys/socket.h>

#include "amsd/IServiceManager.h"
#include "base/fd.h"
#include "base/util.h"
#include "binder/object.h"
#include "binder/uplink.h"
#include "protocol/slots.h"
#include "tests/integration/binder/rogue.h"
#include "tests/support/proc.h"

/* IServiceManager's third method. */
#define GET_SERVICE 3

static void expect_refusal(Wire *wire, const char *part) {
    AM_AUTO(AmParcel) parcel = NULL;
    const char *reason;

    wire_expect(wire, FRAME_REFUSAL, &parcel, NULL);
    OK(am_parcel_read_string(parcel, &reason));
    cr_assert_not_null(strstr(reason, part), "%s", reason);
    wire_expect_cut(wire);
}

/* A round trip, after which the daemon has handled all that the wire sent. */
static void expect_no_peer(Wire *hub, PeerId id) {
    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = id}, -1);
    cr_assert_eq(wire_expect(hub, FRAME_NO_PEER, NULL, NULL).no_peer.id.nonce, id.nonce);
}

Test(hub, another_version_is_refused_by_name) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Wire) wire = wire_connect(bed);

    wire_send(wire, (FrameHeader){.type = FRAME_HELLO, .hello.version = 99}, -1);
    expect_refusal(wire, "version 99");
}

Test(hub, a_process_that_has_gone_is_no_peer_and_neither_is_oneself) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) hub = wire_to_hub(bed);
    const PeerId id = binder_as_proxy(stage->actor)->owner->id;

    child_wait(stage->child);
    expect_no_peer(hub, id);
    expect_no_peer(hub, hub->self);
}

/* The first request, for a process that lives, would be refused first if both had to last out the daemon's start. */
Test(hub, a_new_daemon_stops_waiting_for_a_process_that_ends_even_if_nobody_reaps_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) hub = wire_to_hub(bed);
    const PeerId living = {.nonce = 1000, .pid = getpid()}, ending = {.nonce = 1001, .pid = stage->pid};

    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = living}, -1);
    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = ending}, -1);
    expect_no_peer(hub, hub->self);
    stage_kill(stage);
    cr_assert_eq(wire_expect(hub, FRAME_NO_PEER, NULL, NULL).no_peer.id.nonce, ending.nonce);
}

Test(hub, an_introduction_waits_for_the_daemon_and_then_for_the_peer_to_return) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Wire) first = wire_to_hub(bed);
    const char *path = testbed_path(bed, "root/amsd.sock");
    AM_AUTO(AmBinder) slot = NULL;
    AM_AUTO(AmBinder) new_slot = NULL;

    cr_assert_eq(uplink_connect(path, NULL), 1);
    cr_assert_eq(uplink_connect(path, NULL), 0);
    OK(uplink_get(0, &slot));
    testbed_kill_daemon(bed);
    cr_assert_eq(am_binder_ping(slot, 0, NULL), -EPIPE);
    cr_assert_eq(uplink_connect(path, NULL), -ECONNREFUSED);

    AM_AUTO(AmBinder) proxy = proxy_forge(&first->self, &(ObjectKey){.id = 100});
    OK(ONEWAY(NULL, proxy, ACT_ECHO, ""));
    testbed_start_daemon(bed);
    cr_assert_eq(uplink_connect(path, NULL), 1);
    OK(uplink_get(0, &new_slot));
    OK(am_binder_ping(new_slot, 0, NULL));
    cr_assert(am_binder_is_alive(proxy) && !am_binder_is_alive(slot));

    AM_AUTO(Wire) again = wire_connect(bed);
    Wire direct = {0};
    wire_send(again, (FrameHeader){.type = FRAME_HELLO, .hello = {first->self.nonce, WIRE_VERSION}}, -1);
    cr_assert_eq(wire_expect(again, FRAME_INTRODUCTION, NULL, &direct.fd).peer.pid, getpid());
    cr_assert_eq(wire_expect(&direct, FRAME_ONEWAY, NULL, NULL).call.code, ACT_ECHO);
}

Test(hub, two_processes_that_ask_for_each_other_at_once_keep_one_channel) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) a = stage_start(bed);
    AM_AUTO(Stage) b = stage_start(bed);

    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGSTOP), 0);
    DO(a->actor, ACT_WATCH, "b", b->actor);
    DO(b->actor, ACT_WATCH, "b", a->actor);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGCONT), 0);

    for (int i = 0; i < 3; i++) {
        cr_assert_eq(who_of(CALL(a->actor, ACT_RELAY, "bi", b->actor, ACT_WHO)).pid, a->pid);
        cr_assert_eq(who_of(CALL(b->actor, ACT_RELAY, "bi", a->actor, ACT_WHO)).pid, b->pid);
    }
    cr_assert_eq(CENSUS(a->actor).stats.peers, 3);
}

static void limit_daemon_fds(Testbed *bed, size_t count) {
    limit_fds(testbed_daemon_pid(bed), count);
}

static size_t count_daemon_fds(Testbed *bed) {
    return count_entries(testbed_format(bed, "/proc/%d/fd", testbed_daemon_pid(bed)));
}

/* A calls B, whom it has never met, while the daemon (0), A (1) or B (2) can open no descriptor. */
static void introduce_without_descriptors(Testbed *bed, int who) {
    AM_AUTO(Stage) a = stage_start(bed);
    AM_AUTO(Stage) b = stage_start(bed);
    const pid_t pids[] = {testbed_daemon_pid(bed), a->pid, b->pid};
    const char *warning = who == 0 ? testbed_format(bed, "process %d to %d waits", a->pid, b->pid)
                                   : testbed_format(bed, "process %d is out of descriptors", pids[who]);
    Tally tally = {0};

    limit_fds(pids[who], 3);
    OK(try_async(a->actor, ACT_RELAY, request_new(a->actor, "bii", b->actor, ACT_ECHO, 7), &tally, NULL));
    AWAIT(strstr(testbed_log(bed), warning));
    limit_fds(pids[who], 200);
    tally_await(&tally, 1);
    cr_assert(tally.result == 0 && tally.value == 7);
}

Test(hub, an_introduction_waits_while_the_daemon_or_either_process_lacks_descriptors) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    for (int who = 0; who < 3; who++)
        introduce_without_descriptors(bed, who);
}

/* What the process sent before its end is in that socket, references and pins included. */
Test(hub, a_process_is_not_called_dead_to_one_that_has_yet_to_take_its_socket) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) hub = wire_to_hub(bed);
    AM_AUTO(Wire) witness = wire_to_hub(bed);
    const PeerId id = binder_as_proxy(stage->actor)->owner->id;

    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = id}, -1);
    wire_expect(hub, FRAME_INTRODUCTION, NULL, NULL);
    child_wait(stage->child);
    expect_no_peer(witness, id);

    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCE, .peer = id}, -1);
    expect_no_peer(hub, hub->self);
    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCED, .introduced = {id, true}}, -1);
    wire_expect(hub, FRAME_INTRODUCTION, NULL, NULL);
    wire_send(hub, (FrameHeader){.type = FRAME_INTRODUCED, .introduced = {id, false}}, -1);
    cr_assert_eq(wire_expect(hub, FRAME_NO_PEER, NULL, NULL).no_peer.id.pid, stage->pid);
}

/* Unlike a Stage, it has met nobody. */
static Child *stranger_start(void) {
    Child *child = child_spawn("tests/integration/binder/stage", ARGS("stranger"));

    cr_assert_str_eq(child_read_line(child), "ready");
    return child;
}

static void stranger_look_up(Wire *hub) {
    AmParcel *request = am_parcel_new();

    OK(am_parcel_write_string(request, ISERVICE_MANAGER_DESCRIPTOR));
    OK(am_parcel_write_string(request, "stranger"));
    hub->key = (ObjectKey){.id = SLOT_SERVICE_MANAGER};
    cr_assert(wire_call(hub, FRAME_CALL, GET_SERVICE, request));
}

Test(hub, only_the_first_to_get_a_reference_of_a_process_is_introduced_unasked) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Child) stranger = stranger_start();
    AM_AUTO(Wire) first = wire_to_hub(bed);
    AM_AUTO(Wire) second = wire_to_hub(bed);
    FrameHeader header;
    Wire direct = {0};

    stranger_look_up(first);
    const PeerId id = wire_expect(first, FRAME_INTRODUCTION, NULL, &direct.fd).peer;
    cr_assert_eq(id.pid, child_pid(stranger));
    cr_assert_eq(wire_expect(first, FRAME_REPLY, NULL, NULL).n_refs, 1);

    /* The socket is no capability. */
    direct.key = (ObjectKey){.id = 100};
    cr_assert(wire_call(&direct, FRAME_CALL, ACT_ECHO, am_parcel_new()));
    cr_assert_eq(wire_expect_result(&direct), -ESTALE);
    fd_close(&direct.fd);

    stranger_look_up(second);
    cr_assert(test_poll(second->fd, am_after(TEST_PATIENCE)));
    cr_assert_eq(recv(second->fd, &header, sizeof(header), 0), sizeof(header));
    cr_assert(header.type == FRAME_REPLY && header.n_refs == 1);
}

/* The offer is then all that keeps the dead one, which comes next among the daemon's peers. */
Test(hub, a_socket_that_is_taken_after_the_others_death_is_let_go) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Wire) asker = wire_to_hub(bed);

    expect_no_peer(asker, asker->self);
    AM_AUTO(Wire) other = wire_to_hub(bed);
    expect_no_peer(other, other->self);
    wire_send(asker, (FrameHeader){.type = FRAME_INTRODUCE, .peer = other->self}, -1);
    wire_expect(asker, FRAME_INTRODUCTION, NULL, NULL);
    wire_send(other, (FrameHeader){.type = FRAME_NO_PEER}, -1);
    wire_expect_cut(other);
    expect_no_peer(asker, asker->self);

    const size_t n_fds = count_daemon_fds(bed);
    wire_send(asker, (FrameHeader){.type = FRAME_INTRODUCED, .introduced.id = other->self}, -1);
    AWAIT(count_daemon_fds(bed) < n_fds);
    expect_no_peer(asker, asker->self);
}

/* Returns once the daemon holds a request for the stage that it cannot meet yet. */
static Wire *crowd_around(Testbed *bed, Stage *stage) {
    const FrameHeader request = {.type = FRAME_INTRODUCE, .peer = binder_as_proxy(stage->actor)->owner->id};
    Wire *last = NULL;

    stage_stop(stage);
    for (int i = 0; i < 600; i++) {
        if (last)
            wire_free(last);
        last = wire_to_hub(bed);
        wire_send(last, request, -1);
        expect_no_peer(last, last->self);
    }
    return last;
}

Test(hub, introductions_to_a_stopped_process_wait_however_many_there_are) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) last = crowd_around(bed, stage);

    cr_assert_lt(count_daemon_fds(bed), 300);
    proc_signal(stage->pid, SIGCONT);
    cr_assert_eq(wire_expect(last, FRAME_INTRODUCTION, NULL, NULL).peer.pid, stage->pid);
}

Test(hub, an_introduction_that_waits_ends_with_the_death_of_the_process) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Wire) last = crowd_around(bed, stage);

    proc_signal(stage->pid, SIGKILL);
    child_wait(stage->child);
    cr_assert_eq(wire_expect(last, FRAME_NO_PEER, NULL, NULL).no_peer.id.pid, stage->pid);
}

Test(hub, a_stopped_process_can_be_looked_up_again_and_again_and_is_still_alive) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) newcomer = stage_start(bed);
    Tally tally = {0};

    OK(am_service_manager_add("busy", stage->actor, NULL, NULL));
    stage_stop(stage);
    for (int i = 0; i < 1000; i++) {
        AM_AUTO(AmBinder) found = NULL;

        OK(am_service_manager_get("busy", &found, NULL));
    }
    DO(newcomer->actor, ACT_KEEP, "b", stage->actor);
    OK(try_async(newcomer->actor, ACT_RELAY, request_new(stage->actor, "bii", stage->actor, ACT_ECHO, 7), &tally,
                 NULL));
    AWAIT(CENSUS(newcomer->actor).stats.peers == 3);
    proc_signal(stage->pid, SIGCONT);
    tally_await(&tally, 1);
    cr_assert(tally.result == 0 && tally.value == 7);
}

Test(hub, connections_that_say_nothing_do_not_keep_others_out) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Wire *silent[200];

    limit_daemon_fds(bed, 100);
    for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
        silent[i] = wire_connect(bed);
    AM_AUTO(Stage) stage = stage_start(bed);
    wire_expect_cut(silent[0]);
    for (size_t i = 0; i < ARRAY_SIZE(silent); i++)
        wire_free(silent[i]);
}

Test(hub, with_no_descriptor_left_it_says_so_and_recovers) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Wire *wires[100];

    limit_daemon_fds(bed, ARRAY_SIZE(wires));
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGSTOP), 0);
    for (size_t i = 0; i < ARRAY_SIZE(wires); i++)
        wires[i] = wire_to_hub(bed);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGCONT), 0);
    expect_refusal(wires[ARRAY_SIZE(wires) - 1], "run out of descriptors");

    AM_AUTO(AmBinder) slot = NULL;
    AM_AUTO_ERROR(error);
    OK(uplink_connect(testbed_path(bed, "root/amsd.sock"), NULL));
    if (uplink_get(0, &slot) >= 0) {
        cr_assert_eq(am_binder_ping(slot, 0, &error), -EPIPE);
        assert_says(&error, "run out of descriptors");
    }

    expect_no_peer(wires[0], wires[0]->self);
    for (size_t i = 1; i < ARRAY_SIZE(wires); i++)
        wire_free(wires[i]);
    wire_free(wires[0]);
    AWAIT(count_daemon_fds(bed) < ARRAY_SIZE(wires) / 2);
    AM_AUTO(Stage) stage = stage_start(bed);
}

Test(hub, another_user_gets_a_quarter_of_the_descriptors_and_no_more) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Wire *wires[26];

    let_strangers_in(bed);
    limit_daemon_fds(bed, 100);
    cr_assert_eq(seteuid(STRANGER_UID), 0);
    for (size_t i = 0; i < ARRAY_SIZE(wires); i++) {
        wires[i] = i < 25 ? wire_to_hub(bed) : wire_connect(bed);
        if (i < 25)
            expect_no_peer(wires[i], wires[i]->self);
    }
    cr_assert_eq(seteuid(0), 0);

    expect_refusal(wires[25], "limit of 25 connections");
    AM_AUTO(Stage) stage = stage_start(bed);
    for (size_t i = 0; i < ARRAY_SIZE(wires); i++)
        wire_free(wires[i]);
}
