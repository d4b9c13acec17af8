#pragma once

/* A child that is forked and warmed up before there is a request for it. It is what any child would be at that point:
 * it has the zygote's rights and one thread, and knows of no package. It dies with the zygote. */

#include <stdbool.h>
#include <sys/types.h>

bool standby_exists(void);
/* Returns 0 in the zygote, whether it could fork or not. In the standby it returns once there is a request in `buffer`,
 * with its size. */
size_t standby_fork(void *buffer, size_t capacity);
/* Returns the pid of the child that now has the request, or 0 if there is no standby. One that a signal has
 * stopped is continued. */
pid_t standby_take(const void *request, size_t size);
/* For each child that has ended. */
void standby_forget(pid_t pid);
