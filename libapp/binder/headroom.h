#pragma once

/* Whether the next packet's descriptors are sure to find room. The kernel drops those that do not, and the reader may
 * then block as disposal.h says. So where there is doubt, and only there, a packet is looked at before it is read. */

#include "binder/quota.h"

/* For each descriptor that a peer causes. It makes no system call. */
void headroom_note(int fd);
/* Looks at the process's limit and at its table. */
void headroom_survey(void);
/* How many descriptors the user's next packet may bring. */
size_t headroom_of(const Account *account);
/* Whether the table is close to full. It surveys at most once a second, for what the program opens by itself. */
bool headroom_is_scarce(void);
