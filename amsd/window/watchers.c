/* Those who watch the order of the windows. Each has at most one order on its way, so a slow one costs nothing. */

#include <libapp/window.h>

#include "amsd/IWindowWatcher.h"
#include "amsd/window/window.h"
#include "base/util.h"

struct Watcher {
    Windows *windows;
    AmBinder *endpoint;
    AmDeathLink *death;
    uint64_t version; /* of the order that it was last sent */
    bool busy;
    Charge charge;
    Watcher *prev, *next;
};

static void watcher_free(Watcher *watcher) {
    DL_DELETE(watcher->windows->watchers, watcher);
    charge_release(&watcher->charge);
    am_death_link_free(watcher->death);
    am_binder_unref(watcher->endpoint);
    free(watcher);
}
AM_DEFINE_CLEANUP(Watcher, watcher_free);

static void watcher_on_death(void *userdata, UNUSED AmBinder *binder) {
    watcher_free(userdata);
}

static Watcher *watcher_find(const Windows *windows, const AmBinder *endpoint) {
    Watcher *watcher;

    DL_SEARCH_SCALAR(windows->watchers, watcher, endpoint, endpoint);
    return watcher;
}

static int windows_describe(const Windows *windows, WindowInfoArray *order) {
    for (const Window *window = windows->order; window; window = window->next) {
        const WindowInfo draft = {
            .pid = window->token->process->pid,
            .id = window->id,
            .title = window->title,
            .activity = (char *)window->token->name,
            .task = window->token->task,
            .visible = window->state != WINDOW_HIDDEN,
            .focused = window->state == WINDOW_FOCUSED,
        };
        WindowInfo *info;

        if (window_info_copy(&draft, &info) < 0 || window_info_array_append(order, info) < 0)
            return -ENOMEM;
    }
    return 0;
}

/* Half an order would have a compositor take windows down that are about to be restated. */
void watchers_tell(Windows *windows) {
    AM_AUTO_CLEAR(WindowInfoArray) order = {0};

    for (Watcher *watcher = windows->watchers; watcher && !windows->scene->recovering; watcher = watcher->next) {
        if (watcher->busy || watcher->version == windows->version)
            continue;
        if (order.count == 0 && windows_describe(windows, &order) < 0)
            return;
        watcher->busy = iwindow_watcher_on_order(watcher->endpoint, order, NULL) >= 0;
        if (watcher->busy)
            watcher->version = windows->version;
    }
}

int watchers_add(Windows *windows, const Caller *caller, AmBinder *endpoint, AmError *error) {
    const Context *context = windows->context;

    if (!caller_has_permission(caller, context->registry, AM_PERMISSION_WATCH_WINDOWS))
        return am_error_set(error, AM_EX_SECURITY, "watching the windows needs the permission %s; see `amctl grant`",
                            AM_PERMISSION_WATCH_WINDOWS);
    if (watcher_find(windows, endpoint))
        return 0;

    AM_AUTO(Watcher) watcher = malloc(sizeof(*watcher));
    if (!watcher)
        return -ENOMEM;
    *watcher = (Watcher){.windows = windows, .endpoint = am_binder_ref(endpoint)};
    DL_APPEND(windows->watchers, watcher);

    int r = quota_charge(&windows->watcher_quota, &watcher->charge, caller, context->config.max_window_watchers,
                         "window_watchers", error);
    if (r >= 0)
        r = am_binder_link_to_death(endpoint, am_looper_current(), watcher_on_death, watcher, NULL, &watcher->death);
    if (r < 0)
        return r;

    watcher = NULL;
    watchers_tell(windows);
    return 0;
}

void watchers_acknowledge(Windows *windows, const AmBinder *endpoint) {
    Watcher *watcher = watcher_find(windows, endpoint);

    if (!watcher)
        return;
    watcher->busy = false;
    watchers_tell(windows);
}

void watchers_remove(Windows *windows, const AmBinder *endpoint) {
    Watcher *watcher, *next;

    DL_FOREACH_SAFE(windows->watchers, watcher, next)
        if (!endpoint || watcher->endpoint == endpoint)
            watcher_free(watcher);
}
