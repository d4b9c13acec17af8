#pragma once

#include <libapp/binder.h>

/* The name, as its .aidl file spells it, of a method of the local object with that class and user data. NULL if it has
 * no such method, or amidl did not generate it. */
const char *stub_method_name(const AmBinderClass *binder_class, const void *userdata, uint32_t code);
