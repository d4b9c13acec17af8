#pragma once

/* What is bound, registered or observed inside an activity's callback ends with that activity. The activity is an
 * Owner, and the connection, receiver or observer has a Possession as a member. Both start zeroed. Any thread. */

typedef struct Possession Possession;

typedef struct Owner {
    Possession *possessions;
} Owner;

typedef struct PossessionOps {
    /* Takes a reference, under a lock. */
    void (*hold)(Possession *possession);
    /* Ends its effect, and lets go of that reference. */
    void (*release)(Possession *possession);
} PossessionOps;

struct Possession {
    const PossessionOps *ops;
    Owner *owner;
    Possession *prev, *next;
};

/* Makes `owner`, which may be NULL, the calling thread's, and returns the one before. */
Owner *owner_enter(Owner *owner);
void owner_release_all(Owner *owner);

/* Hands it to the calling thread's owner, or to none. */
void possession_claim(Possession *possession, const PossessionOps *ops);
/* Before the user's reference goes. */
void possession_drop(Possession *possession);
