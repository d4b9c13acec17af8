#pragma once

#include <libapp/error.h>

#include "amsd/zygote/wire.h"

/* Turns a child of the zygote into the app. `argv` is the zygote's. */
__attribute__((noreturn)) void child_run(const ZygoteRequest *request, const AppLaunch *launch, char **argv);
/* Tells amsd why there will be no app. */
void child_report_failure(int64_t sequence, const AmError *error);
