#include "tests/integration/lifecycle/life/life.h"

#include <fcntl.h>
#include <libapp/app.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/util.h"

static bool lingers;

static int fifo_open(const char *name) {
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/../%s", getenv("AMS_ROOT") ?: "", name);
    const int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        abort();
    return fd;
}

AM_PRINTF(1, 2) static void note(const char *format, ...) {
    Note entry = {.pid = getpid()};
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(entry.text, sizeof(entry.text), format, arguments);
    va_end(arguments);
    /* An isolated process may not open the FIFO. */
    if (!am_application_get_data_dir(am_application())) {
        puts(entry.text);
        return;
    }

    const int fd = fifo_open(LIFE_NOTES);
    if (write(fd, &entry, sizeof(entry)) != sizeof(entry))
        abort();
    close(fd);
}

static void await_gate(void) {
    const int fd = fifo_open(LIFE_GATE);
    char byte;

    if (TEMP_FAILURE_RETRY(read(fd, &byte, 1)) != 1)
        abort();
    close(fd);
}

static bool is(const char *text, const char *word) {
    return text && strcmp(text, word) == 0;
}

static int on_application_create(AmApplication *application, UNUSED AmError *error) {
    note("application %s", am_application_get_process_name(application));
    return 0;
}

static void on_terminate(UNUSED AmApplication *application) {
    note("terminate");
    if (lingers)
        await_gate();
}

static void on_trim_memory(UNUSED AmApplication *application, AmTrimLevel level) {
    note("trim %d", level);
}

AM_APPLICATION(Life, .on_create = on_application_create, .on_trim_memory = on_trim_memory,
               .on_terminate = on_terminate);

static const char *short_name(const AmService *service) {
    return strrchr(am_service_get_name(service), '.') + 1;
}

static const char *flags_text(AmStartFlags flags) {
    static const char *const texts[] = {"", " redelivery", " retry", " redelivery retry"};

    return texts[flags];
}

static void connection_free(void *connection) {
    am_connection_free(connection);
}

static void request(AmService *service, const char *deed, const char *target) {
    AM_AUTO(AmIntent) intent = NULL;
    AmConnection *connection = NULL;
    AM_AUTO_ERROR(error);

    if (am_intent_new_for(target, &intent, NULL) < 0)
        abort();
    if (is(deed, "start")) {
        note("started: %s", am_start_service(intent, &error) < 0 ? am_exception_name(error.exception) : "yes");
        return;
    }
    if (am_connection_new(NULL, NULL, NULL, NULL, &connection, NULL) < 0 ||
        am_bind_service(connection, intent, AM_BIND_AUTO_CREATE, NULL) < 0)
        abort();
    am_service_set_userdata(service, connection, connection_free);
}

static void note_freed(void *text) {
    note("freed %s", (char *)text);
}

static void *outlast_thread(void *userdata) {
    AM_AUTO(AmService) service = userdata;

    await_gate();
    note("%s, destroyed: %d", (char *)am_service_get_userdata(service), am_service_is_destroyed(service));
    return NULL;
}

static void outlast(AmService *service) {
    pthread_t thread;

    am_service_set_userdata(service, "state", note_freed);
    note("destroyed: %d", am_service_is_destroyed(service));
    if (pthread_create(&thread, NULL, outlast_thread, am_service_ref(service)) != 0 || pthread_detach(thread) != 0)
        abort();
}

static void obey(AmService *service, const AmIntent *intent, AmStartFlags flags) {
    const char *deed = am_intent_get_string(intent, "do");

    if (is(deed, "stop")) {
        note("stopped: %d", am_service_stop_self(service, am_intent_get_int32(intent, "id", AM_ANY_START_ID), NULL));
    } else if (is(deed, "foreground") || is(deed, "background")) {
        note("%s: %d", deed, am_service_set_foreground(service, is(deed, "foreground"), NULL));
    } else if (is(deed, "bind") || is(deed, "start")) {
        request(service, deed, am_intent_get_string(intent, "target"));
    } else if (is(deed, "crash-once") && flags == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        abort();
    } else if (is(deed, "wait-and-die")) {
        await_gate();
        raise(SIGKILL);
    } else if (is(deed, "wait")) {
        await_gate();
    } else if (is(deed, "outlast")) {
        outlast(service);
    } else if (is(deed, "linger")) {
        lingers = true;
    }
}

static int on_create(AmService *service, UNUSED AmError *error) {
    note("create %s", short_name(service));
    return 0;
}

static AmStartMode on_start(AmService *service, const AmIntent *intent, AmStartFlags flags, int32_t start_id) {
    note("start %s %d%s%s", short_name(service), start_id, intent ? "" : " null", flags_text(flags));
    if (!intent)
        return AM_START_STICKY;
    obey(service, intent, flags);
    return (AmStartMode)am_intent_get_int32(intent, "mode", AM_START_STICKY);
}

static const char *note_binding(const char *callback, const AmService *service, const AmIntent *intent) {
    const char *action = am_intent_get_action(intent);

    note("%s %s%s%s", callback, short_name(service), action ? " " : "", action ?: "");
    return action;
}

static AmBinder *on_bind(AmService *service, const AmIntent *intent) {
    return is(note_binding("bind", service, intent), "null") ? NULL : am_binder_new(NULL, NULL);
}

static bool on_unbind(AmService *service, const AmIntent *intent) {
    return is(note_binding("unbind", service, intent), "rebind");
}

static void on_rebind(AmService *service, const AmIntent *intent) {
    note_binding("rebind", service, intent);
}

static void on_destroy(AmService *service) {
    note("destroy %s", short_name(service));
}

#define CALLBACKS                                                                                                     \
    .on_create = on_create, .on_start = on_start, .on_bind = on_bind, .on_unbind = on_unbind, .on_rebind = on_rebind, \
    .on_destroy = on_destroy

AM_SERVICE(Main, CALLBACKS);
AM_SERVICE(Apart, CALLBACKS);
AM_SERVICE(Isolated, CALLBACKS);

static void on_work(AmService *service, const AmIntent *intent, AmStartFlags flags) {
    note("work %s%s%s", am_intent_get_action(intent), flags ? " again" : "",
         gettid() == getpid() ? " on the main thread" : "");
    obey(service, intent, flags);
}

AM_SERVICE(Worker, .on_create = on_create, .on_destroy = on_destroy, .on_work = on_work);
