#pragma once

/* A broadcast is an intent that goes to every receiver whose filter matches it. */

#include <libapp/application.h>
#include <libapp/intent.h>

AM_BEGIN_DECLS

/* One delivery of a broadcast to one receiver. It is valid until on_receive returns. */
typedef struct AmBroadcast AmBroadcast;

typedef struct AmReceiverClass {
    size_t size;
    /* Runs on the main looper. The intent is borrowed. */
    void (*on_receive)(AmBroadcast *broadcast, const AmIntent *intent);
} AmReceiverClass;

/* Defines the class that <receiver name=".Name"> declares: `AM_RECEIVER(Name, .on_receive = on_receive);` */
#define AM_RECEIVER(name, ...) AM_DEFINE_CLASS(AmReceiverClass, am_receiver_class_##name, __VA_ARGS__)

/* ---- For a receiver ---- */

/* An ordered broadcast goes to one receiver at a time, and each hands a result on to the next. */
bool am_broadcast_is_ordered(const AmBroadcast *broadcast);
int32_t am_broadcast_result_code(const AmBroadcast *broadcast);
/* Both may be NULL, and are valid until the result is set. */
const char *am_broadcast_result_data(const AmBroadcast *broadcast);
const AmBundle *am_broadcast_result_extras(const AmBroadcast *broadcast);
/* In a broadcast that is not ordered, these two log a warning and return -EBADFD. */
int am_broadcast_set_result(AmBroadcast *broadcast, int32_t code, const char *data, const AmBundle *extras);
int am_broadcast_abort(AmBroadcast *broadcast);
/* Says that the receiver could not do its job. The other receivers still run; a sender that waits gets `error`. */
int am_broadcast_fail(AmBroadcast *broadcast, const AmError *error);

/* ---- For any program; any thread ---- */

/* Returns once amsd has queued the broadcast. */
int am_send_broadcast(const AmIntent *intent, AmError *error);
/* Returns once every manifest receiver has finished, and fails with the cause if one could not. -EDEADLK on an app's
 * main looper, which a receiver may need. */
int am_send_broadcast_and_wait(const AmIntent *intent, AmError *error);

AM_END_DECLS
