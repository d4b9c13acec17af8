#include <libapp/aidl.h>
#include <pthread.h>
#include <stdatomic.h>

#include "base/text.h"
#include "content/compound.h"

/* On the wire: the name (null for the empty holder), then a section with the parcelable. */
struct AmParcelableHolder {
    atomic_size_t references;
    /* Guards the parcel's read position, which even a const holder moves. */
    pthread_mutex_t lock;
    AmParcel *parcel;
    char name[];
};

static AmParcelableHolder *holder_new(const char *name) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    const size_t size = strlen(name) + 1;
    AmParcelableHolder *holder = parcel ? malloc(sizeof(*holder) + size) : NULL;

    if (!holder)
        return NULL;
    *holder = (AmParcelableHolder){.references = 1, .lock = PTHREAD_MUTEX_INITIALIZER, .parcel = AM_TAKE(parcel)};
    memcpy(holder->name, name, size);
    return holder;
}

void am_parcelable_holder_free(AmParcelableHolder *holder) {
    if (!holder || atomic_fetch_sub(&holder->references, 1) > 1)
        return;
    am_parcel_free(holder->parcel);
    pthread_mutex_destroy(&holder->lock);
    free(holder);
}

const char *am_parcelable_holder_get_name(const AmParcelableHolder *holder) {
    return holder ? holder->name : NULL;
}

int am_parcelable_holder_copy(const AmParcelableHolder *holder, AmParcelableHolder **ret) {
    AmParcelableHolder *shared = (AmParcelableHolder *)holder;

    if (!ret)
        return -EINVAL;
    if (shared)
        atomic_fetch_add(&shared->references, 1);
    *ret = shared;
    return 0;
}

/* The contents from their start, locked until holder_close(). A read that failed may have left sections open, which
 * rewinding closes. */
static AmParcel *holder_open(const AmParcelableHolder *holder) {
    pthread_mutex_lock((pthread_mutex_t *)&holder->lock);
    am_parcel_rewind(holder->parcel);
    return holder->parcel;
}

static void holder_close(const AmParcelableHolder *holder) {
    pthread_mutex_unlock((pthread_mutex_t *)&holder->lock);
}

static int holder_write_section(AmParcel *parcel, const AmParcelableHolder *holder) {
    int r = am_parcel_begin_section(parcel);
    if (r < 0)
        return r;
    r = am_parcel_append_remaining(parcel, holder_open(holder));
    holder_close(holder);
    return r < 0 ? r : am_parcel_end_section(parcel);
}

int am_parcelable_holder_write(AmParcel *parcel, const AmParcelableHolder *holder) {
    const CompoundMark mark = compound_mark(parcel);

    const int r = am_parcel_write_string(parcel, am_parcelable_holder_get_name(holder));
    return compound_settle(&mark, r < 0 || !holder ? r : holder_write_section(parcel, holder));
}

int am_parcelable_holder_read(AmParcel *parcel, AmParcelableHolder **ret) {
    const CompoundMark mark = compound_mark(parcel);
    AM_AUTO(AmParcelableHolder) holder = NULL;
    const char *name = NULL;

    int r = ret ? am_parcel_read_string(parcel, &name) : -EINVAL;
    if (r >= 0 && name) {
        holder = holder_new(name);
        r = holder ? am_parcel_enter_section(parcel) : -ENOMEM;
        if (r >= 0)
            r = am_parcel_append_remaining(holder->parcel, parcel);
        if (r >= 0)
            r = am_parcel_leave_section(parcel);
    }
    if (r >= 0)
        *ret = AM_TAKE(holder);
    return compound_settle(&mark, r);
}

int am_aidl_to_holder(const AmAidlType *type, const void *value, AmParcelableHolder **ret) {
    if (!value || !ret)
        return -EINVAL;

    AM_AUTO(AmParcelableHolder) holder = holder_new(type->name);
    const int r = holder ? am_aidl_write(type, holder->parcel, value) : -ENOMEM;
    if (r >= 0)
        *ret = AM_TAKE(holder);
    return r;
}

int am_aidl_from_holder(const AmAidlType *type, const AmParcelableHolder *holder, void *ret_slot) {
    void *value = NULL;

    if (!ret_slot)
        return -EINVAL;
    if (!text_equal(am_parcelable_holder_get_name(holder), type->name))
        return -ENOENT;

    const int r = am_aidl_read(type, holder_open(holder), &value);
    holder_close(holder);
    if (r < 0 || !value)
        return r < 0 ? r : -EBADMSG;
    memcpy(ret_slot, &value, sizeof(value));
    return 0;
}
