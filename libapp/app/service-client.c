/* Starting and stopping services. connection.c binds them. */

#include <libapp/service.h>

#include "amsd/IActiveServices.h"
#include "app/daemon-link.h"
#include "app/intent-type.h"

int am_start_service(const AmIntent *intent, AmError *error) {
    AM_AUTO(char) name = NULL;
    RESOLVE_TYPE(intent);
    const int r = am_intent_check_size(intent, error);

    return r < 0 ? r
                 : DAEMON_CALL_ONCE(SLOT_ACTIVE_SERVICES, error, iactive_services_start_service, intent, false, &name);
}

int am_start_foreground_service(const AmIntent *intent, AmError *error) {
    RESOLVE_TYPE(intent);
    const int r = am_intent_check_size(intent, error);

    return r < 0 ? r : DAEMON_CALL_ONCE(SLOT_ACTIVE_SERVICES, error, iactive_services_start_foreground_service, intent);
}

int am_stop_service(const AmIntent *intent, AmError *error) {
    bool was_started = false;
    RESOLVE_TYPE(intent);
    int r = am_intent_check_size(intent, error);

    if (r >= 0)
        r = DAEMON_CALL_ONCE(SLOT_ACTIVE_SERVICES, error, iactive_services_stop_service, intent, &was_started);
    return r < 0 ? r : was_started;
}
