/* Registered receivers. From its first filter until it is unregistered, a receiver has a Registration, whose endpoint
 * amsd calls on the receiver's looper. Registering anew makes another, so what is queued for the old one is dropped. */

#include <libapp/log.h>

#include "amsd/IBroadcasts.h"
#include "amsd/IIntentReceiver.h"
#include "app/broadcast.h"
#include "app/callback-looper.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "app/owner.h"
#include "app/sync.h"
#include "base/collections.h"
#include "base/sized.h"
#include "base/util.h"
#include "protocol/failure.h"

#define KNOWN_FLAGS (AM_RECEIVER_EXPORTED | AM_RECEIVER_NOT_EXPORTED)

/* It lives as long as its endpoint. */
typedef struct Registration {
    AmBinder *endpoint;

    /* Under request_mutex. */
    ReceiverFilterArray filters; /* those that amsd has accepted */
    AmBinder *manager;           /* the amsd that knows them */
    uint64_t restated_in;

    /* Under the mutex. */
    AmReceiver *receiver; /* NULL once it is unregistered; until then that holds a reference to the endpoint */
    int64_t begun_ticket;
    struct Registration *prev, *next;
} Registration;

struct AmReceiver {
    atomic_size_t n_refs; /* the user's, and those of running callbacks and requests */
    AmReceiverOps ops;
    void *userdata;
    AmDestroyFn destroy;
    AmLooper *looper;
    Registration *registration; /* under the mutex */
    Possession possession;
};

/* Held while amsd is asked to register or restate, so that no filter is stated twice or not at all. Taken first. */
static pthread_mutex_t request_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Registration *registrations;

static void receiver_unref(AmReceiver *receiver) {
    if (!receiver || --receiver->n_refs > 0)
        return;
    if (receiver->destroy)
        receiver->destroy(receiver->userdata);
    am_looper_unref(receiver->looper);
    free(receiver);
}

/* A reference to the receiver, for a callback. NULL once it is unregistered. */
static AmReceiver *registration_begin(Registration *registration, int64_t ticket) {
    SCOPED_LOCK(&mutex);

    if (!registration->receiver)
        return NULL;
    registration->receiver->n_refs++;
    registration->begun_ticket = ticket ?: registration->begun_ticket;
    return registration->receiver;
}

static void endpoint_acknowledge(AmBinder *endpoint, int64_t progress) {
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_BROADCASTS);

    if (manager)
        (void)ibroadcasts_acknowledge(manager, endpoint, progress, NULL);
}

static int on_deliver(void *self, const BroadcastDelivery *delivery, AmError *error) {
    Registration *registration = self;
    AmReceiver *receiver = registration_begin(registration, delivery->ticket);

    if (!receiver)
        return 0;
    if (delivery->progress)
        endpoint_acknowledge(registration->endpoint, delivery->progress);

    AmBroadcast *broadcast = broadcast_open(delivery);
    if (broadcast) {
        receiver->ops.on_receive(receiver->userdata, broadcast, delivery->intent);
        broadcast_close(broadcast);
    } else {
        am_error_set_errno(error, ENOMEM, "a receiver has missed a broadcast: %m");
        broadcast_report(delivery->ticket, NULL, error);
        if (receiver->ops.on_missed)
            receiver->ops.on_missed(receiver->userdata, error);
    }
    receiver_unref(receiver);
    return error->result;
}

static int on_missed(void *self, const Failure *failure, UNUSED AmError *error) {
    AmReceiver *receiver = registration_begin(self, 0);
    AM_AUTO_ERROR(cause);

    const int r = failure_to_error(failure, &cause);
    if (receiver && receiver->ops.on_missed)
        receiver->ops.on_missed(receiver->userdata, &cause);
    else if (receiver && r != -ECONNRESET)
        am_log(AM_LOG_WARNING, "%s", am_error_message(&cause));
    receiver_unref(receiver);
    return 0;
}

static void registration_free(void *userdata) {
    Registration *registration = userdata;

    receiver_filter_array_clear(&registration->filters);
    am_binder_unref(registration->manager);
    free(registration);
}

/* A reference to the endpoint of the receiver's registration, which is made if there is none. */
static AmBinder *receiver_obtain_endpoint(AmReceiver *receiver) {
    static const IIntentReceiverOps ops = {.deliver = on_deliver, .missed = on_missed};
    SCOPED_LOCK(&mutex);

    if (receiver->registration)
        return am_binder_ref(receiver->registration->endpoint);

    Registration *registration = calloc(1, sizeof(*registration));
    AM_AUTO(AmBinder) endpoint = registration ? iintent_receiver_new(&ops, registration) : NULL;
    if (!endpoint || am_binder_serve_on(endpoint, receiver->looper) < 0 ||
        am_binder_add_finalizer(endpoint, registration_free, registration) < 0) {
        free(registration);
        return NULL;
    }
    registration->endpoint = am_binder_ref(endpoint);
    registration->receiver = receiver;
    receiver->registration = registration;
    DL_APPEND(registrations, registration);
    return AM_TAKE(endpoint);
}

/* For one that is dropped, whose ticket no longer changes. */
static void endpoint_unregister(AmBinder *endpoint) {
    const Registration *registration = iintent_receiver_get_self(endpoint);
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_BROADCASTS);

    if (manager)
        (void)ibroadcasts_unregister_receiver(manager, endpoint, registration->begun_ticket, NULL);
}

/* False if the receiver is not registered. */
static bool receiver_drop(AmReceiver *receiver) {
    AM_AUTO(AmBinder) endpoint = NULL;

    {
        SCOPED_LOCK(&mutex);
        Registration *registration = AM_TAKE(receiver->registration);

        if (!registration)
            return false;
        DL_DELETE(registrations, registration);
        registration->receiver = NULL;
        endpoint = registration->endpoint;
    }
    endpoint_unregister(endpoint);
    return true;
}

static bool registration_is_dropped(const Registration *registration) {
    SCOPED_LOCK(&mutex);

    return !registration->receiver;
}

/* Sees to it that the running amsd knows the registration's filters, and then `filter`, which may be NULL. */
static int registration_try_stating(Registration *registration, const ReceiverFilter *filter, AmIntent **ret_sticky,
                                    AmError *error) {
    AM_AUTO(AmBinder) manager = NULL;

    int r = daemon_link_get(SLOT_BROADCASTS, &manager, error);
    if (r >= 0 && manager != registration->manager && registration->filters.count > 0)
        r = ibroadcasts_restate_receiver(manager, registration->endpoint, registration->filters, error);
    if (r < 0)
        return r;

    am_binder_unref(registration->manager);
    registration->manager = am_binder_ref(manager);
    return filter ? ibroadcasts_register_receiver(manager, registration->endpoint, filter, ret_sticky, error) : 0;
}

/* Under request_mutex. */
static int registration_state(Registration *registration, const ReceiverFilter *filter, AmIntent **ret_sticky,
                              AmError *error) {
    int r;

    while ((r = registration_try_stating(registration, filter, ret_sticky, error)) == -EPIPE)
        am_error_clear(error);
    /* Another thread's unregistering may have reached amsd first. */
    if (registration_is_dropped(registration))
        endpoint_unregister(registration->endpoint);
    return r;
}

/* A reference to the endpoint of the next registration that `round` has not seen, or NULL. */
static AmBinder *endpoint_next_in_round(uint64_t round) {
    SCOPED_LOCK(&mutex);

    for (Registration *registration = registrations; registration; registration = registration->next)
        if (registration->restated_in < round) {
            registration->restated_in = round;
            return am_binder_ref(registration->endpoint);
        }
    return NULL;
}

static void on_reconnected(void) {
    static uint64_t round;
    SCOPED_LOCK(&request_mutex);

    round++;
    for (AmBinder *endpoint; (endpoint = endpoint_next_in_round(round)); am_binder_unref(endpoint)) {
        AM_AUTO_ERROR(error);
        const int r = registration_state(iintent_receiver_get_self(endpoint), NULL, NULL, &error);

        /* With amsd gone again there is another round to come. */
        if (r >= 0 || r == -ENOTCONN)
            continue;
        am_error_prefix(&error, r, "a receiver could not be registered with the new amsd");
        const Failure failure = failure_from_error(&error);
        (void)iintent_receiver_missed(endpoint, &failure, NULL);
    }
}

static int receiver_add_filter(AmReceiver *receiver, const ReceiverFilter *filter, AmIntent **ret_sticky,
                               AmError *error) {
    SCOPED_LOCK(&request_mutex);
    AM_AUTO(AmBinder) endpoint = receiver_obtain_endpoint(receiver);
    Registration *registration = iintent_receiver_get_self(endpoint);
    AM_AUTO(AmIntent) sticky = NULL;
    ReceiverFilter *copy;

    if (!registration)
        return am_error_set_errno(error, ENOMEM, "%m");

    int r = registration_state(registration, filter, &sticky, error);
    if (r >= 0 &&
        (receiver_filter_copy(filter, &copy) < 0 || receiver_filter_array_append(&registration->filters, copy) < 0))
        r = am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0 && registration->filters.count == 0)
        receiver_drop(receiver);
    if (r >= 0 && ret_sticky)
        *ret_sticky = AM_TAKE(sticky);
    return r;
}

static void receiver_hold(Possession *possession) {
    CONTAINER_OF(possession, AmReceiver, possession)->n_refs++;
}

static void receiver_release(Possession *possession) {
    AmReceiver *receiver = CONTAINER_OF(possession, AmReceiver, possession);

    receiver_drop(receiver);
    receiver_unref(receiver);
}

int am_register_receiver(AmReceiver *receiver, const AmIntentFilter *filter, AmReceiverFlags flags,
                         const char *permission, AmIntent **ret_sticky, AmError *error) {
    static const PossessionOps possession_ops = {.hold = receiver_hold, .release = receiver_release};
    static Restater restater = {.reconnected = on_reconnected};
    const ReceiverFilter stated = {
        .filter = (AmIntentFilter *)filter, .exported = flags & AM_RECEIVER_EXPORTED, .permission = (char *)permission};

    if (!receiver || !filter)
        return am_error_set(error, AM_EX_NULL_POINTER, "the %s is NULL", receiver ? "filter" : "receiver");
    if (flags & ~KNOWN_FLAGS)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "%#x is not among the AmReceiverFlags",
                            flags & ~KNOWN_FLAGS);
    if (flags == KNOWN_FLAGS)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a receiver cannot be both exported and not exported");
    int r = receiver_host_forbid("register a receiver", error);
    if (r < 0)
        return r;

    daemon_link_add_restater(&restater);
    possession_claim(&receiver->possession, &possession_ops);
    /* A callback on another thread may free the receiver before this returns. */
    receiver->n_refs++;
    r = receiver_add_filter(receiver, &stated, ret_sticky, error);
    receiver_unref(receiver);
    return r;
}

int am_unregister_receiver(AmReceiver *receiver, AmError *error) {
    if (!receiver)
        return am_error_set(error, AM_EX_NULL_POINTER, "the receiver is NULL");
    return receiver_drop(receiver) ? 0 : am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the receiver is not registered");
}

int am_receiver_new(AmLooper *looper, const AmReceiverOps *ops, void *userdata, AmDestroyFn destroy, AmReceiver **ret,
                    AmError *error) {
    AmReceiverOps whole;

    if (!ops || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the ops, or the place for the receiver, is NULL");
    int r = SIZED_COPY(&whole, ops, "AM_RECEIVER_OPS()", error);
    if (r < 0)
        return r;
    if (!whole.on_receive)
        return am_error_set(error, AM_EX_NULL_POINTER, "on_receive is NULL");
    r = callback_looper_choose(&looper, "the receiver's callbacks", error);
    if (r < 0)
        return r;

    AmReceiver *receiver = malloc(sizeof(*receiver));
    if (!receiver)
        return am_error_set_errno(error, ENOMEM, "%m");
    *receiver = (AmReceiver){
        .n_refs = 1, .ops = whole, .userdata = userdata, .destroy = destroy, .looper = am_looper_ref(looper)};
    *ret = receiver;
    return 0;
}

void am_receiver_free(AmReceiver *receiver) {
    if (!receiver)
        return;
    possession_drop(&receiver->possession);
    receiver_release(&receiver->possession);
}

int am_listen(const char *action, AmReceiverFlags flags, AmReceiveFn on_receive, void *userdata, AmReceiver **ret,
              AmError *error) {
    AM_AUTO(AmReceiver) receiver = NULL;

    if (!action || !ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "the action, or the place for the receiver, is NULL");
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(NULL);
    int r = filter ? am_intent_filter_add_action(filter, action) : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "cannot make a filter for the action \"%s\": %m", action);

    r = am_receiver_new(NULL, AM_RECEIVER_OPS(.on_receive = on_receive), userdata, NULL, &receiver, error);
    if (r >= 0)
        r = am_register_receiver(receiver, filter, flags, NULL, NULL, error);
    if (r >= 0)
        *ret = AM_TAKE(receiver);
    return r;
}
