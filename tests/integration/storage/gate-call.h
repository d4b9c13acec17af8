#pragma once

/* What shim.c, inside amsd, says to gate.c, inside the test. Each call is a connection, and its answer is an errno. */

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>

#define GATE_VARIABLE "AMS_TEST_GATE"

typedef struct GateMessage {
    bool is_sync; /* or else a deletion */
    bool on_main_thread;
    char path[PATH_MAX]; /* of what is synced, or of the folder in which something is deleted */
} GateMessage;

static inline struct sockaddr_un gate_address(void) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    snprintf(address.sun_path + 1, sizeof(address.sun_path) - 1, "%s", getenv(GATE_VARIABLE) ?: "");
    return address;
}
