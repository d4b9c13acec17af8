/* An idle handler is waiting to run in this idle spell, running, or done until the looper has had work again. */

#include "base/collections.h"
#include "looper/looper.h"

struct IdleHandler {
    AmIdleFn callback; /* NULL once it was removed while running */
    void *userdata;
    AmDestroyFn destroy;
    IdleHandler *prev, *next;
};

static void idle_handler_free(IdleHandler *handler) {
    if (handler->destroy)
        handler->destroy(handler->userdata);
    free(handler);
}

static bool idle_handler_is(const IdleHandler *handler, AmIdleFn callback, const void *userdata) {
    return handler && handler->callback == callback && handler->userdata == userdata;
}

static IdleHandler *idle_list_take(IdleHandler **list, IdleHandler *handler) {
    DL_DELETE(*list, handler);
    return handler;
}

static bool idle_list_remove(IdleHandler **list, AmIdleFn callback, const void *userdata) {
    IdleHandler *handler;

    DL_FOREACH(*list, handler) {
        if (idle_handler_is(handler, callback, userdata)) {
            idle_handler_free(idle_list_take(list, handler));
            return true;
        }
    }
    return false;
}

int am_looper_add_idle_handler(AmLooper *looper, AmIdleFn callback, void *userdata, AmDestroyFn destroy) {
    const int r = callback ? looper_check_thread(looper) : -EINVAL;
    if (r < 0)
        return r;

    IdleHandler *handler = malloc(sizeof(*handler));
    if (!handler)
        return -ENOMEM;
    *handler = (IdleHandler){.callback = callback, .userdata = userdata, .destroy = destroy};

    /* One that an idle handler adds waits for the next spell, or a chain of them would keep the looper from sleep. */
    if (looper->idle_running)
        DL_APPEND(looper->idle_done, handler);
    else
        DL_APPEND(looper->idle_waiting, handler);
    looper_wake(looper);
    return 0;
}

int am_looper_remove_idle_handler(AmLooper *looper, AmIdleFn callback, void *userdata) {
    const int r = callback ? looper_check_thread(looper) : -EINVAL;
    if (r < 0)
        return r;

    if (idle_handler_is(looper->idle_running, callback, userdata)) {
        looper->idle_running->callback = NULL;
        return 0;
    }
    if (idle_list_remove(&looper->idle_done, callback, userdata))
        return 0;
    return idle_list_remove(&looper->idle_waiting, callback, userdata) ? 0 : -ENOENT;
}

void idle_handlers_rearm(AmLooper *looper) {
    DL_CONCAT(looper->idle_done, looper->idle_waiting);
    looper->idle_waiting = AM_TAKE(looper->idle_done);
}

void idle_handlers_run(AmLooper *looper) {
    while (looper->idle_waiting && looper->state == LOOPER_LIVE) {
        IdleHandler *handler = idle_list_take(&looper->idle_waiting, looper->idle_waiting);
        const LooperLabel label = {.kind = "idle handler", .code = (LooperCode)handler->callback};

        looper->idle_running = handler;
        dispatch_begin(looper, &label);
        const bool keep = handler->callback && handler->callback(handler->userdata);
        looper->idle_running = NULL;

        if (keep && handler->callback)
            DL_APPEND(looper->idle_done, handler);
        else
            idle_handler_free(handler);
        dispatch_end(looper, &label);
    }
}

void idle_handlers_drop(AmLooper *looper) {
    idle_handlers_rearm(looper);
    while (looper->idle_waiting)
        idle_handler_free(idle_list_take(&looper->idle_waiting, looper->idle_waiting));
}
