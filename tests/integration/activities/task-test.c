#include "tests/integration/activities/show.h"

TestSuite(tasks, .timeout = SUITE_TIMEOUT);

Test(tasks, a4_a_result_crosses_packages_and_is_canceled_by_default) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" OTHER_A, "request=0", "resume=caller");
    ASSERT_CONTAINS(SETTLE(show, "other.A A"), "called by " SCREENS " in task 1");
    ORDER("other.A", "answer", "action=yes");
    ASSERT_CONTAINS(SETTLE(show, "A"), "result A 0=-1 yes");

    ORDER("A", "start", "target=" OTHER_A, "request=2");
    SETTLE(show, "other.A A");
    BACK(show);
    ASSERT_CONTAINS(SETTLE(show, "A"), "result A 2=0, resume A");

    ORDER("A", "start", "target=" OTHER_A, "request=3");
    SETTLE(show, "other.A A");
    show_kill(show, OTHER);
    EXPECT(show, "restart A, start A, result A 3=0, resume A");
}

Test(tasks, a4_a_negative_request_code_asks_for_no_result) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=-1", "resume=caller");
    ASSERT_CONTAINS(SETTLE(show, "B A"), "called by nobody");
    ORDER("B", "answer");
    EXPECT(show, "pause B for good, restart A, start A, resume A");
}

Test(tasks, a5_a_start_for_result_in_a_new_task_is_canceled_at_once) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    ORDER("A", "start", "target=" ASIDE, "request=4", FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK));
    EXPECT(show, "pause A, result A 4=0, create Aside");
    SETTLE(show, "Aside | A");
    ORDER("Aside", "answer");
    EXPECT(show, "pause Aside for good, restart A, start A, resume A");
}

Test(tasks, a5_forward_result_hands_the_result_on_and_takes_no_request_code) {
    AM_AUTO(Show) show = show_start(NULL);
    const char *forward = FLAGS(show, AM_FLAG_ACTIVITY_FORWARD_RESULT);

    OPEN(show, A);
    ORDER("A", "start", "target=" B, "request=9");
    SETTLE(show, "B A");
    ORDER("B", "start", "target=" FAR, "request=1", forward);
    EXPECT(show, "start: EINVAL");

    ORDER("B", "start finish", "target=" FAR, forward);
    SETTLE(show, "Far A");
    ORDER("Far", "answer", "action=far");
    EXPECT(show, "pause Far for good, restart A, start A, result A 9=-1 far, resume A");
}

Test(tasks, a6_single_top_reuses_only_the_instance_on_top) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, TOP);
    ORDER("Top", "start", "target=" TOP, "action=again");
    EXPECT(show, "pause Top, intent Top again, resume Top");

    OPEN(show, B);
    ORDER("B", "start", "target=" B, FLAGS(show, AM_FLAG_ACTIVITY_SINGLE_TOP));
    EXPECT(show, "pause B, intent B, resume B");
    ORDER("B", "start", "target=" TOP);
    AWAIT_STACK(show, "Top B Top A");
}

Test(tasks, a7_single_task_finishes_all_above_its_instance) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, SINGLE);
    ORDER("Single", "start", "target=" B, "request=1");
    SETTLE(show, "B Single A");
    OPEN(show, OTHER_A);
    ORDER("other.A", "start", "target=" SINGLE, "action=again");
    ASSERT_CONTAINS(SETTLE(show, "Single A | other.A"),
                    "restart Single, start Single, result Single 1=0, intent Single again, resume Single");
}

Test(tasks, a7_clear_top_recreates_a_standard_activity_unless_single_top_is_set) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, B);
    OPEN(show, TOP);
    ORDER("Top", "start", "target=" B, FLAGS(show, AM_FLAG_ACTIVITY_CLEAR_TOP));
    EXPECT(show, "pause Top for good, destroy B, create B, start B, resume B, stop Top, destroy Top");
    AWAIT_STACK(show, "B A");

    ORDER("B", "start", "target=" A, FLAGS(show, AM_FLAG_ACTIVITY_CLEAR_TOP | AM_FLAG_ACTIVITY_SINGLE_TOP));
    EXPECT(show, "pause B for good, restart A, start A, intent A, resume A, stop B, destroy B");
    AWAIT_STACK(show, "A");
}

Test(tasks, a8_a_start_from_outside_an_activity_needs_new_task_and_a_match) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_geq(am_intent_new_for(A, &intent, NULL), 0);
    cr_assert_eq(am_start_activity(intent, &error), -EINVAL);
    ASSERT_CONTAINS(error.message, "needs AM_FLAG_ACTIVITY_NEW_TASK");
    am_intent_add_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);
    cr_assert_eq(am_start_activity(intent, NULL), 0);
    SETTLE(show, "A");

    ORDER("A", "start", "action=org.test.NO_DEFAULT");
    ORDER("A", "start", "target=" SCREENS "/.Nothing");
    EXPECT(show, "start: ENOENT, start: ENOENT");
    ASSERT_FAILS(AMCTL(show->bed, "start", "-a", "org.test.NOTHING"), 1, "no activity has a filter");
    ASSERT_FAILS(AMCTL(show->bed, "start", "org.test.nothing"), 1, "is not installed");
}

Test(tasks, several_equal_matches_are_listed) {
    AM_AUTO(Show) show = show_start(NULL);

    ASSERT_FAILS(AMCTL(show->bed, "start", "-a", "org.test.SHOW"), 1,
                 "2 activities match the intent equally well: " OTHER_A ", " A);
    ASSERT_PRINTS(AMCTL(show->bed, "start", "-a", "org.test.SHOW", "-p", SCREENS), "Started " A " in task 1\n");
    show_drain(show);

    /* The other package's is not exported. */
    ORDER("A", "start", "action=org.test.HIDE");
    AWAIT_STACK(show, "Hidden A");
}

Test(tasks, amctl_start_uses_the_packages_task_and_an_affinity_stays_within_its_package) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, OTHER_A);
    OPEN(show, B);
    cr_assert_str_eq(show_stack(show), "B A | other.A");
    OPEN(show, ASIDE);
    OPEN(show, OTHER "/.Aside");
    cr_assert_str_eq(show_stack(show), "other.Aside | Aside | B A | other.A");

    ASSERT_PRINTS(START(show, A, "--json"), "{\"name\":\"" B "\",\"task\":1,\"outcome\":\"fronted\"}\n");
    cr_assert_str_eq(show_stack(show), "B A | other.Aside | Aside | other.A");
    OPEN(show, A, "-a", "another");
    cr_assert_str_eq(show_stack(show), "A B A | other.Aside | Aside | other.A");
}

Test(tasks, the_other_flags_reorder_clear_multiply_and_forget) {
    AM_AUTO(Show) show = show_start(NULL);

    OPEN(show, A);
    OPEN(show, B);
    ORDER("B", "start", "target=" A, FLAGS(show, AM_FLAG_ACTIVITY_REORDER_TO_FRONT));
    ASSERT_CONTAINS(SETTLE(show, "A B"), "restart A, start A, intent A, resume A");
    ORDER("A", "start", "target=" TOP, FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK | AM_FLAG_ACTIVITY_CLEAR_TASK));
    SETTLE(show, "Top");
    ORDER("Top", "start", "target=" A, FLAGS(show, AM_FLAG_ACTIVITY_NEW_TASK | AM_FLAG_ACTIVITY_MULTIPLE_TASK));
    SETTLE(show, "A | Top");
    ORDER("A", "start", "target=" FAR, FLAGS(show, AM_FLAG_ACTIVITY_NO_HISTORY));
    SETTLE(show, "Far A | Top");
    ORDER("Far", "start", "target=" B);
    ASSERT_CONTAINS(SETTLE(show, "B A | Top"), "stop Far, destroy Far");
}

Test(tasks, a_service_hears_when_a_task_of_its_package_is_removed) {
    AM_AUTO(Show) show = show_start(NULL);

    AMCTL_OK(show->bed, "start-service", HELPER);
    OPEN(show, A);
    OPEN(show, B);
    OPEN(show, OTHER_A);
    ASSERT_PRINTS(AMCTL(show->bed, "back", "--task", "1"), "Removed the task\n");
    EXPECT(show, "destroy B, destroy A, task of A removed");
    ASSERT_FAILS(AMCTL(show->bed, "back", "--task", "1"), 1, "there is no task 1");
    ASSERT_FAILS(AMCTL(show->bed, "back", "--task", "one"), 2, "is no task's id");

    BACK(show);
    ORDER(SCREENS ":helper", "mark");
    EXPECT(show, "pause other.A for good, stop other.A, destroy other.A, mark");
}

Test(tasks, amctl_draws_the_tasks_and_dump_and_why_know_them) {
    AM_AUTO(Show) show = show_start(NULL);
    Testbed *bed = show->bed;

    ASSERT_PRINTS(AMCTL(bed, "tasks", "--json"), "[]\n");
    ASSERT_PRINTS(AMCTL(bed, "back"), "There is nothing to go back from\n");
    OPEN(show, OTHER_A);
    OPEN(show, A);
    OPEN(show, B);
    show_kill(show, OTHER);

    const pid_t pid = testbed_pid_of(bed, SCREENS);
    cr_assert_eq(setenv("LC_ALL", "C", 1), 0);
    ASSERT_PRINTS(AMCTL(bed, "tasks"), testbed_format(bed,
                                                      "task 2 (" SCREENS ")\n"
                                                      "|- " B ": resumed, pid %d\n"
                                                      "`- " A ": stopped, pid %d\n"
                                                      "task 1 (" OTHER ")\n"
                                                      "`- " OTHER_A ": stopped, no process\n",
                                                      pid, pid));
    ASSERT_PRINTS(AMCTL(bed, "tasks", "--json"),
                  "[{\"id\":2,\"activities\":[{\"name\":\"" B "\",\"state\":\"resumed\"},{\"name\":\"" A
                  "\",\"state\":\"stopped\"}]},{\"id\":1,\"activities\":[{\"name\":\"" OTHER_A
                  "\",\"state\":\"stopped\"}]}]\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "dump")->out, "activity " B ": resumed");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", B)->out, "It is in front.");
    ASSERT_CONTAINS(AMCTL_OK(bed, "why", A)->out, "its process may be ended");
}

Test(tasks, the_kiosk_returns_a_note_although_the_process_that_waits_is_killed) {
    AM_AUTO(Testbed) bed = testbed_start("[timeouts]\npause = 1min\n");

    testbed_install(bed, "examples/org.example.notes");
    testbed_install(bed, "examples/org.example.kiosk");
    AMCTL_OK(bed, "broadcast", "-a", "org.example.notes.ADD", "--es", "title", "Bread");
    AMCTL_OK(bed, "broadcast", "-a", "org.example.notes.ADD", "--es", "title", "Milk");

    AMCTL_OK(bed, "start", "org.example.kiosk/.HomeActivity", "--ez", "pick", "true");
    AMCTL_OK(bed, "kill", "org.example.kiosk");
    ASSERT_CONTAINS(AMCTL_OK(bed, "tasks")->out, "HomeActivity: stopped, no process");
    AMCTL_OK(bed, "start", "org.example.kiosk/.PickActivity", "--es", "title", "Milk");
    const char *log = AMCTL_OK(bed, "logs", "org.example.kiosk")->out;
    ASSERT_CONTAINS(log, "on offer: \"Bread\"");
    ASSERT_CONTAINS(log, "home is back in a new process");
    ASSERT_CONTAINS(log, "request 1: picked \"Milk\", content://org.example.notes/notes/2");

    AMCTL_OK(bed, "start", "org.example.kiosk/.HomeActivity", "--ez", "pick", "true");
    AMCTL_OK(bed, "back");
    ASSERT_CONTAINS(AMCTL_OK(bed, "logs", "org.example.kiosk")->out, "request 2: nothing was picked");
}
