#pragma once

/* A service lives while it is started or bound. This header is for writing, starting and stopping one; connection.h
 * is for binding. */

#include <libapp/application.h>
#include <libapp/binder.h>
#include <libapp/intent.h>

AM_BEGIN_DECLS

typedef struct AmService AmService;

/* What becomes of a started service whose process dies. The values are Android's. */
typedef enum AmStartMode {
    AM_START_STICKY_COMPATIBILITY = 0, /* it is created again, with no on_start */
    AM_START_STICKY = 1,               /* it is created again, and gets an on_start with no intent */
    AM_START_NOT_STICKY = 2,           /* it stays down */
    AM_START_REDELIVER_INTENT = 3,     /* it gets each start again that am_service_stop_self() has not retired */
} AmStartMode;

typedef uint32_t AmStartFlags;
enum {
    AM_START_FLAG_REDELIVERY = 1 << 0, /* on_start has returned AM_START_REDELIVER_INTENT for this start before */
    AM_START_FLAG_RETRY = 1 << 1,      /* on_start may have been called for this start before, without returning */
};

/* Every callback is optional, and all but on_work run on the main looper. Intents are borrowed. */
typedef struct AmServiceClass {
    size_t size;
    /* After a failure nothing else is called, and those who wait for the service get `error`. */
    int (*on_create)(AmService *service, AmError *error);
    /* Once for each start. Without this callback the service is sticky, or with on_work it redelivers. */
    AmStartMode (*on_start)(AmService *service, const AmIntent *intent, AmStartFlags flags, int32_t start_id);
    /* Once for each distinct intent, extras aside. Returns a new reference, or NULL for no binder. */
    AmBinder *(*on_bind)(AmService *service, const AmIntent *intent);
    /* The intent's last client has left. Returns whether the next one is to cause an on_rebind. */
    bool (*on_unbind)(AmService *service, const AmIntent *intent);
    void (*on_rebind)(AmService *service, const AmIntent *intent);
    /* A client that kept its binder can still call it after this: free shared state through
     * am_service_set_userdata(), and drop here any binders of the service's that the state holds. */
    void (*on_destroy)(AmService *service);
    /* Makes it a worker. After on_start, each start that has an intent comes here, in order, on a thread of the
     * service's own, and may take as long as it needs. Its return retires the start, so the service stops after the
     * last, and a start that a death interrupted comes again. */
    void (*on_work)(AmService *service, const AmIntent *intent, AmStartFlags flags);
    /* A task that one of the package's activities began, with `intent`, has lost its last activity. */
    void (*on_task_removed)(AmService *service, const AmIntent *intent);
} AmServiceClass;

/* Defines the class that <service name=".Name"> declares: `AM_SERVICE(Name, .on_bind = on_bind);` */
#define AM_SERVICE(name, ...) AM_DEFINE_CLASS(AmServiceClass, am_service_class_##name, __VA_ARGS__)

/* ---- For the service itself; any thread ---- */

/* An AmService is valid until on_destroy has returned and the binders from on_bind are gone. A thread that may outlast
 * both takes a reference. */
AmService *am_service_ref(AmService *service);
void am_service_unref(AmService *service);
AM_DEFINE_CLEANUP(AmService, am_service_unref);

/* Set it once, in on_create. `destroy` runs when the AmService is freed, on the thread that lets go of it last. */
void am_service_set_userdata(AmService *service, void *userdata, AmDestroyFn destroy);
void *am_service_get_userdata(const AmService *service);
/* As "package/.Class". */
const char *am_service_get_name(const AmService *service);

/* True from just before on_destroy: long work on another thread should then give up. */
bool am_service_is_destroyed(const AmService *service);

#define AM_ANY_START_ID (-1)

/* Retires the starts up to `start_id`, and stops the service if no later one has been issued. Returns 1 if it
 * stopped, and 0 if not. */
int am_service_stop_self(AmService *service, int32_t start_id, AmError *error);
/* A foreground service's process is among the last to be ended when memory runs short. */
int am_service_set_foreground(AmService *service, bool foreground, AmError *error);

/* ---- For any program; any thread ---- */

/* The intent names a component, or a package in which its action is looked up. -ENOENT if there is no such service.
 * Returns once amsd has recorded the start. */
int am_start_service(const AmIntent *intent, AmError *error);
/* The same, and makes it a foreground service. Where amsd limits background starts, this one is still allowed. */
int am_start_foreground_service(const AmIntent *intent, AmError *error);
/* Cancels all starts. Returns 1 if the service was started, and 0 if not. */
int am_stop_service(const AmIntent *intent, AmError *error);

AM_END_DECLS
