/* A service that says who it is, and whose main looper hangs once it is started. */

#include <libapp/app.h>
#include <stdio.h>
#include <unistd.h>

static int on_create(AmService *service, AmError *error) {
    (void)service;
    (void)error;
    printf("uid %u, mood %s\n", getuid(), getenv("MOOD") ?: "none");
    return 0;
}

static AmStartMode on_start(AmService *service, const AmIntent *intent, AmStartFlags flags, int32_t start_id) {
    (void)service;
    (void)intent;
    (void)flags;
    (void)start_id;
    printf("hanging\n");
    while (pause() < 0)
        continue;
    return AM_START_NOT_STICKY;
}

static AmBinder *on_bind(AmService *service, const AmIntent *intent) {
    (void)service;
    (void)intent;
    return am_binder_new(NULL, NULL);
}

AM_SERVICE(Patient, .on_create = on_create, .on_start = on_start, .on_bind = on_bind);
AM_SERVICE(Clock, .on_start = on_start);
