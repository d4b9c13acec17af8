#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "base/fd.h"
#include "base/util.h"
#include "binder/blob.h"
#include "binder/wire.h"
#include "tests/integration/binder/cast.h"

static void assert_echoes(AmBinder *actor, size_t size) {
    AM_AUTO(uint8_t) sent = malloc(size + 1);
    AmParcel *request = request_new(actor, "");
    const uint8_t *received;
    size_t received_size;

    for (size_t i = 0; i < size; i++)
        sent[i] = (uint8_t)(i % 251 + size);
    OK(am_parcel_write_bytes(request, sent, size));
    AM_AUTO(AmParcel) reply = call_ok(actor, ACT_ECHO, request);
    OK(am_parcel_read_bytes(reply, &received, &received_size));
    cr_assert(received_size == size && memcmp(received, sent, size) == 0, "%zu bytes came back changed", size);
}

/* The most bytes that fit into a request of `total` bytes. */
static size_t room_in(AmBinder *actor, size_t total) {
    AM_AUTO(AmParcel) empty = request_new(actor, "z", 0);

    return total - am_parcel_size(empty);
}

Test(call, b2_the_caller_is_known_and_can_be_cleared_and_restored) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    for (int i = 0; i < 4; i++) {
        const Who who = who_of(CALL(stage->actor, ACT_WHO, ""));

        cr_assert(who.pid == getpid() && who.uid == geteuid());
        cr_assert(who.cleared_pid == stage->pid && who.restored_pid == getpid());
        cr_assert_eq(who.deadline, AM_FOREVER);
    }
    cr_assert(am_binder_calling_pid() == getpid() && am_binder_calling_uid() == geteuid());
    cr_assert_null(am_binder_calling_package());
}

Test(call, b2_the_uid_is_the_kernels) {
    if (geteuid() != 0)
        cr_skip_test("needs root");

    AM_AUTO(Testbed) bed = testbed_start(NULL);
    let_strangers_in(bed);
    AM_AUTO(Stage) stranger = stage_start_as(STRANGER_UID);
    AM_AUTO(AmBinder) mine = actor_new();

    cr_assert_eq(who_of(CALL(stranger->actor, ACT_RELAY, "bi", mine, ACT_WHO)).uid, STRANGER_UID);
    cr_assert_eq(who_of(CALL(stranger->actor, ACT_WHO, "")).uid, 0);
}

Test(call, b2_the_caller_is_restored_after_a_nested_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) b = stage_start(bed);
    AM_AUTO(Stage) c = stage_start(bed);
    int32_t c_saw, b_saw;

    /* B serves C's call in the middle of serving ours. */
    AM_AUTO(AmParcel) reply = CALL(b->actor, ACT_RELAY, "bibi", c->actor, ACT_RELAY, b->actor, ACT_ECHO);
    OK(am_parcel_read_int32(reply, &c_saw));
    OK(am_parcel_read_int32(reply, &b_saw));
    cr_assert(c_saw == b->pid && b_saw == getpid());
}

Test(call, b4_a_nested_call_runs_on_the_waiting_thread) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) b = stage_start(bed);
    AM_AUTO(Stage) c = stage_start(bed);
    AM_AUTO(AmBinder) a = actor_new();

    /* The later rounds come back through lanes. */
    for (int i = 0; i < 5; i++) {
        Who who = who_of(CALL(b->actor, ACT_RELAY, "bi", a, ACT_WHO));
        cr_assert(who.thread == gettid() && who.pid == b->pid);
        who = who_of(CALL(b->actor, ACT_RELAY, "bibi", c->actor, ACT_RELAY, a, ACT_WHO));
        cr_assert(who.thread == gettid() && who.pid == c->pid);
    }
    cr_assert_gt(CENSUS(c->actor).stats.lane_calls, 0);
}

static int call_back(void *userdata, UNUSED uint32_t code, UNUSED AmParcel *request, UNUSED AmParcel *reply,
                     UNUSED AmError *error) {
    Tally *tally = userdata;

    tally->value = am_binder_calling_pid();
    tally_death(tally, NULL);
    return 0;
}

static const AmBinderClass callback_class = {.size = sizeof(AmBinderClass), .on_transact = call_back};

Test(call, b4_a_oneway_call_never_nests_and_b2_carries_the_pid) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    static Tally tally;
    AM_AUTO(AmBinder) callback = am_binder_new(&callback_class, &tally);

    DO(stage->actor, ACT_RELAY_ONEWAY, "bi", callback, 1);
    AWAIT(tally.calls == 1);
    cr_assert(tally.thread != gettid() && tally.value == stage->pid);
}

Test(call, b4_a_looper_serves_a_nested_call_only_on_its_own_thread) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) pooled = binder_of(CALL(stage->actor, ACT_MAKE, "i", false));
    AM_AUTO(AmBinder) looped = binder_of(CALL(stage->actor, ACT_MAKE, "i", true));
    AM_AUTO(AmBinder) mine = actor_new();

    cr_assert_eq(who_of(CALL(looped, ACT_RELAY, "bibi", mine, ACT_RELAY, looped, ACT_WHO)).thread, stage->pid);
    cr_assert_eq(who_of(CALL(pooled, ACT_RELAY, "bibi", mine, ACT_RELAY, looped, ACT_WHO)).thread, stage->pid);
}

Test(call, b4_a_call_from_an_inline_oneway_call_still_nests) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    static Tally tally;
    AM_AUTO(AmBinder) callback = am_binder_new(&callback_class, &tally);

    DO(stage->actor, ACT_RELAY_ONEWAY, "bibi", stage->actor, ACT_RELAY, callback, 1);
    cr_assert(tally.calls == 1 && tally.thread == gettid());
}

Test(call, calls_nest_256_deep_on_a_thread_and_no_deeper) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(AmBinder) mine = actor_new();
    AM_AUTO_ERROR(error);

    DO(stage->actor, ACT_RECURSE, "bi", mine, 511);
    cr_assert_eq(TRY(&error, stage->actor, ACT_RECURSE, "bi", mine, 512), -ELOOP);
    assert_says(&error, "256");
}

Test(call, b8_b9_an_exception_crosses_with_its_code_and_replaces_the_reply) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    for (int code = -1; code >= -9; code--) {
        AM_AUTO(AmParcel) request = request_new(stage->actor, "iis", code, 77, "100% \"wrong\"");
        AmParcel *reply = NULL;
        AM_AUTO_ERROR(error);

        const int r = am_binder_call(stage->actor, ACT_FAIL, request, &reply, &error);
        cr_assert(r == am_error_set(NULL, code, "any") && r == error.result && !reply);
        cr_assert_eq(error.exception, code);
        cr_assert_eq(error.service_code, code == AM_EX_SERVICE_SPECIFIC ? 77 : 0);
        cr_assert_str_eq(error.message, "100% \"wrong\"");
    }
}

Test(call, any_other_failure_crosses_but_never_as_one_of_the_transports) {
    static const int reserved[] = {EPIPE, ESTALE, EMSGSIZE, ENOBUFS, ETIMEDOUT, ENOSYS};
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO_ERROR(error);

    cr_assert_eq(TRY(&error, stage->actor, ACT_FAIL, "iis", 0, ENOENT, NULL), -ENOENT);
    cr_assert_str_eq(error.message, strerror(ENOENT));
    for (size_t i = 0; i < ARRAY_SIZE(reserved); i++) {
        cr_assert_eq(TRY(&error, stage->actor, ACT_FAIL, "iis", 0, reserved[i], "its own"), -EREMOTEIO);
        cr_assert_str_eq(error.message, "its own");
    }
    cr_assert(am_binder_is_alive(stage->actor));
}

Test(call, b10_an_unknown_code_and_a_wrong_interface_are_refused) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmParcel *foreign;
    AM_AUTO_ERROR(error);

    cr_assert_eq(TRY(&error, stage->actor, ACT_UNKNOWN, ""), -ENOSYS);
    assert_says(&error, ACTOR_DESCRIPTOR);
    cr_assert_eq(TRY(NULL, stage->actor, AM_LAST_CALL_CODE, ""), -ENOSYS);
    cr_assert_eq(TRY(NULL, stage->actor, AM_LAST_CALL_CODE + 1, ""), -EINVAL);
    cr_assert_eq(TRY(NULL, stage->actor, 0, ""), -EINVAL);

    OK(am_binder_prepare(stage->actor, "amsd.test.IOther", &foreign, NULL));
    cr_assert_eq(try_call(stage->actor, ACT_ECHO, foreign, &error), -EPERM);
    cr_assert_eq(error.exception, AM_EX_SECURITY);
    assert_says(&error, "amsd.test.IOther");
}

Test(call, an_object_describes_itself) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(char) descriptor = NULL;
    AM_AUTO(char) description = NULL;

    OK(am_binder_describe(stage->actor, &descriptor, &description, NULL));
    cr_assert_str_eq(descriptor, ACTOR_DESCRIPTOR);
    cr_assert_str_eq(description, actor_class.description);
}

Test(call, every_size_arrives_whole_by_either_way) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    const size_t first = WIRE_FIRST_PACKET_MAX - sizeof(FrameHeader);
    const size_t edges[] = {64, first, first + WIRE_PACKET_MAX, LANE_CAPACITY};

    for (size_t i = 0; i < ARRAY_SIZE(edges); i++) {
        for (size_t total = edges[i] - 4; total <= edges[i] + 4; total += 4) {
            const size_t size = room_in(stage->actor, total);
            Tally tally = {0};

            assert_echoes(stage->actor, size);
            OK(try_async(stage->actor, ACT_ECHO, request_new(stage->actor, "z", (int)size), &tally, NULL));
            tally_await(&tally, 1);
            cr_assert(tally.result == 0 && tally.value == (int)size);
        }
    }
}

Test(call, b7_a_parcel_may_have_16_mib_and_no_more) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    const int most = AM_PARCEL_MAX_SIZE - 4;
    AM_AUTO_ERROR(error);

    assert_echoes(stage->actor, room_in(stage->actor, AM_PARCEL_MAX_SIZE));
    warm_up(stage->actor);
    DO(stage->actor, ACT_FILL, "i", most - 4);
    DO(stage->actor, ACT_FILL, "i", most);
    cr_assert_eq(TRY(&error, stage->actor, ACT_FILL, "i", most + 1), -EMSGSIZE);
    assert_says(&error, "16 MiB");
    cr_assert_eq(am_binder_ping(stage->actor, most + 1, &error), -EMSGSIZE);
    assert_says(&error, "16 MiB");
    OK(am_binder_ping(stage->actor, 1, NULL));
}

Test(call, repeated_calls_go_through_shared_memory_and_a_large_lane_is_given_back) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);

    cr_assert_eq(binder_get_stats().lanes, 0, "one call made a lane");
    warm_up(stage->actor);
    const BinderStats before = binder_get_stats();
    for (int i = 0; i < 100; i++)
        assert_echoes(stage->actor, 64);
    cr_assert_eq(binder_get_stats().lane_calls, before.lane_calls + 100);
    cr_assert_eq(binder_get_stats().lanes, 1);

    assert_echoes(stage->actor, 1 << 20);
    AWAIT(binder_get_stats().lanes == 0);
    warm_up(stage->actor);
}

Test(call, b11_a_descriptor_arrives_as_a_new_one_for_the_same_file) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmParcel *request = request_new(stage->actor, "");
    AUTO_FD returned = -1;
    int ends[2];
    char byte;

    cr_assert_eq(pipe(ends), 0);
    OK(am_parcel_write_fd(request, ends[1]));
    close(ends[1]);
    AmParcel *reply = call_ok(stage->actor, ACT_ECHO, request);
    OK(am_parcel_read_fd(reply, &returned));
    am_parcel_free(reply);

    cr_assert_eq(fcntl(returned, F_GETFD), FD_CLOEXEC);
    cr_assert(write(returned, "x", 1) == 1 && read(ends[0], &byte, 1) == 1 && byte == 'x');
    fd_close(&returned);
    cr_assert(test_poll(ends[0], am_after(TEST_PATIENCE)), "a copy is still open");
}

static AmParcel *request_with_fds(AmBinder *actor, AmBinder *binder, int count) {
    AmParcel *request = request_new(actor, "b", binder);

    while (count-- > 0)
        OK(am_parcel_write_fd(request, STDERR_FILENO));
    return request;
}

Test(call, a_parcel_carries_253_descriptors_beside_a_third_partys_object) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AM_AUTO(Stage) third = stage_start(bed);
    AM_AUTO(AmParcel) reply = call_ok(stage->actor, ACT_ECHO, request_with_fds(stage->actor, third->actor, 253));
    AM_AUTO(AmBinder) returned = NULL;

    OK(am_parcel_read_binder(reply, &returned));
    cr_assert_eq(returned, third->actor);
    for (int i = 0; i < 253; i++) {
        AUTO_FD fd = -1;

        OK(am_parcel_read_fd(reply, &fd));
        cr_assert_geq(fd, 0);
    }
}

Test(call, a_receiver_with_no_room_for_descriptors_fails_only_that_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmBinder *mine = actor_new();
    AM_AUTO_ERROR(error);

    cr_assert_eq(prlimit(stage->pid, RLIMIT_NOFILE, &(struct rlimit){64, 64}, NULL), 0);
    cr_assert_eq(try_call(stage->actor, ACT_ECHO, request_with_fds(stage->actor, mine, 100), &error), -EMFILE);
    assert_says(&error, "descriptors");
    am_binder_unref(mine);
    AWAIT(actor_census().actors == 0);
    OK(try_call(stage->actor, ACT_ECHO, request_with_fds(stage->actor, NULL, 5), NULL));
}

Test(call, a_blob_crosses_with_no_copy) {
    const size_t size = 2 * AM_PARCEL_MAX_SIZE;
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Stage) stage = stage_start(bed);
    AmParcel *request = request_new(stage->actor, "");
    AM_AUTO(AmBlob) sent = NULL;
    AM_AUTO(AmBlob) returned = NULL;
    struct stat first, second;
    uint8_t *bytes;

    OK(am_blob_new(size, &sent, &bytes));
    bytes[size - 1] = 7;
    OK(am_blob_seal(sent));
    OK(am_parcel_write_blob(request, sent));
    AM_AUTO(AmParcel) reply = call_ok(stage->actor, ACT_ECHO, request);
    OK(am_parcel_read_blob(reply, &returned));

    cr_assert(am_blob_size(returned) == size && am_blob_bytes(returned)[size - 1] == 7);
    cr_assert(fstat(blob_get_fd(sent), &first) == 0 && fstat(blob_get_fd(returned), &second) == 0);
    cr_assert_eq(first.st_ino, second.st_ino);
}
