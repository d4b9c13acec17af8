#include "amsd/process/gate.h"

#include "aidl/stub.h"
#include "amsd/IActiveServices.h"
#include "amsd/IActivityManager.h"
#include "amsd/package/credentials.h"
#include "amsd/process/isolated.h"
#include "base/text.h"
#include "base/util.h"

static const struct {
    const char *interface;
    const char *method;
} open_to_isolated[] = {
    {amsd_IActivityManager_DESCRIPTOR, "attachApplication"}, {amsd_IActivityManager_DESCRIPTOR, "failApplication"},
    {amsd_IActivityManager_DESCRIPTOR, "beginWork"},         {amsd_IActivityManager_DESCRIPTOR, "finishWork"},
    {amsd_IActiveServices_DESCRIPTOR, "stopSelf"},           {amsd_IActiveServices_DESCRIPTOR, "restateService"},
};

/* What an app has forked has the groups that its package was granted, which must not make it an administrator. */
static bool is_in_admin_group(const Context *context, int socket, uid_t uid) {
    AM_AUTO(Credentials) credentials = NULL;

    return context->config.admin_group != CONFIG_NO_GROUP && credentials_of_peer(socket, &credentials) >= 0 &&
           credentials_have_group(credentials, context->config.admin_group) &&
           !registry_owns_uid(context->registry, uid);
}

const char *gate_identify(void *userdata, int socket, const struct ucred *peer, Standing *standing) {
    ProcessManager *manager = userdata;
    const Process *process = process_manager_identify(manager, peer->pid, peer->uid);

    if (process && !process->isolated)
        return process->package->name;
    /* By its uid too, for one that amsd has no record of any more. */
    if (process || isolated_owns_uid(manager->context, peer->uid))
        *standing = STANDING_ISOLATED;
    else if (is_in_admin_group(manager->context, socket, peer->uid))
        *standing = STANDING_ADMIN_GROUP;
    return NULL;
}

int gate_check(const AmBinderClass *binder_class, const void *userdata, uint32_t code, AmError *error) {
    const char *method = stub_method_name(binder_class, userdata, code);

    for (size_t i = 0; i < ARRAY_SIZE(open_to_isolated); i++)
        if (text_equal(binder_class->descriptor, open_to_isolated[i].interface) &&
            text_equal(method, open_to_isolated[i].method))
            return 0;
    return am_error_set(error, AM_EX_SECURITY,
                        "an isolated process may not ask amsd for %s; it can use only the binders that it is handed",
                        method ?: "that");
}
