#pragma once

#include <libapp/error.h>

#include "amsd/zygote/wire.h"

/* In place of ZYGOTE_PRELOAD_OPTION, for the fresh exec of a child, which finds its request in that descriptor. */
#define CHILD_FRESH_OPTION "--fresh"
#define CHILD_REQUEST_FD (ZYGOTE_SOCKET_FD + 1)

/* Does ahead of time what child_run() needs no request for. */
void child_prepare(void);
/* Turns a child of the zygote into the app. `launch` is what the request holds, and `argv` is the zygote's. */
__attribute__((noreturn)) void child_run(const ZygoteRequest *request, size_t size, const ZygoteLaunch *launch,
                                         char **argv);
/* The second half of that, which after a fresh exec is the new program's. */
__attribute__((noreturn)) void child_become_app(const ZygoteLaunch *launch, char **argv);
/* Leaves the process with the uid and the groups of `launch`, and no way to gain more. */
int child_drop_rights(const ZygoteLaunch *launch, AmError *error);
/* Tells amsd why there will be no app. */
void child_report_failure(int64_t sequence, const AmError *error);
