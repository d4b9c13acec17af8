#pragma once

/* A broadcast is an intent that goes to every receiver whose filter matches it. A receiver is declared in a manifest,
 * and then a broadcast starts its process, or is registered by any running program. */

#include <libapp/application.h>
#include <libapp/intent-filter.h>
#include <libapp/looper.h>

AM_BEGIN_DECLS

/* One delivery of a broadcast to one receiver. It is for one thread at a time, and valid until on_receive returns. */
typedef struct AmBroadcast AmBroadcast;

/* ---- A receiver in the manifest ---- */

typedef struct AmReceiverClass {
    size_t size;
    /* Runs on the main looper. The intent is borrowed. It may neither bind a service nor register a receiver. */
    void (*on_receive)(AmBroadcast *broadcast, const AmIntent *intent);
} AmReceiverClass;

/* Defines the class that <receiver name=".Name"> declares: `AM_RECEIVER(Name, .on_receive = on_receive);` */
#define AM_RECEIVER(name, ...) AM_DEFINE_CLASS(AmReceiverClass, am_receiver_class_##name, __VA_ARGS__)

/* ---- A registered receiver. For any program; any thread. ---- */

typedef struct AmReceiver AmReceiver;

typedef void (*AmReceiveFn)(void *userdata, AmBroadcast *broadcast, const AmIntent *intent);

typedef struct AmReceiverOps {
    size_t size;
    AmReceiveFn on_receive;
    /* Optional. There is a gap in the receiver's broadcasts at this point: -ENOBUFS if it fell too far behind, -E2BIG
     * if a filter was past the limit on matching, and -ECONNRESET if amsd was restarted, which may have lost some. The
     * receiver stays registered, unless the error is one with which the new amsd has refused that. */
    void (*on_missed)(void *userdata, const AmError *error);
} AmReceiverOps;

/* `AM_RECEIVER_OPS(.on_receive = on_receive)` is a pointer to a table with its size filled in. */
#define AM_RECEIVER_OPS(...) AM_SIZED(AmReceiverOps, __VA_ARGS__)

/* The values are Android's. With neither flag, a receiver is not exported. */
typedef uint32_t AmReceiverFlags;
enum {
    AM_RECEIVER_EXPORTED = 0x2,     /* it hears any sender */
    AM_RECEIVER_NOT_EXPORTED = 0x4, /* only amsd, administrators, and its own package or, outside an app, user */
};

/* The short way: a receiver for one action, on the calling thread's looper. It listens until it is freed. */
int am_listen(const char *action, AmReceiverFlags flags, AmReceiveFn on_receive, void *userdata, AmReceiver **ret,
              AmError *error);

/* Callbacks run on `looper`, or with NULL on the calling thread's. `ops` is copied. */
int am_receiver_new(AmLooper *looper, const AmReceiverOps *ops, void *userdata, AmDestroyFn destroy, AmReceiver **ret,
                    AmError *error);
/* Unregisters. A callback may do it. One that has begun on another thread is not waited for, so from there let
 * `destroy` free the user data. */
void am_receiver_free(AmReceiver *receiver);
AM_DEFINE_CLEANUP(AmReceiver, am_receiver_free);

/* Adds a filter; a broadcast that matches several is delivered once. A sender must hold `permission`, unless that is
 * NULL. The sticky broadcasts that match are delivered, and `ret_sticky`, which may be NULL, gets the first or NULL. */
int am_register_receiver(AmReceiver *receiver, const AmIntentFilter *filter, AmReceiverFlags flags,
                         const char *permission, AmIntent **ret_sticky, AmError *error);
/* Drops all of the receiver's filters, and what is queued for it: no callback begins after this. -EINVAL if it is not
 * registered. */
int am_unregister_receiver(AmReceiver *receiver, AmError *error);

/* ---- For a receiver of either kind ---- */

/* An ordered broadcast goes to one receiver at a time, and each hands a result on to the next. */
bool am_broadcast_is_ordered(const AmBroadcast *broadcast);
/* amsd was restarted while it owed this delivery, so the receiver may have had it before. */
bool am_broadcast_is_repeat(const AmBroadcast *broadcast);
/* It is a sticky broadcast that was sent before the receiver registered. */
bool am_broadcast_is_initial_sticky(const AmBroadcast *broadcast);

int32_t am_broadcast_get_result_code(const AmBroadcast *broadcast);
/* Both may be NULL, and are valid until the result is set. */
const char *am_broadcast_get_result_data(const AmBroadcast *broadcast);
const AmBundle *am_broadcast_get_result_extras(const AmBroadcast *broadcast);
/* The first replaces all three parts; to keep one, pass what its getter returns. In a broadcast that is not ordered, or
 * is finished, these two log a warning and return -EBADFD. */
int am_broadcast_set_result(AmBroadcast *broadcast, int32_t code, const char *data, const AmBundle *extras);
int am_broadcast_abort(AmBroadcast *broadcast);
/* Says that the receiver could not do its job. Its result and its abort then do not count, so the other receivers
 * still run. A sender that waits for this receiver gets `error`. */
int am_broadcast_fail(AmBroadcast *broadcast, const AmError *error);

/* Inside on_receive: keeps the delivery open after it returns, under the same deadline. The result is the caller's to
 * free, on any thread. NULL the second time. The intent is not kept: copy what you need of it. Nothing waits
 * for a registered receiver of a broadcast that is not ordered, so there it keeps neither the next broadcast back nor
 * the process alive. */
AmBroadcast *am_broadcast_go_async(AmBroadcast *broadcast);
/* For what am_broadcast_go_async() returned. -EBADFD the second time. */
int am_broadcast_finish(AmBroadcast *broadcast, AmError *error);
/* The same, unless it is finished already, and lets go of it. */
void am_broadcast_free(AmBroadcast *broadcast);
AM_DEFINE_CLEANUP(AmBroadcast, am_broadcast_free);

/* ---- Sending. For any program; any thread. ---- */

typedef struct AmBroadcastOptions {
    size_t size;
    const char *permission; /* what a receiver must hold */
    bool sticky;            /* amsd keeps it for receivers that register later; needs AM_PERMISSION_BROADCAST_STICKY */
    bool ordered;
    /* The result that the first receiver of an ordered broadcast sees. */
    int32_t code;
    const char *data;
    const AmBundle *extras;
    /* The final receiver. It runs once, on `looper` or with NULL the calling thread's, when the last receiver of an
     * ordered broadcast, or every manifest receiver of another, has finished. `outcome` holds the result. `error` is
     * NULL, or the first receiver's failure, or -EPIPE if the outcome was lost. */
    void (*on_result)(void *userdata, const AmBroadcast *outcome, const AmError *error);
    void *userdata;
    AmDestroyFn destroy;
    AmLooper *looper;
} AmBroadcastOptions;

/* `AM_BROADCAST_OPTIONS(.ordered = true)` is a pointer to options with their size filled in. */
#define AM_BROADCAST_OPTIONS(...) AM_SIZED(AmBroadcastOptions, __VA_ARGS__)

/* Both return once amsd has queued the broadcast. -EDQUOT while too many of the sender's wait for its receivers. An
 * intent with a content URI and no type first waits for its provider to give one. */
int am_send_broadcast(const AmIntent *intent, AmError *error);
int am_send_broadcast_with(const AmIntent *intent, const AmBroadcastOptions *options, AmError *error);
/* Returns once every manifest receiver has finished, and fails with the cause if one could not. -EDEADLK on an app's
 * main looper, which a receiver may need. */
int am_send_broadcast_and_wait(const AmIntent *intent, AmError *error);

/* Removes the sticky broadcast that is am_intent_equivalent() to this one, and returns whether there was one. */
int am_remove_sticky_broadcast(const AmIntent *intent, AmError *error);
/* `ret` gets the first sticky broadcast that matches, from any sender, or NULL. */
int am_peek_sticky_broadcast(const AmIntentFilter *filter, AmIntent **ret, AmError *error);

AM_END_DECLS
