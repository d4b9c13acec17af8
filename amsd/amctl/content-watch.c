#include "amsd/amctl/content-watch.h"

#include <libapp/observer.h>

#include "amsd/amctl/fields.h"

typedef struct Watcher {
    bool json;
    AmError *error;
} Watcher;

static const char *change_name(AmChangeFlags flags) {
    switch (flags) {
    case AM_CHANGE_INSERT:
        return "insert";
    case AM_CHANGE_UPDATE:
        return "update";
    case AM_CHANGE_DELETE:
        return "delete";
    default:
        return "change";
    }
}

static void on_change(void *userdata, const AmUri *uri, AmChangeFlags flags) {
    const Watcher *watcher = userdata;
    const char *text = am_uri_to_string(uri);

    if (!watcher->json)
        output_line("%s %s", change_name(flags), text);
    else if (fields_print(FIELDS(FIELD_TEXT("kind", change_name(flags)), FIELD_TEXT("uri", text)), watcher->error) < 0)
        return;
    output_flush(watcher->error);
}

int content_watch(const char *uri, bool json, AmError *error) {
    Watcher watcher = {.json = json, .error = error};
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmObserver) observer = NULL;

    int r = am_looper_prepare(&looper, error);
    if (r >= 0)
        r = am_observer_new(uri, AM_OBSERVE_DESCENDANTS, looper, on_change, &watcher, NULL, &observer, error);
    if (r >= 0)
        output_diagnostic("Watching %s", uri);

    while (r >= 0 && !am_error_is_set(error))
        r = am_looper_run_once(looper, AM_FOREVER);
    return r < 0 ? r : error->result;
}
