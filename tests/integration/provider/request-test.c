/* Each kind of request, by itself and through a resolver. */

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

TestSuite(request, .timeout = SUITE_TIMEOUT);

Test(request, c5_an_unknown_authority_fails_each_kind_of_request_in_the_same_way) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBundle) values = am_bundle_new();
    AM_AUTO(AmBatch) batch = am_batch_new();
    AM_AUTO_ERROR(unknown);
    const char *uri = "content://absent/x", *cause = "no provider has the authority \"absent\"";

    am_batch_delete(batch, uri, NULL, NULL);
    FAILS(am_content_get_type(uri, NULL, &error), ENOENT, cause);
    FAILS(am_content_insert(uri, values, NULL, &error), ENOENT, cause);
    FAILS(am_content_update(uri, values, NULL, NULL, NULL, &error), ENOENT, cause);
    FAILS(am_content_delete(uri, NULL, NULL, NULL, &error), ENOENT, cause);
    FAILS(am_content_call(uri, "x", NULL, NULL, NULL, &error), ENOENT, cause);
    FAILS(am_content_apply_batch(batch, &error), ENOENT, cause);
    cr_assert_eq(rows_count(uri, NULL, &unknown), -ENOENT);
    cr_assert_eq(unknown.exception, AM_EX_NONE);
}

Test(request, a_provider_knows_its_name_and_keeps_its_user_data) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) self = NULL;

    OK(am_content_call(PLAIN, "self", NULL, NULL, &self, &error));
    cr_assert_str_eq(am_bundle_get_string(self, SAMPLE "/.Plain"), "its state");
}

Test(request, bad_arguments_are_refused_and_change_nothing) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmUri) plain = am_uri_parse(PLAIN);

    FAILS(rows_count(NULL, NULL, &error), EFAULT, "the URI is NULL");
    FAILS(rows_count("file:///etc", NULL, &error), EINVAL, "is not a content URI");
    FAILS(rows_count(testbed_format(bed, PLAIN "/%9000d", 1), NULL, &error), EINVAL, "past the limit");
    FAILS(rows_count(PLAIN, &(AmQuery){0}, &error), EINVAL, "AM_QUERY()");
    FAILS(am_content_notify_change(plain, 1 << 5, NULL, &error), EINVAL, "no flags of a change");
    FAILS(am_content_insert(PLAIN, NULL, NULL, &error), EFAULT, "values");
    FAILS(am_content_call(PLAIN, NULL, NULL, NULL, NULL, &error), EFAULT, "method");
    FAILS(am_content_open_file(PLAIN "/files/a", O_RDONLY | O_TRUNC, &error), EINVAL, "the flags are");
    FAILS(am_content_open_file(PLAIN "/files/a", O_PATH, &error), EINVAL, "the flags are");
    FAILS(am_content_open_file(PLAIN "/files/%2e%2e%2fa", O_RDONLY, &error), EINVAL, "must not hold . or ..");
    FAILS(am_content_call(STORE, "x", NULL, NULL, NULL, &error), EOPNOTSUPP, "has no call");
    cr_assert(plain_count("queries") == 0 && plain_count("inserts") == 0);
}

Test(request, c15_each_exception_of_a_provider_reaches_the_client) {
    static const int errnums[] = {0,       ENOENT, EINVAL, EOPNOTSUPP,      ECONNABORTED, EEXIST,
                                  EUCLEAN, ENOSPC, EIO,    ENOTRECOVERABLE, ERANGE,       ECANCELED};
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    for (int code = 1; code < (int)ARRAY_SIZE(errnums); code++) {
        AM_AUTO_ERROR(error);

        cr_assert_eq(rows_count(testbed_format(bed, PLAIN "/throw/%d", code), NULL, &error), -errnums[code]);
        cr_assert_eq((int)error.exception, code == 2   ? AM_EX_ILLEGAL_ARGUMENT
                                           : code == 3 ? AM_EX_UNSUPPORTED_OPERATION
                                                       : code);
        cr_assert_str_eq(error.message, "thrown");
    }
}

Test(request, a_file_is_opened_with_the_flags_that_were_asked_for) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO_ERROR(missing);

    cr_assert_eq(am_content_open_file(PLAIN "/files/a", O_RDONLY, &missing), -ENOENT);
    cr_assert_eq(missing.exception, AM_EX_FILE_NOT_FOUND);

    AUTO_FD out = OK(am_content_open_file(PLAIN "/files/a", O_WRONLY | O_CREAT, &error));
    AUTO_FD in = OK(am_content_open_file(PLAIN "/files/a", O_RDONLY | O_CLOEXEC, &error));
    cr_assert(write(out, "hello", 5) == 5 && write(in, "x", 1) < 0);
    AM_AUTO(char) text = test_read_fd(in);
    cr_assert_str_eq(text, "hello");
}

Test(request, a_provider_in_the_callers_process_runs_inline_and_needs_no_daemon) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    cr_assert_eq(plain_count("queries"), 0);
    testbed_kill_daemon(bed);
    OK(am_content_call(PLAIN, "inline", PLAIN "/x", NULL, NULL, &error));
    cr_assert_eq(plain_count("queries"), 1);
}

Test(request, c12_a_cancelled_signal_fails_a_query_before_it_is_sent) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();

    am_cancellation_cancel(cancellation);
    FAILS(rows_count(PLAIN, AM_QUERY(.cancellation = cancellation), &error), ECANCELED, "cancelled");
    cr_assert_eq(testbed_pid_of(bed, SAMPLE), 0);
}

/* What a resolver's callbacks have heard, in words. */
typedef struct Heard {
    Testbed *bed;
    pthread_t thread;
    const char *text;
    int count, n_destroyed;
} Heard;

static void on_result(void *userdata, AmContentResult *result, const AmError *failure) {
    Heard *heard = userdata;
    const char *word;

    cr_assert(pthread_equal(heard->thread, pthread_self()));
    if (failure)
        word = strerrorname_np(-failure->result);
    else if (result->cursor)
        word = testbed_format(heard->bed, "%d rows", cursor_drain(AM_TAKE(result->cursor), NULL));
    else if (result->fd >= 0)
        word = "file";
    else
        word = result->type ?: am_uri_to_string(result->uri ?: am_batch_get_uri(result->batch, 0))
                            ?: am_bundle_get_string(result->bundle, "argument")
                            ?: testbed_format(heard->bed, "%d", (int)result->count);
    heard->text = testbed_format(heard->bed, "%s%s ", heard->text, word);
    heard->count++;
}

static void on_destroyed(void *heard) {
    ((Heard *)heard)->n_destroyed++;
}

#define SET_UP_RESOLVER(bed)                                                                    \
    AM_AUTO(AmLooper) looper = NULL;                                                            \
    AM_AUTO(AmResolver) resolver = NULL;                                                        \
    Heard heard = {.bed = (bed), .thread = pthread_self(), .text = ""};                         \
    const AmCompletion *then = AM_THEN(on_result, .userdata = &heard, .destroy = on_destroyed); \
    OK(am_looper_prepare(&looper, &error) ?: am_resolver_new(NULL, &resolver, &error))

Test(request, a_resolver_runs_each_kind_in_order_and_answers_on_the_looper) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) values = values_new(ARGS("value", "a"));
    AM_AUTO(AmBatch) batch = am_batch_new();
    char argument[] = "a";
    SET_UP_RESOLVER(bed);

    am_batch_insert(batch, ITEMS, values);
    OK(am_resolver_insert(resolver, ITEMS, values, then));
    OK(am_resolver_bulk_insert(resolver, ITEMS, (const AmBundle *[]){values, values}, 2, then));
    OK(am_resolver_apply_batch(resolver, batch, then));
    OK(am_resolver_query(resolver, ITEMS, AM_QUERY(.selection = "value = ?", .selection_args = AM_STRINGS(argument)),
                         then));
    OK(am_resolver_update(resolver, ITEMS, values, "_id > ?", AM_STRINGS("1"), then));
    OK(am_resolver_delete(resolver, ITEMS, "_id > ?", AM_STRINGS("2"), then));
    OK(am_resolver_get_type(resolver, PLAIN, then));
    OK(am_resolver_call(resolver, PLAIN, "echo", argument, values, then));
    OK(am_resolver_open_file(resolver, PLAIN "/files/a", O_RDWR | O_CREAT, then));
    OK(am_resolver_insert(resolver, "content://absent", values, then));
    argument[0] = 'z';

    AWAIT_LOOPING(heard.n_destroyed == 10);
    cr_assert_str_eq(heard.text, ITEMS "/1 0 " ITEMS "/4 4 rows 3 2 text/x-plain a file ENOENT ");
}

Test(request, c12_a_signal_stops_a_query_that_runs_in_the_provider) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    SET_UP_RESOLVER(bed);

    OK(am_resolver_query(resolver, PLAIN "/wait", AM_QUERY(.cancellation = cancellation), then));
    AWAIT_LOOPING(plain_count("waiting") == 1);
    am_cancellation_cancel(cancellation);
    AWAIT_LOOPING(heard.n_destroyed == 1);
    cr_assert_str_eq(heard.text, "ECANCELED ");
}

static long cpu_ticks(pid_t pid) {
    AM_AUTO(char) stat = proc_read(pid, "stat");
    const char *rest = strrchr(stat, ')');

    cr_assert_not_null(rest, "process %d is gone", pid);
    for (int field = 2; field < 14; field++)
        rest = strchr(rest, ' ') + 1;
    return strtol(rest, NULL, 10);
}

Test(request, c12_a_signal_interrupts_sqlite) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("time_limit", "3600000000"));
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    SET_UP_RESOLVER(bed);

    OK(rows_count(ITEMS, NULL, &error));
    const pid_t pid = testbed_pid_of(bed, SAMPLE);
    const long before = cpu_ticks(pid);
    OK(am_resolver_query(resolver, STORE "/endless", AM_QUERY(.selection = "n < 0", .cancellation = cancellation),
                         then));
    AWAIT_LOOPING(cpu_ticks(pid) > before + 2);
    am_cancellation_cancel(cancellation);
    AWAIT_LOOPING(heard.n_destroyed == 1);
    cr_assert_str_eq(heard.text, "ECANCELED ");
}

Test(request, a_freed_resolver_finishes_its_writes_and_calls_nobody) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    AM_AUTO(AmBundle) values = am_bundle_new();
    SET_UP_RESOLVER(bed);

    OK(am_resolver_query(resolver, PLAIN "/wait", AM_QUERY(.cancellation = cancellation), then));
    OK(am_resolver_query(resolver, PLAIN, NULL, then));
    OK(am_resolver_insert(resolver, PLAIN, values, then));
    AWAIT_LOOPING(plain_count("waiting") == 1);
    am_resolver_free(AM_TAKE(resolver));
    am_cancellation_cancel(cancellation);

    AWAIT_LOOPING(heard.n_destroyed == 3);
    cr_assert(heard.count == 0 && plain_count("queries") == 1 && plain_count("inserts") == 1);
}

Test(request, i10_an_untyped_content_uri_gets_its_providers_type_before_matching) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmIntent) intent = am_intent_new("SHOW");
    AM_AUTO(AmUri) typed = am_uri_parse(PLAIN "/x");
    AM_AUTO(AmUri) typeless = am_uri_parse(PLAIN "/nothing");

#define FILTER "exported='true'><intent-filter><action name='SHOW'/><data mimeType='text/*'/></intent-filter>"
    package_install(bed, "org.viewer", "",
                    "<provider name='.Agent' authorities='org.viewer'/><service name='.Keeper' " FILTER "</service>"
                    "<receiver name='.Listener' " FILTER "</receiver>",
                    NULL);
    OK(am_intent_set_package(intent, "org.viewer") ?: am_intent_set_data(intent, typeless));
    FAILS(am_start_service(intent, &error), ENOENT, "no service of org.viewer has a filter");

    OK(am_intent_set_data(intent, typed) ?: am_start_service(intent, &error));
    cr_assert_eq(OK(am_stop_service(intent, &error)), 1);
    OK(am_send_broadcast_and_wait(intent, &error));
    cr_assert_null(am_intent_get_type(intent));

    AMCTL_OK(bed, "start-service", "-p", "org.viewer", "-a", "SHOW", "-d", PLAIN "/x");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "SHOW", "-d", PLAIN "/x"), "org.viewer/.Listener\n");
    ASSERT_PRINTS(AMCTL(bed, "resolve", "receivers", "-a", "SHOW", "-d", PLAIN "/nothing"), "");
    AMCTL_OK(bed, "broadcast", "-a", "SHOW", "-d", PLAIN "/x");
    AMCTL_OK(bed, "broadcast", "-a", "SHOW", "-d", "content://absent/x");
    cr_assert_eq(OK(AGENT("org.viewer", "typed", NULL)), 2);
}
