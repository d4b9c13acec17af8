#pragma once

/* This process's link to amsd. It is made on first need. When amsd goes away, a thread of the link's own connects
 * again and has everything that the process holds restated. Any thread. */

#include <libapp/binder.h>

#include "amsd/RequestId.h"
#include "protocol/instance.h"
#include "protocol/slots.h"

/* Names the instance in place of the default one, and takes it over. Before the first use of the link. */
void daemon_link_choose(Instance *instance);

/* One of amsd's objects. With no sign of an amsd this fails at once with -ENOTCONN, and says how to start one; while
 * an amsd that was there is away, it waits for it up to the thread's deadline. */
int daemon_link_get(DaemonSlot slot, AmBinder **ret, AmError *error);
/* The same without connecting or waiting, for a message that a new amsd would have no use for. NULL if it is away. */
AmBinder *daemon_link_peek(DaemonSlot slot);
/* Passes on the result of a call to amsd, and puts amsd's death or silence into words. */
int daemon_link_explain(int result, AmError *error);

/* For the macros below. The first says whether `callee`, which is NULL if none was found, died before it answered. */
bool daemon_link_must_repeat(AmBinder *callee, bool again, int *result, AmError *error);
RequestId daemon_link_name_request(void);

/* Calls the generated proxy `method` on one of amsd's objects, with the arguments and then `error`. */
#define DAEMON_CALL(slot, error, method, ...)                                              \
    ({                                                                                     \
        AM_AUTO(AmBinder) callee_ = NULL;                                                  \
        const int got_ = daemon_link_get(slot, &callee_, error);                           \
        got_ < 0 ? got_ : daemon_link_explain(method(callee_, __VA_ARGS__, error), error); \
    })

/* The same for a request that does no harm when repeated: if amsd dies before it answers, the next amsd is asked. */
#define DAEMON_CALL_AGAIN(slot, error, method, ...)                            \
    ({                                                                         \
        int called_;                                                           \
        for (bool again_ = false, more_ = true; more_; again_ = true) {        \
            AM_AUTO(AmBinder) callee_ = NULL;                                  \
            called_ = daemon_link_get(slot, &callee_, error);                  \
            if (called_ >= 0)                                                  \
                called_ = method(callee_, __VA_ARGS__, error);                 \
            more_ = daemon_link_must_repeat(callee_, again_, &called_, error); \
        }                                                                      \
        called_;                                                               \
    })

/* The same for a method that takes a RequestId first, by which the next amsd knows what the last has done. */
#define DAEMON_CALL_ONCE(slot, error, method, ...)                                                                     \
    ({                                                                                                                 \
        const RequestId first_ = daemon_link_name_request();                                                           \
        DAEMON_CALL_AGAIN(slot, error, method,                                                                         \
                          (&(RequestId){.thread = first_.thread, .time = first_.time, .again = again_}) __VA_OPT__(, ) \
                              __VA_ARGS__);                                                                            \
    })

/* A part of libapp that has something to restate. Both callbacks run on the link's thread, and may be NULL. */
typedef struct Restater {
    void (*reconnected)(void);
    /* amsd has been away for longer than the link's patience. The link keeps trying. */
    void (*abandoned)(void);
    /* The link's own. */
    bool added;
    struct Restater *next;
} Restater;

/* `restater` is static, and adding it again does nothing. They run in the order of adding: an app's attach comes first,
 * since what the others ask for may wait for it. */
void daemon_link_add_restater(Restater *restater);

/* How long amsd may be away before requests stop waiting for it, and it counts as abandoned. The second is for one
 * that had died before this process first asked. */
void daemon_link_set_patience(uint64_t patience, uint64_t first_patience);
