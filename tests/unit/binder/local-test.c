/* Objects that are called from their own process. */

#include <criterion/criterion.h>
#include <libapp/binder.h>
#include <libapp/handler.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/util.h"
#include "binder/stats.h"
#include "tests/support/await.h"

enum {
    NOTE = 1,
    DEFER
};

typedef struct Notes {
    _Atomic pid_t caller_thread, finalizer_thread;
    _Atomic int calls, replies;
    AmReply *_Atomic deferred;
} Notes;

static int on_transact(void *userdata, uint32_t code, UNUSED AmParcel *request, UNUSED AmParcel *reply,
                       AmError *error) {
    Notes *notes = userdata;

    notes->caller_thread = gettid();
    notes->calls++;
    if (code == DEFER)
        notes->deferred = am_binder_defer_reply();
    return code > DEFER ? am_binder_unknown_code(code, error) : 0;
}

static void on_destroy(void *userdata) {
    ((Notes *)userdata)->finalizer_thread = gettid();
}

static void on_reply(void *userdata, AmParcel *reply, UNUSED const AmError *error) {
    ((Notes *)userdata)->replies += reply != NULL;
}

static const AmBinderClass notes_class = {sizeof(AmBinderClass), "test.INotes", on_transact, on_destroy, "notes"};

static AmParcel *request_for(AmBinder *binder) {
    AmParcel *request;

    cr_assert_eq(am_binder_prepare(binder, notes_class.descriptor, &request, NULL), 0);
    return request;
}

Test(local, b5_a_call_runs_inline_even_if_oneway_and_starts_no_thread) {
    Notes notes = {0};
    AmBinder *binder = am_binder_new(&notes_class, &notes);
    AM_AUTO(AmParcel) request = request_for(binder);

    cr_assert_eq(am_binder_call(binder, NOTE, request, NULL, NULL), 0);
    cr_assert_eq(am_binder_call_oneway(binder, NOTE, request, NULL), 0);
    cr_assert(notes.calls == 2 && notes.caller_thread == gettid());
    cr_assert_eq(am_binder_call(binder, 3, request, NULL, NULL), -ENOSYS);
    am_binder_unref(binder);
    cr_assert_eq(notes.finalizer_thread, gettid());
    cr_assert_eq(binder_get_stats().threads, 0);
}

Test(local, a_token_has_an_identity_and_no_methods) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(AmParcel) request = request_for(token);
    char *descriptor;

    cr_assert_eq(am_binder_call(token, NOTE, request, NULL, NULL), -ENOSYS);
    cr_assert_eq(am_binder_ping(token, 10, NULL), 0);
    cr_assert(am_binder_describe(token, &descriptor, NULL, NULL) == 0 && !descriptor);
    cr_assert_null(am_binder_get_userdata(token, &notes_class));
}

Test(local, a_class_from_an_older_header_is_read_only_up_to_its_size) {
    AmBinderClass old = notes_class;
    Notes notes = {0};
    char *description;

    old.size = offsetof(AmBinderClass, description);
    AM_AUTO(AmBinder) binder = am_binder_new(&old, &notes);
    cr_assert(am_binder_describe(binder, NULL, &description, NULL) == 0 && !description);
    cr_assert_eq(am_binder_get_userdata(binder, &old), &notes);
}

Test(local, an_object_on_a_looper_is_called_and_finalized_there_from_any_thread) {
    AmHandlerThread *thread;
    Notes notes = {0};
    AmBinder *binder = am_binder_new(&notes_class, &notes);
    AM_AUTO(AmParcel) request = request_for(binder);

    cr_assert_eq(am_handler_thread_new(NULL, &thread, NULL), 0);
    cr_assert_eq(am_binder_serve_on(binder, am_handler_thread_get_looper(thread)), 0);
    cr_assert_eq(am_binder_call_oneway(binder, NOTE, request, NULL), 0);
    cr_assert_eq(am_binder_call(binder, NOTE, request, NULL, NULL), 0);
    cr_assert(notes.calls == 2 && notes.caller_thread != gettid());

    am_binder_unref(binder);
    AWAIT(notes.finalizer_thread != 0);
    cr_assert_eq(notes.finalizer_thread, notes.caller_thread);
    am_handler_thread_free(thread);
}

Test(local, a_call_fails_once_the_objects_looper_has_quit) {
    AmHandlerThread *thread;
    Notes notes = {0};
    AmBinder *binder = am_binder_new(&notes_class, &notes);
    AM_AUTO(AmParcel) request = request_for(binder);

    cr_assert_eq(am_handler_thread_new(NULL, &thread, NULL), 0);
    cr_assert_eq(am_binder_serve_on(binder, am_handler_thread_get_looper(thread)), 0);
    am_handler_thread_free(thread);
    cr_assert_eq(am_binder_call(binder, NOTE, request, NULL, NULL), -ESHUTDOWN);
    am_binder_unref(binder);
    cr_assert(notes.calls == 0 && notes.finalizer_thread == gettid());
}

Test(local, a_deferred_reply_completes_an_asynchronous_call_and_a_waiting_one_has_its_deadline) {
    Notes notes = {0};
    AM_AUTO(AmBinder) binder = am_binder_new(&notes_class, &notes);
    AM_AUTO(AmParcel) request = request_for(binder);
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_binder_call_async(binder, DEFER, request, NULL, on_reply, &notes, NULL, NULL, &error), -EBADFD);
    cr_assert_not_null(strstr(error.message, "no looper"));

    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(am_binder_call_async(binder, DEFER, request, NULL, on_reply, &notes, NULL, NULL, NULL), 0);
    am_looper_run_once(looper, 0);
    cr_assert_eq(notes.replies, 0);
    cr_assert_eq(am_reply_send(atomic_exchange(&notes.deferred, NULL)), 0);
    am_looper_run_once(looper, 0);
    cr_assert_eq(notes.replies, 1);

    am_binder_set_deadline(am_after(20 * AM_MSEC));
    cr_assert_eq(am_binder_call(binder, DEFER, request, NULL, NULL), -ETIMEDOUT);
    am_reply_free(notes.deferred);
}

Test(local, a_class_without_its_size_is_refused) {
    AmBinderClass sizeless = notes_class;

    sizeless.size = 0;
    cr_assert(!am_binder_new(&sizeless, NULL) && errno == EINVAL);
}

Test(local, an_asynchronous_call_for_a_looper_that_has_quit_is_refused) {
    Notes notes = {0};
    AM_AUTO(AmBinder) binder = am_binder_new(&notes_class, &notes);
    AM_AUTO(AmParcel) request = request_for(binder);
    AM_AUTO(AmLooper) looper = NULL;

    cr_assert(am_looper_prepare(&looper, NULL) == 0 && am_looper_quit(looper, NULL) == 0);
    cr_assert_eq(am_binder_call_async(binder, NOTE, request, looper, on_reply, &notes, NULL, NULL, NULL), -ESHUTDOWN);
    cr_assert_eq(notes.calls, 0);
    am_looper_loop(looper);
}

static void overflow(AmParcel *parcel) {
    AM_AUTO(uint8_t) bytes = calloc(1, AM_PARCEL_MAX_SIZE);

    cr_assert_eq(am_parcel_write_bytes(parcel, bytes, AM_PARCEL_MAX_SIZE), -EMSGSIZE);
}

enum {
    OVERFLOWS = 1 << 0,
    LEAVES_OPEN = 1 << 1,
    DEFERS = 1 << 2,
};

static int answer_carelessly(void *userdata, uint32_t code, UNUSED AmParcel *request, AmParcel *reply,
                             UNUSED AmError *error) {
    AmReply *deferred = code & DEFERS ? am_binder_defer_reply() : NULL;
    AmParcel *parcel = deferred ? am_reply_get_parcel(deferred) : reply;

    if (code & OVERFLOWS)
        overflow(parcel);
    if (code & LEAVES_OPEN)
        am_parcel_begin_section(parcel);
    if (deferred)
        *(int *)userdata = am_reply_send(deferred);
    return 0;
}

Test(local, an_incomplete_reply_or_request_fails_the_call) {
    static const AmBinderClass careless_class = {.size = sizeof(AmBinderClass), .on_transact = answer_carelessly};
    int sent = 0;
    AM_AUTO(AmBinder) binder = am_binder_new(&careless_class, &sent);
    AM_AUTO(AmParcel) request = request_for(binder);

    cr_assert_eq(am_binder_call(binder, OVERFLOWS, request, NULL, NULL), -EMSGSIZE);
    cr_assert_eq(am_binder_call(binder, LEAVES_OPEN, request, NULL, NULL), -EBADFD);
    cr_assert(am_binder_call(binder, DEFERS | OVERFLOWS, request, NULL, NULL) == -EMSGSIZE && sent == -EMSGSIZE);
    cr_assert(am_binder_call(binder, DEFERS | LEAVES_OPEN, request, NULL, NULL) == -EBADFD && sent == -EBADFD);
    cr_assert(am_binder_call(binder, DEFERS, request, NULL, NULL) == 0 && sent == 0);
    overflow(request);
    cr_assert_eq(am_binder_call(binder, DEFERS, request, NULL, NULL), -EMSGSIZE);
}

Test(local, bad_arguments_are_errors) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(AmParcel) request = request_for(token);
    AmParcel *other;

    cr_assert_eq(am_binder_prepare(NULL, "x", &other, NULL), -EFAULT);
    cr_assert_eq(am_binder_call(NULL, NOTE, request, NULL, NULL), -EFAULT);
    cr_assert_eq(am_binder_call_oneway(token, NOTE, NULL, NULL), -EFAULT);
    cr_assert_eq(am_binder_ping(NULL, 0, NULL), -EFAULT);
    cr_assert_null(am_binder_defer_reply());
    am_parcel_begin_section(request);
    cr_assert_eq(am_binder_call(token, NOTE, request, NULL, NULL), -EINVAL);
}
