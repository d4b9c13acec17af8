#include "binder/monitor.h"

#include <sys/prctl.h>

#include "base/fd.h"
#include "binder/call.h"
#include "binder/process.h"
#include "binder/shm.h"
#include "binder/stats.h"
#include "binder/trace.h"
#include "binder/transaction.h"

static void serve_trace(AmParcel *request) {
    AUTO_FD fd = -1;

    trace_set_ring(am_parcel_read_fd(request, &fd) >= 0 ? shm_map_foreign(fd, sizeof(TraceRing)) : NULL);
}

static void serve_count(AmParcel *reply) {
    const BinderStats *stats = &binder_stats;

    am_parcel_write_int64(reply, (int64_t)stats->received);
    am_parcel_write_int64(
        reply, (int64_t)(stats->socket_calls + stats->lane_calls + stats->socket_oneways + stats->spool_oneways));
}

bool monitor_serve(Transaction *transaction) {
    const uint32_t code = transaction->code;

    if (code < WIRE_CODE_COUNT || code > WIRE_CODE_ADMIT_DEBUGGER || !peer_is_hub(transaction->caller))
        return false;

    __attribute__((cleanup(parcel_deinit))) AmParcel reply;
    parcel_init(&reply);
    /* Looking is no part of the load. */
    binder_stats.received--;
    if (code == WIRE_CODE_COUNT)
        serve_count(&reply);
    else if (code == WIRE_CODE_TRACE)
        serve_trace(transaction->request);
    else
        (void)prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);
    route_answer(&transaction->route, &(AmParcel *){&reply});
    return true;
}

static void ignore_reply(UNUSED void *userdata, UNUSED AmParcel *reply, UNUSED const AmError *error) {
}

static int monitor_call(AmBinder *binder, uint32_t code, int fd, AmReplyFn callback, void *userdata,
                        AmDestroyFn destroy) {
    __attribute__((cleanup(parcel_deinit))) AmParcel request;

    parcel_init(&request);
    const int r = fd >= 0 ? am_parcel_write_fd(&request, fd) : 0;
    return r < 0 ? r : call_async(binder, code, &request, am_looper_current(), callback, userdata, destroy, NULL, NULL);
}

int monitor_count_calls(AmBinder *binder, AmReplyFn callback, void *userdata, AmDestroyFn destroy) {
    return monitor_call(binder, WIRE_CODE_COUNT, -1, callback, userdata, destroy);
}

int monitor_trace(AmBinder *binder, int fd) {
    return monitor_call(binder, WIRE_CODE_TRACE, fd, ignore_reply, NULL, NULL);
}

int monitor_admit_debugger(AmBinder *binder) {
    return monitor_call(binder, WIRE_CODE_ADMIT_DEBUGGER, -1, ignore_reply, NULL, NULL);
}
