#include "amsd/amctl/bind.h"

#define MAX_BINDS 3

/* amsd may hand out the binder of a process whose death it has yet to hear of. A ping finds that out while no method
 * has been sent, so binding again can repeat nothing. */
int bind_live_service(Command *command, AmConnection **ret_connection, AmBinder **ret, AmError *error) {
    const char *name = command->operands[0];
    AM_AUTO(AmComponentName) component = NULL;

    int r = am_component_name_parse(name, &component, error);
    if (r < 0)
        return command_blame(command, r);

    for (int binds = 1;; binds++) {
        AM_AUTO(AmConnection) connection = NULL;
        AM_AUTO(AmBinder) binder = NULL;

        r = am_connect(name, &connection, &binder, error);
        if (r < 0)
            return r;
        r = am_binder_ping(binder, 0, error);
        if (r >= 0) {
            *ret_connection = AM_TAKE(connection);
            *ret = AM_TAKE(binder);
            return 0;
        }
        if (r != -EPIPE || binds == MAX_BINDS)
            return am_error_prefix(error, r, "%s does not answer", name);
        am_error_clear(error);
    }
}
