/* IActiveServices. */

#include "amsd/IActiveServices.h"
#include "amsd/service/service.h"
#include "base/util.h"

static void start_reply(void *userdata, const char *name, const AmError *error) {
    if (error)
        (void)am_reply_fail(userdata, error);
    else
        (void)iactive_services_start_service_reply(userdata, name);
}

static int start_service(void *self, const RequestId *id, const AmIntent *intent, bool until_created, UNUSED char **ret,
                         AmError *error) {
    const Caller caller = caller_current();
    AmReply *reply = am_binder_defer_reply();
    const char *name = NULL;

    if (!reply)
        return -ENOMEM;

    const StartRequest request = {
        .id = id, .intent = intent, .created = until_created ? start_reply : NULL, .userdata = reply};
    const int r = active_services_start(self, &caller, &request, &name, error);
    if (r < 0 || !until_created)
        start_reply(reply, name, r < 0 ? error : NULL);
    return 0;
}

static int start_foreground_service(void *self, const RequestId *id, const AmIntent *intent, AmError *error) {
    const Caller caller = caller_current();
    const char *name;

    return active_services_start(self, &caller, &(StartRequest){.id = id, .intent = intent, .foreground = true}, &name,
                                 error);
}

static int stop_service(void *self, const RequestId *id, const AmIntent *intent, bool *ret, AmError *error) {
    const ActiveServices *services = self;
    const Caller caller = caller_current();
    Receipt receipt;

    int r = receipt_open(&receipt, services->context->receipts, &caller, id, error);
    if (r >= 0)
        r = receipt.issued ? (int)receipt.result : active_services_stop(self, &caller, intent, error);
    if (r < 0)
        return r;

    receipt_issue(&receipt, r);
    *ret = r > 0;
    return 0;
}

static int bind_service(void *self, const AmIntent *intent, int32_t flags, AmBinder *connection, bool *ret,
                        AmError *error) {
    const Caller caller = caller_current();

    int r = caller_require_owner(&caller, connection, error);
    if (r >= 0)
        r = active_services_bind(self, &caller, intent, (AmBindFlags)flags, connection, error);
    *ret = r > 0;
    return MIN(r, 0);
}

static int unbind_service(void *self, AmBinder *connection, AmError *error) {
    const Caller caller = caller_current();
    const int r = caller_require_owner(&caller, connection, error);

    if (r >= 0)
        active_services_unbind(self, connection);
    return r;
}

static int stop_self(void *self, const char *name, int64_t token, int32_t start_id, bool *ret, UNUSED AmError *error) {
    const Caller caller = caller_current();

    *ret = active_services_stop_self(self, &caller, name, token, start_id);
    return 0;
}

static int set_foreground(void *self, const char *name, int64_t token, bool foreground, UNUSED AmError *error) {
    const Caller caller = caller_current();

    active_services_set_foreground(self, &caller, name, token, foreground);
    return 0;
}

static int restate_service(void *self, const ServiceSnapshot *snapshot, AmError *error) {
    const Caller caller = caller_current();

    return active_services_restate(self, &caller, snapshot, error);
}

AmBinder *active_services_new_binder(ActiveServices *services) {
    static const IActiveServicesOps ops = {
        .start_service = start_service,
        .start_foreground_service = start_foreground_service,
        .stop_service = stop_service,
        .bind_service = bind_service,
        .unbind_service = unbind_service,
        .stop_self = stop_self,
        .set_foreground = set_foreground,
        .restate_service = restate_service,
    };

    return iactive_services_new(&ops, services);
}
