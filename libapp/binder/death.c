/* A link has two owners, the user and its notice while that is queued. Whichever lets go last frees it, so a queued
 * notice never has to be taken back. */

#include "binder/death.h"

#include "binder/object.h"
#include "binder/process.h"

typedef enum LinkState {
    LINK_IDLE,
    LINK_LINKED,
    LINK_QUEUED,
    LINK_RUNNING,
} LinkState;

struct AmDeathLink {
    LooperTask notice;
    LinkState state;
    bool freed;
    AmBinder *binder;
    AmLooper *looper;
    AmDeathFn callback;
    void *userdata;
    AmDestroyFn destroy;
    AmDeathLink *prev, *next;
};

/* Without the lock, and on a copy, since the link itself may be gone. */
static void link_let_go(const AmDeathLink *copy) {
    if (copy->destroy)
        copy->destroy(copy->userdata);
    am_binder_unref(copy->binder);
    am_looper_unref(copy->looper);
}

static void link_notify(LooperTask *task, bool dropped) {
    AmDeathLink *link = CONTAINER_OF(task, AmDeathLink, notice);

    binder_lock();
    const bool runs = !link->freed && !dropped;
    if (runs) {
        link->state = LINK_RUNNING;
        binder_unlock();
        link->callback(link->userdata, link->binder);
        binder_lock();
    }
    link->state = LINK_IDLE;
    const bool freed = link->freed;
    binder_unlock();

    if (freed && runs)
        link_let_go(link);
    if (freed)
        free(link);
}

int am_binder_link_to_death(AmBinder *binder, AmLooper *looper, AmDeathFn callback, void *userdata, AmDestroyFn destroy,
                            AmDeathLink **ret) {
    const Proxy *proxy = binder_as_proxy(binder);

    if (!binder || !callback || !ret)
        return -EINVAL;

    BINDER_LOCKED;
    if (!am_binder_is_alive(binder))
        return -EPIPE;

    AmDeathLink *link = malloc(sizeof(*link));
    if (!link)
        return -ENOMEM;
    *link = (AmDeathLink){
        .notice = {.run = link_notify, .label = {.kind = "death notice", .code = (LooperCode)callback}},
        .state = proxy ? LINK_LINKED : LINK_IDLE,
        .binder = am_binder_ref(binder),
        .looper = looper ? am_looper_ref(looper) : NULL,
        .callback = callback,
        .userdata = userdata,
        .destroy = destroy,
    };
    if (proxy)
        DL_APPEND(proxy->owner->links, link);
    *ret = link;
    return 0;
}

static void link_unlink(AmDeathLink *link, Peer *peer) {
    DL_DELETE(peer->links, link);
    link->state = LINK_IDLE;
}

void am_death_link_free(AmDeathLink *link) {
    if (!link)
        return;

    binder_lock();
    if (link->state == LINK_LINKED)
        link_unlink(link, binder_as_proxy(link->binder)->owner);
    link->freed = true;
    const AmDeathLink copy = {
        .state = link->state,
        .binder = link->binder,
        .looper = link->looper,
        .userdata = link->userdata,
        .destroy = link->destroy,
    };
    binder_unlock();

    if (copy.state == LINK_IDLE)
        free(link);
    if (copy.state != LINK_RUNNING)
        link_let_go(&copy);
}

void death_link_fire_all(Peer *peer) {
    for (AmDeathLink *link; (link = peer->links);) {
        link_unlink(link, peer);
        if (pool_notify(link->looper, &link->notice))
            link->state = LINK_QUEUED;
    }
}

void death_link_silence_all(Peer *peer) {
    while (peer->links)
        link_unlink(peer->links, peer);
}
