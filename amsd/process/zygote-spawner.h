#pragma once

/* The Spawner that has the zygote fork real processes. It runs on the calling thread's looper. */

#include "amsd/core/config.h"
#include "amsd/logs/pipe.h"
#include "amsd/process/spawner.h"

/* Starts the zygote, which gives its children `runtime_dir` as AMS_ROOT. SIGCHLD must be blocked. */
int zygote_spawner_new(const Config *config, const char *runtime_dir, LogPipes *pipes, Spawner **ret, AmError *error);
/* Ends the zygote, and leaves the apps running. */
void zygote_spawner_free(Spawner *base);
/* Ends what an earlier amsd started but never recorded. After the adoptions, and before the first spawn. */
int zygote_spawner_end_unrecorded(Spawner *base, AmError *error);
/* After the configuration has changed. */
void zygote_spawner_reconfigure(Spawner *base);
/* To be called on SIGCHLD. amsd is a subreaper, so a dead zygote's children become its own. */
void zygote_spawner_reap(Spawner *base);
