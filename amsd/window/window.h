#pragma once

/* The records of this folder. */

#include "amsd/core/quota.h"
#include "amsd/window/windows.h"

typedef struct Watcher Watcher;

typedef struct Session {
    Windows *windows;
    AmBinder *client;
    ProcessUse use;
    struct Session *prev, *next;
} Session;

typedef enum WindowState {
    WINDOW_NEW,
    WINDOW_HIDDEN,
    WINDOW_VISIBLE,
    WINDOW_FOCUSED,
    WINDOW_REMOVED,
} WindowState;

typedef struct Window {
    Session *session;
    const Token *token;
    int64_t id;
    char *title;
    bool focusable;
    WindowState state;
    WindowState told; /* to its process */
    uint32_t position;
    Charge charge;
    struct Window *prev, *next;
} Window;

struct Windows {
    Context *context;
    ProcessManager *processes;
    Scene *scene;
    SceneListener listener;
    Session *sessions;
    Window *order;    /* the front first */
    uint64_t version; /* rises whenever a watcher would see something else */
    Watcher *watchers;
    Quota window_quota, watcher_quota;
};

/* ---- windows.c ---- */

int windows_open_session(Windows *windows, const Caller *caller, AmBinder *client, AmError *error);
/* `binder` is that of an activity's token. */
int windows_add(Windows *windows, const Caller *caller, const AmBinder *binder, int64_t id, const char *title,
                bool focusable, AmError *error);
void windows_remove(Windows *windows, const Caller *caller, int64_t id);

/* ---- watchers.c. `endpoint` is the caller's own IWindowWatcher. ---- */

int watchers_add(Windows *windows, const Caller *caller, AmBinder *endpoint, AmError *error);
void watchers_acknowledge(Windows *windows, const AmBinder *endpoint);
/* With NULL, all. */
void watchers_remove(Windows *windows, const AmBinder *endpoint);
/* Sends the order to those who are ready for it, and do not have it. */
void watchers_tell(Windows *windows);
