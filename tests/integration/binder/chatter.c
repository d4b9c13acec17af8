/* chatter SOCKET CALLS: sends numbered oneway calls to two of a hub's slots in turn, some by the spool and some by the
 * socket. It stops itself before the last 20. */

#include <signal.h>

#include "binder/stats.h"
#include "binder/uplink.h"

int main(int argc, char **argv) {
    AM_AUTO(AmBinder) token = am_binder_new(NULL, NULL);
    AM_AUTO(AmBinder) even = NULL;
    AM_AUTO(AmBinder) odd = NULL;

    if (argc != 3 || uplink_connect(argv[1], NULL) < 0 || uplink_get(0, &even) < 0 || uplink_get(1, &odd) < 0)
        return 1;

    const long calls = strtol(argv[2], NULL, 10);
    for (int32_t i = 0; i < calls; i++) {
        AmBinder *slot = i % 2 ? odd : even;
        AM_AUTO(AmParcel) request = NULL;

        if (i == calls - 20 && (am_binder_ping(slot, 0, NULL) < 0 || raise(SIGSTOP) != 0))
            return 1;
        if (am_binder_prepare(slot, NULL, &request, NULL) < 0 || am_parcel_write_int32(request, i) < 0 ||
            am_parcel_write_binder(request, i % 7 == 0 ? token : NULL) < 0 ||
            am_binder_call_oneway(slot, 1, request, NULL) < 0)
            return 1;
    }
    return binder_get_stats().spool_oneways == 0;
}
