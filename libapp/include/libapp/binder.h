#pragma once

/* An AmBinder is a counted reference to an object that answers calls: a local object of this process, or a proxy for
 * one elsewhere. A process has one AmBinder for each object, so equal pointers mean the same object. Most programs
 * call and implement objects through the code that amidl generates. Any thread may use these functions.
 *
 * The transport fails a call with one of these. Where a method itself fails with one of them, its caller gets
 * -EREMOTEIO and the method's message, so each always speaks of the call that returned it:
 *
 *   -EPIPE      the object's process has died; the proxy stays dead
 *   -ESTALE     the process has no such object: the reference was never handed out
 *   -EMSGSIZE   the request or the reply is past a parcel's limits
 *   -ENOBUFS    too much is queued for the receiver; the call was not sent
 *   -ETIMEDOUT  the deadline passed; the method may still run
 *   -ENOSYS     the object has no such method */

#include <libapp/blob.h>
#include <libapp/looper.h>
#include <libapp/parcel.h>
#include <sys/types.h>

AM_BEGIN_DECLS

#define AM_FIRST_CALL_CODE UINT32_C(1)
#define AM_LAST_CALL_CODE UINT32_C(0xffffff)

typedef struct AmCall AmCall;
typedef struct AmReply AmReply;
typedef struct AmDeathLink AmDeathLink;

/* ---- Local objects ---- */

/* Must outlive its objects. */
typedef struct AmBinderClass {
    size_t size; /* sizeof(AmBinderClass) */
    /* The interface's name. A request that was prepared for another is refused with AM_EX_SECURITY. */
    const char *descriptor;
    /* Answers a call, or returns a negative errno, with or without `error`; `reply` is then discarded. For a code
     * that it does not know it returns am_binder_unknown_code(). */
    int (*on_transact)(void *userdata, uint32_t code, AmParcel *request, AmParcel *reply, AmError *error);
    /* Optional. Runs when the last reference, in any process, is gone. */
    AmDestroyFn destroy;
    /* Optional. What am_binder_describe() returns: amidl's account of the methods and their types. */
    const char *description;
} AmBinderClass;

/* With a NULL class the object is a token: it has an identity and no methods. NULL when out of memory, and,
 * with errno set and a line in the log, for a class that is refused, as one is whose size is not set. */
AmBinder *am_binder_new(const AmBinderClass *binder_class, void *userdata);
/* Serves the object on `looper` in place of the thread pool, also for callers in this process, and finalizes it
 * there. Call it before anyone else has the object. */
int am_binder_serve_on(AmBinder *binder, AmLooper *looper);
/* Calls `destroy` when the last reference to the local object, in any process, is gone. An object may have several. */
int am_binder_add_finalizer(AmBinder *binder, AmDestroyFn destroy, void *userdata);
/* The user data of a local object of that class; NULL for any other binder. */
void *am_binder_get_userdata(const AmBinder *binder, const AmBinderClass *binder_class);
/* Marks the running call as one for an unknown method, which its caller sees as -ENOSYS. */
int am_binder_unknown_code(uint32_t code, AmError *error);

/* ---- Any binder ---- */

AmBinder *am_binder_ref(AmBinder *binder);
void am_binder_unref(AmBinder *binder);
AM_DEFINE_CLEANUP(AmBinder, am_binder_unref);

bool am_binder_is_local(const AmBinder *binder);
/* False once this process has learnt of the death. */
bool am_binder_is_alive(const AmBinder *binder);

/* ---- Calls ---- */

/* Starts a request to `binder` for the interface `descriptor`. The caller appends the arguments, and frees it. */
int am_binder_prepare(AmBinder *binder, const char *descriptor, AmParcel **ret, AmError *error);
/* Calls, and waits for the reply. Meanwhile the thread serves the calls that this one causes. `ret` may be NULL. */
int am_binder_call(AmBinder *binder, uint32_t code, AmParcel *request, AmParcel **ret, AmError *error);
/* Queues a call that has no reply, and never waits for the receiver. Those to one object run singly and in order. */
int am_binder_call_oneway(AmBinder *binder, uint32_t code, AmParcel *request, AmError *error);

/* Exactly one of `reply` and `error` is NULL. Both are borrowed. */
typedef void (*AmReplyFn)(void *userdata, AmParcel *reply, const AmError *error);

/* Calls without waiting. `callback` runs once on `looper` (NULL: the calling thread's), unless this function fails or
 * the call is cancelled, as it is when the looper quits. -ESHUTDOWN if that has quit already. `ret` may be NULL. */
int am_binder_call_async(AmBinder *binder, uint32_t code, AmParcel *request, AmLooper *looper, AmReplyFn callback,
                         void *userdata, AmDestroyFn destroy, AmCall **ret, AmError *error);
/* True if the callback will never run; false if it has begun. The method itself may still run. */
bool am_call_cancel(AmCall *call);
/* Lets go of the handle without cancelling. */
void am_call_unref(AmCall *call);
AM_DEFINE_CLEANUP(AmCall, am_call_unref);

/* Sets the time by which every call that this thread starts, waiting or not, must be answered, and returns the old
 * one. It starts as AM_FOREVER, which is also what each incoming call starts with.
 *
 *     uint64_t saved = am_binder_set_deadline(am_after(2 * AM_SEC)); */
uint64_t am_binder_set_deadline(uint64_t deadline);
uint64_t am_binder_get_deadline(void);

/* A round trip to the object's process that carries `size` bytes each way. It runs none of the object's code. */
int am_binder_ping(AmBinder *binder, size_t size, AmError *error);
/* The descriptor and the description of the object's class, each NULL where it has none. Either `ret` may be NULL. */
int am_binder_describe(AmBinder *binder, char **ret_descriptor, char **ret_description, AmError *error);

/* ---- Inside a method ---- */

/* Who is calling, as the kernel told amsd; outside a call, this process. The package is NULL for a program that is no
 * app, and is valid until the method returns. */
pid_t am_binder_calling_pid(void);
uid_t am_binder_calling_uid(void);
const char *am_binder_calling_package(void);

typedef struct AmIdentity AmIdentity;
/* Makes this process its own caller until the result is restored, or the method returns. */
const AmIdentity *am_binder_clear_calling_identity(void);
void am_binder_restore_calling_identity(const AmIdentity *identity);

/* Takes over the reply to the running call: what the method then returns is ignored. The request is valid only until
 * the method returns. NULL outside a method, in a oneway call, and the second time. */
AmReply *am_binder_defer_reply(void);
/* Where the results go. It belongs to the reply. */
AmParcel *am_reply_get_parcel(AmReply *reply);
/* Each of these three answers the caller and frees `reply`, on any thread. am_reply_free() answers with an error. */
int am_reply_send(AmReply *reply);
int am_reply_fail(AmReply *reply, const AmError *error);
void am_reply_free(AmReply *reply);
AM_DEFINE_CLEANUP(AmReply, am_reply_free);

/* ---- Death ---- */

typedef void (*AmDeathFn)(void *userdata, AmBinder *binder);

/* Calls `callback` once when the object's process dies: on `looper`, or with NULL on a binder thread that serves no
 * calls. -EPIPE if it is dead already. A link to a local object never fires. The link holds the binder. */
int am_binder_link_to_death(AmBinder *binder, AmLooper *looper, AmDeathFn callback, void *userdata, AmDestroyFn destroy,
                            AmDeathLink **ret);
/* Unlinks; every link is freed this way, fired or not, and its own callback may do it. No callback begins after this
 * returns. `destroy` runs before this returns, unless the callback is running: then it runs right after that. */
void am_death_link_free(AmDeathLink *link);
AM_DEFINE_CLEANUP(AmDeathLink, am_death_link_free);

AM_END_DECLS
