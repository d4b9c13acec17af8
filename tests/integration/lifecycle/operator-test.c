/* amctl kill, exits, why and dump, and the reload of the configuration. */

#include <signal.h>
#include <unistd.h>

#include "tests/integration/lifecycle/diary.h"
#include "tests/support/proc.h"

#define SLOW_RESTARTS "[restart]\nfirst_delay = 1h\nlongest_delay = 1h\n"

TestSuite(operating, .timeout = SUITE_TIMEOUT);

Test(operating, kill_says_what_it_has_killed_and_spared) {
    AM_AUTO(Diary) diary = diary_start(SLOW_RESTARTS);
    Testbed *bed = diary->bed;

    ASSERT_PRINTS(AMCTL(bed, "kill", LIFE), LIFE " has no process\n");
    ASSERT_FAILS(AMCTL(bed, "kill", "org.missing"), 1, "not installed");
    const pid_t pid = diary_start_main(diary, AM_START_STICKY);
    AM_AUTO(Client) client = client_bind(APART, NULL, AM_BIND_AUTO_CREATE);
    EXPECT(client, "connected");

    const json_object *report = AMCTL_OK(bed, "kill", LIFE, "--json")->json;
    cr_assert_str_eq(json_at(report, "/killed/0/pid"), testbed_format(bed, "%d", pid));
    cr_assert_str_eq(json_at(report, "/spared/0/process"), LIFE ":apart");
    cr_assert_eq(testbed_pid_of(bed, LIFE), 0);
    cr_assert_str_eq(json_at(AMCTL_OK(bed, "exits", "--json")->json, "/0/reason"), "requested");
}

Test(operating, p12_the_history_of_exits_is_bounded_and_outlasts_amsd) {
    AM_AUTO(Diary) diary = diary_start("[limits]\nexits = 2\n");
    Testbed *bed = diary->bed;
    const int signals[] = {SIGHUP, SIGTERM, SIGKILL};

    ASSERT_FAILS(AMCTL(bed, "exits"), 0, "no process has ended yet");
    ASSERT_PRINTS(AMCTL(bed, "exits", "--json"), "[]\n");
    ASSERT_FAILS(AMCTL(bed, "exits", "org.missing"), 1, "not installed");
    for (size_t i = 0; i < 3; i++) {
        cr_assert_eq(proc_signal(diary_start_main(diary, AM_START_NOT_STICKY), signals[i]), 0);
        testbed_await_event(bed, "service", MAIN, "down");
    }
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);

    const json_object *exits = AMCTL_OK(bed, "exits", LIFE, "--json")->json;
    cr_assert_eq(json_object_array_length(exits), 2);
    cr_assert_str_eq(json_at(exits, "/0/signal"), "9");
    cr_assert_str_eq(json_at(exits, "/0/status"), "");
    cr_assert_str_eq(json_at(exits, "/1/detail"), "process " LIFE " was killed by signal 15 (SIGTERM)");
}

Test(operating, why_follows_a_service_through_its_states) {
    AM_AUTO(Diary) diary = diary_start(SLOW_RESTARTS);
    Testbed *bed = diary->bed;

    ASSERT_PRINTS(AMCTL(bed, "why", MAIN),
                  "The service " MAIN " is down.\nIt stays down until it is started, or bound with auto-create.\n");
    const pid_t pid = diary_start_main(diary, AM_START_STICKY);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, AM_BIND_AUTO_CREATE);
    EXPECT(client, "connected");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", MAIN)->out,
                    testbed_format(bed, "(pid %d) is bound to it, which keeps it alive.\n", getpid()));

    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    EXPECT(client, "disconnected");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", MAIN)->out, " is waiting to be restarted.\n");
    const json_object *why = AMCTL_OK(bed, "why", MAIN, "--json")->json;
    cr_assert_str_eq(json_at(why, "/record/state"), "restarting");
    cr_assert_gt(strtoll(json_at(why, "/record/retry_in_us"), NULL, 10), 3000 * (int64_t)AM_SEC);
    cr_assert_str_eq(json_at(why, "/details/2"),
                     "It went down because process " LIFE " was killed by signal 9 (SIGKILL).");
    ASSERT_CONTAINS(json_at(why, "/details/3"), "It is tried again in ");

    AMCTL_OK(bed, "force-stop", LIFE);
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", MAIN)->out, "Its package has been force-stopped.");
}

Test(operating, why_refuses_what_is_no_component) {
    AM_AUTO(Diary) diary = diary_start(NULL);

    ASSERT_FAILS(AMCTL(diary->bed, "why", LIFE), 2, LIFE);
    ASSERT_FAILS(AMCTL(diary->bed, "why", LIFE "/.Missing"), 1, "declares no component");
    ASSERT_FAILS(AMCTL(diary->bed, "why", "org.missing/.Main"), 1, "not installed");
}

Test(operating, dump_shows_the_processes_and_the_records_with_their_clients) {
    AM_AUTO(Diary) diary = diary_start(NULL);
    Testbed *bed = diary->bed;
    const pid_t pid = diary_start_main(diary, AM_START_REDELIVER_INTENT);
    AM_AUTO(Client) client = client_bind(MAIN, NULL, 0);

    EXPECT(client, "connected");
    ASSERT_CONTAINS(AMCTL_OK(bed, "dump")->out,
                    testbed_format(bed,
                                   "\nservice " MAIN ": running, started\n    in pid %d\n    1 to finish\n"
                                   "    client pid %d (no app): connected, without auto-create\n",
                                   pid, getpid()));

    const json_object *dump = AMCTL_OK(bed, "dump", "--json")->json;
    cr_assert_str_eq(json_at(dump, "/processes/0/process"), LIFE);
    cr_assert_str_eq(json_at(dump, "/records/0/pending"), "1");
    cr_assert_str_eq(json_at(dump, "/records/0/retry_in_us"), "");
    cr_assert_str_eq(json_at(dump, "/records/0/clients/0/keeps_alive"), "false");
}

static const Event *reload(Testbed *bed, const char *text) {
    testbed_write(bed, "root/amsd.conf", text);
    cr_assert_eq(proc_signal(testbed_daemon_pid(bed), SIGHUP), 0);
    return testbed_await_event(bed, "daemon", "configuration", NULL);
}

Test(operating, sighup_takes_up_a_good_file_and_keeps_the_old_one_in_place_of_a_bad_one) {
    AM_AUTO(Diary) diary = diary_start("[limits]\nstarts = 1\n");
    Testbed *bed = diary->bed;

    diary_start_main(diary, AM_START_REDELIVER_INTENT);
    const Event *refusal = reload(bed, "[limits]\nstarts = 5\nbindings = many\n");
    cr_assert_str_eq(refusal->state, "refused");
    ASSERT_CONTAINS(refusal->detail, "amsd.conf:3");
    ASSERT_FAILS(AMCTL(bed, "start-service", MAIN), 1, "limit of 1 unfinished starts");

    STOP(diary, MAIN);
    diary_await_adj(diary, LIFE, 950);
    cr_assert_str_eq(reload(bed, "[priority]\nprocess_idle = 1ms\n")->state, "reloaded");
    EXPECT(diary, "destroy Main", "terminate");
}
