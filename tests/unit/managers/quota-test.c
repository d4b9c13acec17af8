/* What one package or user can have amsd hold, however many processes it has. */

#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

RIG_SUITE(quota);

static AmIntent *bulky_intent(int number, size_t size) {
    static const uint8_t bulk[128 * KIB];
    AM_AUTO(char) target = text_format(S " %d", number);
    AmIntent *intent = rig_intent(target);

    cr_assert_eq(am_bundle_put_bytes(am_intent_edit_extras(intent), "bulk", bulk, size), 0);
    return intent;
}

static int start_bulky(const Caller *caller, size_t size, AmError *error) {
    AM_AUTO(AmIntent) intent = bulky_intent(0, size);
    const char *name;

    return active_services_start(rig.services, caller, &(StartRequest){.intent = intent}, &name, error);
}

static FakeBinding *bind_bulky(const Caller *caller, int number, size_t size, AmError *error) {
    AM_AUTO(AmIntent) intent = bulky_intent(number, size);

    return fake_bind(caller, intent, 0, error);
}

Test(quota, a_user_or_a_package_has_four_times_the_limit_of_a_process_however_it_forks) {
    static const char *const packages[] = {NULL, "org.one", "org.two"};
    Charge charges[3][9] = {0};
    Quota quota = {0};

    for (size_t owner = 0; owner < 3; owner++) {
        for (pid_t n = 0; n < 9; n++) {
            const Caller caller = {.pid = 100 * (pid_t)owner + n / 2, .uid = 4242, .package = packages[owner]};
            AM_AUTO_ERROR(error);

            cr_assert_eq(quota_charge(&quota, &charges[owner][n], &caller, 2, "things", &error), n < 8 ? 0 : -EDQUOT);
            if (n == 8) {
                assert_says(&error, "limit of 8 things (4 times [limits] things");
                assert_says(&error, packages[owner] ?: "uid 4242");
            }
        }
    }
    for (size_t i = 0; i < 3 * 9; i++)
        charge_release(&charges[i / 9][i % 9]);
    cr_assert_null(quota.tallies);
}

Test(quota, one_that_fills_a_services_starts_leaves_a_hundredth_to_each_other) {
    rig.context.config.max_starts = 200;
    script.start_mode = AM_START_REDELIVER_INTENT;
    for (int i = 0; i <= 200; i++)
        cr_assert_eq(rig_request_start(&rig_stranger, S, NULL, NULL), i < 200 ? 0 : -EDQUOT);
    for (int i = 0; i <= 2; i++)
        cr_assert_eq(rig_request_start(&rig_admin, S, NULL, NULL), i < 2 ? 0 : -EDQUOT);
}

Test(quota, starts_and_bound_intents_share_one_budget_in_bytes) {
    AM_AUTO_ERROR(error);

    rig.context.config.max_held_kib = 1024;
    for (int i = 0; i < 5; i++) {
        cr_assert_not_null(bind_bulky(&rig_stranger, i, 100 * KIB, NULL));
        cr_assert_eq(start_bulky(&rig_stranger, 100 * KIB, NULL), 0);
    }
    cr_assert_eq(start_bulky(&rig_stranger, 100 * KIB, &error), -EDQUOT);
    assert_says(&error, "limit of 1024 KiB");
    cr_assert_null(bind_bulky(&rig_stranger, 5, 100 * KIB, NULL));
    cr_assert_eq(start_bulky(&rig_admin, 100 * KIB, NULL), 0);

    rig_run();
    cr_assert_eq(start_bulky(&rig_stranger, 100 * KIB, NULL), 0);
}

Test(quota, callbacks_that_wait_count_against_the_client_that_caused_them) {
    int rounds = 0;

    rig.context.config.max_held_kib = 100;
    rig_start(S);
    for (; rounds < 1000 && rig_request_start(&rig_stranger, T, NULL, NULL) == 0; rounds++) {
        AM_AUTO(AmIntent) intent = rig_intent(T);

        cr_assert_eq(active_services_stop(rig.services, &rig_stranger, intent, NULL), 1);
    }
    cr_assert(rounds > 50 && rounds < 100, "%d", rounds);
    rig_run();

    rounds = 0;
    for (FakeBinding *binding; rounds < 1000 && (binding = bind_bulky(&rig_stranger, rounds, 0, NULL)); rounds++)
        fake_unbind(binding);
    cr_assert(rounds > 20 && rounds < 50, "%d", rounds);
    rig_start(S);
    cr_assert_not_null(bind_bulky(&rig_stranger, 0, 0, NULL));
}

Test(quota, intents_that_a_client_no_longer_binds_with_do_not_use_up_its_budget) {
    rig.context.config.max_held_kib = 1024;
    rig_start(S);
    for (int i = 0; i < 100; i++) {
        FakeBinding *binding = bind_bulky(&rig_stranger, i, 30 * KIB, NULL);

        cr_assert_not_null(binding);
        rig_unbind(binding);
        rig_clear_trace();
    }
    cr_assert(rig_stop(S));
    cr_assert_null(rig.context.budget.tallies);
}
