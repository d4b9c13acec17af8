#include <signal.h>

#include "tests/integration/activities/show.h"
#include "tests/support/proc.h"

TestSuite(home, .timeout = SUITE_TIMEOUT);

#define HOME(name) "[activities]\nhome = " name "\n"

Test(home, it_is_started_once_it_is_installed_and_whenever_nothing_else_is_in_front) {
    AM_AUTO(Show) show = show_start(HOME(SCREENS "/" SCREENS ".A") "[restart]\nfirst_delay = 1ms\n");

    EXPECT(show, "create A, start A, resume A");
    ASSERT_PRINTS(AMCTL(show->bed, "back", "--json"), "{\"finished\":false}\n");
    OPEN(show, OTHER_A);
    show_await_priority(SCREENS, "home");

    AMCTL_OK(show->bed, "back", "--task", "1");
    SETTLE(show, "other.A");
    BACK(show);
    SETTLE(show, "A");
    AMCTL_OK(show->bed, "force-stop", SCREENS);
    EXPECT(show, "create A, start A, resume A");

    AMCTL_OK(show->bed, "disable", A);
    SETTLE(show, "");
    AMCTL_OK(show->bed, "enable", A);
    EXPECT(show, "create A, start A, resume A");
}

Test(home, one_that_keeps_dying_backs_off_and_is_never_given_up) {
    AM_AUTO(Show) show = show_start(HOME(A) "[restart]\nfirst_delay = 2ms\nlongest_delay = 32ms\ndeaths = 2\n");
    const char *const delays[] = {"in 2 ms", "in 8 ms", "in 32 ms", "in 32 ms"};

    for (size_t i = 0; i < sizeof(delays) / sizeof(*delays); i++) {
        EXPECT(show, "create A, start A, resume A");
        show_kill(show, SCREENS);
        cr_assert_str_eq(testbed_await_event(show->bed, "activity", A, "restarting")->detail, delays[i]);
    }
    AWAIT_STACK(show, "A");
}

Test(home, it_does_not_back_off_after_an_administrator_has_emptied_the_stack) {
    AM_AUTO(Show) show = show_start(HOME(A) "[restart]\nfirst_delay = 5min\n");

    SETTLE(show, "A");
    AMCTL_OK(show->bed, "back", "--task", "1");
    SETTLE(show, "A");
    OPEN(show, B);
    ORDER("A", "finish");
    SETTLE(show, "B");
    BACK(show);
    AWAIT_STACK(show, "A");
}

Test(home, why_explains_the_wait_and_a_new_configuration_ends_it) {
    AM_AUTO(Show) show = show_start(HOME(A) "[restart]\nfirst_delay = 5min\n");

    SETTLE(show, "A");
    show_kill(show, SCREENS);
    testbed_await_event(show->bed, "activity", A, "restarting");
    const char *why = AMCTL_OK(show->bed, "why", A)->out;
    ASSERT_CONTAINS(why, "It is the home activity");
    ASSERT_CONTAINS(why, "was killed by signal 9");
    ASSERT_CONTAINS(why, "It is tried again in 5 min");

    testbed_write(show->bed, "root/amsd.conf", HOME("nonsense"));
    cr_assert_eq(proc_signal(testbed_daemon_pid(show->bed), SIGHUP), 0);
    ASSERT_CONTAINS(testbed_await_event(show->bed, "daemon", NULL, "refused")->detail, "home: ");
    testbed_write(show->bed, "root/amsd.conf", HOME(OTHER_A));
    cr_assert_eq(proc_signal(testbed_daemon_pid(show->bed), SIGHUP), 0);
    AWAIT_STACK(show, "other.A");
}
