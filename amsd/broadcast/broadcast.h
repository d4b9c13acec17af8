#pragma once

/* The records of this folder.
 *
 * A Broadcast is split, when it is sent, into a Delivery for each receiver, and all of them share its Message. Each
 * receiver has a Queue, so one that is stuck holds up only itself and the ordered broadcasts that it is in. A delivery
 * whose turn in such a chain has not come waits aside, in a Siding, and only its sender's later ones wait behind it.
 * All sidings are in the order of sending, so no chain can wait for another in a circle. A registered receiver that
 * keeps up is sent a plain broadcast at once, with no Delivery at all.
 *
 * The end of one delivery can make another due in any queue, so a change only wakes the queues that it concerns, and
 * queues_run() works them off without recursion. Nothing else frees a queue. */

#include "amsd/broadcast/broadcasts.h"
#include "amsd/core/quota.h"
#include "amsd/process/work.h"
#include "amsd/store/broadcast-table.h"

#define BOOT_ID_SIZE 128

typedef struct ActionBucket ActionBucket;
typedef struct Broadcast Broadcast;
typedef struct Debt Debt;
typedef struct Delivery Delivery;
typedef struct Inbox Inbox;
typedef struct Siding Siding;
typedef struct ManifestQueue ManifestQueue;
typedef struct Queue Queue;
typedef struct Registration Registration;
typedef struct Share Share;
typedef struct Sticky Sticky;

/* What was sent, and by whom. It never changes. */
typedef struct Message {
    size_t n_refs;
    AmIntent *intent;
    Caller sender;
    char *account;    /* whose limits it counts against: the sender's package, or "uid N" */
    char *permission; /* what a receiver must hold, or NULL */
    size_t size;
    size_t uri_length;
    Charge held;   /* empty unless it goes to a receiver of the sender's own */
    bool storable; /* it carries no binder and no descriptor */
} Message;

typedef struct Load {
    size_t count;
    size_t bytes;
} Load;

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
    Siding *siding; /* NULL once it is ready */
    Debt *debt;
    DeliveryState state;
    uint32_t position; /* of its row, from 1; 0 if it is not stored */
    uint32_t n_interruptions;
    bool repeat;
    Delivery *prev, *next;
    Delivery *chain_prev, *chain_next;
};

struct Broadcast {
    Broadcasts *broadcasts;
    Message *message;
    Delivery *deliveries;    /* those that have not ended, in the receivers' order */
    BroadcastResult *result; /* NULL unless it is ordered */
    Share *result_share;     /* NULL while the result is small */
    size_t result_size;
    bool awaits_registered;
    bool lifts_bad_mark;
    bool begun;
    bool repeat;
    bool initial_sticky;
    uint32_t n_awaited;
    uint32_t n_stored;
    int64_t row;
    AmError failure;
    BroadcastDoneFn done;
    void *userdata;
};

/* What differs between a manifest receiver and a registered one. */
typedef struct QueueOps {
    /* Sends what can be sent. It may free the queue. */
    void (*step)(Queue *queue);
    /* Only for a registered receiver: sends a plain broadcast if that can be done at once. */
    bool (*offer)(Queue *queue, const Broadcast *broadcast);
    /* The time of `queue->timed` is up. */
    void (*expire)(Queue *queue);
    /* Its inbox is past a limit, and it is the longest there. `limit` follows "overflowed". */
    void (*overflow)(Queue *queue, const char *limit);
} QueueOps;

struct Queue {
    const QueueOps *ops;
    Broadcasts *broadcasts;
    const char *name;
    Inbox *inbox;
    Delivery *ready; /* only the first can be DELIVERY_SENT */
    Siding *sidings;
    size_t n_deliveries;
    size_t n_awaited; /* among the ready ones */

    ProcessUse use;
    pid_t pid;       /* of the process that may finish its delivery */
    uid_t uid;       /* likewise, since a connection can outlive the process whose pid it has */
    int64_t ticket;  /* of the delivery that is sent */
    Delivery *timed; /* the one that the watchdog runs for. A Work has a watchdog of its own. */
    Watchdog watchdog;

    bool awake;
    Queue *awake_prev, *awake_next;
    Queue *timed_prev, *timed_next;
    Queue *inbox_prev, *inbox_next;
};

/* The queues of one process, and what waits in them. */
struct Inbox {
    Queue *queues;
    Load load;          /* what it has fallen behind on */
    Share *shares;      /* the same, by sender */
    Share *held_shares; /* what is ordered or waits for a chain, which is not this process's fault */
    UT_hash_handle hh;
    char name[];
};

struct Broadcasts {
    Context *context;
    ProcessManager *processes;
    ProcessListener listener;
    bool stopping;

    Inbox *inboxes;
    ManifestQueue *manifest_queues;
    Queue *awake;
    Queue *timed;
    Timer run_timer;
    int64_t last_ticket;
    Share *result_shares;

    Registration *registrations;
    ActionBucket *actions;
    Quota filter_quota;
    uint64_t n_searches;
    Sticky *stickies;

    /* What has been sent since a restart, for the receivers that have yet to restate themselves. */
    Message **recent;
    Load recent_load;
    Timer recent_timer;

    unsigned batch_depth;
    StoreTransaction *batch;

    char new_boot[BOOT_ID_SIZE]; /* empty unless it is yet to be announced */
    Timer shutdown_timer;
    AmRunFn after_shutdown;
    void *shutdown_userdata;
};

/* ---- message.c ---- */

int message_new(const Caller *sender, const AmIntent *intent, const char *permission, Message **ret, AmError *error);
int message_from_row(const BroadcastRow *row, Message **ret, AmError *error);
/* It borrows from the message. */
BroadcastRow message_to_row(const Message *message);
Message *message_ref(Message *message);
void message_unref(Message *message);
AM_DEFINE_CLEANUP(Message, message_unref);

/* The same package, or outside the apps the same user. */
bool message_is_from(const Message *message, const Caller *caller);
/* Whether the sender could have set up that receiver itself. Never for an administrator, who is trusted. */
bool message_is_to_self(const Message *message, uid_t uid, const char *package);
/* Whether the receiver holds the permission that the sender demands. */
bool message_may_reach(const Message *message, const Registry *registry, const Caller *receiver);
/* Whether a registered receiver with that filter gets it, if the filter's rules match. */
bool message_is_open_to(const Message *message, const Registry *registry, const Caller *receiver,
                        const ReceiverFilter *filter);

/* ---- broadcast.c ---- */

/* With `initial` it is ordered. */
int broadcast_new(Broadcasts *broadcasts, Message *message, const BroadcastResult *initial, Broadcast **ret,
                  AmError *error);
/* Takes back one that has not been launched. */
void broadcast_free(Broadcast *broadcast);
AM_DEFINE_CLEANUP(Broadcast, broadcast_free);
/* From here on the broadcast frees itself, with the end of its last delivery. */
void broadcast_launch(Broadcast *broadcast);
int broadcast_set_result(Broadcast *broadcast, const BroadcastResult *result, AmError *error);

/* Appends a delivery to the broadcast and to the queue, or puts it just ahead of `twin`. NULL when out of memory. */
Delivery *delivery_new(Broadcast *broadcast, Queue *queue, Delivery *twin);
void delivery_set_state(Delivery *delivery, DeliveryState state, const char *detail);
/* Both free it. */
void delivery_end(Delivery *delivery, DeliveryState state, const char *detail);
void delivery_fail(Delivery *delivery, const AmError *cause);
bool delivery_is_due(const Delivery *delivery);
/* Whether its receiver says when it has finished. */
bool delivery_is_awaited(const Delivery *delivery);

/* ---- queue.c ---- */

/* `name` must last as long as the queue. It starts awake, so that one that stays empty goes again. */
int queue_init(Queue *queue, const QueueOps *ops, Broadcasts *broadcasts, const char *name, const char *inbox);
void queue_deinit(Queue *queue);
int queue_link(Queue *queue, Delivery *delivery, Delivery *twin);
void queue_unlink(Queue *queue, Delivery *delivery);
/* After the delivery has become due. */
void queue_release(Queue *queue, const Delivery *delivery);
/* Whether a new delivery from that process would wait for an ordered broadcast. */
bool queue_holds_back(const Queue *queue, pid_t sender);
/* The latest delivery that has not been sent and that `broadcast` may replace, or NULL. */
Delivery *queue_find_twin(const Queue *queue, const Broadcast *broadcast);

typedef enum DropScope {
    DROP_READY,
    DROP_ALL, /* also those in sidings */
} DropScope;

/* Ends the deliveries that have not been sent, and returns their number. They fail, or with no cause are skipped. */
size_t queue_drop(Queue *queue, DropScope scope, const AmError *cause);

uint64_t queue_timeout_of(const Delivery *delivery);
void queue_start_timing(Queue *queue, Delivery *delivery, uint64_t timeout);
void queue_stop_timing(Queue *queue);
/* Ends the delivery that is sent as its receiver says. Both arguments may be NULL. */
void queue_finish(Queue *queue, const BroadcastResult *result, const Failure *failure);

void queue_wake(Queue *queue);
void queues_run(Broadcasts *broadcasts);

/* ---- inbox.c ---- */

/* One broadcast always fits, however low the limit on bytes is. */
bool load_exceeds(Load load, uint32_t max_count, uint32_t max_kib);

int inbox_join(Queue *queue, const char *name);
void inbox_leave(Queue *queue);
/* Whether the sender's share has room for the message, in place of `twin` unless that is NULL. */
bool inbox_admits(const Queue *queue, const Message *message, bool held, const Delivery *twin);
/* Charges a delivery that is in its queue. Those of one broadcast to one process count as one. */
int inbox_charge(Delivery *delivery);
void inbox_refund(Delivery *delivery);
/* Does nothing unless the queue's inbox is past a limit. */
void inbox_relieve(const Queue *queue);
/* Charges the sender for a result of that size, in place of the one that the broadcast has. */
int result_charge(Broadcast *broadcast, size_t size, AmError *error);

/* ---- audience.c ---- */

typedef struct Target {
    Queue *queue;
    int32_t priority;
    uint32_t arrival; /* decides between equal priorities */
    Delivery *twin;
    bool own;    /* see message_is_to_self() */
    bool in_app; /* so an overflow would end its process */
    bool direct; /* it has no Delivery, and is offered the broadcast */
} Target;

/* The receivers of one broadcast, in order. It starts zeroed. */
typedef struct Audience {
    Target *targets;
    size_t count;
} Audience;

int audience_gather(Audience *audience, Broadcasts *broadcasts, const Message *message, const char *except_package,
                    AmError *error);
int audience_add(Audience *audience, Target target);
/* Appends what an operator would want to know of who is not in it. */
int audience_explain(const Audience *audience, const Message *message, const Context *context, AmStringArray *remarks);
void audience_deinit(Audience *audience);

/* ---- manifest-queue.c ---- */

/* Finds or makes the receiver's queue. NULL when out of memory. */
Queue *manifest_queue_obtain(Broadcasts *broadcasts, const char *receiver, const char *process);
/* Fails what is owed to the package's receivers, or with NULL to all. */
void manifest_queues_doom(Broadcasts *broadcasts, const char *package, const AmError *cause);
int manifest_queues_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses);

/* ---- registration.c, registered-queue.c ---- */

int registrations_match(Broadcasts *broadcasts, const Message *message, Audience *audience);
/* Delivers a plain broadcast, now or later, or else tells the receiver that it has missed one. */
void registered_queue_post(Queue *queue, Broadcast *broadcast);
void registrations_close(Broadcasts *broadcasts, const AmError *cause);
int registrations_list(const Broadcasts *broadcasts, ComponentStatusArray *statuses);

/* ---- sticky.c ---- */

/* Stores the message, in the caller's transaction. It shows once it has been passed to sticky_keep(). */
int sticky_new(Broadcasts *broadcasts, Message *message, Sticky **ret, AmError *error);
void sticky_free(Sticky *sticky);
AM_DEFINE_CLEANUP(Sticky, sticky_free);
void sticky_keep(Broadcasts *broadcasts, Sticky *sticky);
int sticky_check_right(const Broadcasts *broadcasts, const Caller *caller, AmError *error);

/* The first for a NULL `previous`, and NULL after the last. */
const Sticky *stickies_next(const Broadcasts *broadcasts, const Sticky *previous);
size_t stickies_count(const Broadcasts *broadcasts);
Message *sticky_message(const Sticky *sticky);
int stickies_restore(Broadcasts *broadcasts, AmError *error);
/* Forgets those that the package has sent, or with NULL all. The store is left as it is. */
void stickies_forget(Broadcasts *broadcasts, const char *package);

/* ---- ledger.c: the stored copy of what is owed to manifest receivers ---- */

/* In the caller's transaction. */
int ledger_add(Broadcast *broadcast, AmError *error);
void ledger_note_end(const Delivery *delivery);
/* What is noted between these two is one commit. They nest. */
void ledger_begin_batch(Broadcasts *broadcasts);
void ledger_end_batch(Broadcasts *broadcasts);

/* ---- recovery.c ---- */

int broadcasts_restore(Broadcasts *broadcasts, AmError *error);

/* ---- send.c ---- */

int protected_action_check(const Caller *caller, const AmIntent *intent, AmError *error);
void recent_forget(Broadcasts *broadcasts);

/* ---- system.c ---- */

/* Returns whether an earlier amsd has run in this boot. */
int system_init(Broadcasts *broadcasts, AmError *error);
