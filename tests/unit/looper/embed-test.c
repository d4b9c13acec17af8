/* A looper that another event loop drives. */

#include <poll.h>
#include <pthread.h>
#include <systemd/sd-event.h>

#include "fixture.h"

LOOPER_SUITE(embed);

static bool is_readable(int fd) {
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) == 1;
}

/* A relay in which each leg is started by the one before, and reaches the looper in another way: a post from before the
 * loop, a timer, a descriptor, a post from another thread, an idle handler, and the quit. */
typedef struct Relay {
    Pipe channel;
    AmWatch *watch;
    pthread_t thread;
    sem_t go;
} Relay;

static bool leg_idle(UNUSED void *relay) {
    note("idle");
    am_looper_quit_safely(looper, NULL);
    return false;
}

static void leg_thread(void *relay) {
    note("thread ");
    am_looper_add_idle_handler(looper, leg_idle, relay, NULL);
}

static void *relay_thread(void *relay) {
    semaphore_wait(&((Relay *)relay)->go);
    am_looper_post(looper, leg_thread, relay, NULL);
    return NULL;
}

static void leg_watch(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    Relay *relay = userdata;

    note("watch ");
    am_watch_set_events(relay->watch, 0);
    semaphore_post(&relay->go);
}

static void leg_timer(void *relay) {
    note("timer ");
    pipe_put(&((Relay *)relay)->channel, 'a');
}

static void leg_post(void *relay) {
    note("post ");
    am_handler_post_delayed(handler, leg_timer, relay, NULL, 2 * AM_MSEC);
}

static void relay_run(void (*host_loop)(int fd)) {
    Relay relay = {.channel = pipe_open()};

    sem_init(&relay.go, 0, 0);
    cr_assert_eq(pthread_create(&relay.thread, NULL, relay_thread, &relay), 0);
    cr_assert_eq(am_watch_new(looper, relay.channel.read_fd, AM_WATCH_READ, leg_watch, &relay, &relay.watch), 0);
    am_looper_post(looper, leg_post, &relay, NULL);

    host_loop(am_looper_get_fd(looper));
    cr_assert_str_eq(notes(), "post timer watch thread idle");

    pthread_join(relay.thread, NULL);
    am_watch_free(relay.watch);
    pipe_close(&relay.channel);
}

static void poll_loop(int fd) {
    do
        cr_assert_eq(poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, -1), 1);
    while (am_looper_run_once(looper, 0) > 0);
}

Test(embed, a_plain_poll_loop_can_drive_a_looper) {
    relay_run(poll_loop);
}

static int on_looper_ready(sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, UNUSED void *unused) {
    const int r = am_looper_run_once(looper, 0);

    return r > 0 ? 0 : sd_event_exit(sd_event_source_get_event(source), r);
}

static void sd_event_host_loop(int fd) {
    sd_event *event;

    cr_assert_geq(sd_event_new(&event), 0);
    cr_assert_geq(sd_event_add_io(event, NULL, fd, EPOLLIN, on_looper_ready, NULL), 0);
    cr_assert_eq(sd_event_loop(event), 0);
    sd_event_unref(event);
}

Test(embed, sd_event_can_drive_a_looper) {
    relay_run(sd_event_host_loop);
}

Test(embed, the_descriptor_is_readable_only_while_there_is_work) {
    const int fd = am_looper_get_fd(looper);

    cr_assert_eq(am_looper_get_fd(looper), fd);
    cr_assert_not(is_readable(fd));

    am_handler_send_empty(handler, 'x', AN_HOUR);
    am_handler_send_empty(handler, 'a', 0);
    cr_assert(is_readable(fd));
    am_looper_run_once(looper, 0);
    cr_assert_not(is_readable(fd));

    am_handler_send_empty(handler, 'b', AM_MSEC);
    run_until_noted("ab");
    cr_assert_not(is_readable(fd));

    am_looper_quit(looper, NULL);
    cr_assert(is_readable(fd));
}

Test(embed, a_descriptor_counts_until_its_last_watch_is_freed) {
    const int fd = am_looper_get_fd(looper);
    AUTO_PIPE(channel);
    AmWatch *first, *second;

    cr_assert_eq(am_watch_new(looper, channel.read_fd, AM_WATCH_READ, note_byte, NULL, &first), 0);
    cr_assert_eq(am_watch_new(looper, channel.read_fd, AM_WATCH_READ, note_byte, NULL, &second), 0);
    cr_assert_not(is_readable(fd));
    pipe_put(&channel, 'a');
    am_watch_free(first);
    cr_assert(is_readable(fd));
    am_watch_free(second);
    cr_assert_not(is_readable(fd));
}
