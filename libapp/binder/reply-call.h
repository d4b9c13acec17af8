#pragma once

/* Which call a deferred reply answers, for the layers above binder. */

#include <libapp/binder.h>

/* "" if the object has none. */
const char *reply_get_descriptor(const AmReply *reply);
uint32_t reply_get_code(const AmReply *reply);
