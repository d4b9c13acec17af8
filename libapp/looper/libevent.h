#pragma once

/* The two libevent calls that can fail, made to return an errno where libevent would print or exit. */

#include <event2/event.h>

/* An event base on epoll for one thread. `any_fd` is some open descriptor. */
int libevent_base_new(int any_fd, struct event_base **ret);
int libevent_add(struct event *event);
