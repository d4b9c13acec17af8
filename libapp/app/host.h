#pragma once

/* The parts of the runtime that host a package's components. attach.c puts them together as IApplicationThread. All of
 * this runs on the main looper. */

#include <libapp/receiver.h>

#include "amsd/ActivityDelivery.h"
#include "amsd/ActivityLaunch.h"
#include "amsd/ActivityStage.h"
#include "amsd/BroadcastDelivery.h"
#include "amsd/ComponentInfo.h"
#include "amsd/ProcessNotice.h"
#include "amsd/WorkResult.h"
#include "app/launch.h"

/* application.c */
int application_load(const AppLaunch *launch, AmError *error);
/* Copies the table of callbacks that the library exports as `symbol` into `table`, which is `size` bytes long. */
int application_find_class(const char *symbol, void *table, size_t size, AmError *error);
int application_bind(const char *symbol, AmError *error);
int application_start(AmError *error);
void application_trim_memory(AmTrimLevel level);
__attribute__((noreturn)) void application_exit(void);

/* service-host.c. A token that names no service belongs to one whose on_create failed, and is passed over. */
/* Returns 1 for a worker. */
int service_host_create(int64_t token, const ComponentInfo *info, AmError *error);
/* Returns the AmStartMode. */
int service_host_start(int64_t token, const AmIntent *intent, int32_t flags, int32_t start_id, bool foreground,
                       AmError *error);
/* `ret` is borrowed. */
int service_host_bind(int64_t token, const AmIntent *intent, AmBinder **ret, AmError *error);
void service_host_rebind(int64_t token, const AmIntent *intent);
bool service_host_unbind(int64_t token, const AmIntent *intent);
void service_host_forget(int64_t token, const AmIntent *intent);
void service_host_destroy(int64_t token);
void service_host_notify(ProcessNotice notice, const AmIntent *intent);
void service_host_restate(void);

/* activity/host.c. An id that names no activity belongs to one whose on_create failed, and is passed over. */
int activity_host_create(const ComponentInfo *info, const ActivityLaunch *launch, AmError *error);
/* For one that it has stopped, `ret_state` gets the saved state, which is borrowed. */
int activity_host_move(int64_t id, ActivityStage stage, bool finishing, AmBundle **ret_state);
void activity_host_deliver(int64_t id, const ActivityDelivery *delivery);
void activity_host_restate(void);

/* activity/window.c */
void window_host_restate(void);

/* receiver-host.c. The caller passes `ret` to broadcast_close(). */
int receiver_host_deliver(const ComponentInfo *info, const BroadcastDelivery *delivery, AmBroadcast **ret,
                          AmError *error);
/* Fails inside a manifest receiver's on_receive. `deed` follows "may not". Any thread. */
int receiver_host_forbid(const char *deed, AmError *error);

/* provider/host.c. `ret` is borrowed. */
int provider_host_create(const ComponentInfo *info, AmBinder **ret, AmError *error);
