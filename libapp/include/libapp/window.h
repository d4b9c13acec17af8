#pragma once

/* A window is amsd's record of something that an activity shows: where it lies, whether it is visible, and whether it
 * has the focus. amsd draws nothing. An app adds its windows, and a shell or compositor watches their order. Both last
 * through a restart of amsd. */

#include <libapp/activity.h>
#include <libapp/looper.h>
#include <sys/types.h>

AM_BEGIN_DECLS

/* ---- An app's windows; only on the main looper ---- */

typedef struct AmWindow AmWindow;

/* Each field may be zero. A window starts hidden and without the focus. */
typedef struct AmWindowOptions {
    size_t size;
    const char *title; /* at most 255 bytes */
    bool unfocusable;  /* it leaves the focus to the window behind it */
    /* These run on the main looper, and count as the activity's callbacks. */
    void (*on_visibility)(void *userdata, AmWindow *window, bool visible);
    void (*on_focus)(void *userdata, AmWindow *window, bool focused);
    void *userdata;
    AmDestroyFn destroy;
} AmWindowOptions;

/* `AM_WINDOW_OPTIONS(.on_focus = on_focus)` is a pointer to options with their size filled in. */
#define AM_WINDOW_OPTIONS(...) AM_SIZED(AmWindowOptions, __VA_ARGS__)

/* Adds a window in front of the activity's others. `options` may be NULL. -EBADFD if the activity is destroyed. */
int am_window_new(AmActivity *activity, const AmWindowOptions *options, AmWindow **ret, AmError *error);
/* Removes it; a callback may do that. A window that is left goes with its activity, but is still the app's to free. */
void am_window_free(AmWindow *window);
AM_DEFINE_CLEANUP(AmWindow, am_window_free);

/* No other window of this process ever has the same. With the pid, it is how a compositor knows the window. */
int64_t am_window_get_id(const AmWindow *window);
/* What the callbacks last said. */
bool am_window_is_visible(const AmWindow *window);
bool am_window_has_focus(const AmWindow *window);

/* ---- For a shell, which may be any program; any thread ---- */

/* It needs `amctl grant`. */
#define AM_PERMISSION_WATCH_WINDOWS "amsd.permission.WATCH_WINDOWS"

typedef struct AmWindowWatcher AmWindowWatcher;

/* Later releases may add fields. */
typedef struct AmWindowInfo {
    pid_t pid;
    int64_t id;
    const char *title;    /* the app's own words; empty where it gave none */
    const char *activity; /* as "package/.Class" */
    int64_t task_id;
    bool visible;
    bool focused;
} AmWindowInfo;

/* All windows, the front first. They are borrowed. */
typedef void (*AmWindowOrderFn)(void *userdata, const AmWindowInfo *const *windows, size_t count);

/* Calls `callback` on `looper` (NULL: the calling thread's) with the present order, and again after each change. One
 * that is slow skips to the latest. `destroy` runs on the looper. */
int am_window_watcher_new(AmLooper *looper, AmWindowOrderFn callback, void *userdata, AmDestroyFn destroy,
                          AmWindowWatcher **ret, AmError *error);
/* On the looper's thread, no callback begins after this returns. Its own callback may call it. */
void am_window_watcher_free(AmWindowWatcher *watcher);
AM_DEFINE_CLEANUP(AmWindowWatcher, am_window_watcher_free);

AM_END_DECLS
