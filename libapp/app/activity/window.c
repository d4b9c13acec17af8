/* This process's windows, and its one session with the window manager. All of it runs on the main looper. */

#include <libapp/log.h>
#include <libapp/window.h>

#include "amsd/IWindowClient.h"
#include "amsd/IWindowManager.h"
#include "app/activity/activity.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "base/sized.h"
#include "base/text.h"
#include "base/util.h"

struct AmWindow {
    size_t n_refs; /* the user's, and that of a running callback */
    int64_t id;
    char *title;
    AmWindowOptions options;
    AmActivity *activity; /* NULL once it is removed */
    Possession possession;
    bool visible, focused;
    AmWindow *prev, *next;
};

/* The newest first. They are restated in this order, so that the focus never rests on one that is behind. */
static AmWindow *windows;
static AmBinder *session_client;
static AmBinder *session_manager; /* the amsd that knows them all */

static void window_unref(AmWindow *window) {
    if (--window->n_refs > 0)
        return;
    if (window->options.destroy)
        window->options.destroy(window->options.userdata);
    free(window->title);
    free(window);
}

static void window_remove(AmWindow *window) {
    AM_AUTO(AmActivity) activity = AM_TAKE(window->activity);

    if (!activity)
        return;
    DL_DELETE(windows, window);
    possession_drop(&window->possession);
    window->visible = window->focused = false;
    if (session_manager)
        (void)iwindow_manager_remove_window(session_manager, window->id, NULL);
}

static void window_hold(Possession *possession) {
    CONTAINER_OF(possession, AmWindow, possession)->n_refs++;
}

static void window_release(Possession *possession) {
    AmWindow *window = CONTAINER_OF(possession, AmWindow, possession);

    window_remove(window);
    window_unref(window);
}

static void window_tell(AmWindow *window, bool *field, bool value, void (*callback)(void *, AmWindow *, bool)) {
    if (!window->activity || *field == value)
        return;
    *field = value;
    if (!callback)
        return;

    Owner *outer = owner_enter(&window->activity->owner);
    callback(window->options.userdata, window, value);
    owner_enter(outer);
}

/* A window never has the focus while it is hidden. */
static int on_window_changed(UNUSED void *self, int64_t id, bool visible, bool focused, UNUSED AmError *error) {
    AmWindow *window;

    DL_SEARCH_SCALAR(windows, window, id, id);
    if (!window)
        return 0;

    window->n_refs++;
    window_tell(window, &window->focused, focused && window->focused, window->options.on_focus);
    window_tell(window, &window->visible, visible, window->options.on_visibility);
    window_tell(window, &window->focused, focused, window->options.on_focus);
    window_unref(window);
    return 0;
}

static int window_state(AmBinder *manager, const AmWindow *window, AmError *error) {
    AM_AUTO(AmBinder) token = NULL;
    const int r = activity_ref_token(window->activity, &token, error);

    return r < 0 ? r
                 : iwindow_manager_add_window(manager, token, window->id, window->title, !window->options.unfocusable,
                                              error);
}

/* Sees to it that this amsd knows the session and all its windows. */
static int session_open(AmBinder *manager, AmError *error) {
    static const IWindowClientOps ops = {.on_window_changed = on_window_changed};

    if (manager == session_manager)
        return 0;
    if (!session_client) {
        AM_AUTO(AmBinder) client = iwindow_client_new(&ops, NULL);

        if (!client || am_binder_serve_on(client, am_looper_main()) < 0)
            return am_error_set_errno(error, ENOMEM, "%m");
        session_client = AM_TAKE(client);
    }

    const int r = iwindow_manager_open_session(manager, session_client, error);
    if (r < 0)
        return r;
    am_binder_unref(session_manager);
    session_manager = am_binder_ref(manager);

    for (const AmWindow *window = windows; window; window = window->next) {
        AM_AUTO_ERROR(cause);

        if (window_state(manager, window, &cause) < 0 && cause.result != -EPIPE)
            am_log(AM_LOG_WARNING, "lost a window of %s: %s", window->activity->name, am_error_message(&cause));
    }
    return 0;
}

void window_host_restate(void) {
    AM_AUTO(AmBinder) manager = windows ? daemon_link_peek(SLOT_WINDOW_MANAGER) : NULL;
    AM_AUTO_ERROR(error);

    if (manager && session_open(manager, &error) < 0 && error.result != -EPIPE)
        am_log(AM_LOG_WARNING, "lost the windows: %s", am_error_message(&error));
}

static int send_add(AmBinder *manager, const AmWindow *window, AmError *error) {
    const int r = session_open(manager, error);

    return r < 0 ? r : window_state(manager, window, error);
}

int am_window_new(AmActivity *activity, const AmWindowOptions *options, AmWindow **ret, AmError *error) {
    static const PossessionOps possession_ops = {.hold = window_hold, .release = window_release};
    static int64_t last_id;
    AmWindowOptions whole;

    if (!activity || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the activity, or the place for the window, is NULL");
    int r = SIZED_COPY(&whole, options, "AM_WINDOW_OPTIONS()", error);
    if (r < 0)
        return r;
    if (am_looper_current() != am_looper_main())
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "a window is made on the main looper; post to that");
    if (activity->stage == ACTIVITY_STAGE_DESTROYED)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "%s is destroyed, and its token is stale", activity->name);

    AM_AUTO(char) title = strdup(whole.title ?: "");
    AmWindow *window = title ? malloc(sizeof(*window)) : NULL;
    if (!window)
        return am_error_set_errno(error, ENOMEM, "%m");
    *window = (AmWindow){
        .n_refs = 1, .id = ++last_id, .title = AM_TAKE(title), .options = whole, .activity = am_activity_ref(activity)};

    r = DAEMON_CALL_AGAIN(SLOT_WINDOW_MANAGER, error, send_add, window);
    DL_PREPEND(windows, window);
    if (r < 0) {
        /* After a timeout amsd may have it all the same. */
        window->options.destroy = NULL;
        am_window_free(window);
        return r;
    }

    Owner *outer = owner_enter(&activity->owner);
    possession_claim(&window->possession, &possession_ops);
    owner_enter(outer);
    *ret = window;
    return 0;
}

void am_window_free(AmWindow *window) {
    if (!window)
        return;
    window_remove(window);
    window_unref(window);
}

int64_t am_window_get_id(const AmWindow *window) {
    return window ? window->id : 0;
}

bool am_window_is_visible(const AmWindow *window) {
    return window && window->visible;
}

bool am_window_has_focus(const AmWindow *window) {
    return window && window->focused;
}
