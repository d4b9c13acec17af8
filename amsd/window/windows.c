/* Sessions and their windows. A window lies where its token does, and is visible when that is. The focus is on the
 * foremost window that takes it, among those of the focused token. */

#include <inttypes.h>

#include "amsd/IWindowClient.h"
#include "amsd/process/status.h"
#include "amsd/window/window.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_TITLE 255

static const char *window_state_name(WindowState state) {
    static const char *const names[] = {
        [WINDOW_NEW] = "new",         [WINDOW_HIDDEN] = "hidden",   [WINDOW_VISIBLE] = "visible",
        [WINDOW_FOCUSED] = "focused", [WINDOW_REMOVED] = "removed",
    };

    return names[state];
}

/* NULL when out of memory. */
static char *window_describe(const Window *window) {
    return text_format("%s#%" PRId64, window->token->name, window->id);
}

static void window_set_state(Window *window, WindowState state) {
    Windows *windows = window->session->windows;

    if (state == window->state)
        return;

    AM_AUTO(char) name = window_describe(window);
    window->state = state;
    windows->version++;
    event_log_emit(windows->context->events, "window", name ?: window->token->name, window_state_name(state),
                   window->token->process->pid, *window->title ? window->title : NULL);
}

static void window_free(Window *window) {
    charge_release(&window->charge);
    free(window->title);
    free(window);
}
AM_DEFINE_CLEANUP(Window, window_free);

static void window_remove(Window *window) {
    window_set_state(window, WINDOW_REMOVED);
    DL_DELETE(window->session->windows->order, window);
    window_free(window);
}

/* What cannot be sent now is sent after the next change. */
static void window_tell(Window *window) {
    if (window->told != window->state &&
        iwindow_client_on_window_changed(window->session->client, window->id, window->state != WINDOW_HIDDEN,
                                         window->state == WINDOW_FOCUSED, NULL) >= 0)
        window->told = window->state;
}

static int window_compare(const Window *a, const Window *b) {
    if (a->token->depth != b->token->depth)
        return a->token->depth < b->token->depth ? -1 : 1;
    return (a->id < b->id) - (a->id > b->id);
}

static void windows_arrange(Windows *windows) {
    Window *focus = NULL;
    uint32_t position = 0;

    DL_SORT(windows->order, window_compare);
    for (Window *window = windows->order; window; window = window->next, position++) {
        windows->version += window->position != position;
        window->position = position;
        if (!focus && window->focusable && window->token->focused) {
            focus = window;
            continue;
        }
        window_set_state(window, window->token->visible ? WINDOW_VISIBLE : WINDOW_HIDDEN);
        window_tell(window);
    }

    /* Last, so that nobody hears of two windows with the focus. */
    if (focus) {
        window_set_state(focus, WINDOW_FOCUSED);
        window_tell(focus);
    }
    watchers_tell(windows);
}

static void windows_on_withdrawn(SceneListener *listener, const Token *token) {
    Windows *windows = CONTAINER_OF(listener, Windows, listener);
    Window *window, *next;

    DL_FOREACH_SAFE(windows->order, window, next)
        if (window->token == token)
            window_remove(window);
}

static void windows_on_committed(SceneListener *listener) {
    windows_arrange(CONTAINER_OF(listener, Windows, listener));
}

static void session_free(Session *session) {
    Window *window, *next;

    DL_FOREACH_SAFE(session->windows->order, window, next)
        if (window->session == session)
            window_remove(window);
    DL_DELETE(session->windows->sessions, session);
    process_use_end(&session->use);
    am_binder_unref(session->client);
    free(session);
}

/* Its tokens are withdrawn too, so a commit follows. */
static void session_on_death(ProcessUse *use, UNUSED const Process *process) {
    session_free(CONTAINER_OF(use, Session, use));
}

static Session *session_find(const Windows *windows, const Caller *caller) {
    const Process *process = process_manager_find_caller(windows->processes, caller);
    Session *session;

    DL_SEARCH_SCALAR(windows->sessions, session, use.process, process);
    return session;
}

int windows_open_session(Windows *windows, const Caller *caller, AmBinder *client, AmError *error) {
    static const ProcessUseOps use_ops = {.rank = USE_RANK_OTHER, .died = session_on_death};
    Process *process = process_manager_find_caller(windows->processes, caller);
    Session *session = session_find(windows, caller);

    if (!process)
        return am_error_set(error, AM_EX_SECURITY, "only a process that can host an activity may have windows");
    if (session && session->client != client)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "process %s has a window session already", process->name);
    if (session)
        return 0;

    session = malloc(sizeof(*session));
    if (!session)
        return -ENOMEM;
    *session = (Session){.windows = windows, .client = am_binder_ref(client)};
    DL_APPEND(windows->sessions, session);
    process_use_begin(&session->use, &use_ops, process, ADJ_NONE);
    return 0;
}

static Window *window_find(const Windows *windows, const Session *session, int64_t id) {
    Window *window = windows->order;

    while (window && (window->session != session || window->id != id))
        window = window->next;
    return window;
}

int windows_add(Windows *windows, const Caller *caller, const AmBinder *binder, int64_t id, const char *title,
                bool focusable, AmError *error) {
    const uint32_t limit = windows->context->config.max_windows;
    Session *session = session_find(windows, caller);
    const Window *earlier = window_find(windows, session, id);
    Token *token;

    const int r = scene_require_token(windows->scene, caller, binder, &token, error);
    if (r < 0)
        return r;
    if (!session)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the process has not opened a window session");
    if (earlier && earlier->token != token)
        return am_error_set_errno(error, EEXIST, "the process has a window %" PRId64 " already", id);
    if (earlier)
        return 0;
    if (strlen(title) > MAX_TITLE)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a window's title has at most %d bytes", MAX_TITLE);
    if (quota_used(&windows->window_quota, caller) >= limit)
        return am_error_set_errno(error, EDQUOT, "%s is at its limit of %u windows ([limits] windows in amsd.conf)",
                                  caller->package, limit);

    AM_AUTO(Window) window = malloc(sizeof(*window));
    if (!window)
        return -ENOMEM;
    *window = (Window){.session = session, .token = token, .id = id, .title = strdup(title), .focusable = focusable};
    if (!window->title || quota_count(&windows->window_quota, &window->charge, caller) < 0)
        return -ENOMEM;

    DL_APPEND(windows->order, window);
    window = NULL;
    windows_arrange(windows);
    return 0;
}

void windows_remove(Windows *windows, const Caller *caller, int64_t id) {
    Window *window = window_find(windows, session_find(windows, caller), id);

    if (!window)
        return;
    window_remove(window);
    windows_arrange(windows);
}

int windows_list(const Windows *windows, ComponentStatusArray *statuses) {
    for (const Window *window = windows->order; window; window = window->next) {
        AM_AUTO(char) name = window_describe(window);

        if (!name ||
            !status_append(statuses, "window", name, window_state_name(window->state), window->token->process->pid))
            return -ENOMEM;
    }
    return 0;
}

Windows *windows_new(Context *context, ProcessManager *processes, Scene *scene) {
    Windows *windows = malloc(sizeof(*windows));

    if (!windows)
        return NULL;
    *windows = (Windows){
        .context = context,
        .processes = processes,
        .scene = scene,
        .listener = {.withdrawn = windows_on_withdrawn, .committed = windows_on_committed},
        .version = 1,
    };
    scene->listener = &windows->listener;
    return windows;
}

void windows_free(Windows *windows) {
    if (!windows)
        return;
    watchers_remove(windows, NULL);
    while (windows->sessions)
        session_free(windows->sessions);
    windows->scene->listener = NULL;
    free(windows);
}
