/* A sent message is a task in the looper's queue, and is also on its handler's list, so that a search passes no other
 * handler's messages. Whoever gets the task out of the queue, by cancelling it or by running it, takes the message off
 * the list and releases it. Each listed message holds the handler. */

#include <pthread.h>

#include "base/collections.h"
#include "base/sized.h"
#include "base/util.h"
#include "looper/message.h"

struct AmHandler {
    atomic_size_t refs;
    AmLooper *looper;
    AmHandlerOps ops;
    void *userdata;

    /* Taken before the looper's lock, and never held across a callback. */
    pthread_mutex_t lock;
    AmMessage *messages;
    bool freed;
};

typedef enum MatchKind {
    MATCH_WHAT,
    MATCH_RUNNABLE,
    MATCH_ANY,
} MatchKind;

typedef struct Match {
    MatchKind kind;
    int32_t what;
    AmRunFn run;
    const void *token;
} Match;

int am_handler_new(AmLooper *looper, const AmHandlerOps *ops, void *userdata, AmHandler **ret, AmError *error) {
    AmHandlerOps whole;

    if (!ret)
        return am_error_set(error, AM_EX_NULL_POINTER, "am_handler_new() needs a place for its result");
    const int r = SIZED_COPY(&whole, ops, "AM_HANDLER_OPS()", error);
    if (r < 0)
        return r;
    if (!looper)
        looper = am_looper_current();
    if (!looper)
        return am_error_set(error, AM_EX_ILLEGAL_STATE,
                            "cannot make a handler on a thread that has no looper: call am_looper_prepare() first, or "
                            "pass a looper such as am_looper_main()");

    AmHandler *handler = malloc(sizeof(*handler));
    if (!handler)
        return am_error_set_errno(error, ENOMEM, "cannot make a handler: %m");
    *handler = (AmHandler){
        .refs = 1,
        .looper = am_looper_ref(looper),
        .ops = whole,
        .userdata = userdata,
        .lock = PTHREAD_MUTEX_INITIALIZER,
    };
    *ret = handler;
    return 0;
}

static void handler_unref(AmHandler *handler) {
    if (atomic_fetch_sub_explicit(&handler->refs, 1, memory_order_acq_rel) > 1)
        return;

    assert(!handler->messages);
    if (handler->ops.destroy)
        handler->ops.destroy(handler->userdata);
    am_looper_unref(handler->looper);
    pthread_mutex_destroy(&handler->lock);
    free(handler);
}

void am_handler_free(AmHandler *handler) {
    if (!handler)
        return;

    pthread_mutex_lock(&handler->lock);
    handler->freed = true;
    pthread_mutex_unlock(&handler->lock);
    am_handler_remove_all(handler, NULL);
    handler_unref(handler);
}

AmLooper *am_handler_get_looper(const AmHandler *handler) {
    return handler ? handler->looper : NULL;
}

static void handler_unlist(AmHandler *handler, AmMessage *message) {
    DL_DELETE(handler->messages, message);
    message->handler = NULL;
}

static void handler_dispatch(AmHandler *handler, AmMessage *message) {
    if (message->run) {
        message->run(message->object);
        return;
    }
    if (handler->ops.intercept && handler->ops.intercept(handler->userdata, message))
        return;
    if (handler->ops.handle_message)
        handler->ops.handle_message(handler->userdata, message);
}

static void message_on_due(LooperTask *task, bool dropped) {
    AmMessage *message = CONTAINER_OF(task, AmMessage, task);
    AmHandler *handler = message->handler;

    pthread_mutex_lock(&handler->lock);
    handler_unlist(handler, message);
    const bool wanted = !dropped && !handler->freed;
    pthread_mutex_unlock(&handler->lock);

    message->in_use = false;
    if (wanted)
        handler_dispatch(handler, message);
    am_message_unref(message);
    handler_unref(handler);
}

static LooperLabel message_label(const AmHandler *handler, const AmMessage *message) {
    if (message->run)
        return (LooperLabel){.kind = "post", .code = (LooperCode)message->run};

    const LooperCode code = (LooperCode)handler->ops.handle_message ?: (LooperCode)handler->ops.intercept;
    return (LooperLabel){.kind = "message", .code = code, .has_number = true, .number = message->what};
}

/* On success the queue has taken over a reference of the caller's. The message cannot run before the unlock, since
 * running takes the lock too. */
static int handler_enqueue(AmHandler *handler, AmMessage *message, uint64_t due, bool front) {
    if (!handler || !message)
        return -EINVAL;
    if (atomic_exchange(&message->in_use, true))
        return -EBADFD;

    message->task = (LooperTask){.run = message_on_due, .label = message_label(handler, message)};

    pthread_mutex_lock(&handler->lock);
    message->handler = handler;
    DL_APPEND(handler->messages, message);

    const bool queued = !handler->freed && (front ? looper_post_task_at_front(handler->looper, &message->task)
                                                  : looper_post_task_at(handler->looper, &message->task, due));
    if (queued) {
        atomic_fetch_add_explicit(&handler->refs, 1, memory_order_relaxed);
    } else {
        handler_unlist(handler, message);
        message->in_use = false;
    }
    pthread_mutex_unlock(&handler->lock);
    return queued ? 0 : -ESHUTDOWN;
}

static int handler_send(AmHandler *handler, AmMessage *message, uint64_t due, bool front) {
    const int r = handler_enqueue(handler, am_message_ref(message), due, front);

    if (r < 0)
        am_message_unref(message);
    return r;
}

static uint64_t due_after(int64_t delay) {
    return am_after(delay > 0 ? (uint64_t)delay : 0);
}

int am_handler_send(AmHandler *handler, AmMessage *message) {
    return handler_send(handler, message, am_now(), false);
}

int am_handler_send_delayed(AmHandler *handler, AmMessage *message, int64_t delay) {
    return handler_send(handler, message, due_after(delay), false);
}

int am_handler_send_at(AmHandler *handler, AmMessage *message, uint64_t due) {
    return handler_send(handler, message, due, false);
}

int am_handler_send_at_front(AmHandler *handler, AmMessage *message) {
    return handler_send(handler, message, 0, true);
}

/* The queue gets the only reference, so that a post's destructor follows its run on the looper's thread. */
static int handler_send_new(AmHandler *handler, AmMessage *message, int64_t delay) {
    const int r = handler_enqueue(handler, message, due_after(delay), false);

    if (r < 0) {
        message->destroy = NULL;
        am_message_unref(message);
    }
    return r;
}

int am_handler_send_empty(AmHandler *handler, int32_t what, int64_t delay) {
    AmMessage *message = am_message_new(what);

    return message ? handler_send_new(handler, message, delay) : -ENOMEM;
}

int am_handler_post(AmHandler *handler, AmRunFn run, void *userdata, AmDestroyFn destroy) {
    return am_handler_post_delayed(handler, run, userdata, destroy, 0);
}

int am_handler_post_delayed(AmHandler *handler, AmRunFn run, void *userdata, AmDestroyFn destroy, int64_t delay) {
    if (!run)
        return -EINVAL;

    AmMessage *message = am_message_new(0);
    if (!message)
        return -ENOMEM;
    message->run = run;
    message->object = userdata;
    message->destroy = destroy;
    return handler_send_new(handler, message, delay);
}

static bool message_matches(const AmMessage *message, const Match *match) {
    if (match->token && match->token != message->object)
        return false;

    switch (match->kind) {
    case MATCH_WHAT:
        return !message->run && message->what == match->what;
    case MATCH_RUNNABLE:
        return message->run && message->run == match->run;
    case MATCH_ANY:
        break;
    }
    return true;
}

/* Under the lock. Moves the message to `withdrawn`, unless the looper has it in hand already. */
static void handler_withdraw(AmHandler *handler, AmMessage *message, AmMessage **withdrawn) {
    if (!looper_cancel_task(handler->looper, &message->task))
        return;
    handler_unlist(handler, message);
    DL_APPEND(*withdrawn, message);
}

/* Outside the lock, since it runs destructors. */
static size_t handler_release(AmHandler *handler, AmMessage *withdrawn) {
    AmMessage *message, *next;
    size_t count = 0;

    DL_FOREACH_SAFE(withdrawn, message, next) {
        message->in_use = false;
        am_message_unref(message);
        handler_unref(handler);
        count++;
    }
    return count;
}

static size_t handler_remove(AmHandler *handler, Match match) {
    AmMessage *withdrawn = NULL, *message, *next;

    if (!handler)
        return 0;

    pthread_mutex_lock(&handler->lock);
    DL_FOREACH_SAFE(handler->messages, message, next) {
        if (message_matches(message, &match))
            handler_withdraw(handler, message, &withdrawn);
    }
    pthread_mutex_unlock(&handler->lock);
    return handler_release(handler, withdrawn);
}

static bool handler_has(AmHandler *handler, Match match) {
    const AmMessage *message;

    if (!handler)
        return false;

    pthread_mutex_lock(&handler->lock);
    DL_FOREACH(handler->messages, message) {
        if (message_matches(message, &match))
            break;
    }
    pthread_mutex_unlock(&handler->lock);
    return message != NULL;
}

size_t am_handler_remove_messages(AmHandler *handler, int32_t what, const void *token) {
    return handler_remove(handler, (Match){.kind = MATCH_WHAT, .what = what, .token = token});
}

size_t am_handler_remove_posts(AmHandler *handler, AmRunFn run, const void *token) {
    return handler_remove(handler, (Match){.kind = MATCH_RUNNABLE, .run = run, .token = token});
}

size_t am_handler_remove_all(AmHandler *handler, const void *token) {
    return handler_remove(handler, (Match){.kind = MATCH_ANY, .token = token});
}

bool am_handler_has_messages(AmHandler *handler, int32_t what, const void *token) {
    return handler_has(handler, (Match){.kind = MATCH_WHAT, .what = what, .token = token});
}

bool am_handler_has_posts(AmHandler *handler, AmRunFn run, const void *token) {
    return handler_has(handler, (Match){.kind = MATCH_RUNNABLE, .run = run, .token = token});
}

bool am_handler_cancel(AmHandler *handler, AmMessage *message) {
    AmMessage *withdrawn = NULL;

    if (!handler || !message)
        return false;

    pthread_mutex_lock(&handler->lock);
    if (message->handler == handler)
        handler_withdraw(handler, message, &withdrawn);
    pthread_mutex_unlock(&handler->lock);
    return handler_release(handler, withdrawn) > 0;
}
