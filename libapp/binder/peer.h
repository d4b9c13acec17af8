#pragma once

/* A Peer is another process, and all that this one has with it. */

#include <libapp/binder.h>

#include "binder/channel.h"
#include "binder/lane.h"
#include "binder/spool.h"
#include "binder/standing.h"

/* More than a socket and a spool hold together, so only a peer that is still sending gets to the end of it. */
#define PEER_READ_ALL (2 * SPOOL_MAX_RECORDS)

typedef struct Convoy Convoy;
typedef struct Hold Hold;
typedef struct Inquiry Inquiry;
typedef struct Transit Transit;
typedef struct Offer Offer;
typedef struct Pending Pending;
typedef struct PinSet PinSet;
typedef struct Proxy Proxy;

struct AmIdentity {
    pid_t pid;
    uid_t uid;
    char *package;
    Standing standing;
};

typedef enum PeerState {
    PEER_EXPECTED, /* known from a reference, and not introduced yet */
    PEER_CONNECTED,
    PEER_DEAD,
} PeerState;

struct Peer {
    atomic_uint refs; /* one is its own until it dies */
    PeerId id;
    PeerState state;
    AmIdentity identity; /* fixed once it is connected */
    char *last_words;    /* why the hub refused this process */
    int unreachable;     /* the errno for which it counts as dead, though it may live */
    Channel channel;

    Proxy *proxies; /* for its objects */
    Hold *holds;    /* on ours */
    AmDeathLink *links;
    unsigned n_confirmed; /* of those proxies, the ones that it has vouched for */
    unsigned n_acquiring; /* and the ones that wait for that */
    unsigned n_sponsored; /* proxies for others' objects that rest on its word alone */

    Transit *transits;         /* to it */
    Convoy *convoys;           /* the same, as they are counted */
    Transit *settled_transits; /* of its objects */
    PinSet *pin_sets;          /* from it */
    PinSet *orphans;           /* that wait for it */
    Inquiry *inquiries;        /* that wait for its death */
    Inquiry *own_inquiries;    /* that it has made */

    Pending *pending; /* our calls */
    LaneSet lanes;
    SpoolWriter spool_writer;

    unsigned n_calls; /* its calls */
    size_t call_weight;
    ServedLane *served_lanes;
    SpoolReader spool_reader;
    bool feeds_series; /* this turn of reading has queued oneway calls for the pool */

    Offer *offers;   /* in the hub: sockets that it has yet to take */
    bool introduced; /* by this hub, to anyone */

    bool listed;
    UT_hash_handle hh;
};

/* What differs between the hub and any other process. */
typedef struct PeerRole {
    /* Sees to it that a new expected peer is connected or dies, sooner or later. */
    void (*expect)(Peer *peer);
    /* Handles a frame about introductions; -EPROTO if it is not the sender's to send. */
    int (*handle)(Peer *peer, Incoming *incoming);
    /* These two are optional. The first comes before a reference to an object of `owner` is sent to `receiver`. */
    void (*passing)(Peer *receiver, Peer *owner);
    void (*died)(Peer *peer);
} PeerRole;

extern const PeerRole *peer_role;
/* All living peers, and the dead that something still refers to. */
extern Peer *peer_table;

/* These two need no lock. */
Peer *peer_ref(Peer *peer);
void peer_unref(Peer *peer);
AM_DEFINE_CLEANUP(Peer, peer_unref);

/* One that is in no table. NULL when out of memory. */
Peer *peer_new_dead(const PeerId *id);

/* The next three are borrowed. */
Peer *peer_find(const PeerId *id);
/* Any such peer. One death can free other peers, so a loop that ends them asks afresh for each. */
Peer *peer_find_in_state(PeerState state);
/* The hub, if this process is connected to it. */
Peer *peer_find_hub(void);
bool peer_id_is_hub(const PeerId *id);
bool peer_is_hub(const Peer *peer);
/* A reference to the owner of an object that a third process has passed on, and of which it says `dead`. */
int peer_resolve(const PeerId *id, bool dead, Peer **ret);
/* Connects the expected peer `id`, or a new one in the place of a dead one. Takes over `*fd` on success. `sequence`
 * is that of the first frame to be read. `ret` is borrowed. */
int peer_connect(const PeerId *id, const AmIdentity *identity, int *fd, uint32_t sequence, Peer **ret);

/* Handles up to `budget` packets and records. True if there may be more. */
bool peer_read(Peer *peer, size_t budget);
/* Handles all that the peer, if there is one, has sent so far. */
void peer_drain(Peer *peer);
void peer_die(Peer *peer);
/* Hangs up, handles what the peer has sent so far, and has it die. */
void peer_finish(Peer *peer);
/* Describes why something could not be sent to the peer, and returns `result`. */
int peer_explain(Peer *peer, int result, AmError *error);
/* Posts a frame that is only a header. */
void peer_post(Peer *peer, FrameHeader header);
/* In a forked child. */
void peer_forget_all(void);
