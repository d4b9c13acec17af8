#pragma once

/* The fakes' binders are local objects, which have no other process to call from or to die. The linker puts this file
 * in the place of the functions that ask about either, and of am_log(), which is silent unless AMS_DEBUG is set. */

#include "amsd/core/caller.h"

/* Who amsd's binder objects see calling. */
extern Caller fake_caller;

/* Runs the death links of the binder, and returns whether it had any. */
bool fake_transport_hang_up(const AmBinder *binder);
