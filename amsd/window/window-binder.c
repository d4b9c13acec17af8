/* IWindowManager. */

#include "amsd/IWindowManager.h"
#include "amsd/window/window.h"
#include "base/util.h"

static int open_session(void *self, AmBinder *client, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, client, error);

    return r < 0 ? r : windows_open_session(self, &caller, client, error);
}

static int add_window(void *self, AmBinder *token, int64_t id, const char *title, bool focusable, AmError *error) {
    const Caller caller = caller_current();

    return windows_add(self, &caller, token, id, title, focusable, error);
}

static int remove_window(void *self, int64_t id, UNUSED AmError *error) {
    const Caller caller = caller_current();

    windows_remove(self, &caller, id);
    return 0;
}

static int watch_order(void *self, AmBinder *watcher, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, watcher, error);

    return r < 0 ? r : watchers_add(self, &caller, watcher, error);
}

static int on_own_watcher(Windows *windows, const AmBinder *watcher, void (*act)(Windows *, const AmBinder *),
                          AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, watcher, error);

    if (r >= 0)
        act(windows, watcher);
    return r;
}

static int acknowledge_order(void *self, AmBinder *watcher, AmError *error) {
    return on_own_watcher(self, watcher, watchers_acknowledge, error);
}

static int unwatch_order(void *self, AmBinder *watcher, AmError *error) {
    return on_own_watcher(self, watcher, watchers_remove, error);
}

AmBinder *windows_new_binder(Windows *windows) {
    static const IWindowManagerOps ops = {
        .open_session = open_session,
        .add_window = add_window,
        .remove_window = remove_window,
        .watch_order = watch_order,
        .acknowledge_order = acknowledge_order,
        .unwatch_order = unwatch_order,
    };

    return iwindow_manager_new(&ops, windows);
}
