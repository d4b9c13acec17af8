#include <signal.h>
#include <sqlite3.h>
#include <sys/resource.h>

#include "amsd/IActivityTasks.h"
#include "app/daemon-link.h"
#include "tests/integration/activities/show.h"
#include "tests/support/proc.h"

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

Test(recovery, the_stack_and_a_pending_result_survive_a_reexec) {
    AM_AUTO(Show) show = show_start(NULL);

    leave_a_result_pending(show);
    AMCTL_OK(show->bed, "daemon-reexec");
    cr_assert_str_eq(SETTLE(show, "Far A"), "");
    BACK(show);
    EXPECT(show, "pause Far for good, restart A, start A, result A 3=-1 yes, resume A");
}

/* `processes` ends with NULL. */
static void kill_daemon_and(const Show *show, const char *const *processes) {
    pid_t pids[3];
    size_t count = 0;

    for (; processes[count]; count++)
        pids[count] = testbed_pid_of(show->bed, processes[count]);
    testbed_kill_daemon(show->bed);
    while (count-- > 0) {
        cr_assert(pids[count] > 0 && proc_signal(pids[count], SIGKILL) == 0);
        test_await_exit(pids[count]);
    }
}

Test(recovery, a10_a_death_while_no_amsd_runs_removes_only_the_activity_that_has_not_saved_its_state) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=2");
    SETTLE(show, "B A");
    kill_daemon_and(show, ARGS(SCREENS));
    testbed_start_daemon(show->bed);
    cr_assert_str_eq(SETTLE(show, "A"), "create A from save 1 of 2, start A, restore A, result A 2=0, resume A");
}

Test(recovery, a10_a_death_before_the_activity_is_restated_removes_it_and_cancels_its_result) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" FAR, "request=2");
    SETTLE(show, "Far A");
    ORDER("Far", "mark wait");
    EXPECT(show, "mark");
    restart_daemon(show, 1);
    show_kill(show, SCREENS ":far");
    cr_assert_str_eq(SETTLE(show, "A"), "restart A, start A, result A 2=0, resume A");
}

Test(recovery, the_stack_a_pending_result_and_the_saved_state_survive_when_the_machine_goes_down) {
    AM_AUTO(Show) show = show_start(NULL);
    sqlite3 *db;

    leave_a_result_pending(show);
    kill_daemon_and(show, ARGS(SCREENS, SCREENS ":far", OTHER));
    cr_assert(sqlite3_open(testbed_path(show->bed, "root/amsd.db"), &db) == SQLITE_OK &&
              sqlite3_exec(db, "UPDATE process SET birth = 'an earlier boot/1'", NULL, NULL, NULL) == SQLITE_OK &&
              sqlite3_close(db) == SQLITE_OK);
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

Test(recovery, an_app_that_has_finished_may_start_the_next_activity_though_amsd_dies_in_between) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, OTHER_A);
    OPEN(show, A);
    ORDER("A", "finish mark wait start", "target=" B);
    EXPECT(show, "mark");
    /* The next amsd resumes the other app before the first is back. */
    testbed_write(show->bed, "root/amsd.conf", "[timeouts]\npause = 1ms\nrestate = 1min\n");
    restart_daemon(show, 1);
    EXPECT(show, "restart other.A, start other.A, resume other.A");
    show_open_gate(show);
    SETTLE(show, "B | other.A");

    BACK(show);
    SETTLE(show, "other.A");
    restart_daemon(show, 2);
    ORDER(SCREENS, "start-outside", "target=" B, FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK));
    EXPECT(show, "start-outside: EPERM");
}

Test(recovery, the_next_amsd_gives_no_task_the_id_of_one_that_has_gone) {
    AM_AUTO(Show) show = show_start(NULL);

    ASSERT_CONTAINS(START(show, A)->out, "in task 1");
    BACK(show);
    AWAIT_STACK(show, "");
    restart_daemon(show, 0);
    ASSERT_CONTAINS(START(show, A)->out, "in task 2");
}

static void set_disk_full(const Show *show, bool full) {
    const pid_t daemon = testbed_daemon_pid(show->bed);
    struct rlimit limit;

    cr_assert_eq(prlimit(daemon, RLIMIT_FSIZE, NULL, &limit), 0);
    limit.rlim_cur = full ? 16384 : limit.rlim_max;
    cr_assert_eq(prlimit(daemon, RLIMIT_FSIZE, &limit, NULL), 0);
}

Test(recovery, a_full_disk_fails_each_request_and_changes_nothing) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *const stays = "the back stack stays as it was";

    OPEN(show, ASIDE);
    OPEN(show, OTHER_A);
    ORDER("other.A", "start", "target=" A, "request=1");
    SETTLE(show, "A other.A | Aside");

    set_disk_full(show, true);
    ASSERT_FAILS(AMCTL(show->bed, "start", B), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "start", ASIDE), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "start", OTHER "/.B"), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "start", OTHER_A, "-f", "0x24000000"), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "start", OTHER_A, "-f", "0x20000"), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "back"), 1, stays);
    ASSERT_FAILS(AMCTL(show->bed, "back", "--task", "2"), 1, stays);
    ORDER("A", "start", "target=" B, FLAGS(show, AM_FLAG_ACTIVITY_FORWARD_RESULT));
    ORDER("A", "answer", "uri=" SECRETS, FLAGS(show, AM_FLAG_GRANT_READ_URI_PERMISSION));
    EXPECT(show, "start: ENOSPC, answer: ENOSPC");
    cr_assert_str_eq(SETTLE(show, "A other.A | Aside"), "");

    set_disk_full(show, false);
    ORDER("A", "answer", "action=yes");
    EXPECT(
        show,
        "pause A for good, restart other.A, start other.A, result other.A 1=-1 yes, resume other.A, stop A, destroy A");
    ORDER(OTHER, "read", "uri=" SECRETS);
    EXPECT(show, "read: EPERM");
    ASSERT_CONTAINS(START(show, B)->out, "in task 3");
}

Test(recovery, a_death_and_the_home_activity_go_ahead_on_a_full_disk_and_are_stored_afterwards) {
    AM_AUTO(Show) show = show_start("[activities]\nhome = " A "\n[restart]\nfirst_delay = 1ms\n");

    SETTLE(show, "A");
    OPEN(show, B);
    set_disk_full(show, true);
    AMCTL_OK(show->bed, "force-stop", SCREENS);
    EXPECT(show, "create A, start A, resume A");
    ASSERT_CONTAINS(testbed_log(show->bed), "may find an older back stack");

    set_disk_full(show, false);
    OPEN(show, SINGLE);
    testbed_stop_daemon(show->bed);
    testbed_start_daemon(show->bed);
    AWAIT_STACK(show, "Single A");
}

Test(recovery, the_results_that_wait_for_an_activity_are_limited_and_each_comes_once) {
    AM_AUTO(Show) show = show_start("[limits]\nactivity_inbox = 2\n");
    const char *new_task = FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK);

    OPEN(show, A);
    OPEN(show, B);
    ORDER("A", "start", "target=" A, new_task, "request=1");
    ORDER("A", "start", "target=" A, new_task, "request=2");
    ORDER("A", "start", "target=" A, new_task, "request=3");
    EXPECT(show, "start: EDQUOT");
    ASSERT_FAILS(AMCTL(show->bed, "start", A, "-f", "0x20000"), 1,
                 "limit of 2 waiting results and intents ([limits] activity_inbox");

    restart_daemon(show, 1);
    BACK(show);
    ASSERT_CONTAINS(SETTLE(show, "A"), "start A, result A 1=0, result A 2=0, resume A");
    testbed_stop_daemon(show->bed);
    testbed_start_daemon(show->bed);
    ASSERT_CONTAINS(SETTLE(show, "A"), "restore A, resume A");
}

Test(recovery, an_intent_keeps_all_but_its_binders) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmBinder) binder = am_binder_new(NULL, NULL);
    AM_AUTO(AmIntent) intent = NULL;

    cr_assert(am_intent_new_for(A, &intent, NULL) >= 0 && am_intent_put_string(intent, "resume", "mark") >= 0 &&
              am_bundle_put_binder(am_intent_edit_extras(intent), "binder", binder) >= 0);
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);
    cr_assert_geq(am_start_activity(intent, NULL), 0);
    ASSERT_CONTAINS(SETTLE(show, "A"), "resume A, binder");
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

#define ANY(list) list[(unsigned)rand_r(seed) % (sizeof(list) / sizeof(*list))]

static const char *const targets[] = {A, B, TOP, SINGLE, FAR, ASIDE, OTHER_A};

static unsigned first_seed(void) {
    const char *text = getenv("AMS_TEST_SEED");

    return text ? (unsigned)strtoul(text, NULL, 10) : 1;
}

static const Outcome *request_at_random(const Show *show, unsigned *seed) {
    static const uint32_t flags[] = {0,
                                     0,
                                     AM_FLAG_ACTIVITY_CLEAR_TASK,
                                     AM_FLAG_ACTIVITY_REORDER_TO_FRONT,
                                     AM_FLAG_ACTIVITY_CLEAR_TOP,
                                     AM_FLAG_ACTIVITY_MULTIPLE_TASK,
                                     AM_FLAG_ACTIVITY_CLEAR_TOP | AM_FLAG_ACTIVITY_SINGLE_TOP};
    const char *target = ANY(targets), *flag = testbed_format(show->bed, "%u", ANY(flags));

    return rand_r(seed) % 4 == 0 ? AMCTL(show->bed, "back") : AMCTL(show->bed, "start", target, "-f", flag);
}

/* Waits until only the front is not stopped. */
static const char *await_rest(const Show *show) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    const char *stack;

    while (strchr(stack = show_stack(show), ':'))
        cr_assert_lt(am_now(), deadline, "the stack stays at \"%s\"", stack);
    SETTLE(show, stack);
    return stack;
}

Test(recovery, a_request_at_random_changes_the_stack_only_if_the_next_amsd_finds_it_so) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *stack = "";
    unsigned seed = first_seed(), n_refused = 0;

    for (int step = 1; step <= 30; step++) {
        unsigned same_seed = seed;

        set_disk_full(show, true);
        n_refused += request_at_random(show, &same_seed)->status != 0;
        cr_assert_str_eq(await_rest(show), stack, "step %d", step);
        set_disk_full(show, false);
        cr_assert_eq(request_at_random(show, &seed)->status, 0);

        stack = await_rest(show);
        const char *single = strstr(stack, "Single");
        cr_assert(!single || !strstr(single + 1, "Single"), "%s", stack);
        if (step % 10 == 0) {
            restart_daemon(show, 0);
            AWAIT_STACK(show, stack);
        }
    }
    cr_assert_gt(n_refused, 10);
}

static void start_at_random(unsigned *seed) {
    static const uint32_t flags[] = {0,
                                     0,
                                     AM_FLAG_ACTIVITY_CLEAR_TOP,
                                     AM_FLAG_ACTIVITY_SINGLE_TOP,
                                     AM_FLAG_ACTIVITY_REORDER_TO_FRONT,
                                     AM_FLAG_ACTIVITY_NO_HISTORY};
    static const char *const callbacks[] = {"create", "start", "resume", "pause", "stop", "result", "never", "never"};
    static const char *const deeds[] = {"finish", "answer", "window close", "start", "die"};
    AM_AUTO(AmIntent) intent = NULL;

    const char *callback = ANY(callbacks);
    cr_assert(am_intent_new_for(ANY(targets), &intent, NULL) >= 0);
    cr_assert(am_intent_put_string(intent, callback, ANY(deeds)) >= 0);
    cr_assert(am_intent_put_string(intent, "target", SCREENS "/.Hidden") >= 0 &&
              am_intent_put_int32(intent, "request", 1) >= 0);
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK | ANY(flags));
    const int r = am_start_activity(intent, NULL);
    cr_assert(r >= 0, "%s", strerror(-r));
}

/* The package checks the order of its callbacks, and show_free() looks for its complaints. */
Test(recovery, requests_deaths_and_kills_of_amsd_at_random_keep_every_lifecycle_in_order) {
    AM_AUTO(Show) show = show_start("[limits]\nactivities = 1000\n[restart]\ndeaths = 1000\n");
    unsigned seed = first_seed();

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
