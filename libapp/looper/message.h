#pragma once

#include <libapp/handler.h>
#include <stdatomic.h>

#include "looper/task.h"

struct AmMessage {
    atomic_size_t refs;
    int32_t what;
    int64_t arg1, arg2;
    void *object;
    AmDestroyFn destroy;
    AmRunFn run;

    /* Whoever sets `in_use` owns the task and the links until they clear it. */
    atomic_bool in_use;
    LooperTask task;
    AmHandler *_Atomic handler; /* the one whose list it is on; changed under that handler's lock */
    AmMessage *prev, *next;
};
