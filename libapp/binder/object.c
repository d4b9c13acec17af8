/* Local objects. Each peer that has a reference to one holds it, with a count of the times that it was given the
 * reference. Its RELEASE says how many of them it has seen, so a release that crosses a new copy leaves the hold. */

#include "binder/object.h"

#include <libapp/log.h>

#include "base/sized.h"
#include "binder/hub.h"
#include "binder/process.h"

struct Finalizer {
    AmDestroyFn destroy;
    void *userdata;
    Finalizer *next;
};

struct Hold {
    Object *object;
    uint64_t count;
    UT_hash_handle hh;
};

static Object *exported;
static Object *slots[HUB_SLOTS];
static uint64_t next_id = HUB_SLOTS;

static void object_finalize(LooperTask *task, UNUSED bool dropped) {
    Object *object = CONTAINER_OF(task, Object, task);
    Finalizer *finalizer, *next;

    if (object->methods.destroy)
        object->methods.destroy(object->userdata);
    LL_FOREACH_SAFE(object->finalizers, finalizer, next) {
        finalizer->destroy(finalizer->userdata);
        free(finalizer);
    }
    am_looper_unref(object->looper);
    free(object);
}

AmBinder *am_binder_new(const AmBinderClass *binder_class, void *userdata) {
    AM_AUTO_ERROR(error);
    AmBinderClass methods;

    if (SIZED_COPY(&methods, binder_class, ".size = sizeof(AmBinderClass)", &error) < 0) {
        am_log(AM_LOG_ERROR, "cannot make a binder: %s", am_error_message(&error));
        errno = -error.result;
        return NULL;
    }

    Object *object = malloc(sizeof(*object));
    if (!object)
        return NULL;
    *object = (Object){
        .binder = {.refs = 1, .is_local = true},
        .binder_class = binder_class,
        .userdata = userdata,
        .methods = methods,
    };
    return &object->binder;
}

void object_release_and_unlock(Object *object) {
    const bool has_user_code = object->methods.destroy || object->finalizers;

    if (object->key.id != 0)
        HASH_DELETE(hh, exported, object);
    binder_unlock();

    object->task = (LooperTask){.run = object_finalize, .label.kind = "finalizer of a binder"};
    if (has_user_code && (binder_is_locked() || (object->looper && object->looper != am_looper_current()))) {
        const bool may_run_here = !binder_is_locked();
        BINDER_LOCKED;

        if (pool_notify(object->looper, &object->task) || (!may_run_here && pool_notify(NULL, &object->task)))
            return;
    }
    object_finalize(&object->task, false);
}

int am_binder_serve_on(AmBinder *binder, AmLooper *looper) {
    Object *object = binder_as_object(binder);

    if (!object || !looper)
        return -EINVAL;

    BINDER_LOCKED;
    if (object->looper == looper)
        return 0;
    if (object->looper || object->key.id != 0)
        return -EBUSY;
    object->looper = am_looper_ref(looper);
    return 0;
}

int am_binder_add_finalizer(AmBinder *binder, AmDestroyFn destroy, void *userdata) {
    Object *object = binder_as_object(binder);

    if (!object || !destroy)
        return -EINVAL;

    Finalizer *finalizer = malloc(sizeof(*finalizer));
    if (!finalizer)
        return -ENOMEM;
    *finalizer = (Finalizer){.destroy = destroy, .userdata = userdata};

    BINDER_LOCKED;
    LL_APPEND(object->finalizers, finalizer);
    return 0;
}

void *am_binder_get_userdata(const AmBinder *binder, const AmBinderClass *binder_class) {
    const Object *object = binder_as_object(binder);

    return object && object->binder_class == binder_class ? object->userdata : NULL;
}

Object *object_find(const ObjectKey *key) {
    Object *object;

    if (key->id < HUB_SLOTS)
        return (key->secret[0] | key->secret[1]) == 0 ? slots[key->id] : NULL;

    /* The comparison takes the same time wherever a guess goes wrong. */
    HASH_FIND(hh, exported, &key->id, sizeof(key->id), object);
    if (!object || ((object->key.secret[0] ^ key->secret[0]) | (object->key.secret[1] ^ key->secret[1])) != 0)
        return NULL;
    return object;
}

void object_publish(uint32_t slot, Object *object) {
    Object *old = slots[slot];

    slots[slot] = object;
    if (object)
        am_binder_ref(&object->binder);
    if (old)
        am_binder_unref(&old->binder);
}

static int object_export(Object *object, ObjectKey *ret) {
    for (uint32_t slot = 0; slot < HUB_SLOTS; slot++) {
        if (slots[slot] == object) {
            *ret = (ObjectKey){.id = slot};
            return 0;
        }
    }

    if (object->key.id == 0) {
        const int r = binder_random(object->key.secret, ARRAY_SIZE(object->key.secret));
        if (r < 0)
            return r;
        object->key.id = next_id++;
        HASH_ADD(hh, exported, key.id, sizeof(object->key.id), object);
        if (!HASH_ADDED(hh, object)) {
            object->key.id = 0;
            return -ENOMEM;
        }
    }
    *ret = object->key;
    return 0;
}

int hold_add(Peer *peer, Object *object, unsigned limit, ObjectKey *ret) {
    Hold *hold;

    if (peer->state == PEER_DEAD)
        return -EPIPE;

    const int r = object_export(object, ret);
    if (r < 0)
        return r;

    HASH_FIND_PTR(peer->holds, &object, hold);
    if (!hold) {
        if (HASH_COUNT(peer->holds) >= limit)
            return -ETOOMANYREFS;
        hold = calloc(1, sizeof(*hold));
        if (!hold)
            return -ENOMEM;
        hold->object = object;
        HASH_ADD_PTR(peer->holds, object, hold);
        if (!HASH_ADDED(hh, hold)) {
            free(hold);
            return -ENOMEM;
        }
        am_binder_ref(&object->binder);
    }
    hold->count++;
    return 0;
}

static void hold_free(Peer *peer, Hold *hold) {
    HASH_DELETE(hh, peer->holds, hold);
    am_binder_unref(&hold->object->binder);
    free(hold);
}

void hold_release(Peer *peer, const ObjectKey *key, uint64_t count) {
    Object *object = object_find(key);
    Hold *hold;

    HASH_FIND_PTR(peer->holds, &object, hold);
    if (hold && hold->count > count)
        hold->count -= count;
    else if (hold)
        hold_free(peer, hold);
}

void hold_release_all(Peer *peer) {
    while (peer->holds)
        hold_free(peer, peer->holds);
}
