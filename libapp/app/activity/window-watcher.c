/* A shell's watch on the order of the windows. */

#include <libapp/log.h>
#include <libapp/window.h>
#include <stdatomic.h>

#include "amsd/IWindowManager.h"
#include "amsd/IWindowWatcher.h"
#include "app/callback-looper.h"
#include "app/daemon-link.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/util.h"

/* It lives as long as its endpoint. */
struct AmWindowWatcher {
    AmWindowOrderFn callback;
    void *userdata;
    AmDestroyFn destroy;
    AmBinder *endpoint;
    atomic_bool freed;

    /* Under the mutex. */
    uint64_t restated_in;
    AmWindowWatcher *prev, *next;
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static AmWindowWatcher *watchers;

static int watcher_call(const AmWindowWatcher *watcher, WindowInfoArray order) {
    /* One block: the windows, then the pointers to them. */
    AmWindowInfo *windows = calloc(order.count + 1, sizeof(AmWindowInfo) + sizeof(AmWindowInfo *));

    if (!windows)
        return -ENOMEM;

    const AmWindowInfo **list = (const AmWindowInfo **)&windows[order.count];
    for (size_t i = 0; i < order.count; i++) {
        const WindowInfo *info = order.items[i];

        windows[i] =
            (AmWindowInfo){info->pid, info->id, info->title, info->activity, info->task, info->visible, info->focused};
        list[i] = &windows[i];
    }
    watcher->callback(watcher->userdata, list, order.count);
    free(windows);
    return 0;
}

static int watcher_on_order(void *self, WindowInfoArray order, UNUSED AmError *error) {
    const AmWindowWatcher *watcher = self;

    if (watcher->freed)
        return 0;

    const int r = watcher_call(watcher, order);
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_WINDOW_MANAGER);
    if (manager)
        (void)iwindow_manager_acknowledge_order(manager, watcher->endpoint, NULL);
    return r;
}

static void watcher_finalize(void *userdata) {
    AmWindowWatcher *watcher = userdata;

    if (watcher->destroy)
        watcher->destroy(watcher->userdata);
    free(watcher);
}

static void watcher_withdraw(const AmWindowWatcher *watcher) {
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_WINDOW_MANAGER);

    if (manager)
        (void)iwindow_manager_unwatch_order(manager, watcher->endpoint, NULL);
}

static int watcher_state(const AmWindowWatcher *watcher, AmError *error) {
    const int r = DAEMON_CALL_AGAIN(SLOT_WINDOW_MANAGER, error, iwindow_manager_watch_order, watcher->endpoint);

    /* Another thread's withdrawal may have reached amsd first. */
    if (watcher->freed)
        watcher_withdraw(watcher);
    return r;
}

/* A reference to the endpoint of the next watcher that `round` has not seen, or NULL. */
static AmBinder *watchers_take_next(uint64_t round) {
    AmWindowWatcher *watcher;
    SCOPED_LOCK(&mutex);

    for (watcher = watchers; watcher && watcher->restated_in == round;)
        watcher = watcher->next;
    if (watcher)
        watcher->restated_in = round;
    return watcher ? am_binder_ref(watcher->endpoint) : NULL;
}

static void on_reconnected(void) {
    static _Atomic uint64_t rounds;
    const uint64_t round = ++rounds;

    for (AmBinder *endpoint; (endpoint = watchers_take_next(round)); am_binder_unref(endpoint)) {
        AM_AUTO_ERROR(error);

        if (watcher_state(iwindow_watcher_get_self(endpoint), &error) < 0)
            am_log(AM_LOG_WARNING, "a watcher of the windows hears no more: %s", am_error_message(&error));
    }
}

int am_window_watcher_new(AmLooper *looper, AmWindowOrderFn callback, void *userdata, AmDestroyFn destroy,
                          AmWindowWatcher **ret, AmError *error) {
    static const IWindowWatcherOps ops = {.on_order = watcher_on_order};
    static Restater restater = {.reconnected = on_reconnected};

    if (!callback || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "a watcher needs a callback, and a place to be put");
    int r = callback_looper_choose(&looper, "the watcher", error);
    if (r < 0)
        return r;

    AmWindowWatcher *watcher = calloc(1, sizeof(*watcher));
    AM_AUTO(AmBinder) endpoint = watcher ? iwindow_watcher_new(&ops, watcher) : NULL;
    if (!endpoint || am_binder_serve_on(endpoint, looper) < 0 ||
        am_binder_add_finalizer(endpoint, watcher_finalize, watcher) < 0) {
        free(watcher);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    *watcher = (AmWindowWatcher){.callback = callback, .userdata = userdata, .endpoint = am_binder_ref(endpoint)};

    daemon_link_add_restater(&restater);
    pthread_mutex_lock(&mutex);
    DL_APPEND(watchers, watcher);
    pthread_mutex_unlock(&mutex);

    r = watcher_state(watcher, error);
    if (r < 0) {
        am_window_watcher_free(watcher);
        return r;
    }
    watcher->destroy = destroy;
    *ret = watcher;
    return 0;
}

void am_window_watcher_free(AmWindowWatcher *watcher) {
    if (!watcher)
        return;
    watcher->freed = true;
    pthread_mutex_lock(&mutex);
    DL_DELETE(watchers, watcher);
    pthread_mutex_unlock(&mutex);
    watcher_withdraw(watcher);
    am_binder_unref(watcher->endpoint);
}
