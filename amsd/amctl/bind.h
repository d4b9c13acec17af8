#pragma once

#include <libapp/connection.h>

#include "amsd/amctl/command.h"

/* Binds the service that the command's first operand names, and returns once it has answered a ping. */
int bind_live_service(Command *command, AmConnection **ret_connection, AmBinder **ret, AmError *error);
