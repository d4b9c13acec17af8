#pragma once

/* The reply to a request that must survive a power loss. */

#include <libapp/binder.h>

#include "amsd/store/store.h"

/* Sends the reply, as a generated NAME_reply() does. */
typedef int (*DurableAnswerFn)(AmReply *reply, int32_t value);

/* For a binder method to return after its durable commit: the caller is answered once that is on the disk. */
int durable_reply(Store *store, DurableAnswerFn answer, int32_t value, AmError *error);
/* Answers that the request has taken effect, but could not be synced. */
void durable_reply_fail(AmReply *reply, const AmError *failure);
