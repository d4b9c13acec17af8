/* amsd's side of the work, written as any app would be. bus-service.c is the same for D-Bus. */

#include <libapp/app.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/util.h"
#include "bench/IBench.h"
#include "tests/bench/work.h"

typedef struct State {
    uint64_t tally;
    sem_t flushed;
    Board *board;
    int64_t broadcasts_seen;
    AmReceiver *receiver;
} State;

static int on_identify(UNUSED void *self, int32_t *ret, UNUSED AmError *error) {
    *ret = getpid();
    return 0;
}

static int on_echo(UNUSED void *self, AmByteArray message, AmByteArray *ret, UNUSED AmError *error) {
    int8_t *copy = malloc(message.count);

    if (!copy)
        return -ENOMEM;
    *ret = (AmByteArray){memcpy(copy, message.items, message.count), message.count};
    return 0;
}

static int on_post(void *self, AmByteArray message, UNUSED AmError *error) {
    State *state = self;

    tally_add(&state->tally, message.items, message.count);
    return 0;
}

static int on_flush(void *self, UNUSED AmError *error) {
    State *state = self;

    return sem_post(&state->flushed) < 0 ? -errno : 0;
}

static int on_drain(void *self, int64_t *ret, UNUSED AmError *error) {
    State *state = self;

    if (TEMP_FAILURE_RETRY(sem_wait(&state->flushed)) < 0)
        return -errno;
    *ret = (int64_t)state->tally;
    return 0;
}

static void on_receive(void *userdata, UNUSED AmBroadcast *broadcast, const AmIntent *intent) {
    State *state = userdata;

    board_mark(state->board, &state->broadcasts_seen, am_intent_get_int64(intent, BROADCAST_EXTRA, 0));
}

static int on_listen(void *self, int board, AmError *error) {
    AM_AUTO(AmIntentFilter) filter = am_intent_filter_new(BROADCAST_ACTION);
    State *state = self;

    state->board = mmap(NULL, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, board, 0);
    if (!filter || state->board == MAP_FAILED)
        return -errno;

    const int r = am_receiver_new(am_looper_main(), AM_RECEIVER_OPS(.on_receive = on_receive), state, NULL,
                                  &state->receiver, error);
    return r < 0 ? r : am_register_receiver(state->receiver, filter, AM_RECEIVER_EXPORTED, NULL, NULL, error);
}

/* The state lasts as long as the process, since a receiver may outlive the service. */
static AmBinder *on_bind(UNUSED AmService *service, UNUSED const AmIntent *intent) {
    static const IBenchOps ops = {
        .identify = on_identify,
        .echo = on_echo,
        .post = on_post,
        .flush = on_flush,
        .drain = on_drain,
        .listen = on_listen,
    };
    static State state;

    sem_init(&state.flushed, false, 0);
    return ibench_new(&ops, &state);
}

AM_SERVICE(BenchService, .on_bind = on_bind);
