/* A client's bindings. Each has an endpoint, which amsd calls on a binder thread: that changes the binding's state at
 * once, so that am_connection_wait() needs no looper, and posts the transition to the connection's looper. */

#include <libapp/application.h>
#include <libapp/connection.h>
#include <libapp/log.h>
#include <stdatomic.h>

#include "amsd/IActiveServices.h"
#include "amsd/IServiceConnection.h"
#include "app/callback-looper.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "app/intent-type.h"
#include "app/owner.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/sized.h"
#include "base/text.h"
#include "base/util.h"
#include "protocol/failure.h"

#define KNOWN_FLAGS (AM_BIND_AUTO_CREATE | AM_BIND_ABOVE_CLIENT | AM_BIND_WAIVE_PRIORITY | AM_BIND_IMPORTANT)

typedef enum BindingState {
    BINDING_WAITING,
    BINDING_CONNECTED,
    BINDING_NULL,
    BINDING_FAILED,
    BINDING_DIED,
} BindingState;

typedef struct Binding {
    atomic_size_t n_refs;
    AmIntent *intent;
    AmBindFlags flags;

    /* Under the mutex. */
    AmConnection *connection; /* NULL once unbound */
    AmBinder *endpoint;       /* likewise; it holds a reference to the binding */
    BindingState state;
    char *name;
    AmBinder *service;
    AmError error;
    bool needs_main_looper;
    uint64_t restated_in;
    struct Binding *prev, *next;
} Binding;

struct AmConnection {
    atomic_size_t n_refs; /* the user's, and that of a running callback */
    AmConnectionOps ops;
    void *userdata;
    AmDestroyFn destroy;
    AmLooper *looper; /* NULL where there are no callbacks */
    Possession possession;

    /* Under the mutex. */
    Binding *bindings;
    AmConnection *prev, *next;
};

/* A change of state on its way to the looper. */
typedef struct Transition {
    Binding *binding;
    BindingState state;
    char *name;
    AmBinder *service;
    AmError error;
} Transition;

/* No binder is let go of under it: that may run a finalizer, which is the user's code. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static AmConnection *connections;

static void connection_unref(AmConnection *connection) {
    if (--connection->n_refs > 0)
        return;
    if (connection->destroy)
        connection->destroy(connection->userdata);
    am_looper_unref(connection->looper);
    free(connection);
}

static Binding *binding_ref(Binding *binding) {
    binding->n_refs++;
    return binding;
}

static void binding_unref(void *userdata) {
    Binding *binding = userdata;

    if (--binding->n_refs > 0)
        return;
    am_binder_unref(binding->service);
    am_error_clear(&binding->error);
    am_intent_free(binding->intent);
    free(binding->name);
    free(binding);
}
AM_DEFINE_CLEANUP(Binding, binding_unref);

static void transition_free(void *userdata) {
    Transition *transition = userdata;

    binding_unref(transition->binding);
    am_binder_unref(transition->service);
    am_error_clear(&transition->error);
    free(transition->name);
    free(transition);
}

static AmConnection *binding_ref_connection(const Binding *binding) {
    SCOPED_LOCK(&mutex);

    if (binding->connection)
        binding->connection->n_refs++;
    return binding->connection;
}

static void transition_deliver(void *userdata) {
    const Transition *transition = userdata;
    AmConnection *connection = binding_ref_connection(transition->binding);

    if (!connection)
        return;

    const AmConnectionOps *ops = &connection->ops;
    if (transition->state == BINDING_CONNECTED && ops->on_connected)
        ops->on_connected(connection->userdata, transition->name, transition->service);
    else if (transition->state == BINDING_WAITING && ops->on_disconnected)
        ops->on_disconnected(connection->userdata, transition->name);
    else if (transition->state == BINDING_NULL && ops->on_null_binding)
        ops->on_null_binding(connection->userdata, transition->name);
    else if (transition->state == BINDING_FAILED && ops->on_failed)
        ops->on_failed(connection->userdata, transition->name, &transition->error);
    else if (transition->state == BINDING_DIED && ops->on_binding_died)
        ops->on_binding_died(connection->userdata, transition->name, &transition->error);
    connection_unref(connection);
}

/* Under the mutex. What a transition holds the binding holds too, so freeing one here releases nothing. */
static void binding_set_state(Binding *binding, BindingState state) {
    binding->state = state;
    pthread_cond_broadcast(&changed);
    if (!binding->connection->looper)
        return;

    Transition *transition = calloc(1, sizeof(*transition));
    if (!transition) {
        am_log(AM_LOG_ERROR, "out of memory: a connection's callback is lost");
        return;
    }
    transition->binding = binding_ref(binding);
    transition->state = state;
    transition->service = am_binder_ref(binding->service);
    am_error_copy(&transition->error, &binding->error);
    if (text_replace(&transition->name, binding->name ?: "") < 0 ||
        am_looper_post(binding->connection->looper, transition_deliver, transition, transition_free) < 0)
        transition_free(transition);
}

/* A new amsd says again what the binding knows already, which is no news. `name` may be NULL. */
static void binding_update(Binding *binding, const char *name, BindingState state, AmBinder *service,
                           const AmError *error) {
    AM_AUTO(AmBinder) old_service = NULL;
    SCOPED_LOCK(&mutex);

    if (!binding->connection || binding->state == BINDING_DIED)
        return;
    if (state == binding->state && service == binding->service && state != BINDING_FAILED)
        return;
    if (name)
        (void)text_replace(&binding->name, name);

    old_service = AM_TAKE(binding->service);
    am_error_clear(&binding->error);
    if (old_service)
        binding_set_state(binding, BINDING_WAITING);
    if (state == BINDING_WAITING) {
        binding->state = state;
        return;
    }

    binding->service = am_binder_ref(service);
    am_error_copy(&binding->error, error);
    binding_set_state(binding, state);
}

static int on_connected(void *self, const char *name, AmBinder *service, UNUSED AmError *error) {
    binding_update(self, name, service ? BINDING_CONNECTED : BINDING_NULL, service, NULL);
    return 0;
}

static int on_disconnected(void *self, const char *name, UNUSED AmError *error) {
    binding_update(self, name, BINDING_WAITING, NULL, NULL);
    return 0;
}

static int binding_fail(Binding *binding, const char *name, BindingState state, const Failure *failure) {
    AM_AUTO_ERROR(cause);

    failure_to_error(failure, &cause);
    binding_update(binding, name, state, NULL, &cause);
    return 0;
}

static int on_failed(void *self, const char *name, const Failure *failure, UNUSED AmError *error) {
    return binding_fail(self, name, BINDING_FAILED, failure);
}

static int on_died(void *self, const char *name, const Failure *failure, UNUSED AmError *error) {
    return binding_fail(self, name, BINDING_DIED, failure);
}

static void endpoint_unbind(AmBinder *endpoint) {
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_ACTIVE_SERVICES);

    if (manager)
        (void)iactive_services_unbind_service(manager, endpoint, NULL);
}

/* NULL once it is unbound. */
static AmBinder *binding_ref_endpoint(const Binding *binding) {
    SCOPED_LOCK(&mutex);

    return am_binder_ref(binding->endpoint);
}

/* Tells amsd of the binding. */
static int binding_request(Binding *binding, AmError *error) {
    AM_AUTO(AmBinder) endpoint = binding_ref_endpoint(binding);
    bool needs_main_looper = false;
    bool unbound;

    if (!endpoint)
        return 0;
    const int r = DAEMON_CALL_AGAIN(SLOT_ACTIVE_SERVICES, error, iactive_services_bind_service, binding->intent,
                                    (int32_t)binding->flags, endpoint, &needs_main_looper);
    {
        SCOPED_LOCK(&mutex);
        binding->needs_main_looper = needs_main_looper;
        unbound = !binding->connection;
    }
    /* Another thread's unbind may have reached amsd first. */
    if (unbound)
        endpoint_unbind(endpoint);
    return r;
}

/* The next live binding that `round` has not seen, or NULL. The lists may change between calls. */
static Binding *binding_next_in_round(uint64_t round) {
    SCOPED_LOCK(&mutex);

    for (AmConnection *connection = connections; connection; connection = connection->next)
        for (Binding *binding = connection->bindings; binding; binding = binding->next)
            if (binding->restated_in < round && binding->state != BINDING_DIED) {
                binding->restated_in = round;
                return binding_ref(binding);
            }
    return NULL;
}

static uint64_t round_begin(void) {
    static _Atomic uint64_t rounds;

    return ++rounds;
}

static bool binding_has_live_service(const Binding *binding) {
    SCOPED_LOCK(&mutex);

    return binding->service && am_binder_is_alive(binding->service);
}

static void on_reconnected(void) {
    const uint64_t round = round_begin();

    for (Binding *binding; (binding = binding_next_in_round(round)); binding_unref(binding)) {
        AM_AUTO_ERROR(error);

        if (!binding_has_live_service(binding))
            binding_update(binding, NULL, BINDING_WAITING, NULL, NULL);
        if (binding_request(binding, &error) < 0)
            binding_update(binding, NULL, BINDING_DIED, NULL, &error);
    }
}

static void on_abandoned(void) {
    const uint64_t round = round_begin();
    AM_AUTO_ERROR(error);

    am_error_set_errno(&error, ENOTCONN, "amsd has gone away, and has not come back");
    for (Binding *binding; (binding = binding_next_in_round(round)); binding_unref(binding))
        if (!binding_has_live_service(binding))
            binding_update(binding, NULL, BINDING_FAILED, NULL, &error);
}

static int binding_new(AmConnection *connection, const AmIntent *intent, AmBindFlags flags, Binding **ret) {
    static const IServiceConnectionOps ops = {
        .connected = on_connected,
        .disconnected = on_disconnected,
        .failed = on_failed,
        .died = on_died,
    };
    AM_AUTO(Binding) binding = calloc(1, sizeof(*binding));

    if (!binding)
        return -ENOMEM;
    binding->n_refs = 1;
    binding->flags = flags;

    AM_AUTO(AmBinder) endpoint = iservice_connection_new(&ops, binding);
    if (!endpoint || am_intent_copy(intent, &binding->intent) < 0 ||
        am_binder_add_finalizer(endpoint, binding_unref, binding) < 0)
        return -ENOMEM;
    binding_ref(binding);

    SCOPED_LOCK(&mutex);
    binding->endpoint = AM_TAKE(endpoint);
    binding->connection = connection;
    DL_PREPEND(connection->bindings, binding);
    *ret = AM_TAKE(binding);
    return 0;
}

/* Unbinds `binding`, or with NULL any of the connection's. False if there was nothing to unbind. */
static bool connection_drop(AmConnection *connection, Binding *binding) {
    AM_AUTO(AmBinder) endpoint = NULL;
    AM_AUTO(AmBinder) service = NULL;

    {
        SCOPED_LOCK(&mutex);
        binding = binding ?: connection->bindings;
        if (!binding || !binding->connection)
            return false;

        DL_DELETE(connection->bindings, binding);
        binding->connection = NULL;
        endpoint = AM_TAKE(binding->endpoint);
        service = AM_TAKE(binding->service);
        pthread_cond_broadcast(&changed);
    }
    endpoint_unbind(endpoint);
    return true;
}

int am_connection_new(AmLooper *looper, const AmConnectionOps *ops, void *userdata, AmDestroyFn destroy,
                      AmConnection **ret, AmError *error) {
    AmConnectionOps whole;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the connection");
    int r = SIZED_COPY(&whole, ops, "AM_CONNECTION_OPS()", error);
    if (r >= 0 && ops)
        r = callback_looper_choose(&looper, "the connection's callbacks", error);
    if (r < 0)
        return r;

    AmConnection *connection = malloc(sizeof(*connection));
    if (!connection)
        return am_error_set_errno(error, ENOMEM, "%m");
    *connection = (AmConnection){
        .n_refs = 1,
        .ops = whole,
        .userdata = userdata,
        .destroy = destroy,
        .looper = ops ? am_looper_ref(looper) : NULL,
    };

    SCOPED_LOCK(&mutex);
    DL_APPEND(connections, connection);
    *ret = connection;
    return 0;
}

void am_connection_free(AmConnection *connection) {
    if (!connection)
        return;

    possession_drop(&connection->possession);
    (void)am_unbind_service(connection, NULL);
    {
        SCOPED_LOCK(&mutex);
        DL_DELETE(connections, connection);
    }
    connection_unref(connection);
}

static void connection_hold(Possession *possession) {
    CONTAINER_OF(possession, AmConnection, possession)->n_refs++;
}

static void connection_release(Possession *possession) {
    AmConnection *connection = CONTAINER_OF(possession, AmConnection, possession);

    (void)am_unbind_service(connection, NULL);
    connection_unref(connection);
}

int am_bind_service(AmConnection *connection, const AmIntent *intent, AmBindFlags flags, AmError *error) {
    static const PossessionOps possession_ops = {.hold = connection_hold, .release = connection_release};
    static Restater restater = {.reconnected = on_reconnected, .abandoned = on_abandoned};
    AM_AUTO(Binding) binding = NULL;

    if (!connection || !intent)
        return am_error_set(error, AM_EX_NULL_POINTER, "the %s is NULL", connection ? "intent" : "connection");
    if (flags & ~KNOWN_FLAGS)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%#x is not among the AmBindFlags", flags & ~KNOWN_FLAGS);
    int r = receiver_host_forbid("bind a service", error);
    if (r >= 0)
        r = am_intent_check_size(intent, error);
    if (r < 0)
        return r;

    RESOLVE_TYPE(intent);
    daemon_link_add_restater(&restater);
    possession_claim(&connection->possession, &possession_ops);
    r = binding_new(connection, intent, flags, &binding);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");

    /* A callback on another thread may free the connection before this returns. */
    connection->n_refs++;
    r = binding_request(binding, error);
    if (r < 0)
        connection_drop(connection, binding);
    connection_unref(connection);
    return r;
}

int am_unbind_service(AmConnection *connection, AmError *error) {
    if (!connection)
        return am_error_set(error, AM_EX_NULL_POINTER, "the connection is NULL");
    if (!connection_drop(connection, NULL))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the connection is not bound");

    while (connection_drop(connection, NULL))
        continue;
    return 0;
}

/* Under the mutex. 1 with the binder, or 0 while there is no answer. */
static int binding_poll(const Binding *binding, AmBinder **ret, AmError *error) {
    if (!binding || !binding->connection)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the connection is not bound");

    switch (binding->state) {
    case BINDING_CONNECTED:
        if (!am_binder_is_alive(binding->service))
            return 0;
        *ret = am_binder_ref(binding->service);
        return 1;
    case BINDING_NULL:
        return am_error_set_errno(error, ENODATA, "%s cannot be bound: it has no on_bind, or that returned NULL",
                                  binding->name);
    case BINDING_FAILED:
    case BINDING_DIED:
        return am_error_copy(error, &binding->error);
    case BINDING_WAITING:
        break;
    }

    if (binding->needs_main_looper && am_looper_current() == am_looper_main())
        return am_error_set_errno(error, EDEADLK,
                                  "the main looper cannot wait for a service of its own process, which needs it; use "
                                  "on_connected, or another thread");
    return 0;
}

int am_connection_wait(AmConnection *connection, AmBinder **ret, AmError *error) {
    AM_AUTO(Binding) binding = NULL;
    int r;

    if (!connection || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the connection, or the place for its binder, is NULL");

    SCOPED_LOCK(&mutex);
    if (connection->bindings)
        binding = binding_ref(connection->bindings);
    while ((r = binding_poll(binding, ret, error)) == 0)
        if (!sync_wait(&changed, &mutex, am_binder_get_deadline()))
            return am_error_set_errno(error, ETIMEDOUT, "the service was not up before the deadline");
    return r < 0 ? r : 0;
}

int am_connect(const char *name, AmConnection **ret_connection, AmBinder **ret_binder, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(AmConnection) connection = NULL;

    if (!ret_connection)
        return am_error_set(error, AM_EX_NULL_POINTER, "there is no place for the connection");

    int r = am_intent_new_for(name, &intent, error);
    if (r >= 0)
        r = am_connection_new(NULL, NULL, NULL, NULL, &connection, error);
    if (r >= 0)
        r = am_bind_service(connection, intent, AM_BIND_AUTO_CREATE, error);
    if (r >= 0)
        r = am_connection_wait(connection, ret_binder, error);
    if (r < 0)
        return r;

    *ret_connection = AM_TAKE(connection);
    return 0;
}
