/* An app that runs the errand in a broadcast's extra, and fails the broadcast if that fails. */

#include <libapp/app.h>

#include "tests/integration/names/errand.h"

static void on_receive(AmBroadcast *broadcast, const AmIntent *intent) {
    AM_AUTO(char) line = strdup(am_intent_get_string(intent, "errand"));
    AM_AUTO_ERROR(error);

    if (errand_run(line, &error) < 0)
        am_broadcast_fail(broadcast, &error);
}

AM_RECEIVER(Errand, .on_receive = on_receive);
