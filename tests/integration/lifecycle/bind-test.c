#include <signal.h>
#include <unistd.h>

#include "tests/integration/lifecycle/diary.h"
#include "tests/support/proc.h"

TestSuite(bind, .timeout = SUITE_TIMEOUT);

static AmBinder *client_binder(const Client *client) {
    AmBinder *binder = NULL;

    cr_assert_geq(am_connection_wait(client->connection, &binder, NULL), 0);
    return binder;
}

Test(bind, s14_clients_of_one_intent_share_one_on_bind) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AM_AUTO(Client) first = client_bind(MAIN, "x", AM_BIND_AUTO_CREATE);
    AM_AUTO(Client) second = client_bind(MAIN, "x", AM_BIND_AUTO_CREATE);
    AM_AUTO(Client) other = client_bind(MAIN, "y", AM_BIND_AUTO_CREATE);
    AM_AUTO(AmBinder) a = client_binder(first);
    AM_AUTO(AmBinder) b = client_binder(second);
    AM_AUTO(AmBinder) c = client_binder(other);

    cr_assert(a == b && a != c);
    EXPECT(second, "connected");
    client_free(AM_TAKE(first));
    client_free(AM_TAKE(other));
    EXPECT(diary, "application " LIFE, "create Main", "bind Main x", "bind Main y", "unbind Main y");
    client_free(AM_TAKE(second));
    EXPECT(diary, "unbind Main x", "destroy Main");
}

Test(bind, s15_on_unbind_decides_whether_there_is_an_on_rebind) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    diary_start_main(diary, AM_START_STICKY);
    client_free(client_bind(MAIN, "plain", 0));
    EXPECT(diary, "bind Main plain", "unbind Main plain");
    client_free(client_bind(MAIN, "rebind", 0));
    EXPECT(diary, "bind Main rebind", "unbind Main rebind");

    AM_AUTO(Client) client = client_bind(MAIN, "plain", 0);
    client_bind_more(client, MAIN, "rebind", 0);
    EXPECT(client, "connected", "connected");
    EXPECT(diary, "rebind Main rebind");
    STOP(diary, MAIN);
    EXPECT(diary, "unbind Main rebind", "destroy Main");
}

Test(bind, past_the_limit_the_binder_of_the_oldest_intent_with_no_client_is_made_anew) {
    AM_AUTO(Diary) diary = diary_start("[limits]\nbindings = 1\n");

    diary_start_main(diary, AM_START_STICKY);
    for (int i = 0; i < 4; i++) {
        client_free(client_bind(MAIN, i % 2 ? "y" : "x", 0));
        EXPECT(diary, i % 2 ? "bind Main y" : "bind Main x", i % 2 ? "unbind Main y" : "unbind Main x");
    }
}

Test(bind, s16_s19_without_auto_create_it_connects_at_the_start_and_dies_at_the_stop) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, 0);
    AM_AUTO(AmBinder) binder = NULL;

    cr_assert_eq(testbed_pid_of(diary->bed, LIFE), 0);
    START(diary, MAIN);
    EXPECT(client, "connected");
    STOP(diary, MAIN);
    EXPECT(client, "disconnected", "died");
    START(diary, MAIN);
    EXPECT(diary, "application " LIFE, "create Main", "bind Main", "start Main 1", "unbind Main", "destroy Main",
           "create Main", "start Main 1");
    cr_assert_eq(am_connection_wait(client->connection, &binder, NULL), -ECONNABORTED);
}

Test(bind, s17_a_null_binding_holds_the_service) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AM_AUTO(Client) client = client_bind(MAIN, "null", AM_BIND_AUTO_CREATE);

    EXPECT(client, "null");
    diary_await_adj(diary, LIFE, 100);
    client_free(AM_TAKE(client));
    EXPECT(diary, "application " LIFE, "create Main", "bind Main null", "unbind Main null", "destroy Main");
}

Test(bind, s18_s19_a_binding_outlasts_a_death_but_not_a_force_stop) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, AM_BIND_AUTO_CREATE);

    EXPECT(client, "connected");
    cr_assert_eq(proc_signal(testbed_pid_of(diary->bed, LIFE), SIGKILL), 0);
    EXPECT(client, "disconnected", "connected");
    AM_AUTO(AmBinder) binder = client_binder(client);
    cr_assert_geq(am_binder_ping(binder, 0, NULL), 0);

    AMCTL_OK(diary->bed, "force-stop", LIFE);
    EXPECT(client, "disconnected", "died");
}

static void wait_at_gate(void *diary) {
    char byte;

    if (read(((Diary *)diary)->gate, &byte, 1) != 1)
        abort();
}

static void note_end(void *client) {
    client_note(client, "end");
}

Test(bind, s20_one_unbind_drops_all_and_silences_what_is_queued) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    AM_AUTO(Client) client = client_bind(MAIN, "x", 0);
    AmLooper *looper = am_handler_thread_get_looper(client->thread);
    AM_AUTO_ERROR(error);

    cr_assert_geq(am_looper_post(looper, wait_at_gate, diary, NULL), 0);
    client_bind_more(client, MAIN, "y", AM_BIND_AUTO_CREATE);
    am_binder_unref(client_binder(client));
    cr_assert_geq(am_unbind_service(client->connection, NULL), 0);
    cr_assert_geq(am_looper_post(looper, note_end, client, NULL), 0);
    diary_open_gate(diary);
    EXPECT(client, "end");

    cr_assert_lt(am_unbind_service(client->connection, &error), 0);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_ARGUMENT);
    testbed_await_event(diary->bed, "service", MAIN, "down");
    cr_assert_str_eq(json_at(AMCTL_OK(diary->bed, "dump", "--json")->json, "/records"), "[ ]");
}

Test(bind, s20_p5_an_app_lends_its_priority_until_its_death_unbinds_it) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    START(diary, MAIN, "--ei", "mode", "2", "--es", "do", "bind", "--es", "target", APART);
    const pid_t client = EXPECT(diary, "application " LIFE, "create Main", "start Main 1");
    cr_assert_neq(EXPECT(diary, "application " LIFE ":apart", "create Apart", "bind Apart"), client);
    diary_await_adj(diary, LIFE ":apart", 500);

    cr_assert_eq(proc_signal(client, SIGKILL), 0);
    EXPECT(diary, "unbind Apart", "destroy Apart");
    diary_await_adj(diary, LIFE ":apart", 950);
}

Test(bind, bindings_and_starts_outlast_amsd_with_no_callback_repeated) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    Testbed *bed = diary->bed;

    START(diary, MAIN, "--ei", "mode", "3", "--es", "do", "bind", "--es", "target", APART);
    EXPECT(diary, "application " LIFE, "create Main", "start Main 1", "application " LIFE ":apart", "create Apart",
           "bind Apart");
    AM_AUTO(Client) client = client_bind(MAIN, NULL, AM_BIND_AUTO_CREATE);
    EXPECT(diary, "bind Main");
    EXPECT(client, "connected");

    for (int i = 0; i < 2; i++) {
        testbed_kill_daemon(bed);
        testbed_start_daemon(bed);
        testbed_await_event(bed, "binding", MAIN, "connected");
        testbed_await_event(bed, "binding", APART, "connected");
        diary_await_adj(diary, LIFE ":apart", 100);
    }

    START(diary, MAIN);
    EXPECT(diary, "start Main 2");
    AMCTL_OK(bed, "force-stop", LIFE);
    EXPECT(client, "disconnected", "died");
}

Test(bind, a_host_that_dies_while_amsd_is_away_is_brought_back_for_its_client) {
    AM_AUTO(Diary) diary = diary_start(QUICK_RESTARTS);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, AM_BIND_AUTO_CREATE);
    const pid_t pid = EXPECT(diary, "application " LIFE, "create Main", "bind Main");

    EXPECT(client, "connected");
    testbed_kill_daemon(diary->bed);
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    test_await_exit(pid);
    testbed_start_daemon(diary->bed);
    EXPECT(client, "disconnected", "connected");
}
