/* Both ends of a call. A request holds the `in` and `inout` arguments in order; a reply holds the `out` and `inout`
 * arguments and then the result. Whatever is read goes into a SlotFrame first, so that a caller's outputs change only
 * once the whole reply has been understood. */

#include "aidl/codec.h"
#include "aidl/stub.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/parcel.h"
#include "binder/reply-call.h"

typedef struct Stub {
    const AmAidlInterface *interface;
    void *self;
    void *ops[];
} Stub;

/* A slot for each argument of a method. Most fit on the stack. */
typedef struct SlotFrame {
    const AmAidlMethod *method;
    void **slots;
    bool borrows_outputs;
    uint64_t space[48];
} SlotFrame;

typedef struct AsyncCall {
    const AmAidlInterface *interface;
    const AmAidlMethod *method;
    AmAidlComplete complete;
    AmAidlCallback callback;
    void *userdata;
    AmDestroyFn destroy;
    /* Made beforehand, so that the callback can run however short memory is by then. */
    SlotFrame frame;
} AsyncCall;

static size_t frame_align(size_t size) {
    return roundup(size, sizeof(uint64_t));
}

static int frame_init(SlotFrame *frame, const AmAidlMethod *method, bool borrows_outputs) {
    size_t offset = frame_align(method->count * sizeof(void *)), size = offset;

    for (size_t i = 0; i < method->count; i++)
        size += frame_align(type_size(method->arguments[i].type));

    frame->method = method;
    frame->borrows_outputs = borrows_outputs;
    frame->slots = size <= sizeof(frame->space) ? (void *)frame->space : malloc(size);
    if (!frame->slots)
        return -ENOMEM;

    for (size_t i = 0; i < method->count; i++) {
        ((Pointer *)frame->slots)[i] = (uint8_t *)frame->slots + offset;
        slot_init(method->arguments[i].type, frame->slots[i]);
        offset += frame_align(type_size(method->arguments[i].type));
    }
    return 0;
}

static bool frame_borrows(const SlotFrame *frame, size_t index) {
    return frame->borrows_outputs || !(frame->method->arguments[index].flags & AM_AIDL_OUT);
}

static void frame_clear(SlotFrame *frame) {
    for (size_t i = 0; i < frame->method->count; i++) {
        const AmAidlType *type = frame->method->arguments[i].type;

        slot_clear(type, frame->slots[i], frame_borrows(frame, i));
        slot_init(type, frame->slots[i]);
    }
}

static void frame_deinit(SlotFrame *frame) {
    frame_clear(frame);
    if ((void *)frame->slots != frame->space)
        free(frame->slots);
}

static int name_method(const AmAidlInterface *interface, const AmAidlMethod *method, int r, AmError *error) {
    return am_error_prefix(error, r, "%s.%s", interface->binder_class->descriptor, method->name);
}

static int frame_read(SlotFrame *frame, const AmAidlInterface *interface, uint32_t direction, AmParcel *parcel,
                      AmError *error) {
    const AmAidlMethod *method = frame->method;
    Codec codec = {.parcel = parcel};

    for (size_t i = 0; i < method->count; i++) {
        if (!(method->arguments[i].flags & direction))
            continue;
        codec.filler.borrow = frame_borrows(frame, i);
        const int r = codec_read(&codec, &method->arguments[i], frame->slots[i]);
        if (r < 0)
            return name_method(interface, method, codec_fail(&codec, r, error), error);
    }
    return 0;
}

static int slots_write(const AmAidlInterface *interface, const AmAidlMethod *method, uint32_t direction,
                       void *const *slots, Codec codec, AmError *error) {
    for (size_t i = 0; i < method->count; i++) {
        const int r = method->arguments[i].flags & direction ? codec_write(&codec, &method->arguments[i], slots[i]) : 0;
        if (r < 0)
            return name_method(interface, method, codec_fail(&codec, r, error), error);
    }
    return 0;
}

static int out_of_memory(AmError *error) {
    return am_error_set_errno(error, ENOMEM, "out of memory");
}

/* ---- The stub ---- */

AmBinder *am_aidl_stub_new(const AmAidlInterface *interface, const void *ops, void *self) {
    Stub *stub = ops ? malloc(sizeof(*stub) + interface->ops_size) : NULL;

    if (!stub)
        return NULL;
    *stub = (Stub){interface, self};
    memcpy(stub->ops, ops, interface->ops_size);

    AmBinder *binder = am_binder_new(interface->binder_class, stub);
    if (!binder)
        free(stub);
    return binder;
}

void am_aidl_stub_free(void *userdata) {
    free(userdata);
}

void *am_aidl_stub_get_self(const AmAidlInterface *interface, const AmBinder *binder) {
    const Stub *stub = am_binder_get_userdata(binder, interface->binder_class);

    return stub ? stub->self : NULL;
}

static const AmAidlMethod *interface_find(const AmAidlInterface *interface, uint32_t code) {
    const size_t usual = code - AM_FIRST_CALL_CODE;

    if (usual < interface->count && interface->methods[usual].code == code)
        return &interface->methods[usual];
    for (size_t i = 0; i < interface->count; i++)
        if (interface->methods[i].code == code)
            return &interface->methods[i];
    return NULL;
}

const char *stub_method_name(const AmBinderClass *binder_class, const void *userdata, uint32_t code) {
    const Stub *stub = binder_class->on_transact == am_aidl_stub_transact ? userdata : NULL;
    const AmAidlMethod *method = stub ? interface_find(stub->interface, code) : NULL;

    return method ? method->name : NULL;
}

int am_aidl_stub_transact(void *userdata, uint32_t code, AmParcel *request, AmParcel *reply, AmError *error) {
    const Stub *stub = userdata;
    const AmAidlInterface *interface = stub->interface;
    const AmAidlMethod *method = interface_find(interface, code);
    SlotFrame frame;

    if (!method)
        return am_binder_unknown_code(code, error);
    request->method = method->name;
    if (frame_init(&frame, method, false) < 0)
        return out_of_memory(error);

    int r = frame_read(&frame, interface, AM_AIDL_IN, request, error);
    if (r >= 0)
        r = interface->dispatch(stub->ops, stub->self, code, frame.slots, error);
    if (r >= 0)
        r = slots_write(interface, method, AM_AIDL_OUT, frame.slots, (Codec){.parcel = reply}, error);
    frame_deinit(&frame);
    return r;
}

static int reply_check(const AmAidlInterface *interface, const AmAidlMethod *method, const AmReply *reply,
                       AmError *error) {
    const char *descriptor = reply_get_descriptor(reply);
    const uint32_t code = reply_get_code(reply);
    const bool same_interface = text_equal(descriptor, interface->binder_class->descriptor);

    if (same_interface && code == method->code)
        return 0;

    const AmAidlMethod *called = same_interface ? interface_find(interface, code) : NULL;
    if (called)
        am_error_set_errno(error, EINVAL, "its _reply function was used to answer a call to %s", called->name);
    else
        am_error_set_errno(error, EINVAL, "its _reply function was used to answer code %u of %s", code,
                           *descriptor ? descriptor : "an object with no interface");
    return name_method(interface, method, -EINVAL, error);
}

int am_aidl_reply(const AmAidlInterface *interface, size_t index, AmReply *reply, void *const *slots) {
    const AmAidlMethod *method = &interface->methods[index];
    AM_AUTO_ERROR(error);

    if (!reply)
        return -EINVAL;

    int r = reply_check(interface, method, reply, &error);
    if (r >= 0)
        r = slots_write(interface, method, AM_AIDL_OUT, slots, (Codec){.parcel = am_reply_get_parcel(reply)}, &error);
    if (r >= 0)
        return am_reply_send(reply);
    am_reply_fail(reply, &error);
    return r;
}

/* ---- The proxy ---- */

static int request_make(const AmAidlInterface *interface, const AmAidlMethod *method, AmBinder *binder,
                        void *const *slots, bool waits, AmParcel **ret, AmError *error) {
    AM_AUTO(AmParcel) request = NULL;

    if (!binder)
        return name_method(interface, method, am_error_set(error, AM_EX_NULL_POINTER, "the binder is null"), error);

    int r = am_binder_prepare(binder, interface->binder_class->descriptor, &request, error);
    if (r >= 0)
        r = slots_write(interface, method, AM_AIDL_IN, slots, (Codec){.parcel = request, .lends = waits}, error);
    if (r < 0)
        return r;
    request->method = method->name;
    *ret = AM_TAKE(request);
    return r;
}

static void frame_hand_over(SlotFrame *frame, void *const *slots) {
    for (size_t i = 0; i < frame->method->count; i++) {
        const AmAidlField *argument = &frame->method->arguments[i];

        if (!(argument->flags & AM_AIDL_OUT) || !slots[i])
            continue;
        if (argument->flags & AM_AIDL_IN)
            slot_clear(argument->type, slots[i], false);
        memcpy(slots[i], frame->slots[i], type_size(argument->type));
        slot_init(argument->type, frame->slots[i]);
    }
}

int am_aidl_call(const AmAidlInterface *interface, size_t index, AmBinder *binder, void *const *slots, AmError *error) {
    const AmAidlMethod *method = &interface->methods[index];
    AM_AUTO(AmParcel) request = NULL;
    AM_AUTO(AmParcel) reply = NULL;
    SlotFrame frame;

    int r = request_make(interface, method, binder, slots, !(method->flags & AM_AIDL_ONEWAY), &request, error);
    if (r < 0)
        return r;
    if (method->flags & AM_AIDL_ONEWAY)
        return am_binder_call_oneway(binder, method->code, request, error);

    r = am_binder_call(binder, method->code, request, &reply, error);
    if (r < 0)
        return r == -ENOSYS ? name_method(interface, method, r, error) : r;
    if (frame_init(&frame, method, false) < 0)
        return out_of_memory(error);

    r = frame_read(&frame, interface, AM_AIDL_OUT, reply, error);
    if (r >= 0)
        frame_hand_over(&frame, slots);
    frame_deinit(&frame);
    return r;
}

static void async_call_complete(void *userdata, AmParcel *reply, const AmError *failure) {
    AsyncCall *call = userdata;
    AM_AUTO_ERROR(error);

    if (reply) {
        if (frame_read(&call->frame, call->interface, AM_AIDL_OUT, reply, &error) < 0)
            frame_clear(&call->frame);
    } else if (am_error_copy(&error, failure) == -ENOSYS) {
        name_method(call->interface, call->method, -ENOSYS, &error);
    }
    call->complete(call->callback, call->userdata, call->frame.slots, am_error_is_set(&error) ? &error : NULL);
    frame_clear(&call->frame);
}

static void async_call_free(void *userdata) {
    AsyncCall *call = userdata;

    frame_deinit(&call->frame);
    if (call->destroy)
        call->destroy(call->userdata);
    free(call);
}

int am_aidl_call_async(const AmAidlInterface *interface, size_t index, AmBinder *binder, void *const *slots,
                       AmLooper *looper, AmAidlComplete complete, AmAidlCallback callback, void *userdata,
                       AmDestroyFn destroy, AmCall **ret, AmError *error) {
    const AmAidlMethod *method = &interface->methods[index];
    AM_AUTO(AmParcel) request = NULL;

    if (!callback)
        return name_method(interface, method, am_error_set(error, AM_EX_NULL_POINTER, "the callback is null"), error);

    int r = request_make(interface, method, binder, slots, false, &request, error);
    if (r < 0)
        return r;

    AsyncCall *call = malloc(sizeof(*call));
    if (!call)
        return out_of_memory(error);
    *call = (AsyncCall){interface, method, complete, callback, userdata, destroy, {0}};

    r = frame_init(&call->frame, method, true);
    if (r < 0) {
        free(call);
        return out_of_memory(error);
    }
    r = am_binder_call_async(binder, method->code, request, looper, async_call_complete, call, async_call_free, ret,
                             error);
    if (r < 0) {
        call->destroy = NULL;
        async_call_free(call);
    }
    return r;
}
