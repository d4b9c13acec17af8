/* A client of the other two examples. While it is started it stays bound to the echo service, and writes a note each
 * time that service comes or goes. */

#include <libapp/app.h>

#include "org/example/IEcho.h"

static void write_note(const char *title, const char *body) {
    AM_AUTO(AmBundle) note = am_bundle_new();
    AM_AUTO_ERROR(error);

    if (!note || am_bundle_put_string(note, "title", title) < 0 || am_bundle_put_string(note, "body", body) < 0)
        am_log(AM_LOG_ERROR, "out of memory");
    else if (am_content_insert("content://org.example.notes/notes", note, NULL, &error) < 0)
        am_log(AM_LOG_ERROR, "cannot write a note: %s", am_error_message(&error));
}

static void on_connected(void *userdata, const char *name, AmBinder *echo) {
    AM_AUTO(char) answer = NULL;
    AM_AUTO_ERROR(error);

    if (iecho_echo(echo, "echo is up", &answer, &error) < 0)
        write_note("echo does not answer", am_error_message(&error));
    else
        write_note(answer, name);
}

static void on_disconnected(void *userdata, const char *name) {
    write_note("echo is down", name);
}

static int on_create(AmService *service, AmError *error) {
    const AmConnectionOps *ops = AM_CONNECTION_OPS(.on_connected = on_connected, .on_disconnected = on_disconnected);
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(AmConnection) connection = NULL;

    int r = am_intent_new_for("org.example.echo/.EchoService", &intent, error);
    if (r >= 0)
        r = am_connection_new(am_looper_main(), ops, NULL, NULL, &connection, error);
    if (r >= 0)
        r = am_bind_service(connection, intent, AM_BIND_AUTO_CREATE, error);
    if (r >= 0)
        am_service_set_userdata(service, AM_TAKE(connection), NULL);
    return r;
}

static void on_destroy(AmService *service) {
    am_connection_free(am_service_get_userdata(service));
}

AM_SERVICE(MonitorService, .on_create = on_create, .on_destroy = on_destroy);
