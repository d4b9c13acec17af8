#pragma once

#include <libapp/intent.h>

/* An intent that is going to be matched, and has a content URI but no type, needs its provider's. The sender asks for
 * that, since amsd never waits for an app. This gives a copy with the type; and NULL for any other intent, or if there
 * is no type to be had. */
AmIntent *intent_resolve_type(const AmIntent *intent);

/* Points the variable `intent` at such a copy, if there is one, to the end of the enclosing block. */
#define RESOLVE_TYPE(intent)                                \
    AM_AUTO(AmIntent) typed_ = intent_resolve_type(intent); \
    if (typed_)                                             \
    (intent) = typed_
