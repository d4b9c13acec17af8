/* Local objects, and calls on them. */

#include <libapp/binder.h>
#include <libapp/log.h>
#include <stdatomic.h>

#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"

typedef struct Finalizer {
    AmDestroyFn destroy;
    void *userdata;
    struct Finalizer *next;
} Finalizer;

struct AmBinder {
    atomic_uint refs;
    const AmBinderClass *binder_class;
    void *userdata;
    Finalizer *finalizers;
};

AmBinder *am_binder_new(const AmBinderClass *binder_class, void *userdata) {
    AmBinder *binder = malloc(sizeof(*binder));

    if (binder)
        *binder = (AmBinder){.refs = 1, .binder_class = binder_class, .userdata = userdata};
    return binder;
}

int am_binder_add_finalizer(AmBinder *binder, AmDestroyFn destroy, void *userdata) {
    Finalizer *finalizer = malloc(sizeof(*finalizer));

    if (!finalizer)
        return -ENOMEM;
    *finalizer = (Finalizer){.destroy = destroy, .userdata = userdata};
    LL_PREPEND(binder->finalizers, finalizer);
    return 0;
}

void *am_binder_get_userdata(const AmBinder *binder, const AmBinderClass *binder_class) {
    return binder && binder->binder_class == binder_class ? binder->userdata : NULL;
}

int am_binder_unknown_code(uint32_t code, AmError *error) {
    return am_error_set_errno(error, ENOSYS, "the object has no method with code %u", code);
}

AmBinder *am_binder_ref(AmBinder *binder) {
    if (binder)
        binder->refs++;
    return binder;
}

void am_binder_unref(AmBinder *binder) {
    Finalizer *finalizer, *next;

    if (!binder || --binder->refs > 0)
        return;
    if (binder->binder_class && binder->binder_class->destroy)
        binder->binder_class->destroy(binder->userdata);
    LL_FOREACH_SAFE(binder->finalizers, finalizer, next) {
        finalizer->destroy(finalizer->userdata);
        free(finalizer);
    }
    free(binder);
}

bool am_binder_is_local(const AmBinder *binder) {
    return binder;
}

bool am_binder_is_alive(const AmBinder *binder) {
    return binder;
}

int am_binder_prepare(AmBinder *binder, const char *descriptor, AmParcel **ret, AmError *error) {
    if (!binder)
        return am_error_set(error, AM_EX_NULL_POINTER, "the binder is NULL");

    AM_AUTO(AmParcel) request = am_parcel_new();
    const int r = request ? am_parcel_write_string(request, descriptor) : -ENOMEM;
    if (r < 0)
        return am_error_set_errno(error, r, "cannot start a request: %m");
    *ret = AM_TAKE(request);
    return 0;
}

int am_binder_call(AmBinder *binder, uint32_t code, AmParcel *request, AmParcel **ret, AmError *error) {
    const AmBinderClass *binder_class = binder->binder_class;
    AM_AUTO(AmParcel) reply = am_parcel_new();
    AM_AUTO_ERROR(failure);
    const char *token;

    if (!reply)
        return am_error_set_errno(error, ENOMEM, "cannot call: %m");
    if (!binder_class)
        return am_binder_unknown_code(code, error);
    am_parcel_rewind(request);
    if (am_parcel_read_string(request, &token) < 0 || !text_equal(token, binder_class->descriptor))
        return am_error_set(error, AM_EX_SECURITY, "the request is not for %s", binder_class->descriptor);

    const int r = binder_class->on_transact(binder->userdata, code, request, reply, &failure);
    if (r < 0)
        return am_error_is_set(&failure) ? am_error_copy(error, &failure) : am_error_set_errno(error, r, "%m");
    if (ret)
        *ret = AM_TAKE(reply);
    return 0;
}

int am_binder_call_oneway(AmBinder *binder, uint32_t code, AmParcel *request, UNUSED AmError *error) {
    AM_AUTO_ERROR(failure);

    if (am_binder_call(binder, code, request, NULL, &failure) < 0)
        am_log(AM_LOG_WARNING, "oneway call %u failed: %s", code, am_error_message(&failure));
    return 0;
}
