#include "looper/message.h"

AmMessage *am_message_new(int32_t what) {
    AmMessage *message = malloc(sizeof(*message));

    if (message)
        *message = (AmMessage){.refs = 1, .what = what};
    return message;
}

AmMessage *am_message_ref(AmMessage *message) {
    if (message)
        atomic_fetch_add_explicit(&message->refs, 1, memory_order_relaxed);
    return message;
}

void am_message_unref(AmMessage *message) {
    if (!message || atomic_fetch_sub_explicit(&message->refs, 1, memory_order_acq_rel) > 1)
        return;

    if (message->destroy)
        message->destroy(message->object);
    free(message);
}

static int message_check_editable(const AmMessage *message) {
    if (!message)
        return -EINVAL;
    return message->in_use ? -EBADFD : 0;
}

int am_message_set_args(AmMessage *message, int64_t arg1, int64_t arg2) {
    const int r = message_check_editable(message);
    if (r < 0)
        return r;

    message->arg1 = arg1;
    message->arg2 = arg2;
    return 0;
}

int am_message_set_object(AmMessage *message, void *object, AmDestroyFn destroy) {
    const int r = message_check_editable(message);
    if (r < 0)
        return r;

    void *old_object = message->object;
    const AmDestroyFn old_destroy = message->destroy;

    message->object = object;
    message->destroy = destroy;
    if (old_destroy)
        old_destroy(old_object);
    return 0;
}

int am_message_set_runnable(AmMessage *message, AmRunFn run) {
    const int r = message_check_editable(message);
    if (r < 0)
        return r;

    message->run = run;
    return 0;
}

int32_t am_message_get_what(const AmMessage *message) {
    return message ? message->what : 0;
}

int64_t am_message_get_arg1(const AmMessage *message) {
    return message ? message->arg1 : 0;
}

int64_t am_message_get_arg2(const AmMessage *message) {
    return message ? message->arg2 : 0;
}

void *am_message_get_object(const AmMessage *message) {
    return message ? message->object : NULL;
}
