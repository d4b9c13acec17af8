/* Generated code between two processes. This one has the old version of versions.IStore, and the peer the new. */

#include <criterion/criterion.h>
#include <libapp/service-manager.h>
#include <stdatomic.h>

#include "aidl/slot.h"
#include "base/util.h"
#include "binder/stats.h"
#include "tests/integration/aidl/mirror.h"
#include "tests/integration/aidl/sample.h"
#include "tests/support/await.h"
#include "tests/support/testbed.h"
#include "versions/IStore.h"

#define N_SEEDS 60

static AmBinder *peer_start(Testbed *bed, const char *name) {
    AmBinder *binder;
    AM_AUTO_ERROR(error);

    cr_assert_str_eq(child_read_line(testbed_spawn(bed, "tests/integration/aidl/peer", NULL)), "ready");
    cr_assert_eq(am_service_manager_get(name, &binder, &error), 0, "%s", am_error_message(&error));
    cr_assert_not(am_binder_is_local(binder));
    return binder;
}

/* AMS_TEST_SEED picks another run of seeds. */
static uint64_t first_seed(void) {
    return strtoull(getenv("AMS_TEST_SEED") ?: "0", NULL, 10);
}

static void assert_call(int r, const AmError *error, uint64_t seed) {
    cr_assert_eq(r, 0, "seed %ju: %s", (uintmax_t)seed, am_error_message(error));
}

static void assert_same(const Everything *a, const Everything *b, uint64_t seed) {
    cr_assert_null(sample_difference(a, b), "seed %ju: %s differs", (uintmax_t)seed, sample_difference(a, b));
}

static Everything *copy_of(const Everything *everything) {
    Everything *copy;

    cr_assert_eq(everything_copy(everything, &copy), 0);
    return copy;
}

Test(aidl_remote, every_type_survives_as_a_field) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) mirror = peer_start(bed, "mirror");

    for (uint64_t seed = first_seed(); seed < first_seed() + N_SEEDS; seed++) {
        AM_AUTO(Everything) a = sample_new(seed);
        AM_AUTO(Everything) other = sample_new(~seed);
        AM_AUTO(Everything) b = NULL;
        AM_AUTO(Everything) c = copy_of(other);
        AM_AUTO(Everything) result = NULL;
        AM_AUTO_ERROR(error);

        cr_assert_not_null(sample_difference(a, other));
        assert_call((seed % 2 ? imirror_deferred : imirror_everything)(mirror, a, &b, &c, &result, &error), &error,
                    seed);
        assert_same(b, a, seed);
        assert_same(c, a, seed);
        assert_same(result, other, seed);
    }
}

static void assert_field(const AmAidlField *field, const void *actual, const void *expected, uint64_t seed) {
    cr_assert(sample_equal(field->type, field->flags, actual, expected), "seed %ju: %s differs", (uintmax_t)seed,
              field->name);
}

Test(aidl_remote, every_type_survives_as_an_argument_in_each_direction) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) mirror = peer_start(bed, "mirror");

    for (uint64_t seed = first_seed(); seed < first_seed() + N_SEEDS; seed++) {
        AM_AUTO(Everything) a = sample_new(seed);
        AM_AUTO(Everything) other = sample_new(~seed);
        AM_AUTO(Everything) b = everything_new();
        AM_AUTO(Everything) c = copy_of(other);
        AM_AUTO(Everything) result = everything_new();
        AM_AUTO_ERROR(error);

#define CHECK_INPUT(name, Type)                                                        \
    assert_call(imirror_##name(mirror, a->name, &result->name, &error), &error, seed); \
    assert_field(MIRROR_FIELD(name), &result->name, &a->name, seed);
#define CHECK_ROTATION(name, ...)                                           \
    assert_call(imirror_##name(mirror, __VA_ARGS__, &error), &error, seed); \
    assert_field(MIRROR_FIELD(name), &b->name, &a->name, seed);             \
    assert_field(MIRROR_FIELD(name), &c->name, &a->name, seed);             \
    assert_field(MIRROR_FIELD(name), &result->name, &other->name, seed);
#define CHECK_COMPOUND(name, input) CHECK_ROTATION(name, a->name, &b->name, &c->name, &result->name)
#define CHECK_FIXED(name, input) CHECK_ROTATION(name, a->name, b->name, c->name, result->name)

        MIRROR_INPUTS(CHECK_INPUT)
        MIRROR_COMPOUNDS(CHECK_COMPOUND)
        MIRROR_FIXED(CHECK_FIXED)
    }
}

static AmByteArray pattern_new(size_t size, size_t period) {
    const AmByteArray pattern = {malloc(size), size};

    cr_assert_not_null(pattern.items);
    for (size_t i = 0; i < size; i++)
        pattern.items[i] = (int8_t)(i % period);
    return pattern;
}

/* The request borrows the first array, and has a copy of the second behind it. */
static void assert_large_arrays_arrive(AmBinder *mirror, size_t size, size_t period) {
    AM_AUTO_CLEAR(AmByteArray) a = pattern_new(size, period);
    AM_AUTO_CLEAR(AmByteArray) other = pattern_new(size, period + 1);
    AM_AUTO_CLEAR(AmByteArray) c = pattern_new(size, period + 1);
    AM_AUTO_CLEAR(AmByteArray) result = {0};

    cr_assert_eq(imirror_bytes(mirror, a, NULL, &c, &result, NULL), 0);
    cr_assert(c.count == size && memcmp(c.items, a.items, size) == 0, "the first of %zu bytes", size);
    cr_assert(result.count == size && memcmp(result.items, other.items, size) == 0, "the second of %zu bytes", size);
}

Test(aidl_remote, large_arrays_arrive_whole_by_the_socket_by_a_lane_and_within_the_process) {
    static const size_t sizes[] = {4 * KIB, 4 * KIB + 1, 64 * KIB + 3, 3 * MIB};
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) remote = peer_start(bed, "mirror");
    AM_AUTO(AmBinder) local = mirror_new();
    size_t period = 7;

    /* The first calls take the socket, as does what no lane has room for. */
    for (size_t round = 0; round < 3; round++)
        for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
            assert_large_arrays_arrive(remote, sizes[i], period += 2);
            assert_large_arrays_arrive(local, sizes[i], period += 2);
        }
    cr_assert_gt(binder_get_stats().lane_calls, 0);
}

Test(aidl_remote, a_large_array_arrives_whole_as_a_field_ahead_of_binders_and_a_custom_parcelable) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) mirror = peer_start(bed, "mirror");

    for (uint64_t seed = 0; seed < 4; seed++) {
        AM_AUTO(Everything) a = sample_new(seed);
        AM_AUTO(Everything) c = sample_new(~seed);
        AM_AUTO_ERROR(error);

        am_byte_array_clear(&a->bytes);
        a->bytes = pattern_new(8 * KIB + 1, 7 + seed);
        assert_call(imirror_everything(mirror, a, NULL, &c, NULL, &error), &error, seed);
        assert_same(c, a, seed);
    }
}

static int count_if_whole(void *self, AmByteArray a, UNUSED AmByteArray *b, UNUSED AmByteArray *c,
                          UNUSED AmByteArray *ret, UNUSED AmError *error) {
    atomic_size_t *n_whole = self;
    AM_AUTO_CLEAR(AmByteArray) expected = pattern_new(8 * KIB, 7 + *n_whole);

    *n_whole += a.count == expected.count && memcmp(a.items, expected.items, a.count) == 0;
    return 0;
}

Test(aidl_remote, a_large_array_arrives_whole_in_a_oneway_call) {
    static atomic_size_t n_whole;
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) mirror = peer_start(bed, "mirror");
    AM_AUTO(AmBinder) counter = imirror_new(&(IMirrorOps){.bytes = count_if_whole}, &n_whole);

    for (size_t i = 0; i < 4; i++) {
        AM_AUTO_CLEAR(AmByteArray) a = pattern_new(8 * KIB, 7 + i);

        cr_assert_eq(imirror_relay(mirror, counter, a, NULL), 0);
    }
    AWAIT(n_whole == 4);
}

Test(aidl_remote, a_request_or_reply_past_the_limit_names_it_and_the_next_call_works) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) mirror = peer_start(bed, "mirror");
    AM_AUTO_CLEAR(AmByteArray) large = {calloc(1, AM_PARCEL_MAX_SIZE), AM_PARCEL_MAX_SIZE};
    AM_AUTO_CLEAR(AmByteArray) c = {0};
    AM_AUTO_ERROR(error);

    cr_assert_eq(imirror_bytes(mirror, large, NULL, &c, NULL, &error), -EMSGSIZE);
    cr_assert_not_null(strstr(am_error_message(&error), "bytes: a is past a limit: 16 MiB"), "%s", error.message);
    /* It comes back twice. */
    large.count /= 2;
    cr_assert_eq(imirror_bytes(mirror, large, NULL, &c, NULL, &error), -EMSGSIZE);
    cr_assert_not_null(strstr(am_error_message(&error), "16 MiB"), "%s", error.message);
    large.count /= 2;
    cr_assert_eq(imirror_bytes(mirror, large, NULL, &c, NULL, &error), 0);
    cr_assert_eq(c.count, large.count);
}

Test(aidl_versions, fields_that_an_old_caller_does_not_send_take_their_defaults) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) store = peer_start(bed, "store");
    AM_AUTO(char) shown = NULL;

    cr_assert_eq(istore_show(store, &(IStoreProfile){"old"}, &shown, NULL), 0);
    cr_assert_str_eq(shown, "name=old age=42 nickname= street= floor=-1 tags=1:new extras=set note=null photo=-1");
}

Test(aidl_versions, an_old_caller_skips_new_fields_and_reads_what_follows_them) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) store = peer_start(bed, "store");
    AM_AUTO_CLEAR(IStoreProfileArray) profiles = {0};
    AM_AUTO_CLEAR(AmInt32Array) numbers = {0};
    AM_AUTO(IStoreProfile) last = NULL;

    cr_assert_eq(istore_list(store, &last, &numbers, &profiles, NULL), 0);
    cr_assert_str_eq(last->name, "last");
    cr_assert(numbers.count == 1 && numbers.items[0] == 7);
    cr_assert_eq(profiles.count, 2);
    cr_assert_str_eq(profiles.items[0]->name, "first");
    cr_assert_str_eq(profiles.items[1]->name, "second");
}

Test(aidl_versions, a_new_enumerator_keeps_its_number_and_a_new_union_field_is_an_error) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) store = peer_start(bed, "store");
    AM_AUTO(IStorePayload) payload = NULL;
    AM_AUTO_ERROR(error);
    IStoreMode mode;

    cr_assert_eq(istore_mode(store, &mode, NULL), 0);
    cr_assert_eq(mode, 2);
    cr_assert_str_eq(istore_mode_to_string(mode), "(unknown)");

    cr_assert_eq(istore_payload(store, true, &payload, &error), -EBADMSG);
    cr_assert_str_eq(error.message,
                     "versions.IStore.payload: result has a field set that this version of the union does not know");
    cr_assert_null(payload);
    cr_assert_eq(istore_payload(store, false, &payload, NULL), 0);
    cr_assert_eq(payload->number, 5);
}

static int old_show(void *self UNUSED, const IStoreProfile *profile, char **ret, AmError *error UNUSED) {
    *ret = strdup(profile->name);
    return 0;
}

Test(aidl_versions, b10_an_old_callee_skips_new_fields_and_refuses_a_new_method_by_name) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) store = peer_start(bed, "store");
    AM_AUTO(AmBinder) old = istore_new(&(IStoreOps){.show = old_show}, NULL);
    AM_AUTO(char) report = NULL;

    cr_assert_eq(istore_probe(store, old, &report, NULL), 0);
    cr_assert_str_eq(report, "new; ENOSYS; versions.IStore.added: versions.IStore has no method with code 6");
}
