#include "content/intent-filter-rules.h"
#include "tests/unit/manifest/reading.h"

Test(meaning, p13_a_component_is_enabled_and_not_exported_by_default) {
    AM_AUTO(Manifest) manifest = read_valid(APPLICATION("<service name='.S'/>"));
    const Package *package = manifest->package;
    const Component *service = package_find_component(package, COMPONENT_SERVICE, "org.x.S");

    cr_assert(service->enabled && !service->exported && !service->isolated && !service->permission);
    cr_assert_str_eq(service->process, "org.x");
    cr_assert_str_eq(package->library, "libx.so");
    cr_assert(!package->persistent && !package->fresh_exec && !package->application_class);
    cr_assert_null(package_find_component(package, COMPONENT_RECEIVER, "org.x.S"));
    cr_assert_eq(manifest->warnings.count, 0);
}

Test(meaning, a_class_gives_the_name_and_the_symbol) {
    AM_AUTO(Manifest) manifest = read_valid(APPLICATION("<service name='Bare'/><receiver name='.a.Outer$Inner'/>"
                                                        "<activity name='org.xy.Far'/>"));
    Component **components = manifest->package->components;

    cr_assert_str_eq(components[0]->class_name, "org.x.Bare");
    cr_assert_str_eq(components[0]->symbol, "am_service_class_Bare");
    cr_assert_str_eq(components[1]->name, "org.x/.a.Outer$Inner");
    cr_assert_str_eq(components[1]->symbol, "am_receiver_class_Outer_Inner");
    cr_assert_str_eq(components[2]->name, "org.x/org.xy.Far");
}

Test(meaning, components_inherit_from_the_application) {
    AM_AUTO(Manifest) manifest =
        read_valid("<manifest package='org.x'><application name='.App' process=':main' permission='P' "
                   "persistent='true' zygote='false'>"
                   "<service name='.A'/><service name='.B' process='org.x' permission='' isolatedProcess='true'/>"
                   "<service name='.C' process='org.y.shared' permission='Q'/></application></manifest>");
    const Package *package = manifest->package;

    cr_assert(package->persistent && package->fresh_exec);
    cr_assert_str_eq(package->application_symbol, "am_application_class_App");
    cr_assert_str_eq(package->components[0]->process, "org.x:main");
    cr_assert_str_eq(package->components[0]->permission, "P");
    cr_assert_str_eq(package->components[1]->process, "org.x:isolated:org.x.B");
    cr_assert(!package->components[1]->permission && package->components[1]->isolated);
    cr_assert_str_eq(package->components[2]->process, "org.x:org.y.shared");
    cr_assert_str_eq(package->components[2]->permission, "Q");
}

Test(meaning, a_disabled_application_disables_its_components) {
    AM_AUTO(Manifest) manifest = read_valid("<manifest package='org.x'><application enabled='false' persistent='true'>"
                                            "<service name='.S' enabled='true'/></application></manifest>");

    cr_assert(!manifest->package->components[0]->enabled && !manifest->package->enabled);
}

Test(meaning, c6_a_provider_has_authorities_permissions_and_paths) {
    AM_AUTO(Manifest) manifest =
        read_valid(APPLICATION("<provider name='.P' authorities='a.one; a.two;' permission='BOTH' writePermission='W' "
                               "grantUriPermissions='true'>"
                               "<path-permission pathPrefix='/open' readPermission='R'/>"
                               "<grant-uri-permission pathPattern='/.*\\\\.png'/></provider>"));
    const ProviderInfo *provider = &manifest->package->components[0]->provider;

    cr_assert_eq(provider->n_authorities, 2);
    cr_assert_str_eq(provider->authorities[1], "a.two");
    cr_assert_str_eq(provider->read_permission, "BOTH");
    cr_assert_str_eq(provider->write_permission, "W");
    cr_assert_eq(provider->path_permissions[0].path.kind, AM_PATTERN_PREFIX);
    cr_assert_str_eq(provider->path_permissions[0].read_permission, "R");
    cr_assert_null(provider->path_permissions[0].write_permission);
    cr_assert_str_eq(provider->grant_paths[0].text, "/.*\\.png");
    cr_assert_not(provider->grant_uri_permissions);
}

Test(meaning, an_alias_runs_its_target_and_has_its_own_access) {
    AM_AUTO(Manifest) manifest =
        read_valid(APPLICATION("<activity-alias name='.Door' targetActivity='.Room' exported='true'/>"
                               "<activity name='.Room' launchMode='singleTop' process=':ui'/>"));
    const Component *alias = manifest->package->components[0];

    cr_assert_eq(alias->activity.target, manifest->package->components[1]);
    cr_assert(alias->exported && !alias->activity.target->exported);
    cr_assert_eq(alias->activity.launch_mode, LAUNCH_SINGLE_TOP);
    cr_assert_str_eq(alias->symbol, "am_activity_class_Room");
    cr_assert_str_eq(alias->process, "org.x:ui");
}

Test(meaning, p13_only_a_plainly_normal_permission_is_normal) {
    AM_AUTO(Manifest) manifest = read_valid(
        "<manifest package='org.x'><permission name='A'/><permission name='B' protectionLevel='instant | normal'/>"
        "<permission name='C' protectionLevel='normal|signature'/><permission name='D' protectionLevel='signatur'/>"
        "<uses-permission name='Z'/><uses-permission name='A'/><uses-permission name='Z'/></manifest>");
    const Permission *defined = manifest->package->defined_permissions;

    cr_assert(defined[0].normal && defined[1].normal && !defined[2].normal && !defined[3].normal);
    assert_only(&manifest->warnings, 1, "signatur");
    cr_assert_eq(manifest->package->n_used_permissions, 2);
    cr_assert(package_find_used_permission(manifest->package, "Z") &&
              !package_find_used_permission(manifest->package, "B"));
}

Test(meaning, any_prefix_of_androids_namespace_works_and_no_other) {
    AM_AUTO(Manifest) manifest =
        read_valid("<manifest package='org.x' xmlns:a='http://schemas.android.com/apk/res/android' "
                   "xmlns:o='urn:other'><application>"
                   "<service a:name='.A' a:exported='true'/><service android:name='.B' o:exported='true'/>"
                   "<service name='.C' tools:exported='true'/><o:service name='.D'/></application></manifest>");
    Component **components = manifest->package->components;

    cr_assert_eq(manifest->package->n_components, 3);
    cr_assert(components[0]->exported && !components[1]->exported && !components[2]->exported);
    assert_only(&manifest->warnings, 1, "did you mean android:exported?");
}

Test(meaning, what_is_removed_or_only_queried_is_left_out) {
    AM_AUTO(Manifest) manifest = read_valid(
        "<manifest package='org.x' xmlns:t='http://schemas.android.com/tools'><queries><provider "
        "authorities='q'/></queries>"
        "<application><service name='.Gone' t:node='remove'><intent-filter/></service>"
        "<service name='.Kept' t:node='merge' label='@string/x' icon='${icon}'><meta-data name='k'/></service>"
        "</application></manifest>");

    cr_assert_eq(manifest->package->n_components, 1);
    cr_assert_str_eq(manifest->package->components[0]->name, "org.x/.Kept");
    cr_assert_eq(manifest->warnings.count, 0);
}

Test(meaning, values_are_trimmed_and_booleans_ignore_case) {
    AM_AUTO(Manifest) manifest =
        read_valid(APPLICATION("<service name=' .S\n' exported=' True\xc2\xa0' enabled='FALSE'>"
                               "<intent-filter priority=' -010 '><action name=' GO '/></intent-filter></service>"));
    const Component *service = manifest->package->components[0];

    cr_assert_str_eq(service->name, "org.x/.S");
    cr_assert(service->exported && !service->enabled);
    cr_assert(am_intent_filter_has_action(service->filters[0], "GO"));
    cr_assert_eq(service->filters[0]->priority, -10);
}

Test(meaning, options_give_the_package_placeholders_and_references) {
    static const char text[] = "<manifest><application><provider name='.P' exported='@bool/open' "
                               "authorities='${applicationId}.${flavour}'/></application></manifest>";
    const ManifestOptions options = {.package = "org.given",
                                     .defines = (const char *[]){"flavour=old", "@bool/open=true", "flavour=new"},
                                     .n_defines = 3};
    AM_AUTO(Manifest) manifest = read_bytes(text, strlen(text), &options);

    cr_assert_eq(manifest->errors.count + manifest->warnings.count, 0);
    cr_assert(manifest->package->components[0]->exported);
    cr_assert_str_eq(manifest->package->components[0]->provider.authorities[0], "org.given.new");
}

Test(meaning, an_unresolved_value_never_opens_a_component) {
    AM_AUTO(Manifest) manifest = read_valid(APPLICATION("<service name='.S' exported='true${more}'/>"));

    cr_assert_not(manifest->package->components[0]->exported);
    assert_only(&manifest->warnings, 3, "${more}");
    assert_warning(APPLICATION("<service name='.S' exported='@bool/open'/>"), 3, "@bool/open, and counts as false");
    assert_error(APPLICATION("<service name='.S' exported='true' permission='@string/p'/>"), 3, "@string/p");
}
