/* Who pays for a broadcast that waits.
 *
 * A sender has a share of each process's inbox, so a stuck process uses up nothing that the sender needs for others.
 * Only while other receivers keep up can a share grow past the sender's limit, and once it is past the inbox's too, the
 * process is at fault. Shares are never added up for that: several senders would overflow one that is merely slow. What
 * waits for an ordered broadcast has a share of its own, where the sender is refused instead. */

#include <stdio.h>

#include "amsd/broadcast/broadcast.h"

/* About what the records take beside the intent. */
#define BROADCAST_OVERHEAD 512
#define DELIVERY_OVERHEAD 96
/* A result up to this size is not charged, so that no limit keeps a chain from passing on a code. */
#define SMALL_RESULT 1024

struct Share {
    Share **table;
    Load load;
    Debt *latest;
    UT_hash_handle hh;
    char account[];
};

/* What one broadcast costs one share. Its deliveries to that process hold it together. */
struct Debt {
    Share *share;
    const Broadcast *broadcast;
    size_t n_deliveries;
};

static Share *share_find(Share *table, const char *account) {
    Share *share;

    HASH_FIND_STR(table, account, share);
    return share;
}

static Share *share_obtain(Share **table, const char *account) {
    Share *share = share_find(*table, account);

    if (share || !(share = calloc(1, sizeof(*share) + strlen(account) + 1)))
        return share;
    share->table = table;
    memcpy(share->account, account, strlen(account) + 1);
    HASH_ADD_STR(*table, account, share);
    if (!HASH_ADDED(hh, share))
        free(AM_TAKE(share));
    return share;
}

static void share_free_if_empty(Share *share) {
    if (!share || share->load.bytes > 0)
        return;
    HASH_DEL(*share->table, share);
    free(share);
}

int inbox_join(Queue *queue, const char *name) {
    Inbox *inbox;

    HASH_FIND_STR(queue->broadcasts->inboxes, name, inbox);
    if (!inbox) {
        inbox = calloc(1, sizeof(*inbox) + strlen(name) + 1);
        if (!inbox)
            return -ENOMEM;
        memcpy(inbox->name, name, strlen(name) + 1);
        HASH_ADD_STR(queue->broadcasts->inboxes, name, inbox);
        if (!HASH_ADDED(hh, inbox)) {
            free(inbox);
            return -ENOMEM;
        }
    }
    queue->inbox = inbox;
    DL_APPEND2(inbox->queues, queue, inbox_prev, inbox_next);
    return 0;
}

void inbox_leave(Queue *queue) {
    Inbox *inbox = AM_TAKE(queue->inbox);

    if (!inbox)
        return;
    DL_DELETE2(inbox->queues, queue, inbox_prev, inbox_next);
    if (inbox->queues)
        return;
    assert(!inbox->shares && !inbox->held_shares);
    HASH_DEL(queue->broadcasts->inboxes, inbox);
    free(inbox);
}

bool load_exceeds(Load load, uint32_t max_count, uint32_t max_kib) {
    return load.count > max_count || (load.count > 1 && load.bytes > (uint64_t)max_kib * 1024);
}

bool inbox_admits(const Queue *queue, const Message *message, bool held, const Delivery *twin) {
    const Config *config = &queue->broadcasts->context->config;
    const Share *share = share_find(held ? queue->inbox->held_shares : queue->inbox->shares, message->account);

    if (!share)
        return true;

    Load load = {share->load.count + 1, share->load.bytes + message->size + BROADCAST_OVERHEAD + DELIVERY_OVERHEAD};
    if (twin && twin->debt->share == share) {
        load.count--;
        load.bytes -= twin->broadcast->message->size + BROADCAST_OVERHEAD + DELIVERY_OVERHEAD;
    }
    return !load_exceeds(load, config->max_broadcasts, config->max_broadcast_kib);
}

/* What the delivery adds to its debt, or takes away with it. */
static Load delivery_load(const Delivery *delivery) {
    if (delivery->debt->n_deliveries > 1)
        return (Load){0, DELIVERY_OVERHEAD};
    return (Load){1, DELIVERY_OVERHEAD + BROADCAST_OVERHEAD + delivery->broadcast->message->size};
}

static void load_add(Load *load, Load more) {
    load->count += more.count;
    load->bytes += more.bytes;
}

static void load_subtract(Load *load, Load less) {
    load->count -= less.count;
    load->bytes -= less.bytes;
}

int inbox_charge(Delivery *delivery) {
    const Broadcast *broadcast = delivery->broadcast;
    Inbox *inbox = delivery->queue->inbox;
    const bool held = broadcast->result || delivery->siding;
    Share *share = share_obtain(held ? &inbox->held_shares : &inbox->shares, broadcast->message->account);

    if (!share)
        return -ENOMEM;
    if (!share->latest || share->latest->broadcast != broadcast) {
        Debt *debt = malloc(sizeof(*debt));

        if (!debt) {
            share_free_if_empty(share);
            return -ENOMEM;
        }
        *debt = (Debt){.share = share, .broadcast = broadcast};
        share->latest = debt;
    }

    delivery->debt = share->latest;
    delivery->debt->n_deliveries++;
    load_add(&share->load, delivery_load(delivery));
    if (!held)
        load_add(&inbox->load, delivery_load(delivery));
    return 0;
}

void inbox_refund(Delivery *delivery) {
    Inbox *inbox = delivery->queue->inbox;

    if (!delivery->debt)
        return;

    Share *share = delivery->debt->share;
    load_subtract(&share->load, delivery_load(delivery));
    if (share->table == &inbox->shares)
        load_subtract(&inbox->load, delivery_load(delivery));

    Debt *debt = AM_TAKE(delivery->debt);
    if (--debt->n_deliveries > 0)
        return;
    if (share->latest == debt)
        share->latest = NULL;
    free(debt);
    share_free_if_empty(share);
}

void inbox_relieve(const Queue *queue) {
    const Config *config = &queue->broadcasts->context->config;
    const Inbox *inbox = queue->inbox;
    Queue *longest = inbox->queues;
    char limit[128];

    const Share *share = load_exceeds(inbox->load, config->max_inbox, config->max_inbox_kib) ? inbox->shares : NULL;
    while (share && !load_exceeds(share->load, config->max_inbox, config->max_inbox_kib))
        share = share->hh.next;
    if (!share)
        return;

    for (Queue *other = inbox->queues; other; other = other->inbox_next)
        if (other->n_deliveries > longest->n_deliveries)
            longest = other;
    if (share->load.count > config->max_inbox)
        snprintf(limit, sizeof(limit), "its queue of %u broadcasts ([limits] inbox in amsd.conf)", config->max_inbox);
    else
        snprintf(limit, sizeof(limit), "its queue of %u KiB of broadcasts ([limits] inbox_kib in amsd.conf)",
                 config->max_inbox_kib);
    longest->ops->overflow(longest, limit);
}

int result_charge(Broadcast *broadcast, size_t size, AmError *error) {
    Broadcasts *broadcasts = broadcast->broadcasts;
    const uint32_t max_kib = broadcasts->context->config.max_broadcast_kib;
    const size_t charged = size > SMALL_RESULT ? size : 0;

    if (charged == broadcast->result_size)
        return 0;
    Share *share = broadcast->result_share ?: share_obtain(&broadcasts->result_shares, broadcast->message->account);
    if (!share)
        return am_error_set_errno(error, ENOMEM, "%m");

    const size_t others = share->load.bytes - broadcast->result_size;
    if (charged > broadcast->result_size && others > 0 && others + charged > (uint64_t)max_kib * 1024)
        return am_error_set_errno(error, EDQUOT,
                                  "the results of the ordered broadcasts of %s are at their limit of %u KiB ([limits] "
                                  "broadcast_kib in amsd.conf)",
                                  share->account, max_kib);

    share->load.bytes = others + charged;
    broadcast->result_size = charged;
    broadcast->result_share = charged > 0 ? share : NULL;
    share_free_if_empty(share);
    return 0;
}
