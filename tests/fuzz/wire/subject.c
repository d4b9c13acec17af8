#include "tests/fuzz/wire/subject.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "binder/hub.h"
#include "binder/object.h"
#include "binder/process.h"
#include "binder/stats.h"
#include "tests/fuzz/wire/seams.h"

#define MAX_KEPT 4
#define CALL_TIMEOUT (3 * AM_SEC)
#define MAX_TURNS 1000

typedef struct Kept {
    AmBinder *binder;
    AmDeathLink *link;
} Kept;

typedef struct Outgoing {
    AmBinder *binder;
    uint64_t deadline;
} Outgoing;

typedef struct Subject {
    Kept kept[MAX_KEPT];
    size_t n_kept;
    AmReply *deferred;
    size_t n_objects, n_calls;
    bool blocked, stopping;
    Tally tally;
} Subject;

static Subject subject;
static AmLooper *looper;
static char *folder, *socket_path;

static AmBinder *service_new(void);

static void on_death(UNUSED void *userdata, AmBinder *binder) {
    CHECK(!am_binder_is_alive(binder));
}

void subject_drop(uint8_t index) {
    Kept *kept = &subject.kept[index % MAX_KEPT];

    am_death_link_free(AM_TAKE(kept->link));
    am_binder_unref(AM_TAKE(kept->binder));
}

static void keep_binders(AmParcel *parcel) {
    for (AmBinder *binder; !subject.stopping && am_parcel_read_binder(parcel, &binder) == 0 && binder;) {
        Kept *kept = &subject.kept[subject.n_kept % MAX_KEPT];

        subject_drop(subject.n_kept++ % MAX_KEPT);
        kept->binder = binder;
        am_binder_link_to_death(binder, NULL, on_death, NULL, NULL, &kept->link);
    }
}

static void give(AmParcel *parcel, unsigned flags) {
    AM_AUTO(AmBinder) object = flags & WITH_OBJECT ? service_new() : NULL;
    AUTO_FD fd = flags & WITH_FD ? eventfd(0, EFD_CLOEXEC) : -1;

    if (object)
        am_parcel_write_binder(parcel, object);
    for (size_t i = 0; (flags & WITH_KEPT) && i < MAX_KEPT; i++)
        am_parcel_write_binder(parcel, subject.kept[i].binder);
    if (fd >= 0)
        am_parcel_write_fd(parcel, fd);
}

void subject_reply(void) {
    am_reply_send(AM_TAKE(subject.deferred));
}

static int service_on_transact(UNUSED void *userdata, uint32_t code, AmParcel *request, AmParcel *reply,
                               AmError *error) {
    int32_t number = -1;

    CHECK(!binder_is_locked());
    switch (code) {
    case METHOD_ECHO:
        return am_parcel_append_remaining(reply, request);
    case METHOD_KEEP:
        keep_binders(request);
        return 0;
    case METHOD_GIVE:
        give(reply, WITH_OBJECT | WITH_KEPT);
        return 0;
    case METHOD_DEFER:
        am_reply_free(AM_TAKE(subject.deferred));
        subject.deferred = am_binder_defer_reply();
        return 0;
    case METHOD_FAIL:
        return -EPIPE;
    case METHOD_COUNT:
        am_parcel_read_int32(request, &number);
        subject.tally.in_order += (uint32_t)number == subject.tally.calls++;
        return 0;
    default:
        return am_binder_unknown_code(code, error);
    }
}

static void service_destroy(UNUSED void *userdata) {
    CHECK(subject.n_objects-- > 0);
}

static AmBinder *service_new(void) {
    static const AmBinderClass service_class = {
        .size = sizeof(AmBinderClass), .on_transact = service_on_transact, .destroy = service_destroy};

    subject.n_objects++;
    return am_binder_new(&service_class, NULL);
}

static int forbidden_on_transact(UNUSED void *userdata, UNUSED uint32_t code, UNUSED AmParcel *request,
                                 UNUSED AmParcel *reply, UNUSED AmError *error) {
    fuzz_fail(__FILE__, __LINE__, "an object is called only with its secret");
}

void subject_hand_out(const PeerId *holder, ObjectKey *ret_service, ObjectKey *ret_forbidden) {
    static const AmBinderClass forbidden_class = {.size = sizeof(AmBinderClass), .on_transact = forbidden_on_transact};
    AM_AUTO(AmBinder) forbidden = am_binder_new(&forbidden_class, NULL);
    AM_AUTO(AmBinder) service = service_new();
    BINDER_LOCKED;
    Peer *peer = peer_find(holder);

    CHECK(peer && hold_add(peer, binder_as_object(service), QUOTA_REFERENCES, ret_service) == 0);
    CHECK(hold_add(peer, binder_as_object(forbidden), QUOTA_REFERENCES, ret_forbidden) == 0);
    ret_forbidden->secret[0] = ret_forbidden->secret[1] = 0;
}

/* No peer can make up a death or a deadline. */
static void outgoing_end(void *userdata, AmParcel *reply, const AmError *error) {
    const Outgoing *outgoing = userdata;

    CHECK(!reply == am_error_is_set(error));
    CHECK(reply || error->result != -EPIPE || !am_binder_is_alive(outgoing->binder));
    CHECK(reply || error->result != -ETIMEDOUT || seams.now >= outgoing->deadline);
    keep_binders(reply);
}

static void outgoing_free(void *userdata) {
    Outgoing *outgoing = userdata;

    subject.n_calls--;
    am_binder_unref(outgoing->binder);
    free(outgoing);
}

void subject_call(uint8_t index, CallStyle style, unsigned flags, size_t size) {
    AmBinder *binder = subject.kept[index % MAX_KEPT].binder;
    AM_AUTO(AmParcel) request = NULL;
    AM_AUTO(AmParcel) reply = NULL;
    AM_AUTO_ERROR(error);
    uint8_t *bulk;

    if (am_binder_prepare(binder, NULL, &request, NULL) < 0)
        return;
    give(request, flags);
    CHECK(parcel_extend(request, size, &bulk) == 0);
    memset(bulk, 0, size);

    Outgoing *outgoing = malloc(sizeof(*outgoing));
    *outgoing = (Outgoing){am_binder_ref(binder), seams.now + CALL_TIMEOUT};
    subject.n_calls++;
    am_binder_set_deadline(outgoing->deadline);
    if (style == CALL_ONEWAY) {
        am_binder_call_oneway(binder, METHOD_ECHO, request, NULL);
    } else if (style == CALL_BLOCKING && !subject.blocked) {
        subject.blocked = true;
        am_binder_call(binder, METHOD_ECHO, request, &reply, &error);
        subject.blocked = false;
        outgoing_end(outgoing, reply, &error);
    } else if (am_binder_call_async(binder, METHOD_ECHO, request, looper, outgoing_end, outgoing, outgoing_free, NULL,
                                    NULL) >= 0) {
        return;
    }
    outgoing_free(outgoing);
}

Tally subject_tally(void) {
    return subject.tally;
}

static void folder_remove(void) {
    unlink(socket_path);
    rmdir(folder);
}

const char *subject_socket_path(void) {
    if (!folder) {
        folder = text_format("%s/amsd-fuzz-XXXXXX", getenv("TMPDIR") ?: "/tmp");
        CHECK(folder && mkdtemp(folder) && (socket_path = text_format("%s/socket", folder)));
        CHECK(atexit(folder_remove) == 0);
    }
    return socket_path;
}

void subject_start(bool is_app) {
    subject = (Subject){0};
    seams.now += 3600 * AM_SEC;
    seams.is_app = false;
    CHECK(looper || am_looper_prepare(&looper, NULL) == 0);
    if (is_app) {
        CHECK(pool_host_on(looper) == 0);
    } else {
        AM_AUTO(AmBinder) service = service_new();

        CHECK(am_binder_serve_on(service, looper) == 0);
        CHECK(hub_start(looper, subject_socket_path(), NULL, NULL, NULL) == 0);
        hub_publish(0, service);
    }
    seams.is_app = is_app;
}

void subject_read(const PeerId *id, size_t budget) {
    binder_lock();
    Peer *peer = peer_find(id);
    if (peer && peer_read(peer, budget))
        source_resume_later(&peer->channel.source);
    binder_unlock();
    pool_run_hosted();
}

static void subject_read_all(void) {
    PeerId ids[16];
    size_t n_ids = 0;

    for (const Peer *peer = peer_table; peer && n_ids < ARRAY_SIZE(ids); peer = peer->hh.next)
        ids[n_ids++] = peer->id;
    for (size_t i = 0; i < n_ids; i++)
        subject_read(&ids[i], PEER_READ_ALL);
}

void subject_run(void) {
    seams_run_threads();
    if (am_looper_run_once(looper, 0) == -EBUSY)
        subject_read_all();
    else
        CHECK(am_looper_run_once(looper, 0) == 1);
}

static void subject_wind_down(void) {
    for (int turn = 0; binder_get_stats().peers > 0; turn++) {
        CHECK(turn < MAX_TURNS);
        subject_run();
        /* An app takes amsd's word that a descriptor is a socket, and one that is none never hangs up. */
        if (seams.is_app && turn > 0)
            subject_read_all();
    }

    /* With no amsd, those that it has only heard of would be waited for. */
    binder_lock();
    for (Peer *peer; (peer = peer_find_in_state(PEER_EXPECTED));)
        peer_die(peer);
    binder_unlock();
    subject_run();
}

void subject_stop(void) {
    subject.stopping = true;
    subject_wind_down();
    am_reply_free(AM_TAKE(subject.deferred));
    for (uint8_t i = 0; i < MAX_KEPT; i++)
        subject_drop(i);
    if (seams.is_app)
        pool_stop_hosting();
    else
        hub_stop();
    subject_run();
    seams_run_threads();

    const BinderStats stats = binder_get_stats();
    CHECK(subject.n_calls == 0 && subject.n_objects == 0);
    CHECK(stats.peer_records == 0 && stats.proxies == 0 && stats.lanes == 0 && stats.threads == 0);
    CHECK(stats.pins == 0 && stats.transits == 0 && stats.inquiries == 0);
}
