/* A settled loan lingers while its owner is behind with reading, and the next copy takes it up again. So however often
 * an object is passed to a receiver, what waits for an owner that has stopped does not grow. */

#include "binder/loan.h"

#define LINGER_BACKLOG (QUOTA_BACKLOG / 8)

typedef struct LoanKey {
    PeerId owner;
    ObjectKey object;
} LoanKey;

struct Loan {
    LoanKey key;
    Peer *owner, *receiver;
    uint64_t copies;
    Loan *prev, *next; /* in the owner's list, while there are no copies */
    UT_hash_handle hh;
};

static Loan *loan_find(Peer *receiver, const LoanKey *key) {
    Loan *loan;

    HASH_FIND(hh, receiver->loans, key, sizeof(*key), loan);
    return loan;
}

static void loan_free(Loan *loan) {
    if (loan->copies == 0)
        DL_DELETE(loan->owner->settled_loans, loan);
    HASH_DELETE(hh, loan->receiver->loans, loan);
    peer_unref(loan->owner);
    free(loan);
}

int loan_add(Peer *receiver, Peer *owner, const ObjectKey *key) {
    const LoanKey loan_key = {owner->id, *key};
    Loan *loan = loan_find(receiver, &loan_key);

    if (receiver->state == PEER_DEAD)
        return -EPIPE;
    if (loan) {
        if (loan->copies++ == 0)
            DL_DELETE(loan->owner->settled_loans, loan);
        return 0;
    }

    if (HASH_COUNT(receiver->loans) >= QUOTA_REFERENCES)
        return -EDQUOT;
    if (channel_is_congested(&owner->channel))
        return -ENOBUFS;
    loan = malloc(sizeof(*loan));
    if (!loan)
        return -ENOMEM;
    *loan = (Loan){.key = loan_key, .owner = owner, .receiver = receiver, .copies = 1};
    HASH_ADD(hh, receiver->loans, key, sizeof(loan->key), loan);
    if (!HASH_ADDED(hh, loan)) {
        free(loan);
        return -ENOMEM;
    }
    peer_ref(owner);
    return 1;
}

void loan_end_settled(Peer *owner) {
    for (Loan *loan; (loan = owner->settled_loans) && owner->channel.backlog <= LINGER_BACKLOG;) {
        peer_post(owner, (FrameHeader){.type = FRAME_UNPIN, .unpin = {loan->key.object, loan->receiver->id}});
        loan_free(loan);
    }
}

void loan_settle(Peer *receiver, const WireRef *ref) {
    Loan *loan = loan_find(receiver, &(LoanKey){ref->owner, ref->key});

    if (!loan || loan->copies == 0 || --loan->copies > 0)
        return;

    AM_AUTO(Peer) owner = peer_ref(loan->owner);
    DL_APPEND(owner->settled_loans, loan);
    loan_end_settled(owner);
}

void loan_receive_settled(Peer *receiver, const Incoming *incoming) {
    for (size_t i = 0; i < incoming_count_refs(incoming); i++)
        loan_settle(receiver, &incoming->refs[i]);
}

/* An owner ignores all but the first FORSAKE. */
void loan_forsake_all(Peer *receiver) {
    Loan *loan, *next;

    HASH_ITER(hh, receiver->loans, loan, next) {
        if (!next || next->owner != loan->owner)
            peer_post(loan->owner, (FrameHeader){.type = FRAME_FORSAKE, .peer = receiver->id});
        loan_free(loan);
    }
}
