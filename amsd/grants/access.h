#pragma once

/* Who may use a provider by its manifest. Reading and writing are judged apart, and a path permission can open part of
 * a guarded provider or close part of an open one. */

#include <libapp/uri.h>

#include "amsd/core/caller.h"
#include "amsd/registry/registry.h"

/* The enabled provider of `authority`, or -ENOENT. */
int provider_require(const Registry *registry, const char *authority, const Component **ret, AmError *error);
/* The same for a URI that comes from a caller. */
int provider_require_for(const Registry *registry, const AmUri *uri, const Component **ret, AmError *error);

/* Whether the caller might be allowed anything at all. */
int provider_check_any_access(const Registry *registry, const Caller *caller, const Component *provider,
                              AmError *error);
int provider_check_access(const Registry *registry, const Caller *caller, const Component *provider, const AmUri *uri,
                          bool write, AmError *error);
bool provider_opens_every_uri(const Registry *registry, const Caller *caller, const Component *provider, bool write);
/* Whether the manifest lets `uri` be granted. */
bool provider_consents(const Component *provider, const AmUri *uri);
