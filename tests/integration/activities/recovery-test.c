#include <signal.h>
#include <sys/resource.h>

#include "amsd/IActivityTasks.h"
#include "app/daemon-link.h"
#include "tests/integration/activities/show.h"

TestSuite(recovery, .timeout = SUITE_TIMEOUT);

/* A waits for the result of other.A, which has started Far and then answered. */
static void leave_a_result_pending(const Show *show) {
    OPEN(show, A);
    ORDER("A", "start", "target=" OTHER_A, "request=3");
    SETTLE(show, "other.A A");
    ORDER("other.A", "start answer", "target=" FAR, "action=yes");
    SETTLE(show, "Far A");
}

static void restart_daemon(const Show *show, unsigned n_processes) {
    testbed_kill_daemon(show->bed);
    testbed_start_daemon(show->bed);
    while (n_processes-- > 0) {
        testbed_await_event(show->bed, "process", NULL, "running");
        testbed_await_event(show->bed, "receiver", NULL, "registered");
    }
}

Test(recovery, the_stack_and_a_pending_result_survive_a_kill_of_amsd_with_no_callback_repeated) {
    AM_AUTO(Show) show = show_start(NULL);

    leave_a_result_pending(show);
    restart_daemon(show, 3);
    cr_assert_str_eq(SETTLE(show, "Far A"), "");
    show_await_priority(SCREENS ":far", "foreground");

    ORDER("Far", "finish");
    EXPECT(show, "pause Far for good, restart A, start A, result A 3=-1 yes, resume A, stop Far, destroy Far");
    AWAIT_STACK(show, "A");
    restart_daemon(show, 3);
    ORDER("A", "start", "target=" B);
    EXPECT(show, "pause A, create B, start B, resume B, stop A, save A");
}

Test(recovery, they_survive_a_reexec_too) {
    AM_AUTO(Show) show = show_start(NULL);

    leave_a_result_pending(show);
    AMCTL_OK(show->bed, "daemon-reexec");
    cr_assert_str_eq(SETTLE(show, "Far A"), "");
    BACK(show);
    EXPECT(show, "pause Far for good, restart A, start A, result A 3=-1 yes, resume A");
}

Test(recovery, they_and_the_saved_state_survive_when_the_apps_are_gone_too) {
    AM_AUTO(Show) show = show_start(NULL);

    leave_a_result_pending(show);
    const pid_t pids[] = {testbed_pid_of(show->bed, SCREENS), testbed_pid_of(show->bed, SCREENS ":far")};
    testbed_kill_daemon(show->bed);
    for (size_t i = 0; i < 2; i++) {
        cr_assert_eq(kill(pids[i], SIGKILL), 0);
        test_await_exit(pids[i]);
    }
    testbed_start_daemon(show->bed);
    cr_assert_str_eq(SETTLE(show, "Far A"), "create Far, start Far, resume Far");

    BACK(show);
    EXPECT(show, "pause Far for good, create A from save 1 of 2, start A, restore A, result A 3=-1 yes, resume A");
}

Test(recovery, an_orderly_stop_saves_the_activity_in_front) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=1");
    SETTLE(show, "B A");
    testbed_stop_daemon(show->bed);
    EXPECT(show, "pause B, stop B, save B");

    testbed_start_daemon(show->bed);
    cr_assert_str_eq(SETTLE(show, "B A"), "create B from save 1 of 2, start B, restore B, resume B");
    ORDER("B", "answer");
    EXPECT(show, "pause B for good, create A from save 1 of 2, start A, restore A, result A 1=-1, resume A");
}

Test(recovery, an_activity_that_is_in_a_callback_when_amsd_is_killed_goes_on_from_there) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" FAR, "request=1", "create=wait window answer");
    EXPECT(show, "pause A, create Far");
    testbed_kill_daemon(show->bed);
    testbed_start_daemon(show->bed);
    show_open_gate(show);

    const char *notes = SETTLE(show, "A");
    ASSERT_CONTAINS(notes, "result A 1=-1");
    cr_assert(strstr(notes, "destroy Far") && !strstr(notes, "create") && !strstr(notes, ": E"), "%s", notes);
}

Test(recovery, the_stack_works_while_it_cannot_be_stored_and_is_stored_whole_afterwards) {
    AM_AUTO(Show) show = show_start(NULL);
    const pid_t daemon = testbed_daemon_pid(show->bed);
    struct rlimit usual;

    OPEN(show, A);
    OPEN(show, B);
    cr_assert_eq(prlimit(daemon, RLIMIT_FSIZE, NULL, &usual), 0);
    cr_assert_eq(prlimit(daemon, RLIMIT_FSIZE, &(struct rlimit){16384, usual.rlim_max}, NULL), 0);
    BACK(show);
    OPEN(show, TOP);
    cr_assert_str_eq(show_stack(show), "Top A");
    ASSERT_CONTAINS(testbed_log(show->bed), "may find an older back stack");

    cr_assert_eq(prlimit(daemon, RLIMIT_FSIZE, &usual, NULL), 0);
    OPEN(show, SINGLE);
    restart_daemon(show, 1);
    cr_assert_str_eq(SETTLE(show, "Single Top A"), "");
}

Test(recovery, an_intent_keeps_all_but_its_binders) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmBinder) binder = am_binder_new(NULL, NULL);
    AM_AUTO(AmIntent) intent = NULL;

    cr_assert(am_intent_new_for(A, &intent, NULL) >= 0 && am_intent_put_string(intent, "resume", "mark") >= 0 &&
              am_bundle_put_binder(am_intent_edit_extras(intent), "binder", binder) >= 0);
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);
    cr_assert_geq(am_start_activity(intent, NULL), 0);
    SETTLE(show, "A");
    testbed_stop_daemon(show->bed);
    testbed_start_daemon(show->bed);
    ASSERT_CONTAINS(SETTLE(show, "A"), "restore A, resume A, mark");
}

Test(recovery, a_start_or_a_back_that_is_sent_again_takes_effect_once) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmIntent) intent = NULL;
    bool finished = false;

    OPEN(show, A);
    cr_assert_geq(am_intent_new_for(B, &intent, NULL), 0);
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);
    RequestId id = daemon_link_name_request();
    for (int round = 0; round < 2; round++, id.again = true) {
        AM_AUTO(StartReport) report = NULL;

        cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, NULL, iactivity_tasks_start_activity, &id, NULL, intent,
                                        -1, true, &report),
                      0);
        cr_assert(strcmp(report->name, B) == 0 && strcmp(report->outcome, "created") == 0);
        restart_daemon(show, 1);
        AWAIT_STACK(show, "B A");
    }

    id = daemon_link_name_request();
    for (int round = 0; round < 2; round++, id.again = true) {
        cr_assert(DAEMON_CALL_AGAIN(SLOT_ACTIVITY_TASKS, NULL, iactivity_tasks_go_back, &id, true, &finished) >= 0 &&
                  finished);
        restart_daemon(show, 1);
        AWAIT_STACK(show, "A");
    }
}

static void start_at_random(unsigned *seed) {
    static const char *const targets[] = {A, B, TOP, SINGLE, FAR, ASIDE, OTHER_A};
    static const uint32_t flags[] = {0,
                                     0,
                                     AM_FLAG_ACTIVITY_CLEAR_TOP,
                                     AM_FLAG_ACTIVITY_SINGLE_TOP,
                                     AM_FLAG_ACTIVITY_REORDER_TO_FRONT,
                                     AM_FLAG_ACTIVITY_NO_HISTORY};
    static const char *const callbacks[] = {"create", "start", "resume", "pause", "stop", "result", "never", "never"};
    static const char *const deeds[] = {"finish", "answer", "window close", "start", "die"};
    AM_AUTO(AmIntent) intent = NULL;

#define ANY(list) list[(unsigned)rand_r(seed) % (sizeof(list) / sizeof(*list))]
    const char *callback = ANY(callbacks);
    cr_assert(am_intent_new_for(ANY(targets), &intent, NULL) >= 0);
    cr_assert(am_intent_put_string(intent, callback, ANY(deeds)) >= 0);
    cr_assert(am_intent_put_string(intent, "target", SCREENS "/.Hidden") >= 0 &&
              am_intent_put_int32(intent, "request", 1) >= 0);
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK | ANY(flags));
#undef ANY
    const int r = am_start_activity(intent, NULL);
    cr_assert(r >= 0, "%s", strerror(-r));
}

/* The package checks the order of its callbacks, and show_free() looks for its complaints. */
Test(recovery, requests_deaths_and_kills_of_amsd_at_random_keep_every_lifecycle_in_order) {
    AM_AUTO(Show) show = show_start("[limits]\nactivities = 1000\n[restart]\ndeaths = 1000\n");
    const char *text = getenv("AMS_TEST_SEED");
    unsigned seed = text ? (unsigned)strtoul(text, NULL, 10) : 1;

    for (int step = 1; step <= 120; step++) {
        if (step % 40 == 20) {
            testbed_kill_daemon(show->bed);
            testbed_start_daemon(show->bed);
        }
        if (rand_r(&seed) % 3 == 0)
            cr_assert_geq(am_go_back(NULL), 0);
        else
            start_at_random(&seed);
        (void)test_poll(show->notes, am_after((uint64_t)(rand_r(&seed) % 10) * AM_MSEC));
        show_drain(show);
    }

    for (const uint64_t deadline = am_after(TEST_PATIENCE); am_go_back(NULL) > 0; show_drain(show))
        cr_assert_lt(am_now(), deadline);
    AWAIT_STACK(show, "");
}
