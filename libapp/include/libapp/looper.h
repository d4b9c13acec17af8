#pragma once

/* A Looper runs callbacks on one thread, one at a time. Unless a function says otherwise, any thread may call it. One
 * that is only for the looper's thread fails with -EPERM on another. handler.h adds messages, delays and removal. */

#include <libapp/clock.h>
#include <libapp/error.h>

AM_BEGIN_DECLS

typedef struct AmLooper AmLooper;
typedef struct AmWatch AmWatch;

typedef void (*AmRunFn)(void *userdata);

/* Gives the calling thread a looper. The thread holds it until it exits or the looper has quit; `ret` is a reference
 * of the caller's own. -EEXIST if the thread has one. */
int am_looper_prepare(AmLooper **ret, AmError *error);
/* The same, and makes it the process's main looper, which cannot be quit. An app's runtime has done this already. */
int am_looper_prepare_main(AmLooper **ret, AmError *error);
/* Both are borrowed, and NULL where there is none. */
AmLooper *am_looper_current(void);
AmLooper *am_looper_main(void);

AmLooper *am_looper_ref(AmLooper *looper);
void am_looper_unref(AmLooper *looper);
AM_DEFINE_CLEANUP(AmLooper, am_looper_unref);

/* Runs callbacks until the looper quits. Only on the looper's thread. */
int am_looper_loop(AmLooper *looper);
/* Waits at most `timeout` for something to be due, and runs what is. Returns 1 while the looper lives and 0 once it
 * has quit. Only on the looper's thread. Inside one of the looper's callbacks, both fail with -EBUSY. */
int am_looper_run_once(AmLooper *looper, uint64_t timeout);
/* For another event loop: a descriptor, owned by the looper, that polls readable whenever
 * am_looper_run_once(looper, 0) has something to do. Only on the looper's thread. */
int am_looper_get_fd(AmLooper *looper);

/* Drops everything that is queued. -EBADFD for the main looper. */
int am_looper_quit(AmLooper *looper, AmError *error);
/* Runs what is due already and drops the rest. */
int am_looper_quit_safely(AmLooper *looper, AmError *error);

/* Runs `run` on the looper, after all that is due. -ESHUTDOWN once the looper has quit. */
int am_looper_post(AmLooper *looper, AmRunFn run, void *userdata, AmDestroyFn destroy);

typedef uint32_t AmWatchEvents;
enum {
    AM_WATCH_READ = 1 << 0, /* also a hang-up or an error */
    AM_WATCH_WRITE = 1 << 1,
};

typedef void (*AmWatchFn)(void *userdata, int fd, AmWatchEvents events);

/* Calls `callback` for as long as `fd` is ready. The descriptor stays the caller's, who frees the watch before closing
 * it. A watch is made, changed and freed only on the looper's thread; its own callback may do so. */
int am_watch_new(AmLooper *looper, int fd, AmWatchEvents events, AmWatchFn callback, void *userdata, AmWatch **ret);
int am_watch_set_events(AmWatch *watch, AmWatchEvents events);
void am_watch_free(AmWatch *watch);
AM_DEFINE_CLEANUP(AmWatch, am_watch_free);

/* Returns whether it wants to run again. */
typedef bool (*AmIdleFn)(void *userdata);

/* Calls `callback` once each time that the looper runs out of work, starting with the next. Both functions are only for
 * the looper's thread. Removing fails with -ENOENT if no idle handler has that callback and user data. */
int am_looper_add_idle_handler(AmLooper *looper, AmIdleFn callback, void *userdata, AmDestroyFn destroy);
int am_looper_remove_idle_handler(AmLooper *looper, AmIdleFn callback, void *userdata);

typedef enum AmDispatchPhase {
    AM_DISPATCH_BEGIN = 0,
    AM_DISPATCH_END = 1,
} AmDispatchPhase;

/* `description` names the callback for a human reader. `duration` is 0 at the beginning. */
typedef void (*AmDispatchFn)(void *userdata, AmDispatchPhase phase, const char *description, uint64_t duration);

/* Calls `hook`, unless it is NULL, before and after each callback. Only on the looper's thread. */
int am_looper_set_dispatch_hook(AmLooper *looper, AmDispatchFn hook, void *userdata);
/* Logs a warning for each callback that takes `threshold` or longer. It starts as one second for the main looper and as
 * AM_FOREVER, which is off, for others. */
int am_looper_set_slow_threshold(AmLooper *looper, uint64_t threshold);

AM_END_DECLS
