#include "tests/integration/aidl/mirror.h"

#include "aidl/slot.h"
#include "base/util.h"

#define OWNED(name) __typeof__(((Everything *)NULL)->name)
#define OWNED_ITEM(name) __typeof__(((Everything *)NULL)->name[0])

const AmAidlField *mirror_field(size_t offset) {
    const AmAidlField *field = aidltest_Everything_Type.fields;

    while (field->offset != offset)
        field++;
    return field;
}

static int rotate(const AmAidlType *type, const void *a, void *b, void *c, void *ret) {
    memcpy(ret, c, type_size(type));
    slot_init(type, c);
    return slot_copy(&(Filler){0}, type, b, a) ?: slot_copy(&(Filler){0}, type, c, a);
}

#define DEFINE_INPUT(name, Type)                                                                 \
    static int on_##name(void *self UNUSED, Type a, OWNED(name) * ret, AmError * error UNUSED) { \
        return slot_copy(&(Filler){0}, MIRROR_FIELD(name)->type, ret, &a);                       \
    }
#define DEFINE_ROTATION(name, input, Output, slot)                                                             \
    static int on_##name(void *self UNUSED, input, Output *b, Output *c, Output *ret, AmError *error UNUSED) { \
        return rotate(MIRROR_FIELD(name)->type, slot, b, c, ret);                                              \
    }
#define DEFINE_COMPOUND(name, input) DEFINE_ROTATION(name, input, OWNED(name), &a)
#define DEFINE_FIXED(name, input) DEFINE_ROTATION(name, input, OWNED_ITEM(name), a)

MIRROR_INPUTS(DEFINE_INPUT)
MIRROR_COMPOUNDS(DEFINE_COMPOUND)
MIRROR_FIXED(DEFINE_FIXED)

static int on_everything(void *self UNUSED, const Everything *a, Everything **b, Everything **c, Everything **ret,
                         AmError *error UNUSED) {
    *ret = AM_TAKE(*c);
    return everything_copy(a, b) ?: everything_copy(a, c);
}

static int on_deferred(void *self UNUSED, const Everything *a, Everything **b UNUSED, Everything **c,
                       Everything **ret UNUSED, AmError *error UNUSED) {
    return imirror_deferred_reply(am_binder_defer_reply(), a, a, *c);
}

static int on_relay(void *self UNUSED, AmBinder *to, AmByteArray a, AmError *error) {
    AM_AUTO_CLEAR(AmByteArray) c = {0};

    return imirror_bytes(to, a, NULL, &c, NULL, error);
}

AmBinder *mirror_new(void) {
#define OP(name, input) .name = on_##name,
    const IMirrorOps ops = {.everything = on_everything,
                            .deferred = on_deferred,
                            .relay = on_relay,
                            MIRROR_INPUTS(OP) MIRROR_COMPOUNDS(OP) MIRROR_FIXED(OP)};

    return imirror_new(&ops, NULL);
}
