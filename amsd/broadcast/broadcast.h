#pragma once

/* The records of this folder. A Broadcast is split, when it is sent, into a Delivery for each receiver, and these join
 * the Queue of their process's name. A queue runs one delivery at a time, in order, so a stuck process holds up only
 * itself and the ordered broadcasts that it is in. All queues are in the order of sending, so none can wait for another
 * in a circle. */

#include "amsd/broadcast/broadcasts.h"
#include "amsd/core/quota.h"
#include "amsd/process/work.h"

typedef struct Broadcast Broadcast;
typedef struct Delivery Delivery;
typedef struct Queue Queue;

typedef enum DeliveryState {
    DELIVERY_QUEUED,
    DELIVERY_SENT,
    DELIVERY_FINISHED,
    DELIVERY_FAILED,
    DELIVERY_SKIPPED,
} DeliveryState;

struct Delivery {
    Broadcast *broadcast;
    Queue *queue;
    DeliveryState state;
    AmComponentName *receiver;  /* looked up when its turn comes, in case the package has been replaced */
    AmError doom;               /* if set, it fails with this when its turn comes */
    const Component *component; /* while it is sent */
    Work work;
    Delivery *prev, *next;
};

struct Broadcast {
    Broadcasts *broadcasts;
    AmIntent *intent;
    bool by_admin;
    BroadcastResult *result; /* NULL unless it is ordered */
    AmError failure;
    Charge charge;
    BroadcastDoneFn done;
    void *userdata;
    size_t n_ended;
    size_t n_deliveries;
    Delivery deliveries[];
};

struct Queue {
    Broadcasts *broadcasts;
    Delivery *deliveries;
    ProcessUse use;
    bool awake;
    Queue *prev, *next; /* among those that are awake */
    UT_hash_handle hh;
    char process_name[];
};

struct Broadcasts {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    Queue *queues;
    Queue *awake;
    Quota quota;
};

/* ---- broadcasts.c ---- */

void delivery_set_state(Delivery *delivery, DeliveryState state, const char *detail);
/* Ends a delivery that has left its queue, and the broadcast with its last. `cause` goes with DELIVERY_FAILED. */
void delivery_end(Delivery *delivery, DeliveryState state, const AmError *cause);
bool delivery_is_due(const Delivery *delivery);

/* ---- queue.c ---- */

/* Finds or makes the queue, and wakes it. NULL when out of memory. */
Queue *queue_obtain(Broadcasts *broadcasts, const char *process_name);
/* Has queues_run() look at the queue, which is also how an empty one goes. */
void queue_wake(Queue *queue);
void queues_run(Broadcasts *broadcasts);
/* Dooms the deliveries to the package's receivers, or with NULL to all. */
void queues_doom(Broadcasts *broadcasts, const char *package, const AmError *cause);
