#include "amsd/process/admission.h"

#include "amsd/package/credentials.h"

/* What an app has forked has the groups that its package was granted, which must not make it an administrator. */
static bool is_in_admin_group(const Context *context, int socket, uid_t uid) {
    AM_AUTO(Credentials) credentials = NULL;

    return context->config.admin_group != CONFIG_NO_GROUP && credentials_of_peer(socket, &credentials) >= 0 &&
           credentials_have_group(credentials, context->config.admin_group) &&
           !registry_owns_uid(context->registry, uid);
}

const char *admission_identify(void *userdata, int socket, const struct ucred *peer, Standing *standing) {
    ProcessManager *manager = userdata;
    const char *package = process_manager_identify(manager, peer->pid, peer->uid);

    if (!package && is_in_admin_group(manager->context, socket, peer->uid))
        *standing = STANDING_ADMIN_GROUP;
    return package;
}
