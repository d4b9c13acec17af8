#pragma once

/* The providers that this process uses, and its references to them. Any thread. */

#include <libapp/binder.h>
#include <libapp/content.h>

/* Asks amsd only where this process holds no living provider of `authority`. */
int provider_cache_acquire(const char *authority, AmReferenceKind kind, AmProviderReference **ret, AmError *error);
/* The IContentProvider that it was acquired for. Borrowed. */
AmBinder *provider_reference_binder(const AmProviderReference *reference);
void provider_reference_make_stable(AmProviderReference *reference);
