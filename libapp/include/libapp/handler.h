#pragma once

/* A Handler sends messages to one looper, now or later, and handles them there. Messages run by due time, and those
 * that are due together in the order sent. Any thread may use a handler. */

#include <libapp/looper.h>

AM_BEGIN_DECLS

typedef struct AmMessage AmMessage;
typedef struct AmHandler AmHandler;
typedef struct AmHandlerThread AmHandlerThread;

/* ---- Messages ---- */

/* NULL when out of memory. */
AmMessage *am_message_new(int32_t what);
AmMessage *am_message_ref(AmMessage *message);
void am_message_unref(AmMessage *message);
AM_DEFINE_CLEANUP(AmMessage, am_message_unref);

/* The setters fail with -EBADFD while the message is queued. */
int am_message_set_args(AmMessage *message, int64_t arg1, int64_t arg2);
/* The object is also the token by which messages are removed. `destroy` runs when the message lets go of it. */
int am_message_set_object(AmMessage *message, void *object, AmDestroyFn destroy);
/* `run` is then called with the message's object, in place of the handler's functions. */
int am_message_set_runnable(AmMessage *message, AmRunFn run);

int32_t am_message_get_what(const AmMessage *message);
int64_t am_message_get_arg1(const AmMessage *message);
int64_t am_message_get_arg2(const AmMessage *message);
void *am_message_get_object(const AmMessage *message);

/* ---- Handlers ---- */

/* Each function is optional. The message is borrowed, and may be sent again. */
typedef struct AmHandlerOps {
    size_t size;
    void (*handle_message)(void *userdata, AmMessage *message);
    /* Sees a message first, and keeps it from `handle_message` by returning true. Android's Handler.Callback. */
    bool (*intercept)(void *userdata, AmMessage *message);
    /* Runs when the handler is freed, or right after the callback that is running then. */
    AmDestroyFn destroy;
} AmHandlerOps;

/* `AM_HANDLER_OPS(.handle_message = on_message)` is a pointer to a table with its size filled in. */
#define AM_HANDLER_OPS(...) AM_SIZED(AmHandlerOps, __VA_ARGS__)

/* A NULL `looper` is the calling thread's: -EBADFD if it has none. `ops` is copied, and may be NULL. */
int am_handler_new(AmLooper *looper, const AmHandlerOps *ops, void *userdata, AmHandler **ret, AmError *error);
/* Removes the handler's messages too. Its own callback may call this. */
void am_handler_free(AmHandler *handler);
AM_DEFINE_CLEANUP(AmHandler, am_handler_free);

/* Borrowed. */
AmLooper *am_handler_get_looper(const AmHandler *handler);

/* The queue takes a reference of its own. These fail with -EBADFD for a message that is queued already, and with
 * -ESHUTDOWN once the looper has quit. A negative delay is 0, and so is AM_FOREVER, which reads as -1. */
int am_handler_send(AmHandler *handler, AmMessage *message);
int am_handler_send_delayed(AmHandler *handler, AmMessage *message, int64_t delay);
int am_handler_send_at(AmHandler *handler, AmMessage *message, uint64_t due);
/* Before all that is queued, earlier messages sent this way included. */
int am_handler_send_at_front(AmHandler *handler, AmMessage *message);

/* Short for making a message and sending it. A post's token is its user data. */
int am_handler_send_empty(AmHandler *handler, int32_t what, int64_t delay);
int am_handler_post(AmHandler *handler, AmRunFn run, void *userdata, AmDestroyFn destroy);
int am_handler_post_delayed(AmHandler *handler, AmRunFn run, void *userdata, AmDestroyFn destroy, int64_t delay);

/* These look through this handler's queued messages, and no others. A NULL token matches any. A message with a runnable
 * is matched by that, and never by its `what`. Removing returns how many it removed. */
size_t am_handler_remove_messages(AmHandler *handler, int32_t what, const void *token);
size_t am_handler_remove_posts(AmHandler *handler, AmRunFn run, const void *token);
size_t am_handler_remove_all(AmHandler *handler, const void *token);
bool am_handler_has_messages(AmHandler *handler, int32_t what, const void *token);
bool am_handler_has_posts(AmHandler *handler, AmRunFn run, const void *token);
/* Removes one message, with no search. False if it is not queued for this handler. */
bool am_handler_cancel(AmHandler *handler, AmMessage *message);

/* ---- A thread that runs a looper ---- */

/* The looper takes messages at once. `name`, which may be NULL, is cut to the kernel's 15 bytes. */
int am_handler_thread_new(const char *name, AmHandlerThread **ret, AmError *error);
/* Quits the looper safely, and waits for the thread to end unless it is the calling one. */
void am_handler_thread_free(AmHandlerThread *thread);
AM_DEFINE_CLEANUP(AmHandlerThread, am_handler_thread_free);

/* Borrowed. */
AmLooper *am_handler_thread_get_looper(const AmHandlerThread *thread);

AM_END_DECLS
