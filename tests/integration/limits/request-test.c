/* The real amsd's limits at their defaults, as a program meets them. The refusal leaves its connection as it was. */

#include <libapp/receiver.h>
#include <libapp/service.h>
#include <signal.h>

#include "base/util.h"
#include "tests/integration/limits/victim.h"

static AmIntent *intent_of_size(size_t size) {
    static const uint8_t padding[AM_INTENT_MAX_SIZE];
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AmIntent *intent = NULL;

    OK(am_intent_new_for(ECHO_SERVICE, &intent, NULL));
    OK(am_bundle_put_bytes(am_intent_edit_extras(intent), "padding", padding, 0));
    OK(am_intent_write(parcel, intent));
    OK(am_bundle_put_bytes(am_intent_edit_extras(intent), "padding", padding, size - am_parcel_size(parcel)));
    return intent;
}

static int start_with_size(size_t size, AmError *error) {
    AM_AUTO(AmIntent) intent = intent_of_size(size);

    return am_start_service(intent, error);
}

Test(request, an_intent_of_1_mib_is_delivered_and_a_larger_one_refused) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO_ERROR(error);

    OK(start_with_size(AM_INTENT_MAX_SIZE - 4, NULL));
    OK(start_with_size(AM_INTENT_MAX_SIZE, NULL));
    cr_assert_eq(start_with_size(AM_INTENT_MAX_SIZE + 4, &error), -EMSGSIZE);
    assert_says(&error, "limit of 1 MiB");
    AMCTL_OK(victim->bed, "call", ECHO_SERVICE, "echo", "hi");
    victim_assert_serves(victim);
}

Test(request, a_process_has_1000_bindings_and_no_more) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_DAEMON, NULL);
    AM_AUTO(AmIntent) intent = intent_of_size(256);
    static AmConnection *connections[1001];
    AM_AUTO_ERROR(error);

    for (size_t i = 0; i <= 1000; i++) {
        OK(am_connection_new(test_looper(), AM_CONNECTION_OPS(), NULL, NULL, &connections[i], NULL));
        cr_assert_eq(am_bind_service(connections[i], intent, 0, &error), i < 1000 ? 0 : -EDQUOT);
    }
    assert_says(&error, "limit of 1000 bindings");
    AMCTL_OK(victim->bed, "call", ECHO_SERVICE, "echo", "hi");
    OK(am_unbind_service(connections[0], NULL));
    OK(am_bind_service(connections[1000], intent, 0, NULL));
    victim_assert_serves(victim);
    for (size_t i = 0; i <= 1000; i++)
        am_connection_free(connections[i]);
}

Test(request, starts_that_a_stopped_app_leaves_in_amsd_are_bounded_in_bytes) {
    AM_AUTO(Victim) victim = victim_start(VICTIM_APP, "[limits]\nheld_kib = 1024\n");
    AM_AUTO_ERROR(error);

    victim_stop(victim);
    for (int i = 0; i <= 5; i++)
        cr_assert_eq(start_with_size(100 * KIB, &error), i < 5 ? 0 : -EDQUOT);
    assert_says(&error, "[limits] held_kib");
    victim_continue(victim);
    AWAIT(start_with_size(100 * KIB, NULL) == 0);
}
