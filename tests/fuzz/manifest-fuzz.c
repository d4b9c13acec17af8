/* The input is a manifest. One that is accepted must hold nothing that would mislead amsd, which makes paths, symbols
 * and records of it. */

#include "amsd/package/manifest.h"
#include "base/text.h"
#include "tests/fuzz/parcels.h"

#define WORD "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

static void check_diagnostics(const Diagnostics *diagnostics) {
    CHECK(diagnostics->count <= MANIFEST_MAX_DIAGNOSTICS + 1);
    for (size_t i = 0; i < diagnostics->count; i++)
        CHECK(text_skip_prefix(diagnostics->lines[i], MANIFEST_NAME ":") && is_printable(diagnostics->lines[i]));
}

static bool is_own_process(const Package *package, const char *process) {
    const char *rest = text_skip_prefix(process, package->name);

    return rest && (*rest == '\0' || *rest == ':') && !strchr(rest, '/') && is_printable(rest);
}

static void check_component(const Package *package, const Component *component) {
    AM_AUTO(AmComponentName) name = NULL;

    CHECK(package_find_component(package, component->kind, component->class_name) == component);
    CHECK(is_printable(component->name) && am_component_name_parse(component->name, &name, NULL) == 0);
    CHECK(text_equal(am_component_name_get_package(name), package->name));
    CHECK(text_equal(am_component_name_get_class(name), component->class_name));
    CHECK(text_skip_prefix(component->symbol, "am_") && is_own_process(package, component->process));
    CHECK((component->provider.n_authorities > 0) == (component->kind == COMPONENT_PROVIDER));
    CHECK(!component->activity.target || component->activity.target->kind == COMPONENT_ACTIVITY);

    for (size_t i = 0; i < component->n_filters; i++) {
        AM_AUTO(AmIntentFilter) stored = NULL;

        CHECK_ROUND_TRIP(am_intent_filter, component->filters[i], &stored);
    }
}

static void check_package(const Package *package) {
    AM_AUTO(char) library = text_format("/%s/", package->library ?: "none");

    CHECK(package->name[0] != '.' && strlen(package->name) <= 200);
    CHECK(*package->name && package->name[strspn(package->name, WORD ".")] == '\0');
    CHECK(library[1] != '/' && !strstr(library, "/../"));
    for (size_t i = 0; i < package->n_components; i++) {
        CHECK(package->components[i]->position == i);
        check_component(package, package->components[i]);
    }
    for (size_t i = 0; i < package->n_used_permissions; i++)
        CHECK(package_find_used_permission(package, package->used_permissions[i].name) ==
              &package->used_permissions[i]);
}

void target_run(Input input) {
    static const char *const defines[] = {"name=.Named", "empty=", "loop=${loop}", "@bool/on=true"};
    const ManifestOptions options = {.defines = defines, .n_defines = ARRAY_SIZE(defines)};
    AM_AUTO(Manifest) manifest = NULL;

    CHECK(manifest_parse(input.bytes, input.size, MANIFEST_NAME, &options, &manifest, NULL) == 0);
    check_diagnostics(&manifest->warnings);
    check_diagnostics(&manifest->errors);
    CHECK((manifest_require_valid(manifest, NULL) == 0) == (manifest->errors.count == 0));
    if (manifest->errors.count == 0)
        check_package(manifest->package);
}

void target_seed(void) {
    static const uint16_t wide[] = u"\ufeff<manifest package='a.b'><permission name='\u00fc'/></manifest>";

    seed_add((const uint8_t *)wide, sizeof(wide) - sizeof(*wide));
}
