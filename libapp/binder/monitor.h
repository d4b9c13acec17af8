#pragma once

/* What the hub asks of a process on behalf of an administrator's tools. The call goes to any of the process's objects,
 * and the thread that reads it answers it at once. So it waits for no looper, and takes effect before all that the hub
 * sends after it. */

#include <libapp/binder.h>

typedef struct Transaction Transaction;

/* Answers the call, and returns true, if it is one of these. Under the lock. */
bool monitor_serve(Transaction *transaction);

/* ---- For the hub, on its looper ---- */

/* As am_binder_call_async(). The reply holds two int64: the calls that the process has received, and sent. */
int monitor_count_calls(AmBinder *binder, AmReplyFn callback, void *userdata, AmDestroyFn destroy);
/* Has the process trace into the TraceRing in `fd`, or with -1 stop. */
int monitor_trace(AmBinder *binder, int fd);
/* Lets a debugger attach though it is no ancestor, which Yama may otherwise ask for. */
int monitor_admit_debugger(AmBinder *binder);
