/* Generated proxies and stubs, on local objects. */

#include <criterion/criterion.h>

#include "aidltest/IAwkward.h"
#include "base/util.h"
#include "tests/integration/aidl/mirror.h"

typedef struct Answer {
    char *text;
    AmError error;
    int n_destroyed;
} Answer;

static int keep_reply(void *self, const char *a UNUSED, char **ret UNUSED, AmError *error UNUSED) {
    *(AmReply **)self = am_binder_defer_reply();
    return 0;
}

static int return_nothing(void *self UNUSED, const char *a UNUSED, char **ret UNUSED, AmError *error UNUSED) {
    return 0;
}

static int fail_late(void *self UNUSED, const Point *a, Point **b, Point **c, Point **ret, AmError *error) {
    (*c)->x = 99;
    return point_copy(a, b) ?: point_copy(a, ret) ?: am_error_set_service_specific(error, 7, "too late");
}

static void on_answer(void *userdata, const char *result, const AmError *error) {
    Answer *answer = userdata;

    answer->text = result ? strdup(result) : NULL;
    am_error_copy(&answer->error, error);
}

static void on_destroy(void *userdata) {
    ((Answer *)userdata)->n_destroyed++;
    am_looper_quit(am_looper_current(), NULL);
}

static void assert_null_pointer(int r, const AmError *error, const char *message) {
    cr_assert(r == -EFAULT && error->exception == AM_EX_NULL_POINTER, "%d", r);
    cr_assert_str_eq(error->message, message);
}

Test(aidl_call, a_null_argument_is_refused_by_the_proxy_with_its_path) {
    AM_AUTO(AmBinder) mirror = mirror_new();
    PointArray points = {(Point *[]){&(Point){.label = "set"}, &(Point){.label = NULL}}, 2}, none = {0};
    AM_AUTO_ERROR(error);

    assert_null_pointer(imirror_string(mirror, NULL, NULL, &error), &error,
                        "aidltest.IMirror.string: a is null, but is not @nullable");
    assert_null_pointer(imirror_points(mirror, points, NULL, &none, NULL, &error), &error,
                        "aidltest.IMirror.points: a[1].label is null, but is not @nullable");
    assert_null_pointer(imirror_points(mirror, none, NULL, NULL, NULL, &error), &error,
                        "aidltest.IMirror.points: c is null, but is not @nullable");
    assert_null_pointer(imirror_an_int(NULL, 1, NULL, &error), &error, "aidltest.IMirror.anInt: the binder is null");
}

Test(aidl_call, a_null_or_missing_argument_is_refused_by_the_stub_before_the_handler) {
    AM_AUTO(AmBinder) mirror = mirror_new();
    AM_AUTO(AmParcel) request = NULL;
    AM_AUTO_ERROR(error);
    const uint32_t string_code = 8;

    cr_assert_eq(am_binder_prepare(mirror, IMIRROR_DESCRIPTOR, &request, NULL), 0);
    cr_assert_eq(am_binder_call(mirror, string_code, request, NULL, &error), -EBADMSG);
    cr_assert_eq(error.exception, AM_EX_BAD_PARCELABLE);
    cr_assert_eq(am_parcel_write_string(request, NULL), 0);
    assert_null_pointer(am_binder_call(mirror, string_code, request, NULL, &error), &error,
                        "aidltest.IMirror.string: a is null, but is not @nullable");
}

Test(aidl_call, a_handler_that_sets_no_result_gives_an_error_and_an_unset_one_is_unknown) {
    AM_AUTO(AmBinder) binder = imirror_new(&(IMirrorOps){.string = return_nothing}, NULL);
    AM_AUTO_ERROR(error);

    assert_null_pointer(imirror_string(binder, "a", NULL, &error), &error,
                        "aidltest.IMirror.string: result is null, but is not @nullable");
    cr_assert_eq(imirror_an_int(binder, 1, NULL, &error), -ENOSYS);
    cr_assert_not_null(strstr(error.message, "IMirror.anInt"));
    cr_assert_eq(iawkward_send(binder, &error), -EPERM);
}

Test(aidl_call, b9_a_failure_leaves_every_output_as_it_was) {
    AM_AUTO(AmBinder) binder = imirror_new(&(IMirrorOps){.point = fail_late}, NULL);
    Point point = {1, 2, "mine"}, *b = &point, *c = &point, *result = &point;
    AM_AUTO_ERROR(error);

    cr_assert_eq(imirror_point(binder, &point, &b, &c, &result, &error), -EREMOTE);
    cr_assert_eq(error.service_code, 7);
    cr_assert(b == &point && c == &point && result == &point && point.x == 1);
}

static Answer answer_later(const char *result, int expected) {
    AM_AUTO(AmLooper) looper = NULL;
    AmReply *reply = NULL;
    AM_AUTO(AmBinder) binder = imirror_new(&(IMirrorOps){.string = keep_reply}, &reply);
    Answer answer = {0};

    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(imirror_string_async(binder, "a", looper, on_answer, &answer, on_destroy, NULL, NULL), 0);
    cr_assert_not_null(reply);
    cr_assert_eq(imirror_string_reply(reply, result), expected);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_eq(answer.n_destroyed, 1);
    return answer;
}

Test(aidl_call, a_deferred_reply_reaches_an_asynchronous_caller, .timeout = 30) {
    const Answer answer = answer_later("later", 0);

    cr_assert_not(am_error_is_set(&answer.error));
    cr_assert_str_eq(answer.text, "later");
    free(answer.text);
}

Test(aidl_call, a_deferred_reply_that_cannot_be_written_still_answers, .timeout = 30) {
    Answer answer = answer_later(NULL, -EFAULT);

    cr_assert(!answer.text && answer.error.exception == AM_EX_NULL_POINTER);
    am_error_clear(&answer.error);
}

static void on_ints(void *userdata, AmInt32Array b, AmInt32Array c, AmInt32Array result, const AmError *error) {
    cr_assert(!error && b.count == 1 && c.count == 1 && result.count == 1);
    *(int32_t *)userdata = b.items[0] * 100 + c.items[0] * 10 + result.items[0];
    am_looper_quit(am_looper_current(), NULL);
}

static int defer_ints(void *self UNUSED, AmInt32Array a UNUSED, AmInt32Array *b UNUSED, AmInt32Array *c UNUSED,
                      AmInt32Array *ret UNUSED, AmError *error UNUSED) {
    return imirror_ints_reply(am_binder_defer_reply(), (AmInt32Array){&(int32_t){1}, 1},
                              (AmInt32Array){&(int32_t){2}, 1}, (AmInt32Array){&(int32_t){3}, 1});
}

Test(aidl_call, the_result_comes_last_in_a_reply_and_a_callback_as_in_the_proxy, .timeout = 30) {
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmBinder) binder = imirror_new(&(IMirrorOps){.ints = defer_ints}, NULL);
    AM_AUTO_CLEAR(AmInt32Array) b = {0}, c = {0}, result = {0};
    const AmInt32Array none = {0};
    int32_t seen = 0;

    cr_assert_eq(imirror_ints(binder, none, &b, &c, &result, NULL), 0);
    cr_assert(b.items[0] == 1 && c.items[0] == 2 && result.items[0] == 3);

    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(imirror_ints_async(binder, none, none, looper, on_ints, &seen, NULL, NULL, NULL), 0);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_eq(seen, 123);
}

static int reply_as_sequence(void *self, const char *a, char **ret UNUSED, AmError *error UNUSED) {
    *(int *)self = imirror_sequence_reply(am_binder_defer_reply(), a);
    return 0;
}

/* Both methods have the code 1. */
static int reply_as_awkward(void *self, bool a UNUSED, bool *ret UNUSED, AmError *error UNUSED) {
    *(int *)self = iawkward_register_reply(am_binder_defer_reply());
    return 0;
}

Test(aidl_call, the_reply_function_of_another_method_or_interface_fails_the_call, .timeout = 30) {
    int replied = 0;
    AM_AUTO(AmBinder) binder =
        imirror_new(&(IMirrorOps){.string = reply_as_sequence, .a_boolean = reply_as_awkward}, &replied);
    AM_AUTO_ERROR(error);

    cr_assert_eq(imirror_string(binder, "a", NULL, &error), -EINVAL);
    cr_assert_str_eq(error.message,
                     "aidltest.IMirror.sequence: its _reply function was used to answer a call to string");
    cr_assert_eq(replied, -EINVAL);

    replied = 0;
    cr_assert_eq(imirror_a_boolean(binder, true, NULL, &error), -EINVAL);
    cr_assert_str_eq(error.message,
                     "aidltest.IAwkward.register: its _reply function was used to answer code 1 of aidltest.IMirror");
    cr_assert_eq(replied, -EINVAL);
}

static int on_register(void *self, bool flag, int32_t status, int32_t data, int32_t result, int32_t code,
                       AmError *error UNUSED) {
    *(int32_t *)self = flag * 10000 + status * 1000 + data * 100 + result * 10 + code;
    return 0;
}

static int on_send_async(void *self, AmError *error UNUSED) {
    *(int32_t *)self = -1;
    return 0;
}

Test(aidl_call, awkward_names_reach_the_right_handler_with_their_arguments_in_order) {
    int32_t seen = 0;
    AM_AUTO(AmBinder) binder =
        iawkward_new(&(aidltest_IAwkward_Ops){.register_ = on_register, .send_async = on_send_async}, &seen);

    cr_assert_eq(iawkward_register(binder, true, 2, 3, 4, 5, NULL), 0);
    cr_assert_eq(seen, 12345);
    cr_assert_eq(iawkward_send_async_(binder, NULL), 0);
    cr_assert_eq(seen, -1);
    cr_assert_eq(iawkward_get_self(binder), &seen);
    cr_assert_null(imirror_get_self(binder));
}
