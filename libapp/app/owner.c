#include "app/owner.h"

#include "app/sync.h"
#include "base/collections.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static __thread Owner *current;

Owner *owner_enter(Owner *owner) {
    Owner *previous = current;

    current = owner;
    return previous;
}

/* Under the mutex. */
static void possession_move(Possession *possession, Owner *owner) {
    if (possession->owner)
        DL_DELETE(possession->owner->possessions, possession);
    possession->owner = owner;
    if (owner)
        DL_APPEND(owner->possessions, possession);
}

void possession_claim(Possession *possession, const PossessionOps *ops) {
    SCOPED_LOCK(&mutex);

    possession->ops = ops;
    possession_move(possession, current);
}

void possession_drop(Possession *possession) {
    SCOPED_LOCK(&mutex);

    possession_move(possession, NULL);
}

/* The first possession, held, and its ops; or NULL. */
static Possession *owner_take(Owner *owner, const PossessionOps **ret_ops) {
    SCOPED_LOCK(&mutex);
    Possession *possession = owner->possessions;

    if (!possession)
        return NULL;
    possession->ops->hold(possession);
    possession_move(possession, NULL);
    *ret_ops = possession->ops;
    return possession;
}

void owner_release_all(Owner *owner) {
    const PossessionOps *ops = NULL;

    for (Possession *possession; (possession = owner_take(owner, &ops));)
        ops->release(possession);
}
