#pragma once

/* The providers that this process uses. amsd is asked for each once, and again after its death. Any thread. */

#include <libapp/binder.h>

/* The IContentProvider of `authority`, alive as far as this process knows. */
int provider_cache_get(const char *authority, AmBinder **ret, AmError *error);
