/* The requests. */

#include <libapp/log.h>
#include <unistd.h>

#include "amsd/grants/grant.h"
#include "base/text.h"
#include "base/util.h"
#include "content/content-uri.h"

static const uint32_t mode_flags[] = {
    [false] = AM_FLAG_GRANT_READ_URI_PERMISSION, [true] = AM_FLAG_GRANT_WRITE_URI_PERMISSION};

#define MODE_FLAGS (AM_FLAG_GRANT_READ_URI_PERMISSION | AM_FLAG_GRANT_WRITE_URI_PERMISSION)

/* Grants that have been checked, and are not in force yet. */
struct GrantOffer {
    Grants *grants;
    Holding *holding;
    Grant *modes[2]; /* to read and to write; either may be NULL */
};

/* A process that has outlived an uninstall has its package's name, and none of its rights. */
static bool caller_acts_for(const Grants *grants, const Caller *caller, const char *name) {
    const Package *package = name ? registry_find_package(grants->context->registry, name) : NULL;

    return package && package->uid == caller->uid && text_equal(caller->package, name);
}

static const Grant *grants_first_of(const Grants *grants, const Caller *caller) {
    const Holding *holding =
        caller_acts_for(grants, caller, caller->package) ? holding_find(grants, caller->package) : NULL;

    return holding ? holding->grants : NULL;
}

static bool grant_allows(const Grants *grants, const Grant *grant, const Component *provider, const AmUri *uri) {
    const Caller origin = grant_origin(grant);

    return grant_covers(grant, uri) && text_equal(grant->row.provider_package, provider->package->name) &&
           provider_consents(provider, uri) &&
           provider_check_access(grants->context->registry, &origin, provider, uri, grant->row.write, NULL) >= 0;
}

static const Grant *grants_find(const Grants *grants, const Caller *caller, const Component *provider, const AmUri *uri,
                                bool write, bool needs_prefix) {
    for (const Grant *grant = grants_first_of(grants, caller); grant; grant = grant->next)
        if (grant->row.write == write && grant->row.prefix >= needs_prefix &&
            grant_allows(grants, grant, provider, uri))
            return grant;
    return NULL;
}

int grants_check(const Grants *grants, const Caller *caller, const Component *provider, const AmUri *uri, bool write,
                 AmError *error) {
    if (grants_find(grants, caller, provider, uri, write, false))
        return 0;
    return provider_check_access(grants->context->registry, caller, provider, uri, write, error);
}

int grants_check_any(const Grants *grants, const Caller *caller, const Component *provider, AmError *error) {
    const Registry *registry = grants->context->registry;

    for (const Grant *grant = grants_first_of(grants, caller); grant; grant = grant->next)
        if (registry_find_provider(registry, am_uri_get_authority(grant->uri)) == provider &&
            grant_allows(grants, grant, provider, grant->uri))
            return 0;
    return provider_check_any_access(registry, caller, provider, error);
}

void grant_offer_free(GrantOffer *offer) {
    if (!offer)
        return;
    grant_free(offer->modes[false]);
    grant_free(offer->modes[true]);
    free(offer);
}

/* `row` lacks only its origin. */
static int offer_add(GrantOffer *offer, const Caller *caller, const Component *provider, const AmUri *uri, GrantRow row,
                     AmError *error) {
    const Grants *grants = offer->grants;
    Caller origin = *caller;

    const int r = provider_check_access(grants->context->registry, caller, provider, uri, row.write, error);
    if (r < 0) {
        const Grant *source = grants_find(grants, caller, provider, uri, row.write, row.prefix);

        if (!source)
            return am_error_prefix(error, r, "only one who may %s %s can grant that", row.write ? "write" : "read",
                                   row.uri);
        am_error_clear(error);
        origin = grant_origin(source);
    }
    if (!provider_consents(provider, uri))
        return am_error_set(error, AM_EX_SECURITY,
                            "%s does not let %s be granted; that takes grantUriPermissions=\"true\" or a "
                            "<grant-uri-permission> in its manifest",
                            provider->name, row.uri);

    /* Membership of a group is not stored, so what an administrator gives rests on amsd's own rights. */
    row.origin_uid = caller_is_admin(&origin) ? geteuid() : origin.uid;
    row.origin_package = origin.package;
    Grant *grant = offer->modes[row.write] = grant_new(&row);
    if (!grant)
        return am_error_set_errno(error, ENOMEM, "%m");
    return budget_charge(grants->context, &grant->held, caller, RECORD_WEIGHT + strlen(row.uri), error);
}

/* A grant takes the id of the twin that it is going to replace. */
static int offer_number(GrantOffer *offer, const Caller *caller, AmError *error) {
    const uint32_t limit = offer->grants->context->config.max_uri_grants;
    uint64_t count = 0;

    for (const Grant *grant = offer->holding->grants; grant; grant = grant->next)
        count += grant_is_from(grant, caller);
    for (size_t i = 0; i < ARRAY_SIZE(offer->modes); i++) {
        const Grant *twin = offer->modes[i] ? holding_find_twin(offer->holding, offer->modes[i]) : NULL;

        if (offer->modes[i] && !twin && ++count > limit)
            return am_error_set_errno(error, EDQUOT,
                                      "%s is at its limit of %u URI grants from one granter ([limits] uri_grants in "
                                      "amsd.conf)",
                                      offer->holding->package, limit);
        if (offer->modes[i])
            offer->modes[i]->row.id = twin ? twin->row.id : ++offer->grants->last_id;
    }
    return 0;
}

/* An intent grants only what its target lacks, as it may be sent without knowing the target's rights. */
static int offer_new(Grants *grants, const Caller *caller, const AmUri *uri, const char *holder, const char *carrier,
                     uint32_t flags, GrantOffer **ret, AmError *error) {
    const Registry *registry = grants->context->registry;
    const bool prefix = flags & AM_FLAG_GRANT_PREFIX_URI_PERMISSION;
    const Component *provider;
    Package *package;

    int r = provider_require_for(registry, uri, &provider, error);
    if (r >= 0)
        r = registry_require_package(registry, holder, &package, error);
    if (r < 0)
        return r;

    AM_AUTO(GrantOffer) offer = calloc(1, sizeof(*offer));
    if (!offer || !(offer->holding = holding_obtain(grants, holder)))
        return am_error_set_errno(error, ENOMEM, "%m");
    offer->grants = grants;

    const Caller target = {.uid = package->uid, .package = holder};
    for (size_t write = 0; r >= 0 && write < ARRAY_SIZE(mode_flags); write++) {
        const GrantRow row = {
            .holder = holder,
            .provider_package = provider->package->name,
            .uri = am_uri_to_string(uri),
            .write = write,
            .prefix = prefix,
            .granter_uid = caller->uid,
            .granter_package = caller->package,
            .carrier = carrier,
        };
        const bool has_it = prefix ? provider_opens_every_uri(registry, &target, provider, write)
                                   : provider_check_access(registry, &target, provider, uri, write, NULL) >= 0;

        if ((flags & mode_flags[write]) && !(carrier && has_it))
            r = offer_add(offer, caller, provider, uri, row, error);
    }
    if (r >= 0)
        r = offer_number(offer, caller, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(offer);
    return 0;
}

int grant_offer_store(const GrantOffer *offer, AmError *error) {
    int r = 0;

    for (size_t i = 0; offer && r >= 0 && i < ARRAY_SIZE(offer->modes); i++)
        if (offer->modes[i])
            r = grant_table_save(offer->grants->context->store, &offer->modes[i]->row, error);
    return r;
}

static int offer_save(const GrantOffer *offer, StoreDurability durability, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;

    int r = store_begin(offer->grants->context->store, durability, &transaction, error);
    if (r >= 0)
        r = grant_offer_store(offer, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

void grant_offer_enact(GrantOffer *offer) {
    for (size_t i = 0; offer && i < ARRAY_SIZE(offer->modes); i++)
        if (offer->modes[i])
            holding_add(offer->grants, offer->holding, AM_TAKE(offer->modes[i]));
}

static int flags_check(uint32_t flags, uint32_t known, AmError *error) {
    if ((flags & MODE_FLAGS) && !(flags & ~known))
        return 0;
    return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                        "the flags are AM_FLAG_GRANT_READ_URI_PERMISSION, AM_FLAG_GRANT_WRITE_URI_PERMISSION or both, "
                        "not %#x",
                        flags);
}

int grants_give(Grants *grants, const Caller *caller, const AmUri *uri, const char *holder, uint32_t flags,
                AmError *error) {
    AM_AUTO(GrantOffer) offer = NULL;

    int r = flags_check(flags, MODE_FLAGS | AM_FLAG_GRANT_PREFIX_URI_PERMISSION, error);
    if (r >= 0)
        r = offer_new(grants, caller, uri, holder, NULL, flags, &offer, error);
    if (r >= 0)
        r = offer_save(offer, STORE_DURABLE, error);
    if (r >= 0)
        grant_offer_enact(offer);
    return r;
}

int grants_offer_to(Grants *grants, const Caller *caller, const AmIntent *intent, const char *holder,
                    const char *carrier, GrantOffer **ret, AmError *error) {
    const AmUri *uri = am_intent_get_data(intent);
    const uint32_t flags = am_intent_get_flags(intent);

    if (!(flags & MODE_FLAGS) || !content_uri_is(uri)) {
        *ret = NULL;
        return 0;
    }
    return offer_new(grants, caller, uri, holder, carrier, flags, ret, error);
}

int grants_offer(Grants *grants, const Caller *caller, const AmIntent *intent, const AmComponentName *carrier,
                 GrantOffer **ret, AmError *error) {
    return grants_offer_to(grants, caller, intent, am_component_name_get_package(carrier),
                           am_component_name_to_string(carrier), ret, error);
}

void grant_offer_accept(GrantOffer *offer, int64_t id) {
    AM_AUTO_ERROR(error);

    if (!offer)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(offer->modes); i++)
        if (offer->modes[i])
            offer->modes[i]->row.carrier_id = id;
    if (offer_save(offer, STORE_LAZY, &error) < 0)
        am_log(AM_LOG_WARNING, "a grant to %s will not outlive amsd: %s", offer->holding->package,
               am_error_message(&error));
    grant_offer_enact(offer);
}

typedef struct Revocation {
    const Grants *grants;
    const Caller *caller;
    const AmUri *uri;
    uint32_t flags;
} Revocation;

static bool grant_is_revoked(const Grant *grant, const void *userdata) {
    const Revocation *revocation = userdata;
    const Caller *caller = revocation->caller;
    const Caller origin = grant_origin(grant);

    if (!(revocation->flags & mode_flags[grant->row.write]) || !content_uri_contains(revocation->uri, grant->uri))
        return false;
    return caller_is_admin(caller) || grant_is_from(grant, caller) ||
           (origin.uid == caller->uid && text_equal(origin.package, caller->package)) ||
           caller_acts_for(revocation->grants, caller, grant->row.provider_package) ||
           caller_acts_for(revocation->grants, caller, grant->row.holder);
}

int grants_revoke(Grants *grants, const Caller *caller, const AmUri *uri, const char *holder, uint32_t flags,
                  AmError *error) {
    const Revocation revocation = {grants, caller, uri, flags};
    Holding *holding = holder ? holding_find(grants, holder) : NULL;

    int r = flags_check(flags, MODE_FLAGS | AM_FLAG_GRANT_PREFIX_URI_PERMISSION, error);
    if (r >= 0)
        r = content_uri_check(uri, error);
    if (r < 0 || (holder && !holding))
        return r;

    r = grants_unsave(grants, holding, grant_is_revoked, &revocation, STORE_DURABLE, error);
    return r < 0 ? r : grants_drop(grants, holding, grant_is_revoked, &revocation);
}

/* For an ending that nobody could be refused. */
static void grants_end(Grants *grants, Holding *holding, GrantFilter filter, const void *userdata) {
    AM_AUTO_ERROR(error);

    if (grants_unsave(grants, holding, filter, userdata, STORE_LAZY, &error) < 0)
        am_log(AM_LOG_WARNING, "a grant that has ended may come back with the next amsd: %s", am_error_message(&error));
    grants_drop(grants, holding, filter, userdata);
}

static bool grant_is_retired(const Grant *grant, const void *userdata) {
    const GrantRow *last = userdata;

    return text_equal(grant->row.carrier, last->carrier) && grant->row.carrier_id <= last->carrier_id;
}

void grants_retire_from(Grants *grants, const char *holder, const char *carrier, int64_t last_id) {
    const GrantRow last = {.carrier = carrier, .carrier_id = last_id};
    Holding *holding = holding_find(grants, holder);

    if (holding)
        grants_end(grants, holding, grant_is_retired, &last);
}

void grants_retire(Grants *grants, const AmComponentName *carrier, int64_t last_id) {
    grants_retire_from(grants, am_component_name_get_package(carrier), am_component_name_to_string(carrier), last_id);
}

void grants_renumber(Grants *grants, const AmComponentName *carrier, int64_t offset) {
    const Holding *holding = offset ? holding_find(grants, am_component_name_get_package(carrier)) : NULL;

    for (Grant *grant = holding ? holding->grants : NULL; grant; grant = grant->next)
        if (text_equal(grant->row.carrier, am_component_name_to_string(carrier))) {
            grant->row.carrier_id += offset;
            /* With a stale row, the next amsd ends the grant early. */
            (void)grant_table_save(grants->context->store, &grant->row, NULL);
        }
}

static bool grant_depends_on(const Grant *grant, const void *package) {
    return text_equal(grant->row.holder, package) || text_equal(grant->row.provider_package, package) ||
           text_equal(grant->row.origin_package, package);
}

static void grants_on_stopping(ProcessListener *listener, const char *package, UNUSED const AmError *cause) {
    Grants *grants = CONTAINER_OF(listener, Grants, listener);
    Holding *holding = package ? holding_find(grants, package) : NULL;

    if (!holding)
        return;
    grants_end(grants, holding, grant_depends_on, package);
    holding_free(grants, holding);
}

void grants_on_package(Grants *grants, PackageEvent event, const Package *package) {
    epoch_advance(&grants->epoch);
    /* The rows have gone with the package's. */
    if (event == PACKAGE_REMOVED)
        grants_drop(grants, NULL, grant_depends_on, package->name);
}

const Epoch *grants_epoch(const Grants *grants) {
    return &grants->epoch;
}

static int grants_restore(void *userdata, const GrantRow *row, AmError *error) {
    Grants *grants = userdata;
    Holding *holding = holding_obtain(grants, row->holder);
    Grant *grant = holding ? grant_new(row) : NULL;

    if (!grant)
        return am_error_set_errno(error, ENOMEM, "%m");
    DL_APPEND(holding->grants, grant);
    grants->last_id = MAX(grants->last_id, row->id);
    return 0;
}

int grants_new(Context *context, ProcessManager *processes, const char *runtime_dir, Grants **ret, AmError *error) {
    AM_AUTO(Grants) grants = malloc(sizeof(*grants));

    if (!grants)
        return am_error_set_errno(error, ENOMEM, "%m");
    *grants = (Grants){.context = context, .processes = processes, .listener = {.stopping = grants_on_stopping}};
    process_manager_add_listener(processes, &grants->listener);

    int r = epoch_init(&grants->epoch, runtime_dir, error);
    if (r >= 0)
        r = grant_table_load(context->store, grants_restore, grants, error);
    if (r < 0)
        return r;

    *ret = AM_TAKE(grants);
    return 0;
}

void grants_free(Grants *grants) {
    if (!grants)
        return;
    while (grants->by_package)
        holding_free(grants, grants->by_package);
    epoch_deinit(&grants->epoch);
    process_manager_remove_listener(grants->processes, &grants->listener);
    free(grants);
}
