#pragma once

/* Who may use a provider. Reading and writing are judged apart, and a path permission can open part of a guarded
 * provider or close part of an open one. */

#include <libapp/uri.h>

#include "amsd/core/caller.h"
#include "amsd/package/registry.h"

/* The enabled provider of `authority`, or -ENOENT. */
int provider_require(const Registry *registry, const char *authority, const Component **ret, AmError *error);
/* Whether the caller might be allowed anything at all. */
int provider_check_any_access(const Registry *registry, const Caller *caller, const Component *provider,
                              AmError *error);
int provider_check_access(const Registry *registry, const Caller *caller, const Component *provider, const AmUri *uri,
                          bool write, AmError *error);
