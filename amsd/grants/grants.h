#pragma once

/* URI grants, and with them the whole answer to who may use a URI. The component managers stand on this.
 *
 * A package holds a grant, whichever of its processes run. Each grant rests on the right that its origin has by the
 * provider's manifest; one that is passed on keeps the origin. That right and the provider's consent are judged at each
 * use, so a grant never gives more than its origin has at that moment. */

#include <libapp/intent.h>

#include "amsd/grants/access.h"
#include "amsd/grants/epoch.h"
#include "amsd/process/manager.h"

typedef struct GrantOffer GrantOffer;

/* Loads the stored grants. */
int grants_new(Context *context, ProcessManager *processes, const char *runtime_dir, Grants **ret, AmError *error);
void grants_free(Grants *grants);
AM_DEFINE_CLEANUP(Grants, grants_free);

/* After each change in the registry. */
void grants_on_package(Grants *grants, PackageEvent event, const Package *package);
const Epoch *grants_epoch(const Grants *grants);

/* As provider_check_access() and provider_check_any_access(), but a grant passes too. */
int grants_check(const Grants *grants, const Caller *caller, const Component *provider, const AmUri *uri, bool write,
                 AmError *error);
int grants_check_any(const Grants *grants, const Caller *caller, const Component *provider, AmError *error);

/* `flags` are an intent's. A direct grant lasts until it is revoked, or its holder is force-stopped or uninstalled. */
int grants_give(Grants *grants, const Caller *caller, const AmUri *uri, const char *holder, uint32_t flags,
                AmError *error);
/* Ends the grants on `uri` and below it that the caller has a say in, and returns how many. NULL is any holder. */
int grants_revoke(Grants *grants, const Caller *caller, const AmUri *uri, const char *holder, uint32_t flags,
                  AmError *error);

/* Checks what `intent` would grant to the package of the component `carrier`. `ret` may be set to NULL. */
int grants_offer(Grants *grants, const Caller *caller, const AmIntent *intent, const AmComponentName *carrier,
                 GrantOffer **ret, AmError *error);
/* The same for a carrier that is no component. Its name is one that no component can have. */
int grants_offer_to(Grants *grants, const Caller *caller, const AmIntent *intent, const char *holder,
                    const char *carrier, GrantOffer **ret, AmError *error);
void grant_offer_free(GrantOffer *offer);
AM_DEFINE_CLEANUP(GrantOffer, grant_offer_free);
/* Puts the offer, which may be NULL, into force, as part of the carrier's record `id`. In the same request as
 * grants_offer(). */
void grant_offer_accept(GrantOffer *offer, int64_t id);
/* The same in two halves, with an `id` of 0: one for inside the carrier's own transaction, and one for after it. */
int grant_offer_store(const GrantOffer *offer, AmError *error);
void grant_offer_enact(GrantOffer *offer);
/* Ends what that component's records up to `last_id` carry. */
void grants_retire(Grants *grants, const AmComponentName *carrier, int64_t last_id);
void grants_retire_from(Grants *grants, const char *holder, const char *carrier, int64_t last_id);
/* After the ids of all those records have grown by `offset`. */
void grants_renumber(Grants *grants, const AmComponentName *carrier, int64_t offset);
