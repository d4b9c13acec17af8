#include <signal.h>

#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

TestSuite(observer, .timeout = SUITE_TIMEOUT);

/* An observer, and what it has heard as "PATH:FLAGS ". */
typedef struct Ear {
    AmObserver *observer;
    char heard[512];
    int count;
    AmChangeFlags last_flags;
    bool destroyed;
} Ear;

static void on_change(void *userdata, const AmUri *uri, AmChangeFlags flags) {
    Ear *ear = userdata;
    const size_t length = strlen(ear->heard);

    snprintf(ear->heard + length, sizeof(ear->heard) - length, "%s:%d ", am_uri_get_path(uri), flags);
    ear->count++;
    ear->last_flags = flags;
}

static void on_destroyed(void *ear) {
    ((Ear *)ear)->destroyed = true;
}

static int ear_open(Ear *ear, const char *uri, AmObserverFlags flags, AmError *error) {
    AM_AUTO(AmLooper) looper = NULL;

    *ear = (Ear){0};
    cr_assert(am_looper_current() || am_looper_prepare(&looper, NULL) >= 0);
    return am_observer_new(uri, flags, NULL, on_change, ear, on_destroyed, &ear->observer, error);
}

static void ear_close(Ear *ear) {
    am_observer_free(ear->observer);
    AWAIT_LOOPING(ear->destroyed);
}

static void notify(const char *text, AmChangeFlags flags, const AmObserver *origin) {
    AM_AUTO(AmUri) uri = am_uri_parse(text);

    OK(am_content_notify_change(uri, flags, origin, &error));
}

#define ASSERT_HEARS(ear, text)                             \
    do {                                                    \
        AWAIT_LOOPING(strlen((ear).heard) >= strlen(text)); \
        cr_assert_str_eq((ear).heard, text);                \
        (ear).heard[0] = '\0';                              \
    } while (0)

Test(observer, c9_a_change_reaches_those_below_it_and_those_above_that_asked_for_descendants) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    Ear exact, below, above, wide, beside;

    OK(ear_open(&exact, PLAIN "/a/b", 0, &error) ?: ear_open(&below, PLAIN "/a/b/c", 0, &error));
    OK(ear_open(&above, PLAIN "/a", 0, &error) ?: ear_open(&wide, PLAIN "/a", AM_OBSERVE_DESCENDANTS, &error));
    OK(ear_open(&beside, PLAIN "/a/bb", AM_OBSERVE_DESCENDANTS, &error));
    notify(PLAIN "/a/b", AM_CHANGE_UPDATE, NULL);
    notify(STORE "/a/b", 0, NULL);
    notify(PLAIN, 0, NULL);

    ASSERT_HEARS(exact, "/a/b:8 :0 ");
    ASSERT_HEARS(below, "/a/b:8 :0 ");
    ASSERT_HEARS(wide, "/a/b:8 :0 ");
    ASSERT_HEARS(above, ":0 ");
    ASSERT_HEARS(beside, ":0 ");
    cr_assert_eq(testbed_pid_of(bed, SAMPLE), 0);
    for (Ear *const *ear = (Ear *const[]){&exact, &below, &above, &wide, &beside, NULL}; *ear; ear++)
        ear_close(*ear);
}

Test(observer, c10_the_origin_is_skipped_unless_it_wants_its_own_changes) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    Ear modest, vain;

    OK(ear_open(&modest, PLAIN "/a", 0, &error) ?: ear_open(&vain, PLAIN "/a", AM_OBSERVE_SELF, &error));
    notify(PLAIN "/a", AM_CHANGE_INSERT, modest.observer);
    notify(PLAIN "/a", AM_CHANGE_UPDATE, vain.observer);
    ASSERT_HEARS(modest, "/a:8 ");
    ASSERT_HEARS(vain, "/a:4 /a:9 ");

    notify(PLAIN "/a", 0, NULL);
    ear_close(&modest);
    cr_assert_eq(modest.count, 1);
    ear_close(&vain);
}

Test(observer, the_sqlite_provider_tells_of_each_commit_once_under_each_authority) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(AmBundle) values = values_new(ARGS("value", "v"));
    AM_AUTO(AmBatch) failing = am_batch_new();
    Ear ear, alias;

    OK(ear_open(&ear, ITEMS, AM_OBSERVE_DESCENDANTS, &error)
           ?: ear_open(&alias, "content://store.alias/items/1", 0, &error));
    OK(am_content_insert(ITEMS, values, NULL, &error));
    OK(am_content_bulk_insert(ITEMS, (const AmBundle *[]){values, values}, 2, &error));
    OK(am_content_update(ITEMS "/2", values, NULL, NULL, NULL, &error));
    OK(am_content_delete(ITEMS, "0", NULL, NULL, &error));
    am_batch_insert(failing, ITEMS, values);
    am_batch_expect(failing, 2);
    FAILS(am_content_apply_batch(failing, &error), ERANGE, "expected");
    OK(am_content_delete(ITEMS "/1", NULL, NULL, NULL, &error));

    ASSERT_HEARS(ear, "/items/1:4 /items:4 /items/2:8 /items/1:16 ");
    ASSERT_HEARS(alias, "/items/1:4 /items:4 /items/1:16 ");
    ear_close(&ear);
    ear_close(&alias);
}

Test(observer, one_that_does_not_listen_gets_its_backlog_as_one_change) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    Ear ear;

    OK(ear_open(&ear, PLAIN "/a", AM_OBSERVE_DESCENDANTS, &error));
    for (int i = 0; i < 257; i++)
        notify(PLAIN "/a/1", AM_CHANGE_INSERT, NULL);
    AWAIT_LOOPING(ear.count == 257);
    cr_assert_eq(ear.last_flags, AM_CHANGE_INSERT);

    ear.heard[0] = '\0';
    for (int i = 0; i < 258; i++)
        notify(PLAIN "/a/1", AM_CHANGE_INSERT, NULL);
    ASSERT_HEARS(ear, "/a/1:4 /a:0 ");
    ear_close(&ear);
}

Test(observer, it_outlives_the_provider_and_the_daemon_and_hears_what_it_missed) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    Ear ear;

    OK(ear_open(&ear, ITEMS, AM_OBSERVE_DESCENDANTS, &error));
    provider_kill(bed, SAMPLE, STORE);
    OK(INSERT(ITEMS, "name", "a"));
    ASSERT_HEARS(ear, "/items/1:4 ");

    const pid_t host = testbed_pid_of(bed, SAMPLE);
    testbed_kill_daemon(bed);
    OK(INSERT(ITEMS, "name", "b"));
    cr_assert_eq(proc_signal(host, SIGSTOP), 0);
    testbed_start_daemon(bed);
    ASSERT_HEARS(ear, "/items:0 ");
    /* The provider may have changed more since the observer was restated. */
    cr_assert_eq(proc_signal(host, SIGCONT), 0);
    ASSERT_HEARS(ear, ":0 ");

    OK(INSERT(ITEMS, "name", "c"));
    ASSERT_HEARS(ear, "/items/3:4 ");
    ear_close(&ear);
}

Test(observer, a_process_may_have_a_thousand) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    static Ear ears[1001];

    FAILS(ear_open(&ears[0], "content://absent", 0, &error), ENOENT, "no provider has the authority");
    for (size_t i = 0; i < 1000; i++)
        OK(ear_open(&ears[i], PLAIN, 0, &error));
    FAILS(ear_open(&ears[1000], PLAIN, 0, &error), EDQUOT, "[limits] observers");
    ear_close(&ears[0]);
    OK(ear_open(&ears[0], PLAIN, 0, &error));

    notify(PLAIN, 0, NULL);
    for (size_t i = 0; i < 1000; i++)
        AWAIT_LOOPING(ears[i].count == 1);
    for (size_t i = 0; i < 1000; i++)
        am_observer_free(ears[i].observer);
    for (size_t i = 0; i < 1000; i++)
        AWAIT_LOOPING(ears[i].destroyed);
    cr_assert_not(ears[1000].destroyed);
}
