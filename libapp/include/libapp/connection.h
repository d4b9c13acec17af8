#pragma once

/* An AmConnection is a client's hold on the services that it has bound. Any thread may use one. */

#include <libapp/binder.h>
#include <libapp/intent.h>

AM_BEGIN_DECLS

typedef struct AmConnection AmConnection;

/* The values are Android's. */
typedef uint32_t AmBindFlags;
enum {
    AM_BIND_AUTO_CREATE = 0x01,    /* create the service, and keep it for as long as the binding lasts */
    AM_BIND_ABOVE_CLIENT = 0x08,   /* as AM_BIND_IMPORTANT */
    AM_BIND_WAIVE_PRIORITY = 0x20, /* lend the service's process none of this one's priority */
    AM_BIND_IMPORTANT = 0x40,      /* lend it all of this one's, not at most that of a visible process */
};

/* Every callback is optional. `name` is the service, as "package/.Class". Arguments are borrowed. */
typedef struct AmConnectionOps {
    size_t size;
    void (*on_connected)(void *userdata, const char *name, AmBinder *binder);
    /* The service is gone. The binding stays, and connects again when the service is back. */
    void (*on_disconnected)(void *userdata, const char *name);
    /* on_bind returned no binder. */
    void (*on_null_binding)(void *userdata, const char *name);
    /* The service could not be brought up. The binding stays, and amsd tries again. */
    void (*on_failed)(void *userdata, const char *name, const AmError *error);
    /* The binding is over, and never connects again: unbind, and bind anew. */
    void (*on_binding_died)(void *userdata, const char *name, const AmError *error);
} AmConnectionOps;

/* `AM_CONNECTION_OPS(.on_connected = on_connected)` is a pointer to a table with its size filled in. */
#define AM_CONNECTION_OPS(...) AM_SIZED(AmConnectionOps, __VA_ARGS__)

/* The short way: binds "package/.Class" with AM_BIND_AUTO_CREATE and waits for its binder, as am_connection_wait()
 * does. The service stays bound until the connection is freed. */
int am_connect(const char *name, AmConnection **ret_connection, AmBinder **ret_binder, AmError *error);

/* Callbacks run on `looper`, or with NULL on the calling thread's. With NULL for `ops`, which is copied, no looper is
 * needed. */
int am_connection_new(AmLooper *looper, const AmConnectionOps *ops, void *userdata, AmDestroyFn destroy,
                      AmConnection **ret, AmError *error);
/* Unbinds. A callback may do it. */
void am_connection_free(AmConnection *connection);
AM_DEFINE_CLEANUP(AmConnection, am_connection_free);

/* Adds a binding, and returns before the service is up. The intent names a component, or a package in which its action
 * is looked up. -ENOENT if there is no such service. */
int am_bind_service(AmConnection *connection, const AmIntent *intent, AmBindFlags flags, AmError *error);
/* Drops all of the connection's bindings: no callback of theirs begins after this. -EINVAL if it has none. */
int am_unbind_service(AmConnection *connection, AmError *error);

/* Waits, up to the thread's deadline, until the connection's newest binding is connected to a live service. Fails with
 * the cause if the service cannot be brought up, with -ENODATA if on_bind returned no binder, and with -EDEADLK on the
 * main looper that would have to create the service. */
int am_connection_wait(AmConnection *connection, AmBinder **ret, AmError *error);

AM_END_DECLS
