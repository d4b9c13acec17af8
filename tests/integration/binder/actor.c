#include "tests/integration/binder/actor.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "base/text.h"
#include "base/util.h"

#define MAX_DEFERRED 5000

typedef struct Actor {
    AmBinder *self;
    _Atomic(AmBinder *) kept;
    AmDeathLink *_Atomic link;
} Actor;

static atomic_int n_actors, n_counted, n_miscounted, n_counting, last_finalizer;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t gate_changed = PTHREAD_COND_INITIALIZER;
static bool gate_open;
static AmReply *deferred[MAX_DEFERRED];
static size_t n_deferred;

static int say(const char *line) {
    return dprintf(STDOUT_FILENO, "%s\n", line) < 0 ? -errno : 0;
}

int parcel_write_zeros(AmParcel *parcel, size_t size) {
    AM_AUTO(uint8_t) zeros = calloc(1, size + 1);

    return zeros ? am_parcel_write_bytes(parcel, zeros, size) : -ENOMEM;
}

static int32_t next_int(AmParcel *request) {
    int32_t value = 0;

    am_parcel_read_int32(request, &value);
    return value;
}

static AmBinder *next_binder(AmParcel *request) {
    AmBinder *binder = NULL;

    am_parcel_read_binder(request, &binder);
    return binder;
}

Census actor_census(void) {
    return (Census){binder_get_stats(), n_actors, n_counted, n_miscounted, last_finalizer};
}

void actor_cue(const char *cue) {
    AM_AUTO_ERROR(error);

    pthread_mutex_lock(&mutex);
    if (text_equal(cue, "open")) {
        gate_open = true;
        pthread_cond_broadcast(&gate_changed);
    }
    am_error_set(&error, AM_EX_ILLEGAL_STATE, "too late");
    while (!text_equal(cue, "open") && n_deferred > 0) {
        AmReply *reply = deferred[--n_deferred];

        am_parcel_write_int32(am_reply_get_parcel(reply), 42);
        if (text_equal(cue, "answer"))
            am_reply_send(reply);
        else if (text_equal(cue, "fail"))
            am_reply_fail(reply, &error);
        else
            am_reply_free(reply);
    }
    pthread_mutex_unlock(&mutex);
}

static int act_block(void) {
    const int r = say("blocked");

    pthread_mutex_lock(&mutex);
    while (!gate_open)
        pthread_cond_wait(&gate_changed, &mutex);
    pthread_mutex_unlock(&mutex);
    return r;
}

static int act_defer(void) {
    AmReply *reply = am_binder_defer_reply();

    if (!reply || am_binder_defer_reply())
        return say("not deferred");
    pthread_mutex_lock(&mutex);
    assert(n_deferred < MAX_DEFERRED);
    deferred[n_deferred++] = reply;
    pthread_mutex_unlock(&mutex);
    say("deferred");
    return -EIO;
}

static int act_who(AmParcel *reply) {
    Who who = {
        .pid = am_binder_calling_pid(),
        .uid = am_binder_calling_uid(),
        .process = getpid(),
        .thread = gettid(),
        .deadline = am_binder_get_deadline(),
    };

    const AmIdentity *identity = am_binder_clear_calling_identity();
    who.cleared_pid = am_binder_calling_pid();
    am_binder_restore_calling_identity(identity);
    who.restored_pid = am_binder_calling_pid();

    const int r = am_parcel_write_bytes(reply, (const uint8_t *)&who, sizeof(who));
    return r < 0 ? r : am_parcel_write_string(reply, am_binder_calling_package());
}

static int act_census(AmParcel *reply) {
    const Census census = actor_census();

    return am_parcel_write_bytes(reply, (const uint8_t *)&census, sizeof(census));
}

static int act_make(AmParcel *request, AmParcel *reply) {
    AM_AUTO(AmBinder) actor = actor_new();

    const int r = next_int(request) ? am_binder_serve_on(actor, am_looper_main()) : 0;
    return r < 0 ? r : am_parcel_write_binder(reply, actor);
}

static int act_tokens(AmParcel *request, AmParcel *reply) {
    int r = 0;

    for (int32_t count = next_int(request); r >= 0 && count > 0; count--) {
        AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);

        r = am_parcel_write_binder(reply, token);
    }
    return r;
}

static int act_hand_on(Actor *actor, AmParcel *request, AmError *error) {
    AM_AUTO(AmBinder) target = next_binder(request);
    AM_AUTO(AmBinder) kept = atomic_exchange(&actor->kept, NULL);
    AM_AUTO(AmParcel) gift = NULL;

    int r = am_binder_prepare(target, ACTOR_DESCRIPTOR, &gift, error);
    if (r >= 0)
        r = am_parcel_write_binder(gift, kept);
    if (r >= 0)
        r = am_binder_call_oneway(target, ACT_KEEP, gift, error);
    if (r >= 0 && next_int(request))
        _exit(0);
    return r;
}

static int act_relay(AmParcel *request, AmParcel *reply, bool oneway, AmError *error) {
    AM_AUTO(AmBinder) target = next_binder(request);
    const uint32_t code = (uint32_t)next_int(request);
    AM_AUTO(AmParcel) arguments = NULL;
    AM_AUTO(AmParcel) results = NULL;

    int r = am_binder_prepare(target, ACTOR_DESCRIPTOR, &arguments, error);
    if (r >= 0)
        r = am_parcel_append_remaining(arguments, request);
    if (r >= 0 && oneway)
        return am_binder_call_oneway(target, code, arguments, error);
    if (r >= 0)
        r = am_binder_call(target, code, arguments, &results, error);
    if (r >= 0)
        r = am_parcel_append_remaining(reply, results);
    return r < 0 ? r : am_parcel_write_int32(reply, am_binder_calling_pid());
}

static int act_recurse(Actor *actor, AmParcel *request, AmError *error) {
    AM_AUTO(AmBinder) other = next_binder(request);
    const int32_t depth = next_int(request);
    AM_AUTO(AmParcel) next = NULL;

    if (depth == 0)
        return 0;

    const int r = am_binder_prepare(other, ACTOR_DESCRIPTOR, &next, error);
    if (r < 0)
        return r;
    am_parcel_write_binder(next, actor->self);
    am_parcel_write_int32(next, depth - 1);
    return am_binder_call(other, ACT_RECURSE, next, NULL, error);
}

static int act_answer_and_exit(AmParcel *request) {
    AmReply *reply = am_binder_defer_reply();

    parcel_write_zeros(am_reply_get_parcel(reply), (size_t)next_int(request));
    am_reply_send(reply);
    if (next_int(request))
        exit(0);
    _exit(0);
}

static int act_fail(AmParcel *request, AmParcel *reply, AmError *error) {
    const AmException exception = next_int(request);
    const int32_t number = next_int(request);
    const char *message = NULL;

    am_parcel_read_string(request, &message);
    am_parcel_write_string(reply, "half a reply");
    if (exception == AM_EX_SERVICE_SPECIFIC)
        return am_error_set_service_specific(error, number, "%s", message);
    if (exception != AM_EX_NONE)
        return am_error_set(error, exception, "%s", message);
    return message ? am_error_set_errno(error, number, "%s", message) : -number;
}

static int act_count(AmParcel *request) {
    const bool overlaps = n_counting++ > 0;

    n_miscounted += overlaps || next_int(request) != n_counted;
    n_counting--;
    n_counted++;
    return 0;
}

static int act_check(AmParcel *request) {
    AM_AUTO(AmBinder) binder = next_binder(request);

    n_miscounted += am_binder_ping(binder, 0, NULL) < 0;
    n_counted++;
    return 0;
}

static void on_death(UNUSED void *userdata, UNUSED AmBinder *binder) {
    say("died");
}

static int act_watch(Actor *actor, AmParcel *request) {
    AM_AUTO(AmBinder) binder = next_binder(request);
    AmDeathLink *link;

    const int r = am_binder_link_to_death(binder, NULL, on_death, NULL, NULL, &link);
    if (r >= 0)
        am_death_link_free(atomic_exchange(&actor->link, link));
    return r;
}

static int act_fork(void) {
    const pid_t pid = fork();
    char byte;

    if (pid == 0)
        _exit(read(STDIN_FILENO, &byte, 1) != 0);
    return pid < 0 ? -errno : 0;
}

static int actor_transact(void *userdata, uint32_t code, AmParcel *request, AmParcel *reply, AmError *error) {
    Actor *actor = userdata;

    switch ((ActorCode)code) {
    case ACT_ECHO:
        return am_parcel_append_remaining(reply, request);
    case ACT_WHO:
        return act_who(reply);
    case ACT_CENSUS:
        return act_census(reply);
    case ACT_MAKE:
        return act_make(request, reply);
    case ACT_TOKENS:
        return act_tokens(request, reply);
    case ACT_KEEP:
        am_binder_unref(atomic_exchange(&actor->kept, next_binder(request)));
        return say("kept");
    case ACT_GIVE:
        return am_parcel_write_binder(reply, actor->kept);
    case ACT_HAND_ON:
        return act_hand_on(actor, request, error);
    case ACT_RELAY:
    case ACT_RELAY_ONEWAY:
        return act_relay(request, reply, code == ACT_RELAY_ONEWAY, error);
    case ACT_RECURSE:
        return act_recurse(actor, request, error);
    case ACT_BLOCK:
        return act_block() < 0 ? -EIO : am_parcel_append_remaining(reply, request);
    case ACT_DEFER:
        return act_defer();
    case ACT_ANSWER_AND_BLOCK:
        am_reply_send(am_binder_defer_reply());
        return act_block();
    case ACT_ANSWER_AND_EXIT:
        return act_answer_and_exit(request);
    case ACT_FAIL:
        return act_fail(request, reply, error);
    case ACT_FILL:
        return parcel_write_zeros(reply, (size_t)next_int(request));
    case ACT_COUNT:
        return act_count(request);
    case ACT_WATCH:
        return act_watch(actor, request);
    case ACT_FORK:
        return act_fork();
    case ACT_CHECK:
        return act_check(request);
    case ACT_UNKNOWN:
        break;
    }
    return am_binder_unknown_code(code, error);
}

static void actor_destroy(void *userdata) {
    Actor *actor = userdata;

    am_death_link_free(actor->link);
    am_binder_unref(actor->kept);
    free(actor);
    last_finalizer = gettid();
    n_actors--;
}

const AmBinderClass actor_class = {
    .size = sizeof(AmBinderClass),
    .descriptor = ACTOR_DESCRIPTOR,
    .on_transact = actor_transact,
    .destroy = actor_destroy,
    .description = "does as it is told",
};

AmBinder *actor_new(void) {
    Actor *actor = calloc(1, sizeof(*actor));

    assert(actor);
    n_actors++;
    actor->self = am_binder_new(&actor_class, actor);
    return actor->self;
}
