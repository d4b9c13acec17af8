#include <stdio.h>
#include <unistd.h>

#include "amsd/IActivityTasks.h"
#include "amsd/IWindowManager.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "tests/integration/activities/show.h"

TestSuite(windows, .timeout = SUITE_TIMEOUT);

/* The test's own watcher. It writes each order into a pipe, as "B#2* A#1+ A#3": focused, visible and hidden. */
typedef struct Shell {
    AmHandlerThread *thread;
    AmWindowWatcher *watcher;
    int ends[2];
} Shell;

static void on_order(void *userdata, const AmWindowInfo *const *windows, size_t count) {
    const Shell *shell = userdata;
    ScreenNote order = {0};
    size_t used = 0;

    for (size_t i = 0; i < count && used < sizeof(order.text); i++) {
        const char *visible = windows[i]->visible ? "+" : "";

        used += (size_t)snprintf(order.text + used, sizeof(order.text) - used, "%s%s#%d%s", i > 0 ? " " : "",
                                 windows[i]->title, (int)windows[i]->id, windows[i]->focused ? "*" : visible);
    }
    if (write(shell->ends[1], &order, sizeof(order)) != sizeof(order))
        abort();
}

static Shell *shell_new(void) {
    Shell *shell = calloc(1, sizeof(*shell));

    cr_assert(shell && pipe(shell->ends) == 0 && am_handler_thread_new("shell", &shell->thread, NULL) >= 0);
    cr_assert_geq(am_window_watcher_new(am_handler_thread_get_looper(shell->thread), on_order, shell, NULL,
                                        &shell->watcher, NULL),
                  0);
    return shell;
}

static void shell_free(Shell *shell) {
    am_window_watcher_free(shell->watcher);
    am_handler_thread_free(shell->thread);
    fd_close(&shell->ends[0]);
    fd_close(&shell->ends[1]);
    free(shell);
}
AM_DEFINE_CLEANUP(Shell, shell_free);

/* Returns how many other orders came first. */
static size_t shell_await(const Shell *shell, const char *wanted) {
    ScreenNote order = {"nothing"};
    size_t count = 0;

    for (; strcmp(order.text, wanted) != 0; count++) {
        cr_assert(test_poll(shell->ends[0], am_after(TEST_PATIENCE)), "\"%s\" in place of \"%s\"", order.text, wanted);
        cr_assert_eq(read(shell->ends[0], &order, sizeof(order)), (ssize_t)sizeof(order));
    }
    return count - 1;
}

Test(windows, a_window_follows_its_activity_to_the_front_and_back) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(Shell) shell = shell_new();

    shell_await(shell, "");
    START(show, A, "--es", "create", "window");
    EXPECT(show, "create A, start A, resume A, show A#1, focus A#1");
    START(show, B, "--es", "create", "window");
    EXPECT(show, "pause A, blur A#1, create B, start B, resume B, show B#2, focus B#2, stop A, save A, hide A#1");
    shell_await(shell, "B#2* A#1");
    ASSERT_CONTAINS(AMCTL_OK(show->bed, "dump")->out, "window " B "#2: focused");

    BACK(show);
    shell_await(shell, "A#1*");
}

Test(windows, the_newest_window_that_takes_the_focus_has_it) {
    AM_AUTO(Show) show = show_start("[limits]\nwindows = 3\n");
    AM_AUTO(Shell) shell = shell_new();

    OPEN(show, A);
    ORDER("A", "window");
    EXPECT(show, "show A#1, focus A#1");
    ORDER("A", "window overlay");
    EXPECT(show, "blur A#1, show A#2, focus A#2, show A#3");
    shell_await(shell, "A#3+ A#2* A#1+");
    ORDER("A", "window close close");
    EXPECT(show, "window: EDQUOT, focus A#1");
    shell_await(shell, "A#1*");
}

Test(windows, windows_go_with_their_process) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(Shell) shell = shell_new();

    START(show, A, "--es", "create", "window");
    START(show, FAR, "--es", "create", "window");
    shell_await(shell, "Far#1* A#1");
    show_kill(show, SCREENS);
    shell_await(shell, "Far#1*");
}

Test(windows, a_foreign_or_stale_token_is_refused) {
    AM_AUTO(Show) show = show_start(NULL);
    AM_AUTO(AmBinder) manager = NULL;
    AM_AUTO(AmBinder) token = NULL;
    AM_AUTO(AmBinder) made_up = am_binder_new(NULL, NULL);
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(StartReport) report = NULL;

    OPEN(show, A, "--es", "create", "lend-token");
    cr_assert(am_service_manager_get("window", &manager, NULL) >= 0 &&
              am_service_manager_get(SCREENS "/token", &token, NULL) >= 0 && am_intent_new_for(B, &intent, NULL) >= 0);
    cr_assert_eq(iwindow_manager_open_session(manager, made_up, NULL), -EPERM);
    cr_assert_eq(iwindow_manager_add_window(manager, token, 1, "", true, NULL), -EPERM);
    cr_assert_eq(iwindow_manager_add_window(manager, made_up, 1, "", true, NULL), -EBADFD);
    cr_assert_eq(DAEMON_CALL(SLOT_ACTIVITY_TASKS, NULL, iactivity_tasks_finish_activity, token, 0, NULL), -EPERM);
    cr_assert_eq(
        DAEMON_CALL(SLOT_ACTIVITY_TASKS, NULL, iactivity_tasks_start_activity, NULL, token, intent, 1, false, &report),
        -EPERM);
    cr_assert_str_eq(show_stack(show), "A");

    BACK(show);
    cr_assert_eq(iwindow_manager_add_window(manager, token, 1, "", true, NULL), -EBADFD);
    cr_assert_eq(am_service_manager_add("window", made_up, NULL, NULL), -EEXIST);
}

Test(windows, watching_needs_the_permission) {
    AM_AUTO(Show) show = show_start("[limits]\nwindow_watchers = 1\n");

    OPEN(show, A);
    ORDER("A", "watch");
    EXPECT(show, "watch: EPERM");
    AMCTL_OK(show->bed, "grant", SCREENS, AM_PERMISSION_WATCH_WINDOWS);
    ORDER("A", "watch watch");
    EXPECT(show, "watch: EDQUOT, order of 0");
}

/* Drops the notes of all that has been sent to that activity's process. */
static void catch_up(const Show *show, const char *who) {
    ORDER(who, "mark");
    while (!strstr(show_drain(show), "mark"))
        cr_assert(test_poll(show->notes, am_after(TEST_PATIENCE)));
}

Test(windows, windows_and_watchers_come_back_by_themselves_after_a_kill_of_amsd) {
    AM_AUTO(Show) show = show_start("restate = 1min\n");
    AM_AUTO(Shell) shell = shell_new();

    START(show, A, "--es", "create", "window");
    START(show, FAR, "--es", "create", "window window");
    shell_await(shell, "Far#2* Far#1+ A#1");
    catch_up(show, "A");
    catch_up(show, "Far");

    testbed_kill_daemon(show->bed);
    testbed_start_daemon(show->bed);
    cr_assert_eq(shell_await(shell, "Far#2* Far#1+ A#1"), 0, "the watcher has seen half an order");
    testbed_await_event(show->bed, "receiver", NULL, "registered");
    testbed_await_event(show->bed, "receiver", NULL, "registered");
    ORDER("Far", "close");
    EXPECT(show, "focus Far#1");
}
