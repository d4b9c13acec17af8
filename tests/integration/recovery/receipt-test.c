/* A request that ends something has taken effect, amsd dies, and what it ended comes back. The same request, as libapp
 * sends it to the next amsd when the answer was lost, must leave that alone. */

#include <libapp/app.h>

#include "amsd/IActiveServices.h"
#include "amsd/IBroadcasts.h"
#include "amsd/IProcessControl.h"
#include "app/daemon-link.h"
#include "tests/integration/recovery/arena.h"

#define ECHO_PACKAGE "org.example.echo"
#define ECHO_SERVICE ECHO_PACKAGE "/.EchoService"

TestSuite(receipt, .timeout = ARENA_TIMEOUT);

static Testbed *start_with_echo(void) {
    Testbed *bed = testbed_start(NULL);

    testbed_install(bed, "examples/" ECHO_PACKAGE);
    AMCTL_OK(bed, "start-service", ECHO_SERVICE);
    AMCTL_OK(bed, "call", ECHO_SERVICE, "echo", "x");
    return bed;
}

static void lose_answer(Testbed *bed, RequestId *id) {
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    id->again = true;
}

static pid_t start_echo_again(Testbed *bed) {
    AMCTL_OK(bed, "start-service", ECHO_SERVICE);
    AMCTL_OK(bed, "call", ECHO_SERVICE, "echo", "x");
    return testbed_pid_of(bed, ECHO_PACKAGE);
}

static bool stop_echo(const RequestId *id) {
    AM_AUTO(AmIntent) intent = NULL;
    bool stopped = false;

    cr_assert_geq(am_intent_new_for(ECHO_SERVICE, &intent, NULL), 0);
    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_ACTIVE_SERVICES, NULL, iactive_services_stop_service, id, intent, &stopped),
                  0);
    return stopped;
}

Test(receipt, a_stop_that_is_sent_again_has_its_first_answer_and_spares_a_later_start) {
    AM_AUTO(Testbed) bed = start_with_echo();
    RequestId id = daemon_link_name_request();

    cr_assert(stop_echo(&id));
    lose_answer(bed, &id);
    cr_assert(stop_echo(&id));
    start_echo_again(bed);
    cr_assert(stop_echo(&id));
    ASSERT_PRINTS(AMCTL(bed, "stop-service", ECHO_SERVICE), "Stopped the service\n");
}

Test(receipt, a_stop_that_the_last_amsd_never_got_is_done_by_the_next) {
    AM_AUTO(Testbed) bed = start_with_echo();
    RequestId id = daemon_link_name_request();

    lose_answer(bed, &id);
    cr_assert(stop_echo(&id));
    cr_assert_not(stop_echo(NULL));
}

Test(receipt, a_force_stop_that_is_sent_again_spares_a_later_process) {
    AM_AUTO(Testbed) bed = start_with_echo();
    RequestId id = daemon_link_name_request();

    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, NULL, iprocess_control_force_stop, &id, ECHO_PACKAGE), 0);
    cr_assert_eq(testbed_pid_of(bed, ECHO_PACKAGE), 0);
    lose_answer(bed, &id);
    const pid_t later = start_echo_again(bed);
    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, NULL, iprocess_control_force_stop, &id, ECHO_PACKAGE), 0);
    cr_assert(later > 0 && testbed_pid_of(bed, ECHO_PACKAGE) == later);
}

static int kill_echo(const RequestId *id, AmError *error) {
    AM_AUTO(KillReport) report = NULL;
    const int r =
        DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, error, iprocess_control_kill_background, id, ECHO_PACKAGE, &report);

    return r < 0 ? r : (int)report->killed.count;
}

Test(receipt, a_kill_that_is_sent_again_says_that_it_was_done_and_spares_a_later_process) {
    AM_AUTO(Testbed) bed = start_with_echo();
    AM_AUTO_ERROR(error);
    RequestId id;

    /* The binding of the call may still lend its priority. */
    AWAIT((id = daemon_link_name_request(), kill_echo(&id, NULL) == 1), "the process is spared");
    lose_answer(bed, &id);
    const pid_t later = start_echo_again(bed);
    cr_assert_lt(kill_echo(&id, &error), 0);
    ASSERT_CONTAINS(am_error_message(&error), "went away before it could name them");
    cr_assert(later > 0 && testbed_pid_of(bed, ECHO_PACKAGE) == later);
}

static bool remove_sticky(const RequestId *id) {
    AM_AUTO(AmIntent) intent = am_intent_new("STATE");
    bool removed = false;

    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_BROADCASTS, NULL, ibroadcasts_remove_sticky, id, intent, &removed), 0);
    return removed;
}

Test(receipt, the_removal_of_a_sticky_that_is_sent_again_has_its_first_answer_and_spares_a_later_one) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    AMCTL_OK(bed, "broadcast", "--sticky", "-a", "STATE");
    RequestId id = daemon_link_name_request();
    cr_assert(remove_sticky(&id));
    lose_answer(bed, &id);
    cr_assert(remove_sticky(&id));
    AMCTL_OK(bed, "broadcast", "--sticky", "-a", "STATE");
    cr_assert(remove_sticky(&id));
    cr_assert(remove_sticky(NULL), "the later one has gone");
}
