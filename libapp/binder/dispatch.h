#pragma once

/* Runs a transaction's method on this thread and answers it. None of this is called with the lock. */

#include "binder/hub.h"
#include "binder/transaction.h"

/* NULL but in the hub. */
extern HubGateFn dispatch_gate;

void dispatch_incoming(Transaction *transaction);
/* As a plain function call would, it leaves the thread its caller and its deadline. */
void dispatch_inline(Transaction *transaction);

/* What the calls that this thread makes inherit from the one that it is serving: NULL and 0 outside a call. */
Peer *dispatch_caller(void);
uint64_t dispatch_chain(void);
/* The process takes over the string. */
void dispatch_set_own_package(char *package);
