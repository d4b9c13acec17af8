#include <libapp/service-manager.h>
#include <signal.h>
#include <unistd.h>

#include "tests/integration/apps/expect.h"
#include "tests/support/proc.h"

#define OUTSIDER "tests/integration/names/outsider"
#define STRANGER_UID 65432
#define LONG_RESTATE "[timeouts]\nrestate = 600s\n"
#define APP_ERRAND(bed, errand) AMCTL(bed, "broadcast", "-n", "org.test.claimant/.Errand", "--es", "errand", errand)

TestSuite(names, .timeout = SUITE_TIMEOUT);

static const char *ask(Child *outsider, const char *errand) {
    child_write_line(outsider, errand);
    return child_read_line(outsider);
}

static int add_token(const char *name, const char *permission, AmError *error) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);

    return am_service_manager_add(name, token, permission, error);
}

static int look_up(const char *name, AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;

    return am_service_manager_get(name, &binder, error);
}

Test(names, a_name_gives_its_binder_until_it_is_replaced_or_removed) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(AmBinder) second = am_binder_new(NULL, NULL);
    AM_AUTO(AmBinder) found = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_eq(look_up("audio", &error), -ENOENT);
    cr_assert_str_eq(error.message, "nobody has added the name audio");
    cr_assert_eq(add_token("audio", NULL, NULL), 0);
    cr_assert_eq(am_service_manager_add("audio", second, NULL, NULL), 0);
    cr_assert_eq(am_service_manager_get("audio", &found, NULL), 0);
    cr_assert_eq(found, second);

    cr_assert_eq(am_service_manager_remove("audio", NULL), 0);
    cr_assert_eq(look_up("audio", NULL), -ENOENT);
    cr_assert_eq(am_service_manager_remove("audio", NULL), -ENOENT);
}

Test(names, the_list_is_sorted) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    char **list = NULL;

    cr_assert_eq(add_token("video", NULL, NULL), 0);
    cr_assert_eq(add_token("audio", NULL, NULL), 0);
    cr_assert_eq(am_service_manager_list(&list, NULL), 0);
    cr_assert_str_eq(list[0], "audio");
    cr_assert_str_eq(list[1], "video");
    cr_assert_str_eq(list[2], "window");
    cr_assert_null(list[3]);
    free(list);
}

Test(names, a_wait_ends_when_the_name_is_added_or_the_time_is_up) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Child *waiter = testbed_spawn(bed, OUTSIDER, NULL);
    AM_AUTO(AmBinder) binder = NULL;
    AM_AUTO_ERROR(error);

    child_write_line(waiter, "wait audio");
    cr_assert_eq(am_service_manager_wait("audio", 50 * AM_MSEC, &binder, &error), -ETIMEDOUT);
    cr_assert_str_eq(error.message, "nobody added the name audio in time");

    cr_assert_eq(add_token("audio", NULL, NULL), 0);
    cr_assert_str_eq(child_read_line(waiter), "ok");
    cr_assert_eq(am_service_manager_wait("audio", 0, &binder, NULL), 0);
}

Test(names, a_name_is_its_owners_until_that_dies) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Child *owner = testbed_spawn(bed, OUTSIDER, NULL);

    cr_assert_str_eq(ask(owner, "add audio"), "ok");
    cr_assert_eq(add_token("audio", NULL, NULL), -EEXIST);

    cr_assert_eq(proc_signal(child_pid(owner), SIGKILL), 0);
    testbed_await_event(bed, "name", "audio", "removed");
    cr_assert_eq(look_up("audio", NULL), -ENOENT);
    cr_assert_eq(add_token("audio", NULL, NULL), 0);
}

Test(names, an_app_claims_only_under_its_package_and_nobody_else_does) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO_ERROR(error);

    testbed_install(bed, "test-packages/claimant");
    ASSERT_FAILS(APP_ERRAND(bed, "add audio"), 1, "its names start with org.test.claimant/");
    ASSERT_FAILS(APP_ERRAND(bed, "add org.test.claimant.sub/a"), 1, "is not the caller's to claim");
    ASSERT_FAILS(APP_ERRAND(bed, testbed_format(bed, "add %u/a", getuid())), 1, "is not the caller's to claim");
    cr_assert_eq(add_token("org.test.claimant/a", NULL, &error), -EPERM);
    cr_assert_eq(error.exception, AM_EX_SECURITY);

    cr_assert_eq(APP_ERRAND(bed, "add org.test.claimant/a")->status, 0);
    cr_assert_eq(look_up("org.test.claimant/a", NULL), 0);
    AMCTL_OK(bed, "force-stop", "org.test.claimant");
    cr_assert_eq(look_up("org.test.claimant/a", NULL), -ENOENT);
}

Test(names, another_user_claims_only_under_its_uid) {
    if (getuid() != 0)
        cr_skip_test("only root can act as another user");

    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(Child) stranger = child_spawn_as(STRANGER_UID, OUTSIDER, NULL);

    ASSERT_CONTAINS(ask(stranger, "add audio"), "its names start with 65432/");
    ASSERT_CONTAINS(ask(stranger, "add 654321/audio"), "is not the caller's to claim");
    cr_assert_str_eq(ask(stranger, "add 65432/audio"), "ok");
}

Test(names, a_guarded_name_needs_its_permission) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_install(bed, "test-packages/claimant");
    cr_assert_eq(add_token("held", "org.test.claimant.HELD", NULL), 0);
    cr_assert_eq(add_token("secret", "org.test.SECRET", NULL), 0);

    cr_assert_eq(APP_ERRAND(bed, "get held")->status, 0);
    ASSERT_FAILS(APP_ERRAND(bed, "get secret"), 1, "the name secret needs the permission org.test.SECRET");
    ASSERT_FAILS(APP_ERRAND(bed, "wait secret"), 1, "needs the permission");
}

Test(names, a_malformed_name_is_refused) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO_ERROR(error);

    cr_assert_eq(add_token(testbed_format(bed, "%0255d", 0), NULL, NULL), 0);
    cr_assert_eq(add_token(testbed_format(bed, "%0256d", 0), NULL, NULL), -EINVAL);
    cr_assert_eq(add_token("", NULL, NULL), -EINVAL);
    cr_assert_eq(add_token(NULL, NULL, NULL), -EFAULT);
    cr_assert_eq(am_service_manager_add("audio", NULL, NULL, NULL), -EFAULT);
    cr_assert_eq(am_service_manager_get("audio", NULL, NULL), -EFAULT);
    cr_assert_eq(look_up("two words", &error), -EINVAL);
    ASSERT_CONTAINS(error.message, "\"two words\" is no name");
}

Test(names, the_limit_names_itself_and_leaves_the_rest_working) {
    AM_AUTO(Testbed) bed = testbed_start("[limits]\nnames = 2\n");
    AM_AUTO_ERROR(error);

    cr_assert_eq(add_token("a", NULL, NULL), 0);
    cr_assert_eq(add_token("b", NULL, NULL), 0);
    cr_assert_eq(add_token("c", NULL, &error), -EDQUOT);
    ASSERT_CONTAINS(error.message, "limit of 2 names");

    cr_assert_eq(add_token("b", NULL, NULL), 0);
    cr_assert_str_eq(ask(testbed_spawn(bed, OUTSIDER, NULL), "add c"), "ok");
}

Test(names, names_and_waits_outlast_a_kill_of_the_daemon) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    Child *owner = testbed_spawn(bed, OUTSIDER, NULL);
    Child *waiter = testbed_spawn(bed, OUTSIDER, NULL);

    cr_assert_str_eq(ask(owner, "add audio"), "ok");
    cr_assert_str_eq(ask(waiter, "get audio"), "ok");
    child_write_line(waiter, "wait video");
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);

    cr_assert_eq(testbed_await_event(bed, "name", "audio", "added")->pid, child_pid(owner));
    cr_assert_str_eq(ask(owner, "add video"), "ok");
    cr_assert_str_eq(child_read_line(waiter), "ok");
}

/* The owner is stopped until a lookup of its name has been seen to wait. */
static void look_up_ahead_of_owner(Testbed *bed, pid_t owner, const char *name, bool keep_socket) {
    cr_assert_eq(proc_signal(owner, SIGSTOP), 0);
    testbed_kill_daemon(bed);
    if (!keep_socket)
        cr_assert_eq(unlink(testbed_path(bed, "root/amsd.sock")), 0);
    testbed_start_daemon(bed);

    Child *asker = testbed_spawn(bed, OUTSIDER, NULL);
    child_write_line(asker, testbed_format(bed, "get %s", name));
    const uint64_t saved = am_binder_set_deadline(am_after(200 * AM_MSEC));
    cr_assert_eq(look_up(name, NULL), -ETIMEDOUT);
    am_binder_set_deadline(saved);
    if (strchr(name, '/'))
        cr_assert_eq(add_token(name, NULL, NULL), -EPERM);

    cr_assert_eq(proc_signal(owner, SIGCONT), 0);
    cr_assert_str_eq(child_read_line(asker), "ok");
    cr_assert_eq(look_up(name, NULL), 0);
}

Test(names, after_a_crash_a_lookup_waits_for_the_owner_to_add_its_name_again) {
    AM_AUTO(Testbed) bed = testbed_start(LONG_RESTATE);
    Child *owner = testbed_spawn(bed, OUTSIDER, NULL);

    cr_assert_str_eq(ask(owner, "add audio"), "ok");
    look_up_ahead_of_owner(bed, child_pid(owner), "audio", true);
}

Test(names, an_adopted_apps_name_is_waited_for_and_cannot_be_taken_meanwhile) {
    AM_AUTO(Testbed) bed = testbed_start(LONG_RESTATE);

    testbed_install(bed, "test-packages/claimant");
    cr_assert_eq(APP_ERRAND(bed, "add org.test.claimant/a")->status, 0);
    look_up_ahead_of_owner(bed, testbed_pid_of(bed, "org.test.claimant"), "org.test.claimant/a", false);
}

Test(names, a_miss_after_a_crash_is_reported_when_the_time_to_restate_is_up) {
    AM_AUTO(Testbed) bed = testbed_start("[timeouts]\nrestate = 1s\n");
    AM_AUTO_ERROR(error);

    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    cr_assert_eq(look_up("audio", &error), -ENOENT);
    cr_assert_str_eq(error.message, "nobody has added the name audio");
}

Test(names, a_miss_after_a_clean_start_does_not_wait) {
    AM_AUTO(Testbed) bed = testbed_start(LONG_RESTATE);

    am_binder_set_deadline(am_after(TEST_PATIENCE));
    cr_assert_eq(look_up("audio", NULL), -ENOENT);
    testbed_stop_daemon(bed);
    testbed_start_daemon(bed);
    cr_assert_eq(look_up("audio", NULL), -ENOENT);
}

Test(names, b2_one_app_sees_the_package_of_another_that_calls_it) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_install(bed, "test-packages/claimant");
    testbed_install(bed, "test-packages/asker");
    cr_assert_eq(APP_ERRAND(bed, "add org.test.claimant/a")->status, 0);
    ASSERT_FAILS(AMCTL(bed, "broadcast", "-n", "org.test.asker/.Errand", "--es", "errand", "call org.test.claimant/a"),
                 1, "called by org.test.asker");
    ASSERT_CONTAINS(ask(testbed_spawn(bed, OUTSIDER, NULL), "call org.test.claimant/a"), "called by no app");
}
