#pragma once

/* The network namespace of isolated processes, in which no interface is up. They all share one, since making one takes
 * longer than the rest of a start; their filter lets none of them bind an address in it. Where the kernel allows none,
 * the filter alone keeps them off the network. */

#include <libapp/error.h>

/* In the zygote, before it forks one. After a failure it must not fork again. */
int network_prepare(void);
/* In the child, while it has the zygote's rights. */
int network_leave(AmError *error);
