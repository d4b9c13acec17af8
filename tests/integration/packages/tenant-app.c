/* The code of every package in these tests. Its services keep a diary in the data folder. */

#include <fcntl.h>
#include <libapp/app.h>
#include <stdio.h>
#include <unistd.h>

#include "base/util.h"
#include "org/example/IEcho.h"

#ifndef TENANT_VERSION
#define TENANT_VERSION "v0"
#endif

#ifdef TENANT_NEEDS_HELPER
extern int helper_value;
__attribute__((used)) static const int *const needed = &helper_value;
#endif

static void note(const char *what) {
    const int fd = open("diary", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);

    if (fd < 0 || dprintf(fd, TENANT_VERSION ":%s ", what) < 0)
        abort();
    close(fd);
}

static int on_create(UNUSED AmService *service, UNUSED AmError *error) {
    note("create");
    return 0;
}

static AmStartMode on_start(UNUSED AmService *service, const AmIntent *intent, UNUSED AmStartFlags flags,
                            UNUSED int32_t id) {
    note(intent ? "start" : "restart");
    return (AmStartMode)am_bundle_get_int32(am_intent_get_extras(intent), "mode", AM_START_STICKY);
}

static int echo(UNUSED void *self, UNUSED const char *text, char **ret, UNUSED AmError *error) {
    *ret = strdup(TENANT_VERSION);
    return *ret ? 0 : -ENOMEM;
}

static AmBinder *on_bind(AmService *service, UNUSED const AmIntent *intent) {
    static const IEchoOps ops = {.echo = echo};

    return iecho_new(&ops, service);
}

AM_SERVICE(Main, .on_create = on_create, .on_start = on_start, .on_bind = on_bind);
AM_SERVICE(Other, .on_bind = on_bind);

static void connection_free(void *connection) {
    am_connection_free(connection);
}

static int client_on_create(AmService *service, AmError *error) {
    AM_AUTO(AmBinder) binder = NULL;
    AmConnection *connection = NULL;
    const int r = am_connect("org.test.host/.Main", &connection, &binder, error);

    if (r >= 0)
        am_service_set_userdata(service, connection, connection_free);
    return r;
}

AM_SERVICE(Client, .on_create = client_on_create);

static int hang(void) {
    while (pause() < 0)
        continue;
    return 0;
}

static int stuck_on_create(UNUSED AmService *service, UNUSED AmError *error) {
    return hang();
}

static int stuck_table_on_create(UNUSED AmProvider *provider, UNUSED AmError *error) {
    return hang();
}

AM_SERVICE(Stuck, .on_create = stuck_on_create);
AM_PROVIDER(StuckTable, .on_create = stuck_table_on_create);
AM_PROVIDER(Table, .on_create = NULL);

static void on_receive(UNUSED AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    note("receive");
}

AM_RECEIVER(Ear, .on_receive = on_receive);
