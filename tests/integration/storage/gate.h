#pragma once

/* A disk that is as slow as the test likes. While the gate is open, a sync or a deletion in amsd returns only when the
 * test answers it, and one on amsd's main thread fails the test. */

#include <sys/stat.h>

#include "tests/integration/packages/tenant.h"
#include "tests/integration/storage/gate-call.h"

#define LOG_NAME "/amsd.db-wal"

typedef struct GateCall {
    GateMessage message;
    int fd;
} GateCall;

/* A testbed whose daemons have the shim. */
Testbed *gate_testbed_new(void);
/* Its daemon runs, with version 1 of the host and a client that asks for the host's permissions: the dangerous P and
 * the normal N. */
Testbed *gate_testbed_start(void);
#define STORAGE_HOST_XML                                                                         \
    TENANT_XML(HOST, "<permission name='P' protectionLevel='dangerous'/><permission name='N'/>", \
               MAIN_XML "<service name='.Other' exported='true' process=':other'/>" EAR_XML      \
                        "<provider name='.Table' authorities='table' grantUriPermissions='true'/>")
#define STORAGE_CLIENT_XML \
    TENANT_XML(CLIENT, "<uses-permission name='P'/><uses-permission name='N'/>", "<service name='.Other'/>")

void gate_open(void);
/* Lets the calls that wait, and all later ones, pass. */
void gate_close(void);

/* Waits for the next call. With a `child`, it returns false once that has ended. */
bool gate_next(GateCall *call, const Child *child);
bool gate_call_syncs(const GateCall *call, const char *path_end);
void gate_answer(GateCall *call, int errnum);
/* Lets calls pass until that sync, which it returns unanswered. */
GateCall gate_hold(const char *path_end);
/* Lets calls pass until the child has ended, and adds the syncs of the log to `n_log_syncs` unless it is NULL. */
const Outcome *gate_serve(Child *child, unsigned *n_log_syncs);

bool child_has_ended(const Child *child);
/* A sticky broadcast that takes some 200 pages of the log. Its action is BULK, and its data is bulk:NUMBER. */
Child *bulk_spawn(Testbed *bed, unsigned number);
