/* The services that run in this process. amsd decides what happens to them; this keeps just enough to restate them. */

#include <libapp/log.h>
#include <libapp/service.h>
#include <stdatomic.h>

#include "amsd/IActiveServices.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "app/sync.h"
#include "app/worker.h"
#include "base/collections.h"
#include "base/util.h"

struct AmService {
    atomic_size_t n_refs;
    int64_t token;
    char *name;
    AmServiceClass callbacks;
    void *userdata;
    AmDestroyFn destroy;
    atomic_bool foreground;
    atomic_bool destroyed;
    Worker worker;

    /* The main looper's. */
    int32_t last_start_id;
    AmStartMode start_mode;
    PublishedBinderArray published;
    UT_hash_handle hh;
};

/* A binder from on_bind keeps its service, which its methods may use. A binder that serves one instance after another
 * keeps only the first, or it would collect them without end. */
typedef struct Keeper {
    AmBinder *binder; /* no reference */
    AmService *service;
    UT_hash_handle hh;
} Keeper;

static AmService *services;
static pthread_mutex_t keepers_mutex = PTHREAD_MUTEX_INITIALIZER;
static Keeper *keepers;

static void keeper_free(void *userdata) {
    Keeper *keeper = userdata;

    {
        SCOPED_LOCK(&keepers_mutex);
        if (HASH_ADDED(hh, keeper))
            HASH_DEL(keepers, keeper);
    }
    am_service_unref(keeper->service);
    free(keeper);
}

static int keeper_add(AmBinder *binder, AmService *service) {
    Keeper *keeper;
    SCOPED_LOCK(&keepers_mutex);

    HASH_FIND_PTR(keepers, &binder, keeper);
    if (keeper)
        return 0;

    keeper = calloc(1, sizeof(*keeper));
    if (!keeper || am_binder_add_finalizer(binder, keeper_free, keeper) < 0) {
        free(keeper);
        return -ENOMEM;
    }
    keeper->binder = binder;
    keeper->service = am_service_ref(service);
    HASH_ADD_PTR(keepers, binder, keeper);
    return 0;
}

static AmService *service_find(int64_t token) {
    AmService *service;

    HASH_FIND(hh, services, &token, sizeof(token), service);
    return service;
}

static PublishedBinder *service_find_published(const AmService *service, const AmIntent *intent) {
    for (size_t i = 0; service && i < service->published.count; i++)
        if (am_intent_equivalent(service->published.items[i]->intent, intent))
            return service->published.items[i];
    return NULL;
}

int service_host_create(int64_t token, const ComponentInfo *info, AmError *error) {
    AM_AUTO(AmService) service = calloc(1, sizeof(*service));

    if (!service)
        return -ENOMEM;
    service->n_refs = 1;
    service->token = token;
    service->name = strdup(info->name);
    if (!service->name)
        return -ENOMEM;

    int r = application_find_class(info->symbol, &service->callbacks, sizeof(service->callbacks), error);
    if (r < 0)
        return r;
    worker_init(&service->worker, service, service->callbacks.on_work);

    HASH_ADD(hh, services, token, sizeof(token), service);
    if (!HASH_ADDED(hh, service))
        return -ENOMEM;

    r = service->callbacks.on_create ? service->callbacks.on_create(service, error) : 0;
    if (r < 0) {
        HASH_DEL(services, service);
        service->destroyed = true;
        return r;
    }
    am_service_ref(service); /* the table's */
    return service->callbacks.on_work != NULL;
}

int service_host_start(int64_t token, const AmIntent *intent, int32_t flags, int32_t start_id, bool foreground,
                       AmError *error) {
    AmService *service = service_find(token);

    if (!service)
        return AM_START_NOT_STICKY;
    if (foreground)
        service->foreground = true;

    AmStartMode mode = service->callbacks.on_work ? AM_START_REDELIVER_INTENT : AM_START_STICKY;
    if (service->callbacks.on_start)
        mode = service->callbacks.on_start(service, intent, (AmStartFlags)flags, start_id);
    if ((uint32_t)mode > AM_START_REDELIVER_INTENT) {
        am_log(AM_LOG_WARNING, "on_start of %s returned %d, which is no AmStartMode; taking it as AM_START_NOT_STICKY",
               service->name, (int)mode);
        mode = AM_START_NOT_STICKY;
    }

    const int r = service->callbacks.on_work ? worker_add(&service->worker, intent, (AmStartFlags)flags, start_id) : 0;
    if (r < 0)
        return am_error_set_errno(error, r, "cannot hand the start to the worker's thread: %m");

    service->last_start_id = start_id;
    service->start_mode = mode;
    return (int)mode;
}

int service_host_bind(int64_t token, const AmIntent *intent, AmBinder **ret, AmError *error) {
    AmService *service = service_find(token);

    if (!service)
        return am_error_set_errno(error, ESRCH, "the service does not run");

    AM_AUTO(PublishedBinder) published = calloc(1, sizeof(*published));
    if (!published || am_intent_copy(intent, &published->intent) < 0)
        return -ENOMEM;

    AmBinder *binder = service->callbacks.on_bind ? service->callbacks.on_bind(service, intent) : NULL;
    published->binder = binder;
    published->bound = true;
    if (binder && am_binder_is_local(binder) && keeper_add(binder, service) < 0)
        return -ENOMEM;
    if (published_binder_array_append(&service->published, AM_TAKE(published)) < 0)
        return -ENOMEM;

    *ret = binder;
    return 0;
}

void service_host_rebind(int64_t token, const AmIntent *intent) {
    AmService *service = service_find(token);
    PublishedBinder *published = service_find_published(service, intent);

    if (!published)
        return;
    published->bound = true;
    published->wants_rebind = false;
    if (service->callbacks.on_rebind)
        service->callbacks.on_rebind(service, intent);
}

bool service_host_unbind(int64_t token, const AmIntent *intent) {
    AmService *service = service_find(token);
    PublishedBinder *published = service_find_published(service, intent);

    if (!published)
        return false;
    published->bound = false;
    published->wants_rebind = service->callbacks.on_unbind && service->callbacks.on_unbind(service, intent);
    return published->wants_rebind;
}

void service_host_forget(int64_t token, const AmIntent *intent) {
    AmService *service = service_find(token);
    PublishedBinder *published = service_find_published(service, intent);

    if (!published)
        return;
    PublishedBinder **slot = service->published.items;
    while (*slot != published)
        slot++;
    *slot = service->published.items[--service->published.count];
    published_binder_free(published);
}

void service_host_destroy(int64_t token) {
    AM_AUTO(AmService) service = service_find(token);

    if (!service)
        return;
    HASH_DEL(services, service);
    service->destroyed = true;
    worker_cancel(&service->worker);
    if (service->callbacks.on_destroy)
        service->callbacks.on_destroy(service);
    published_binder_array_clear(&service->published);
}

void service_host_notify(ProcessNotice notice, const AmIntent *intent) {
    for (AmService *service = services; service; service = service->hh.next)
        if (notice == PROCESS_NOTICE_TASK_REMOVED && service->callbacks.on_task_removed)
            service->callbacks.on_task_removed(service, intent);
}

void service_host_restate(void) {
    AM_AUTO(AmBinder) manager = services ? daemon_link_peek(SLOT_ACTIVE_SERVICES) : NULL;

    for (AmService *service = services; manager && service; service = service->hh.next) {
        AM_AUTO_ERROR(error);
        const ServiceSnapshot snapshot = {
            .token = service->token,
            .name = service->name,
            .last_start_id = service->last_start_id,
            .start_mode = service->start_mode,
            .foreground = service->foreground,
            .published = service->published,
        };

        /* If this amsd is gone too, the next one is told. */
        if (iactive_services_restate_service(manager, &snapshot, &error) < 0 && error.result != -EPIPE)
            am_log(AM_LOG_WARNING, "cannot restate %s: %s", service->name, am_error_message(&error));
    }
}

AmService *am_service_ref(AmService *service) {
    if (service)
        service->n_refs++;
    return service;
}

void am_service_unref(AmService *service) {
    if (!service || --service->n_refs > 0)
        return;

    assert(service->published.count == 0);
    if (service->destroy)
        service->destroy(service->userdata);
    free(service->name);
    free(service);
}

void am_service_set_userdata(AmService *service, void *userdata, AmDestroyFn destroy) {
    if (!service)
        return;
    service->userdata = userdata;
    service->destroy = destroy;
}

void *am_service_get_userdata(const AmService *service) {
    return service ? service->userdata : NULL;
}

const char *am_service_get_name(const AmService *service) {
    return service ? service->name : NULL;
}

bool am_service_is_destroyed(const AmService *service) {
    return !service || service->destroyed;
}

int am_service_stop_self(AmService *service, int32_t start_id, AmError *error) {
    bool stopped = false;

    if (!service)
        return am_error_set(error, AM_EX_NULL_POINTER, "the service is NULL");

    const int r = DAEMON_CALL_AGAIN(SLOT_ACTIVE_SERVICES, error, iactive_services_stop_self, service->name,
                                    service->token, start_id, &stopped);
    return r < 0 ? r : stopped;
}

int am_service_set_foreground(AmService *service, bool foreground, AmError *error) {
    if (!service)
        return am_error_set(error, AM_EX_NULL_POINTER, "the service is NULL");

    service->foreground = foreground;
    return DAEMON_CALL_AGAIN(SLOT_ACTIVE_SERVICES, error, iactive_services_set_foreground, service->name,
                             service->token, foreground);
}
