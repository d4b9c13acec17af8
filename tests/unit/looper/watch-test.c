#include <sys/mman.h>
#include <sys/socket.h>

#include "base/fd.h"
#include "fixture.h"

LOOPER_SUITE(watch);

static void note_events(UNUSED void *unused, UNUSED int fd, AmWatchEvents events) {
    note(events & AM_WATCH_READ ? "r" : "");
    note(events & AM_WATCH_WRITE ? "w" : "");
    note(";");
}

Test(watch, fires_for_as_long_as_the_descriptor_is_ready) {
    AUTO_PIPE(channel);
    AM_AUTO(AmWatch) watch = NULL;

    cr_assert_eq(am_watch_new(looper, channel.read_fd, AM_WATCH_READ, note_byte, NULL, &watch), 0);
    pipe_put(&channel, 'a');
    pipe_put(&channel, 'b');
    run_until_noted("ab");
    am_looper_run_once(looper, 0);
    cr_assert_str_eq(notes(), "ab");

    fd_close(&channel.write_fd);
    run_until_noted("ab!");
}

Test(watch, reports_only_the_events_that_are_asked_for) {
    AUTO_PIPE(channel);
    AM_AUTO(AmWatch) watch = NULL;
    int fds[2];

    pipe_close(&channel);
    cr_assert_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, fds), 0);
    channel = (Pipe){fds[0], fds[1]};
    pipe_put(&channel, 'a');

    cr_assert_eq(am_watch_new(looper, channel.read_fd, AM_WATCH_WRITE, note_events, NULL, &watch), 0);
    am_looper_run_once(looper, 0);
    am_watch_set_events(watch, AM_WATCH_READ | AM_WATCH_WRITE);
    am_looper_run_once(looper, 0);
    am_watch_set_events(watch, 0);
    am_looper_run_once(looper, 0);
    am_watch_set_events(watch, AM_WATCH_READ);
    am_looper_run_once(looper, 0);
    cr_assert_str_eq(notes(), "w;rw;r;");
}

static void free_both(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    AmWatch **watches = userdata;

    am_watch_free(watches[0]);
    am_watch_free(watches[1]);
    note("once");
}

Test(watch, a_callback_may_free_its_watch_and_another_that_is_ready) {
    AUTO_PIPE(channel);
    AmWatch *watches[2];

    for (size_t i = 0; i < ARRAY_SIZE(watches); i++)
        cr_assert_eq(am_watch_new(looper, channel.write_fd, AM_WATCH_WRITE, free_both, watches, &watches[i]), 0);
    run_until_idle();
    cr_assert_str_eq(notes(), "once");
}

static void flood(void *channel) {
    static unsigned count;

    if (++count == 1000)
        pipe_put(channel, 'a');
    am_looper_post(looper, flood, channel, NULL);
}

static void quit_on_ready(UNUSED void *unused, UNUSED int fd, UNUSED AmWatchEvents events) {
    note("served");
    am_looper_quit(looper, NULL);
}

Test(watch, is_not_starved_by_a_flood_of_messages) {
    AUTO_PIPE(channel);
    AM_AUTO(AmWatch) watch = NULL;

    cr_assert_eq(am_watch_new(looper, channel.read_fd, AM_WATCH_READ, quit_on_ready, NULL, &watch), 0);
    am_looper_post(looper, flood, &channel, NULL);
    cr_assert_eq(am_looper_loop(looper), 0);
    cr_assert_str_eq(notes(), "served");
}

static void ignore(UNUSED void *unused, UNUSED int fd, UNUSED AmWatchEvents events) {
}

Test(watch, that_is_always_ready_does_not_starve_messages) {
    AUTO_PIPE(channel);
    AM_AUTO(AmWatch) watch = NULL;

    cr_assert_eq(am_watch_new(looper, channel.write_fd, AM_WATCH_WRITE, ignore, NULL, &watch), 0);
    am_handler_send_empty(handler, 'a', AM_MSEC);
    run_until_noted("a");
}

static void watch_the_unwatchable(void) {
    AUTO_FD file = memfd_create("file", MFD_CLOEXEC);
    AmWatch *none;

    cr_expect_eq(am_watch_new(looper, file, AM_WATCH_READ, ignore, NULL, &none), -EPERM);
    cr_expect_eq(am_watch_new(looper, -1, AM_WATCH_READ, ignore, NULL, &none), -EBADF);
    cr_expect_eq(am_watch_new(looper, INT32_MAX, AM_WATCH_READ, ignore, NULL, &none), -EBADF);
    cr_expect_eq(am_watch_new(looper, file, (AmWatchEvents)4, ignore, NULL, &none), -EINVAL);
}

Test(watch, a_descriptor_that_cannot_be_watched_is_a_quiet_error) {
    AM_AUTO(char) output = capture_stderr(watch_the_unwatchable);

    cr_assert_str_empty(output);
}
