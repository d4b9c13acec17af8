#include "tests/integration/activities/screens/screens.h"

#include <fcntl.h>
#include <libapp/app.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "app/activity/activity.h"
#include "base/util.h"

#define MAX_WINDOWS 4

typedef struct Screen {
    AmActivity *activity;
    char label[32];
    const char *last; /* the latest callback of the lifecycle proper */
    int32_t n_saves;
    AmWindow *windows[MAX_WINDOWS];
    size_t n_windows;
    struct Screen *prev, *next;
} Screen;

/* The newest first. */
static Screen *screens;
/* What an activity leaves behind. */
static AmConnection *connection;
static AmReceiver *receiver;
static AmObserver *observer;
static AmWindowWatcher *watcher;
static AmActivity *ghost;
static bool lingers;

static int beside_root(const char *name) {
    AM_AUTO(char) path = NULL;

    return asprintf(&path, "%s/../%s", getenv("AMS_ROOT") ?: "", name) < 0 ? -1 : open(path, O_RDWR | O_CLOEXEC);
}

/* An isolated process cannot open the FIFO, and logs its notes. */
AM_PRINTF(1, 2) static void note(const char *format, ...) {
    const int notes = beside_root(SCREENS_NOTES);
    ScreenNote entry = {0};
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(entry.text, sizeof(entry.text), format, arguments);
    va_end(arguments);
    if (notes < 0)
        am_log(AM_LOG_INFO, "%s", entry.text);
    else if (write(notes, &entry, sizeof(entry)) != sizeof(entry) || close(notes) < 0)
        abort();
}

static bool is(const char *text, const char *word) {
    return text && strcmp(text, word) == 0;
}

/* An intent from the extras "target", "action", "uri" and "flags". A broadcast hands all its extras on. */
static AmIntent *intent_from(const AmIntent *order) {
    const char *target = am_intent_get_string(order, "target"), *text = am_intent_get_string(order, "uri");
    AM_AUTO(AmUri) uri = text ? am_uri_parse(text) : NULL;
    const bool is_broadcast = !am_intent_get_component(order);
    AmIntent *intent = target ? NULL : am_intent_new(NULL);

    if ((target && am_intent_new_for(target, &intent, NULL) < 0) ||
        am_intent_set_action(intent, am_intent_get_string(order, "action")) < 0 ||
        am_intent_set_data_and_type(intent, uri, uri ? "text/plain" : NULL) < 0 ||
        (is_broadcast && am_bundle_put_all(am_intent_edit_extras(intent), am_intent_get_extras(order)) < 0))
        abort();
    am_intent_set_flags(intent, (uint32_t)am_intent_get_int32(order, "flags", 0));
    return intent;
}

static void on_visibility(void *screen, AmWindow *window, bool visible) {
    note("%s %s#%d", visible ? "show" : "hide", ((Screen *)screen)->label, (int)am_window_get_id(window));
    assert(am_window_is_visible(window) == visible);
}

static void on_focus(void *screen, AmWindow *window, bool focused) {
    note("%s %s#%d", focused ? "focus" : "blur", ((Screen *)screen)->label, (int)am_window_get_id(window));
    assert(am_window_has_focus(window) == focused && am_window_is_visible(window) && gettid() == getpid());
}

static int add_window(Screen *screen, bool unfocusable) {
    const int r =
        am_window_new(screen->activity,
                      AM_WINDOW_OPTIONS(.title = screen->label, .unfocusable = unfocusable,
                                        .on_visibility = on_visibility, .on_focus = on_focus, .userdata = screen),
                      &screen->windows[screen->n_windows], NULL);

    screen->n_windows += r >= 0;
    return r;
}

static void on_ping(UNUSED void *userdata, UNUSED AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    note("ping");
}

static void on_change(UNUSED void *userdata, UNUSED const AmUri *uri, UNUSED AmChangeFlags flags) {
    note("change");
}

static void on_order(UNUSED void *userdata, UNUSED const AmWindowInfo *const *windows, size_t count) {
    note("order of %zu", count);
}

static int hold_things(const AmIntent *service) {
    int r = am_connection_new(NULL, NULL, NULL, NULL, &connection, NULL);

    if (r >= 0)
        r = am_bind_service(connection, service, AM_BIND_AUTO_CREATE, NULL);
    if (r >= 0)
        r = am_listen("org.test.PING", AM_RECEIVER_EXPORTED, on_ping, NULL, &receiver, NULL);
    return r < 0 ? r
                 : am_observer_new("content://" SCREENS "/secrets", 0, NULL, on_change, NULL, NULL, &observer, NULL);
}

static int free_things(void) {
    am_connection_free(AM_TAKE(connection));
    am_receiver_free(AM_TAKE(receiver));
    am_observer_free(AM_TAKE(observer));
    return 0;
}

static int read_uri(const char *uri) {
    AM_AUTO(AmCursor) cursor = NULL;
    const int r = am_content_query(uri, NULL, &cursor, NULL);

    if (r >= 0)
        note("read");
    return r;
}

static int await_gate(void) {
    const int gate = beside_root(SCREENS_GATE);
    char byte;
    const ssize_t n = TEMP_FAILURE_RETRY(read(gate, &byte, 1));

    close(gate);
    return n == 1 ? 0 : -EIO;
}

/* The main looper serves calls, but is not idle until the activity is paused. */
static void stay_busy(UNUSED void *userdata) {
    usleep(1000);
    if (screens && is(screens->last, "resume"))
        (void)am_looper_post(am_looper_main(), stay_busy, NULL, NULL);
}

/* Deeds for a destroyed activity, or for none. */
static int do_without_activity(const char *deed, const AmIntent *order, const AmIntent *intent) {
    AM_AUTO(AmWindow) window = NULL;

    if (is(deed, "start-outside"))
        return am_start_activity(intent, NULL);
    if (is(deed, "back"))
        return am_go_back(NULL);
    if (is(deed, "remove-task"))
        return am_remove_task(am_intent_get_int32(order, "task", 0), NULL);
    if (is(deed, "hold"))
        return hold_things(intent);
    if (is(deed, "free"))
        return free_things();
    if (is(deed, "read"))
        return read_uri(am_intent_get_string(order, "uri"));
    if (is(deed, "watch"))
        return am_window_watcher_new(NULL, on_order, NULL, NULL, &watcher, NULL);
    if (is(deed, "ghost-finish"))
        return am_activity_finish_with_result(ghost, AM_RESULT_OK, NULL, NULL);
    if (is(deed, "ghost-start"))
        return am_activity_start(ghost, intent, NULL);
    if (is(deed, "ghost-window"))
        return am_window_new(ghost, NULL, &window, NULL);
    if (is(deed, "busy"))
        return am_looper_post(am_looper_main(), stay_busy, NULL, NULL);
    if (is(deed, "wait"))
        return await_gate();
    if (is(deed, "die"))
        return raise(SIGKILL);
    if (is(deed, "mark"))
        note(am_bundle_get_binder(am_intent_get_extras(order), "binder") ? "binder" : "mark");
    return is(deed, "mark") ? 0 : -ENOSYS;
}

static int do_deed(Screen *screen, const char *deed, const AmIntent *order) {
    AM_AUTO(AmIntent) intent = intent_from(order);
    AmActivity *activity = screen ? screen->activity : NULL;

    if (!screen)
        return do_without_activity(deed, order, intent);
    if (is(deed, "start"))
        return am_activity_start_for_result(activity, intent, am_intent_get_int32(order, "request", -1), NULL);
    if (is(deed, "finish"))
        return am_activity_finish(activity, NULL);
    if (is(deed, "answer"))
        return am_activity_finish_with_result(activity, am_intent_get_int32(order, "code", AM_RESULT_OK), intent, NULL);
    if (is(deed, "window") || is(deed, "overlay"))
        return add_window(screen, is(deed, "overlay"));
    if (is(deed, "lend-token"))
        return am_service_manager_add(SCREENS "/token", activity->token, NULL, NULL);

    if (is(deed, "close"))
        am_window_free(screen->windows[--screen->n_windows]);
    else if (is(deed, "haunt"))
        ghost = am_activity_ref(activity);
    else if (is(deed, "linger"))
        lingers = true;
    else if (is(deed, "caller"))
        note("called by %s in task %d", am_activity_get_calling_package(activity) ?: "nobody",
             (int)am_activity_get_task_id(activity));
    else
        return do_without_activity(deed, order, intent);
    return 0;
}

/* `deeds` may be NULL, or several with spaces between them. */
static void obey(Screen *screen, const char *deeds, const AmIntent *order) {
    AM_AUTO(char) copy = deeds ? strdup(deeds) : NULL;

    for (char *rest = copy; rest;) {
        const char *deed = strsep(&rest, " ");
        const int r = do_deed(screen, deed, order);

        if (r < 0)
            note("%s: %s", deed, strerrorname_np(-r));
    }
}

/* `after` lists the callbacks that it may follow. */
static Screen *enter(AmActivity *activity, const char *callback, const char *after, const char *detail) {
    Screen *screen = am_activity_get_userdata(activity);
    const AmIntent *intent = am_activity_get_intent(activity);
    char last[16];

    snprintf(last, sizeof(last), " %s ", screen->last);
    note("%s %s%s%s", callback, screen->label, detail ? " " : "", detail ?: "");
    assert(strstr(after, last) && gettid() == getpid());
    if (!is(callback, "restore") && !is(callback, "intent") && !is(callback, "result") && !is(callback, "save"))
        screen->last = callback;
    obey(screen, am_intent_get_string(intent, callback), intent);
    return screen;
}

static void screen_free(Screen *screen) {
    while (screen->n_windows > 0)
        am_window_free(screen->windows[--screen->n_windows]);
    DL_DELETE(screens, screen);
    free(screen);
}

static int on_create(AmActivity *activity, const AmBundle *state, AmError *error) {
    const char *name = am_activity_get_name(activity);
    Screen *screen = calloc(1, sizeof(*screen));
    char detail[32];

    if (am_intent_get_bool(am_activity_get_intent(activity), "fail", false) || !screen) {
        free(screen);
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "no display");
    }
    *screen = (Screen){.activity = activity, .last = "new", .n_saves = am_bundle_get_int32(state, "saves", 0)};
    snprintf(screen->label, sizeof(screen->label), "%s%s", strstr(name, OTHER) ? "other." : "", strrchr(name, '.') + 1);
    snprintf(detail, sizeof(detail), "from save %d of %zu", screen->n_saves, am_bundle_count(state));
    DL_PREPEND(screens, screen);
    am_activity_set_userdata(activity, screen, NULL);
    enter(activity, "create", " new ", state ? detail : NULL);
    return 0;
}

static void on_restart(AmActivity *activity) {
    enter(activity, "restart", " stop ", NULL);
}

static void on_start(AmActivity *activity) {
    enter(activity, "start", " create restart ", NULL);
}

static void on_restore_state(AmActivity *activity, const AmBundle *state) {
    const Screen *screen = enter(activity, "restore", " start ", NULL);

    assert(am_bundle_get_int32(state, "saves", 0) == screen->n_saves);
}

static void on_new_intent(AmActivity *activity, const AmIntent *intent) {
    enter(activity, "intent", " start pause ", am_intent_get_action(intent));
}

static void on_result(AmActivity *activity, int32_t request_code, int32_t result_code, const AmIntent *data) {
    const char *action = am_intent_get_action(data);
    char detail[64];

    snprintf(detail, sizeof(detail), "%d=%d%s%s", request_code, result_code, action ? " " : "", action ?: "");
    enter(activity, "result", " start pause ", detail);
}

static void on_resume(AmActivity *activity) {
    enter(activity, "resume", " start pause ", NULL);
}

static void on_pause(AmActivity *activity) {
    enter(activity, "pause", " resume ", am_activity_is_finishing(activity) ? "for good" : NULL);
}

static void on_stop(AmActivity *activity) {
    enter(activity, "stop", " start pause ", NULL);
}

/* Of its three entries, the binder cannot be kept. "pad" is the size of the padding. */
static void on_save_state(AmActivity *activity, AmBundle *state) {
    const size_t size = (size_t)am_intent_get_int32(am_activity_get_intent(activity), "pad", 0);
    AM_AUTO(uint8_t) padding = calloc(1, size + 1);
    AM_AUTO(AmBinder) binder = am_binder_new(NULL, NULL);
    Screen *screen = enter(activity, "save", " stop ", NULL);

    if (am_bundle_put_int32(state, "saves", ++screen->n_saves) < 0 ||
        am_bundle_put_bytes(state, "padding", padding, size) < 0 || am_bundle_put_binder(state, "binder", binder) < 0)
        abort();
}

static void on_destroy(AmActivity *activity) {
    screen_free(enter(activity, "destroy", " create stop ", NULL));
}

#define SCREEN(name)                                                                                              \
    AM_ACTIVITY(name, .on_create = on_create, .on_restart = on_restart, .on_start = on_start,                     \
                .on_restore_state = on_restore_state, .on_new_intent = on_new_intent, .on_result = on_result,     \
                .on_resume = on_resume, .on_pause = on_pause, .on_stop = on_stop, .on_save_state = on_save_state, \
                .on_destroy = on_destroy)

SCREEN(A);
SCREEN(B);
SCREEN(Top);
SCREEN(Single);
SCREEN(Far);
SCREEN(Aside);
SCREEN(Hidden);
SCREEN(Guarded);

/* "who" is the label of an activity, or the name of a process. */
static void on_order_broadcast(UNUSED void *userdata, UNUSED AmBroadcast *broadcast, const AmIntent *order) {
    const char *who = am_intent_get_string(order, "who");
    Screen *screen = screens;

    while (screen && !is(who, screen->label))
        screen = screen->next;
    if (screen || is(who, am_application_get_process_name(am_application())))
        obey(screen, am_intent_get_string(order, "do"), order);
}

static int on_application_create(AmApplication *application, AmError *error) {
    static AmReceiver *orders;

    if (strstr(am_application_get_process_name(application), ":isolated:"))
        return 0;
    return am_listen(SCREENS_ORDER, AM_RECEIVER_EXPORTED, on_order_broadcast, NULL, &orders, error);
}

static void on_terminate(UNUSED AmApplication *application) {
    if (lingers && await_gate() < 0)
        abort();
}

AM_APPLICATION(Screens, .on_create = on_application_create, .on_terminate = on_terminate);

static AmStartMode on_service_start(UNUSED AmService *service, const AmIntent *intent, UNUSED AmStartFlags flags,
                                    UNUSED int32_t start_id) {
    obey(NULL, am_intent_get_string(intent, "do"), intent);
    return AM_START_NOT_STICKY;
}

static void on_task_removed(UNUSED AmService *service, const AmIntent *intent) {
    note("task of %s removed", strrchr(am_component_name_get_class(am_intent_get_component(intent)), '.') + 1);
}

static int on_near_create(UNUSED AmService *service, UNUSED AmError *error) {
    note("create Near");
    return 0;
}

static void on_bell(UNUSED AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    note("ring Bell");
}

AM_RECEIVER(Bell, .on_receive = on_bell);
AM_SERVICE(Near, .on_create = on_near_create);
AM_SERVICE(Helper, .on_start = on_service_start, .on_task_removed = on_task_removed);
AM_SERVICE(Isolated, .on_start = on_service_start, .on_task_removed = on_task_removed);
AM_SQLITE_PROVIDER(Secrets, .file = "secrets.db",
                   .migrations = AM_STRINGS("CREATE TABLE secrets (_id INTEGER PRIMARY KEY)"),
                   .tables = AM_TABLES(AM_TABLE("secrets")));
