/* Random traffic against three promises: each receiver sees a sender's broadcasts in order, none is lost unannounced,
 * and every chain ends. */

#include <signal.h>
#include <stdio.h>

#include "base/util.h"
#include "tests/unit/broadcast/ear.h"

EAR_SUITE(model);

#define N_STEPS 15000
#define N_SENDERS 3
#define N_EARS 5

static const char *const actions[] = {"A", "B", "C"};
static unsigned short seed[3] = {5, 7, 11};
static Ear *ears[N_EARS];
/* For each ear, and then for the manifest receiver. */
static int32_t last_seen[N_EARS + 1][N_SENDERS];
static uint32_t n_owed[N_EARS];
static Ending endings[N_STEPS];

static uint32_t draw(uint32_t bound) {
    return (uint32_t)nrand48(seed) % bound;
}

/* A broadcast's number tells its sender, and is negative where it may overtake others. */
static void check_order(size_t receiver, const AmIntent *intent, bool repeat) {
    const int32_t n = am_intent_get_int32(intent, "n", 0);

    if (n < 0)
        return;
    RIG_CHECK(repeat ? n == last_seen[receiver][n % N_SENDERS] : n > last_seen[receiver][n % N_SENDERS]);
    last_seen[receiver][n % N_SENDERS] = n;
}

static void on_receive(Ear *ear, const AmIntent *intent) {
    for (size_t i = 0; i < N_EARS; i++)
        if (ears[i] == ear)
            check_order(i, intent, false);
}

static void on_begin(UNUSED FakeApp *app, const Errand *errand) {
    if (errand->callback == CALLBACK_RECEIVE)
        check_order(N_EARS, errand->intent, errand->repeat);
}

static bool ear_hears(size_t ear, size_t action) {
    return (ear + action) % 3 != 0;
}

static bool step_send(int32_t step, bool replacing) {
    const uint32_t sender = draw(N_SENDERS);
    const uint32_t action = draw(ARRAY_SIZE(actions));
    const Caller from = {.pid = 100 + (pid_t)sender, .uid = 5000 + sender / 2};
    const bool replaces = replacing && draw(3) == 0;

    const int r =
        TRY_SEND(NULL, actions[action], replaces ? -1 : (step + 1) * N_SENDERS + (int32_t)sender, .from = &from,
                 .flags = replaces ? AM_FLAG_RECEIVER_REPLACE_PENDING : 0, .bulk = draw(4) == 0 ? (size_t)48 * 1024 : 0,
                 .ordered = draw(4) == 0, .ending = &endings[step]);
    RIG_CHECK(r >= 0 || r == -EDQUOT);
    for (size_t i = 0; r >= 0 && i < N_EARS; i++)
        n_owed[i] += ear_hears(i, action);
    return r >= 0;
}

static void step_disturb(void) {
    const uint32_t choice = draw(100);
    Ear *ear = ears[draw(N_EARS)];

    if (choice < 70)
        ear_finish(ear, 0);
    else if (choice < 90)
        ear_drain(ear);
    else if (choice < 96)
        script.hang_at = draw(3) == 0 ? CALLBACK_RECEIVE : CALLBACK_NONE;
    else if (choice < 98)
        rig_advance(draw(40) * AM_SEC);
    else if (fake_app_find("org.rx"))
        fake_app_die(fake_app_find("org.rx"), SIGKILL);
}

static void run_model(bool replacing) {
    static bool accepted[N_STEPS];

    rig.context.config.max_broadcasts = 20;
    rig.context.config.max_inbox = 25;
    rig.context.config.max_deaths = N_STEPS;
    install(RECEIVER_XML("org.rx", "A", 0));
    script.on_begin = on_begin;
    for (size_t i = 0; i < N_EARS; i++) {
        ears[i] = ear_new("ear", &(Caller){.pid = 200 + (pid_t)i / 2, .uid = 4243}, "NONE", 0);
        ears[i]->on_receive = on_receive;
        for (size_t action = 0; action < ARRAY_SIZE(actions); action++)
            if (ear_hears(i, action))
                ear_add_action(ears[i], actions[action], (int32_t)draw(5) - 2);
    }

    for (int32_t step = 0; step < N_STEPS; step++) {
        snprintf(rig.label, sizeof(rig.label), "step %d: ", step);
        if (draw(3) == 0)
            accepted[step] = step_send(step, replacing);
        else
            step_disturb();
    }

    /* No time passes here, so a chain that waits in a circle would stay. */
    script.hang_at = CALLBACK_NONE;
    for (int round = 0; round < 1000; round++)
        for (size_t i = 0; i < N_EARS; i++) {
            ear_drain(ears[i]);
            ear_finish(ears[i], 0);
        }
    RIG_CHECK(count_pending() == 0);
    for (size_t step = 0; step < N_STEPS; step++)
        RIG_CHECK(endings[step].count == accepted[step]);
}

Test(model, every_broadcast_arrives_in_order_or_is_reported_missed) {
    uint32_t n_missed = 0;

    run_model(false);
    for (size_t i = 0; i < N_EARS; i++) {
        cr_assert_eq(ears[i]->n_received + ears[i]->n_missed, n_owed[i]);
        cr_assert_gt(ears[i]->n_received, 1000);
        n_missed += ears[i]->n_missed;
    }
    cr_assert_gt(n_missed, 0);
}

Test(model, replacing_never_makes_chains_wait_in_a_circle) {
    run_model(true);
}
