/* juggler NAME: serves under that name until standard input ends. */

#include "tests/integration/binder/juggler.h"

#include <libapp/service-manager.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/pidfd.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/util.h"
#include "binder/uplink.h"
#include "tests/integration/binder/actor.h"

#define TURNS 40
#define PATIENCE (10 * AM_SEC)

typedef struct Ball {
    AmBinder *binder;
    int32_t owner;
} Ball;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static Ball hands[4];
static unsigned short dice[3];
static bool finished;

/* Held for reading by whoever sends a ball: what is still queued when a process ends is lost, as the manual says. */
static pthread_rwlock_t leaving = PTHREAD_RWLOCK_INITIALIZER;
static atomic_int n_called;

static void require(int result, const char *what) {
    if (result >= 0)
        return;
    dprintf(STDOUT_FILENO, "cannot %s: %s\n", what, strerror(-result));
    _exit(1);
}

/* Any other juggler may have left. */
static void require_unless_gone(int result, const char *what) {
    require(result == -EPIPE ? 0 : result, what);
}

static unsigned roll(unsigned sides) {
    pthread_mutex_lock(&mutex);
    const unsigned number = (unsigned)nrand48(dice) % sides;
    pthread_mutex_unlock(&mutex);
    return number;
}

static bool process_ends(pid_t pid) {
    AUTO_FD fd = pidfd_open(pid, 0);

    return fd < 0 || poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, PATIENCE / AM_MSEC) == 1;
}

/* A call waits for the introduction to the owner, so only some balls get one before the end. */
static void ball_drop(Ball ball, bool call) {
    if (ball.binder && call) {
        const int r = am_binder_ping(ball.binder, 0, NULL);

        if (r != -EPIPE || !process_ends(ball.owner))
            require(r, "call a ball whose owner lives");
        n_called += r >= 0 && ball.owner != getpid();
    }
    am_binder_unref(ball.binder);
}

static Ball hand_swap(size_t hand, Ball ball) {
    pthread_mutex_lock(&mutex);
    const Ball old = finished && ball.binder ? ball : hands[hand];
    if (!finished || !ball.binder)
        hands[hand] = ball;
    pthread_mutex_unlock(&mutex);
    return old;
}

static void ball_keep(Ball ball) {
    ball_drop(hand_swap(roll(ARRAY_SIZE(hands)), ball), roll(4) > 0);
}

/* One from a hand, which may keep a copy, or else a new one. */
static Ball ball_pick(void) {
    const Ball ball = hand_swap(roll(ARRAY_SIZE(hands)), (Ball){0});

    if (!ball.binder)
        return (Ball){actor_new(), getpid()};
    if (roll(3) == 0)
        ball_keep((Ball){am_binder_ref(ball.binder), ball.owner});
    return ball;
}

/* Takes over the ball. */
static void ball_write(AmParcel *parcel, Ball ball) {
    require(am_parcel_write_binder(parcel, ball.binder), "write a ball");
    require(am_parcel_write_int32(parcel, ball.owner), "write its owner");
    am_binder_unref(ball.binder);
}

static Ball ball_read(AmParcel *parcel) {
    Ball ball = {0};

    require(am_parcel_read_binder(parcel, &ball.binder), "read a ball");
    require(am_parcel_read_int32(parcel, &ball.owner), "read its owner");
    return ball;
}

static AmParcel *request_for(AmBinder *juggler) {
    AmParcel *request = NULL;

    require(am_binder_prepare(juggler, ACTOR_DESCRIPTOR, &request, NULL), "prepare a call");
    return request;
}

static void ball_throw(Ball ball, AmBinder *to, AmBinder *onward) {
    const JugglerCode code = onward ? JUGGLE_FORWARD : JUGGLE_CATCH;
    AM_AUTO(AmParcel) request = request_for(to);

    ball_write(request, ball);
    require(am_parcel_write_binder(request, onward), "write a juggler");
    pthread_rwlock_rdlock(&leaving);
    const int r =
        roll(4) > 0 ? am_binder_call_oneway(to, code, request, NULL) : am_binder_call(to, code, request, NULL, NULL);
    pthread_rwlock_unlock(&leaving);
    require_unless_gone(r, "throw a ball");
}

static void ball_fetch(AmBinder *from) {
    AM_AUTO(AmParcel) request = request_for(from);
    AM_AUTO(AmParcel) reply = NULL;

    require_unless_gone(am_binder_call(from, JUGGLE_GIVE, request, &reply, NULL), "fetch a ball");
    if (reply)
        ball_keep(ball_read(reply));
}

static void juggle_play(AmParcel *request) {
    AmBinder *jugglers[JUGGLERS] = {0};
    int32_t seed = 0, leave = 0;

    require(am_parcel_read_int32(request, &seed), "read the seed");
    require(am_parcel_read_int32(request, &leave), "read whether to leave");
    for (size_t i = 0; i < JUGGLERS; i++)
        require(am_parcel_read_binder(request, &jugglers[i]), "read a juggler");
    pthread_mutex_lock(&mutex);
    memcpy(dice, &seed, sizeof(seed));
    pthread_mutex_unlock(&mutex);

    for (unsigned turns = 1 + roll(TURNS); turns > 0; turns--) {
        AmBinder *other = jugglers[roll(JUGGLERS)];
        const unsigned move = roll(8);

        if (move == 0)
            ball_drop(ball_pick(), roll(2));
        else if (move == 1)
            ball_fetch(other);
        else
            ball_throw(ball_pick(), other, move < 5 ? jugglers[roll(JUGGLERS)] : NULL);
    }
    for (size_t i = 0; i < JUGGLERS; i++)
        am_binder_unref(jugglers[i]);

    if (leave) {
        pthread_rwlock_wrlock(&leaving);
        require(uplink_flush(PATIENCE) ? 0 : -ETIMEDOUT, "send what is queued");
    }
    dprintf(STDOUT_FILENO, "played\n");
    if (leave)
        _exit(0);
}

static void juggle_forward(AmParcel *request) {
    const Ball ball = ball_read(request);
    AM_AUTO(AmBinder) to = NULL;

    require(am_parcel_read_binder(request, &to), "read a juggler");
    ball_throw(ball, to, NULL);
}

static void juggle_give(void) {
    AmReply *reply = am_binder_defer_reply();

    ball_write(am_reply_get_parcel(reply), ball_pick());
    pthread_rwlock_rdlock(&leaving);
    require_unless_gone(am_reply_send(reply), "give a ball");
    pthread_rwlock_unlock(&leaving);
}

static void juggle_finish(void) {
    pthread_mutex_lock(&mutex);
    finished = true;
    pthread_mutex_unlock(&mutex);
    for (size_t hand = 0; hand < ARRAY_SIZE(hands); hand++)
        ball_drop(hand_swap(hand, (Ball){0}), true);
}

static int juggle_census(AmParcel *reply) {
    Census census = actor_census();

    census.counted = n_called;
    return am_parcel_write_bytes(reply, (const uint8_t *)&census, sizeof(census));
}

static int juggle(UNUSED void *userdata, uint32_t code, AmParcel *request, AmParcel *reply, AmError *error) {
    switch ((JugglerCode)code) {
    case JUGGLE_PLAY:
        juggle_play(request);
        return 0;
    case JUGGLE_CATCH:
        ball_keep(ball_read(request));
        return 0;
    case JUGGLE_FORWARD:
        juggle_forward(request);
        return 0;
    case JUGGLE_GIVE:
        juggle_give();
        return 0;
    case JUGGLE_FINISH:
        juggle_finish();
        return 0;
    case JUGGLE_CENSUS:
        return juggle_census(reply);
    }
    return am_binder_unknown_code(code, error);
}

int main(int argc, char **argv) {
    static const AmBinderClass methods = {
        .size = sizeof(methods), .descriptor = ACTOR_DESCRIPTOR, .on_transact = juggle};
    AM_AUTO(AmBinder) self = am_binder_new(&methods, NULL);

    require(argc == 2 ? am_service_manager_add(argv[1], self, NULL, NULL) : -EINVAL, "add its name");
    dprintf(STDOUT_FILENO, "ready\n");
    return getchar() != EOF;
}
