#include <inttypes.h>
#include <stdio.h>

#include "amsd/registry/registry-private.h"
#include "base/array.h"
#include "base/text.h"
#include "base/util.h"

#define SERIAL_MAX_DIGITS 18

VersionName version_name(const Package *package) {
    VersionName name;

    snprintf(name.text, sizeof(name.text), "%s-%" PRId64, package->name, package->serial);
    return name;
}

bool version_name_parse(const char *name, VersionName *ret_package, int64_t *ret_serial) {
    const char *dash = strrchr(name, '-');
    const size_t n_digits = dash ? strspn(dash + 1, "0123456789") : 0;

    if (n_digits == 0 || n_digits > SERIAL_MAX_DIGITS || dash[1] == '0' || dash[1 + n_digits])
        return false;
    snprintf(ret_package->text, sizeof(ret_package->text), "%.*s", (int)(dash - name), name);
    *ret_serial = strtoll(dash + 1, NULL, 10);
    return true;
}

static Claim *claim_find(const Registry *registry, ClaimKind kind, const char *name) {
    Claim *claim = NULL;

    HASH_FIND_STR(registry->claims[kind], name, claim);
    return claim;
}

const Claim *registry_find_claim(const Registry *registry, ClaimKind kind, const char *name) {
    const Claim *claim = name ? claim_find(registry, kind, name) : NULL;

    return claim && claim->owner ? claim : NULL;
}

static Claim *claim_new(Registry *registry, ClaimKind kind, const char *name) {
    const size_t size = strlen(name) + 1;
    Claim *claim = calloc(1, sizeof(*claim) + size);

    if (!claim)
        return NULL;
    claim->kind = kind;
    memcpy(claim->name, name, size);
    HASH_ADD_STR(registry->claims[kind], name, claim);
    if (HASH_ADDED(hh, claim))
        return claim;
    free(claim);
    return NULL;
}

static int version_reserve(Version *version, ClaimKind kind, const char *name, size_t index, AmError *error) {
    Claim *claim = claim_find(version->registry, kind, name);
    const char *owner = claim && claim->owner ? claim->owner->package->name : NULL;

    if (owner && !text_equal(owner, version->package->name))
        return am_error_set_errno(error, EEXIST,
                                  "the %s %s belongs to %s; choose another name, or uninstall that package",
                                  kind == CLAIM_AUTHORITY ? "authority" : "permission", name, owner);
    if (!ARRAY_MAKE_ROOM(version->held, version->n_held) ||
        (!claim && !(claim = claim_new(version->registry, kind, name))))
        return am_error_set_errno(error, ENOMEM, "%m");
    claim->n_refs++;
    version->held[version->n_held++] = (HeldClaim){.claim = claim, .index = index};
    return 0;
}

static int version_reserve_all(Version *version, AmError *error) {
    const Package *package = version->package;
    int r = version_reserve(version, CLAIM_PACKAGE, package->name, 0, error);

    for (size_t i = 0; i < package->n_components; i++) {
        const ProviderInfo *provider = &package->components[i]->provider;

        for (size_t j = 0; r >= 0 && j < provider->n_authorities; j++)
            r = version_reserve(version, CLAIM_AUTHORITY, provider->authorities[j], i, error);
    }
    for (size_t i = 0; r >= 0 && i < package->n_defined_permissions; i++)
        r = version_reserve(version, CLAIM_PERMISSION, package->defined_permissions[i].name, i, error);
    return r;
}

static bool version_set_paths(const Version *version) {
    Package *package = version->package;

    package->data_dir = text_format("%s/%s", version->registry->data.path, package->name);
    package->code_dir = text_format("%s/%s", version->registry->code.path, version_name(package).text);
    if (package->code_dir && package->library)
        package->library_path = text_format("%s/%s", package->code_dir, package->library);
    return package->data_dir && package->code_dir && (package->library_path || !package->library);
}

int version_new(Registry *registry, Package *package, Version **ret, AmError *error) {
    AM_AUTO(Version) version = calloc(1, sizeof(*version));

    if (!version)
        return am_error_set_errno(error, ENOMEM, "%m");
    version->registry = registry;
    version->package = package;
    DL_APPEND(registry->versions, version);

    version->filters = index_entry_new(registry->filters, package);
    if (!version->filters || !version_set_paths(version))
        return am_error_set_errno(error, ENOMEM, "%m");
    const int r = version_reserve_all(version, error);
    if (r < 0)
        return r;
    *ret = AM_TAKE(version);
    return 0;
}

/* Takes it out of every table. */
static void version_withdraw(Version *version) {
    for (size_t i = 0; i < version->n_held; i++) {
        Claim *claim = version->held[i].claim;

        if (claim->owner == version)
            claim->owner = NULL;
        if (--claim->n_refs == 0) {
            HASH_DELETE(hh, version->registry->claims[claim->kind], claim);
            free(claim);
        }
    }
    free(AM_TAKE(version->held));
    version->n_held = 0;
    index_entry_free(AM_TAKE(version->filters));
    if (version->tenancy && version->tenancy->package == version->package)
        version->tenancy->package = NULL;
}

void version_free(Version *version) {
    if (!version)
        return;

    Package *package = version->package;
    const bool is_active = package && package->on_release && !package->retired;
    version_withdraw(version);
    tenancy_leave(version);
    if (package) {
        DL_DELETE(version->registry->versions, version);
        package->on_release = NULL;
    }
    free(version->doomed_code);
    free(version->doomed_data);
    free(version);
    if (is_active)
        package_unref(package);
}

static void on_package_release(Package *package, void *userdata) {
    Version *version = userdata;

    assert(package->retired);
    DL_DELETE(version->registry->versions, version);
    version->package = NULL;

    /* The name is the end of the path, so this needs no memory. */
    const char *name = strrchr(package->code_dir, '/') + 1;
    version->doomed_code = memmove(AM_TAKE(package->code_dir), name, strlen(name) + 1);
    version_delete(version);
}

void version_activate(Version *version) {
    Package *package = package_ref(version->package);

    package->on_release = on_package_release;
    package->release_userdata = version;
    for (size_t i = 0; i < version->n_held; i++) {
        version->held[i].claim->owner = version;
        version->held[i].claim->index = version->held[i].index;
    }
    index_entry_link(version->filters);
    version->tenancy->package = package;
    version->registry->n_installed++;
}

void version_retire(Version *version) {
    version_withdraw(version);
    version->registry->n_installed--;
    version->package->retired = true;
    package_unref(version->package);
}
