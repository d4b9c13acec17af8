/* The seed decides each process's moves, and the scheduler how they interleave. AMS_TEST_SEED picks another. */

#include "tests/integration/binder/cast.h"
#include "tests/integration/binder/juggler.h"

#define ROUNDS 100

static Stage *juggler_start(void) {
    return stage_start_program("tests/integration/binder/juggler", geteuid());
}

static Census juggler_census(const Stage *juggler) {
    return census_of(CALL(juggler->actor, (ActorCode)JUGGLE_CENSUS, ""));
}

/* No ball of its own is left, and no record of a transfer or of a process that has gone. */
static bool juggler_is_clean(const Stage *juggler) {
    const Census census = juggler_census(juggler);
    const BinderStats *stats = &census.stats;

    return census.actors == 0 && stats->pins == 0 && stats->transits == 0 && stats->inquiries == 0 &&
           stats->peer_records == stats->peers;
}

static void play_round(Stage **jugglers, unsigned short *dice, bool some_leave) {
    bool leaves[JUGGLERS];

    for (size_t i = 0; i < JUGGLERS; i++) {
        leaves[i] = some_leave && nrand48(dice) % 4 == 0;
        AmParcel *request = request_new(jugglers[i]->actor, "ii", (int)nrand48(dice), leaves[i]);

        for (size_t other = 0; other < JUGGLERS; other++)
            OK(am_parcel_write_binder(request, jugglers[other]->actor));
        OK(try_oneway(jugglers[i]->actor, (ActorCode)JUGGLE_PLAY, request, NULL));
    }
    for (size_t i = 0; i < JUGGLERS; i++) {
        stage_expect(jugglers[i], "played");
        if (leaves[i]) {
            cr_assert_eq(child_wait(jugglers[i]->child)->status, 0);
            stage_free(jugglers[i]);
            jugglers[i] = juggler_start();
        }
    }
}

Test(juggling, references_traded_at_random_stay_valid_and_are_all_released) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    unsigned short dice[3] = {0, (unsigned short)strtoul(getenv("AMS_TEST_SEED") ?: "1", NULL, 10)};
    Stage *jugglers[JUGGLERS];
    int n_called = 0;

    for (size_t i = 0; i < JUGGLERS; i++)
        jugglers[i] = juggler_start();
    for (int round = 0; round < ROUNDS; round++)
        play_round(jugglers, dice, round < ROUNDS - 3);

    for (size_t i = 0; i < JUGGLERS; i++)
        DO(jugglers[i]->actor, (ActorCode)JUGGLE_FINISH, "");
    for (size_t i = 0; i < JUGGLERS; i++) {
        AWAIT(juggler_is_clean(jugglers[i]));
        n_called += juggler_census(jugglers[i]).counted;
    }
    cr_assert_gt(n_called, 0);
    for (size_t i = 0; i < JUGGLERS; i++) {
        const Outcome *outcome = child_wait(jugglers[i]->child);

        cr_assert_eq(outcome->status, 0, "%s%s", outcome->out, outcome->err);
        stage_free(jugglers[i]);
    }
}
