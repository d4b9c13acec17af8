#pragma once

#include "amsd/InstallReport.h"
#include "amsd/process/manager.h"

/* A request that changes something. It is answered when the change is on the disk, the processes that it has ended are
 * gone, and the files that it has left over are deleted. */
typedef struct Request {
    ProcessManager *processes;
    int (*answer)(const struct Request *request);
    AmReply *reply;
    char *package;
    Receipt receipt;
    StoreWaiter waiter;
    InstallReport *report;
    bool result;
    bool ends_processes;
    bool deletes_files;
    bool changes_note;
} Request;

/* Takes over the reply, so a failure after this goes through request_fail(). `package` may be NULL. */
Request *request_new(ProcessManager *processes, const char *package, int (*answer)(const Request *request));

/* Each of these sees to the answer, and frees the request. Those with a result return 0, for a method to return. */
int request_fail(Request *request, bool committed, const AmError *failure);
/* After a durable commit. */
int request_await_sync(Request *request);
/* A ChangeObserver's `done`. */
void request_on_changed(void *userdata, const ChangeReport *report, const AmError *failure);
