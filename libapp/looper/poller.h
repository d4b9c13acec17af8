#pragma once

/* Where a looper sleeps while it has descriptors to watch. Only poller_wake() is for other threads. */

#include <libapp/looper.h>

struct event;
struct event_base;

/* A descriptor that is there only to end the sleep. */
typedef struct Alarm {
    int fd;
    struct event *event;
} Alarm;

typedef struct Poller {
    struct event_base *base;
    Alarm wake, timer;
    uint64_t timer_deadline;
    int export_fd; /* -1 until another event loop asks for it */
} Poller;

#define POLLER_CLOSED ((Poller){.wake.fd = -1, .timer.fd = -1, .timer_deadline = AM_FOREVER, .export_fd = -1})

/* Does nothing if it is open. All that follows is for an open one. */
int poller_open(Poller *poller);
void poller_close(Poller *poller);

/* Runs libevent's callbacks for the descriptors that are ready. Sleeping first waits for one, for `deadline`, or for
 * poller_wake(), and may end early. */
int poller_poll(Poller *poller);
int poller_sleep(Poller *poller, uint64_t deadline);
void poller_wake(Poller *poller);

/* Makes `export_fd`, which is readable after poller_wake() until poller_clear_wake(), from the timer's deadline on, and
 * while one of the exported descriptors is ready. */
int poller_export(Poller *poller);
/* With no events, takes `fd` out again. */
int poller_export_descriptor(Poller *poller, int fd, AmWatchEvents events);
void poller_clear_wake(Poller *poller);
int poller_set_timer(Poller *poller, uint64_t deadline);
