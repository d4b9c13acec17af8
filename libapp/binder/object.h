#pragma once

/* The two kinds of AmBinder, and the count of who holds which. */

#include "binder/peer.h"

typedef struct Finalizer Finalizer;

struct AmBinder {
    atomic_uint refs;
    bool is_local;
};

typedef struct Object {
    AmBinder binder;
    AmBinderClass methods; /* zeroed for a token */
    const AmBinderClass *binder_class;
    void *userdata;
    AmLooper *looper;
    Finalizer *finalizers;
    ObjectKey key;       /* the id is 0 until the object first leaves the process */
    bool in_series;      /* the pool has `task`, to run oneway calls */
    LooperTask *oneways; /* that have not begun */
    LooperTask task;     /* and in the end, the finalization */
    UT_hash_handle hh;
} Object;

struct Proxy {
    AmBinder binder;
    Peer *owner;
    ObjectKey key;
    uint64_t count; /* how often the owner has counted this process as a holder */
    Peer *sponsor;  /* who passed it on, and is charged for it until the owner has confirmed it */
    Peer *sender;   /* who waits to hear that the owner has answered */
    UT_hash_handle hh;
};

/* Each gives NULL for the other kind. */
static inline Object *binder_as_object(const AmBinder *binder) {
    return binder && binder->is_local ? (Object *)binder : NULL;
}

static inline Proxy *binder_as_proxy(const AmBinder *binder) {
    return binder && !binder->is_local ? (Proxy *)binder : NULL;
}

/* Borrowed; NULL unless all of the key is right. */
Object *object_find(const ObjectKey *key);
void object_publish(uint32_t slot, Object *object);
/* Called with the lock for the last reference, and gives the lock up. */
void object_release_and_unlock(Object *object);

/* Counts one more reference that `peer`, which may hold `limit` objects, has to this one, and gives its key. */
int hold_add(Peer *peer, Object *object, unsigned limit, ObjectKey *ret);
void hold_release(Peer *peer, const ObjectKey *key, uint64_t count);
void hold_release_all(Peer *peer);

/* Borrowed. */
Proxy *proxy_find(Peer *owner, const ObjectKey *key);
/* A reference to the one proxy for that object, on the word of `sponsor`, or with NULL on the owner's own. */
int proxy_get(Peer *owner, const ObjectKey *key, Peer *sponsor, Proxy **ret);
/* From here on it counts against its owner. */
void proxy_confirm(Proxy *proxy);
void proxy_send_release(Peer *owner, const ObjectKey *key, uint64_t count);
