#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/fd.h"
#include "fixture.h"
#include "looper/doze.h"
#include "looper/task.h"

LOOPER_SUITE(looper);

static void quit(UNUSED void *unused) {
    am_looper_quit(looper, NULL);
}

Test(looper, l3_quit_drops_everything) {
    am_looper_post(looper, quit, NULL, NULL);
    am_looper_post(looper, note, "a", note_destroyed);
    am_handler_post_delayed(handler, note, "b", note_destroyed, AN_HOUR);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_str_eq(notes(), "~a~b");
    cr_assert_eq(am_looper_run_once(looper, AM_FOREVER), 0);
}

Test(looper, l3_quit_safely_still_runs_what_is_due) {
    am_handler_post_delayed(handler, note, "b", note_destroyed, AN_HOUR);
    am_looper_post(looper, note, "a", note_destroyed);
    cr_assert_eq(am_looper_quit_safely(looper, NULL), 0);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_str_eq(notes(), "a~a~b");
}

Test(looper, l3_later_sends_fail_and_leave_the_user_data_alone) {
    am_looper_quit_safely(looper, NULL);
    cr_assert_eq(am_looper_post(looper, note, "a", note_destroyed), -ESHUTDOWN);
    cr_assert_eq(am_handler_post(handler, note, "b", note_destroyed), -ESHUTDOWN);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_eq(am_handler_send_empty(handler, 'c', 0), -ESHUTDOWN);
    cr_assert_str_empty(notes());
}

Test(looper, l3_the_main_looper_cannot_quit) {
    AM_AUTO(AmLooper) main_looper = NULL;
    AM_AUTO_ERROR(error);

    cr_assert_null(am_looper_main());
    am_looper_quit(looper, NULL);
    cr_assert_eq(am_looper_prepare_main(&main_looper, NULL), 0);
    cr_assert_eq(am_looper_main(), main_looper);

    cr_assert_eq(am_looper_quit(main_looper, &error), -EBADFD);
    cr_assert_eq(error.exception, AM_EX_ILLEGAL_STATE);
    cr_assert_eq(am_looper_quit_safely(main_looper, NULL), -EBADFD);
    cr_assert_eq(am_looper_run_once(main_looper, 0), 1);
}

static bool idle_again(void *text) {
    note(text);
    return true;
}

static bool idle_once(void *text) {
    note(text);
    return false;
}

Test(looper, l5_idle_handlers_run_once_for_each_idle_spell) {
    am_looper_add_idle_handler(looper, idle_again, "i", NULL);
    am_handler_send_empty(handler, 'a', 0);
    am_handler_send_empty(handler, 'b', 0);
    am_handler_send_empty(handler, 'x', AN_HOUR);
    for (int turn = 0; turn < 3; turn++)
        am_looper_run_once(looper, 0);
    cr_assert_str_eq(notes(), "abi");

    am_handler_send_empty(handler, 'c', 0);
    run_until_noted("abici");
}

Test(looper, l5_an_idle_handler_that_returns_false_is_removed) {
    am_looper_add_idle_handler(looper, idle_once, "o", note_destroyed);
    am_looper_add_idle_handler(looper, idle_again, "i", note_destroyed);
    run_until_noted("o~oi");
    am_handler_send_empty(handler, 'a', 0);
    run_until_noted("o~oiai");
    am_looper_quit(looper, NULL);
    cr_assert_str_eq(notes(), "o~oiai~i");
}

static void post_once_more(void *text) {
    am_looper_post(looper, note, text, NULL);
}

Test(looper, l5_no_idle_handler_runs_while_a_message_is_due) {
    am_looper_add_idle_handler(looper, idle_again, "i", NULL);
    am_looper_post(looper, post_once_more, "a", NULL);
    run_until_noted("ai");
}

static bool idle_remove_self(void *text) {
    note(am_looper_remove_idle_handler(looper, idle_remove_self, text) == 0 ? "removed" : "failed");
    return true;
}

Test(looper, an_idle_handler_can_be_removed_even_by_itself) {
    char name[] = "i";

    am_looper_add_idle_handler(looper, idle_again, name, note_destroyed);
    am_looper_add_idle_handler(looper, idle_remove_self, "s", note_destroyed);
    cr_assert_eq(am_looper_remove_idle_handler(looper, idle_again, name), 0);
    cr_assert_eq(am_looper_remove_idle_handler(looper, idle_again, name), -ENOENT);
    run_until_noted("~iremoved~s");
}

Test(looper, a_thread_has_one_looper_until_that_has_quit) {
    AM_AUTO(AmLooper) second = NULL;

    cr_assert_eq(am_looper_current(), looper);
    cr_assert_eq(am_looper_prepare(&second, NULL), -EEXIST);
    am_looper_quit(looper, NULL);
    cr_assert_null(am_looper_current());
    cr_assert_eq(am_looper_prepare(&second, NULL), 0);
    am_looper_quit(second, NULL);
}

Test(looper, run_once_waits_out_its_timeout_when_nothing_is_due) {
    const uint64_t limit = am_after(3 * AM_MSEC);

    am_handler_send_empty(handler, 'x', AN_HOUR);
    cr_assert_eq(am_looper_run_once(looper, 3 * AM_MSEC), 1);
    cr_assert_geq(am_now(), limit);
    cr_assert_str_empty(notes());
}

static void run_nested(void *result) {
    *(int *)result = am_looper_run_once(looper, 0);
}

Test(looper, a_callback_cannot_run_its_own_looper) {
    int result = 0;

    am_looper_post(looper, run_nested, &result, NULL);
    run_until_idle();
    cr_assert_eq(result, -EBUSY);
}

static void note_task(UNUSED LooperTask *task, bool dropped) {
    note(dropped ? "dropped" : "ran");
}

Test(looper, a_task_can_be_moved_cancelled_and_dropped) {
    LooperTask task = {.run = note_task};

    cr_assert_not(looper_cancel_task(looper, &task));
    cr_assert(looper_post_task_at(looper, &task, AM_FOREVER));
    cr_assert(looper_post_task(looper, &task));
    run_until_noted("ran");
    cr_assert_not(looper_cancel_task(looper, &task));

    cr_assert(looper_post_task(looper, &task));
    cr_assert(looper_cancel_task(looper, &task));
    run_until_idle();
    cr_assert(looper_post_task(looper, &task));
    am_looper_quit(looper, NULL);
    cr_assert_not(looper_post_task(looper, &task));
    cr_assert_str_eq(notes(), "randropped");
}

static void note_dispatch(UNUSED void *unused, AmDispatchPhase phase, const char *description,
                          UNUSED uint64_t duration) {
    AM_AUTO(char) kind = strndup(description, (size_t)(strstr(description, " at ") - description));

    note(phase == AM_DISPATCH_BEGIN ? "<" : ">");
    note(kind);
    note(":");
}

Test(looper, the_dispatch_hook_runs_around_each_callback) {
    cr_assert_eq(am_looper_set_dispatch_hook(looper, note_dispatch, NULL), 0);
    am_handler_send_empty(handler, 'a', 0);
    am_looper_post(looper, note, "b", NULL);
    run_until_noted("<message 97:a>message 97:<post:b>post:");

    am_looper_set_dispatch_hook(looper, NULL, NULL);
    am_looper_post(looper, note, "c", NULL);
    run_until_noted("<message 97:a>message 97:<post:b>post:c");
}

static void dawdle(UNUSED void *unused) {
    for (const uint64_t end = am_after(2 * AM_MSEC); am_now() < end;)
        continue;
}

static void dispatch_slowly(void) {
    am_looper_post(looper, dawdle, NULL, NULL);
    am_looper_run_once(looper, 0);
}

Test(looper, a_dispatch_past_the_threshold_is_reported_and_a_quicker_one_is_not) {
    am_looper_set_slow_threshold(looper, AN_HOUR);
    AM_AUTO(char) silence = capture_stderr(dispatch_slowly);
    cr_assert_str_empty(silence);

    am_looper_set_slow_threshold(looper, AM_MSEC);
    AM_AUTO(char) warning = capture_stderr(dispatch_slowly);
    cr_assert_not_null(strstr(warning, "warning: slow dispatch: post at "), "%s", warning);
}

static int lowest_free_descriptor(void) {
    AUTO_FD fd = open("/dev/null", O_RDONLY | O_CLOEXEC);

    return fd;
}

/* Allows one more descriptor at a time, until there are enough. */
static void open_with_few_descriptors(void) {
    const int lowest = lowest_free_descriptor();
    struct rlimit saved;
    int r = -EMFILE;

    getrlimit(RLIMIT_NOFILE, &saved);
    for (rlim_t limit = (rlim_t)lowest; r == -EMFILE; limit++) {
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, saved.rlim_max});
        r = MIN(am_looper_get_fd(looper), 0);
        setrlimit(RLIMIT_NOFILE, &saved);
        note(r == -EMFILE && lowest_free_descriptor() == lowest ? "e" : r == -EMFILE ? "x" : "");
    }
    note(r == 0 ? "made" : "failed");
}

Test(looper, running_out_of_descriptors_is_a_quiet_error) {
    AM_AUTO(char) output = capture_stderr(open_with_few_descriptors);
    cr_assert_str_empty(output);
    /* The last descriptor is the one that is exported; the looper keeps the others. */
    cr_assert_not_null(strstr(notes(), "eeeeexmade"), "%s", notes());
}

Test(looper, one_that_watches_nothing_holds_no_descriptor) {
    const int lowest = lowest_free_descriptor();
    AM_AUTO(AmHandlerThread) thread = NULL;

    cr_assert_eq(am_handler_thread_new("second", &thread, NULL), 0);
    am_handler_send_empty(handler, 'a', AM_MSEC);
    run_until_noted("a");
    cr_assert_eq(lowest_free_descriptor(), lowest);
}

static _Atomic uint32_t doorbell;

static const _Atomic uint32_t *doorbell_arm(void) {
    doorbell = DOORBELL_ARMED;
    return &doorbell;
}

static void doorbell_answer(void) {
    if (atomic_exchange(&doorbell, 0) != DOORBELL_ARMED)
        am_handler_send_empty(handler, 'd', 0);
}

static void *doorbell_ring(UNUSED void *userdata) {
    while (atomic_exchange(&doorbell, 0) != DOORBELL_ARMED)
        sched_yield();
    syscall(SYS_futex, &doorbell, FUTEX_WAKE, 1, NULL, NULL, 0);
    return NULL;
}

Test(looper, a_doorbell_wakes_it_and_timers_still_do) {
    static const LooperDoorbell ops = {.arm = doorbell_arm, .answer = doorbell_answer};
    pthread_t ringer;

    looper_set_doorbell(looper, &ops);
    am_handler_send_empty(handler, 'a', 20 * AM_MSEC);
    run_until_noted("a");
    if (!doze_hears_doorbells())
        cr_skip_test("the kernel has no futex_waitv");

    cr_assert_eq(pthread_create(&ringer, NULL, doorbell_ring, NULL), 0);
    run_until_noted("ad");
    cr_assert_eq(pthread_join(ringer, NULL), 0);
}

static void prepare_another(void) {
    fixture_fini();
    fixture_init();
    cr_assert_geq(am_looper_get_fd(looper), 0);
}

Test(looper, the_environment_does_not_steer_libevent) {
    setenv("EVENT_NOEPOLL", "1", true);
    setenv("EVENT_SHOW_METHOD", "1", true);
    AM_AUTO(char) output = capture_stderr(prepare_another);
    cr_assert_str_empty(output);
    am_handler_send_empty(handler, 'a', AM_MSEC);
    run_until_noted("a");
}
