#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "base/fd.h"
#include "content/intent-filter-rules.h"
#include "tests/unit/package/fixture.h"

#define PROVIDER_XML(name, authorities) PACKAGE_XML(name, "", "<provider name='.P' authorities='" authorities "'/>")

TestSuite(install, .init = fixture_set_up, .fini = fixture_tear_down);

Test(install, every_record_survives_a_restart) {
    const uid_t uid =
        install("<manifest package='org.x'><permission name='N'/><permission name='G' protectionLevel='signature'/>"
                "<uses-permission name='U'/>\n"
                "<application library='libx.so' name='.App' process=':m' persistent='true' zygote='false'>"
                "<activity-alias name='.Door' targetActivity='.A' exported='true'/>"
                "<service name='.Outer$Inner' process=':p' permission='G' isolatedProcess='true' enabled='false'/>"
                "<receiver name='.R'><intent-filter priority='-3'><action name='GO'/>"
                "<data scheme='s' host='h' port='70'/></intent-filter><intent-filter/></receiver>"
                "<provider name='.P' authorities='b;a' readPermission='N' writePermission='G'>"
                "<path-permission pathSuffix='.md' readPermission='U' writePermission='N'/>"
                "<grant-uri-permission pathPrefix='/g'/></provider>"
                "<provider name='.Off' authorities='c' enabled='false' grantUriPermissions='true'/>"
                "<activity name='.A' launchMode='singleTask' taskAffinity='t'/></application></manifest>")
            ->uid;

    fixture_restart();
    const Package *package = registry_find_package(registry, "org.x");
    cr_assert(package->uid == uid && package->persistent && package->fresh_exec && !package->stopped);
    cr_assert(*package->library_path == '/' && disk_has(package->library_path) && disk_has(package->data_dir));
    cr_assert_str_eq(package->process, "org.x:m");
    cr_assert_str_eq(package->application_symbol, "am_application_class_App");
    cr_assert(package_find_used_permission(package, "U"));
    cr_assert(package->defined_permissions[0].normal && !package->defined_permissions[1].normal);
    cr_assert_eq(package->n_components, 6);

    const Component *alias = package->components[0];
    cr_assert(alias->exported && alias->activity.target == package->components[5]);
    cr_assert_eq(alias->activity.launch_mode, LAUNCH_SINGLE_TASK);
    cr_assert_str_eq(alias->activity.task_affinity, "t");

    const Component *service = package->components[1];
    cr_assert(service->isolated && !service->enabled && !service->exported && service->line == 2);
    cr_assert_str_eq(service->process, "org.x:p:isolated:org.x.Outer$Inner");
    cr_assert_str_eq(service->permission, "G");

    const Component *receiver = package->components[2];
    cr_assert(receiver->n_filters == 2 && receiver->filters[0]->priority == -3 && receiver->filters[0]->n_rules == 3);
    cr_assert(receiver->filters[0]->rules[2].part == FILTER_HOST && receiver->filters[0]->rules[2].detail == 70);

    const ProviderInfo *provider = &registry_find_provider(registry, "a")->provider;
    cr_assert_str_eq(provider->authorities[0], "b");
    cr_assert_str_eq(provider->read_permission, "N");
    cr_assert_str_eq(provider->write_permission, "G");
    cr_assert_eq(provider->path_permissions[0].path.kind, AM_PATTERN_SUFFIX);
    cr_assert_str_eq(provider->path_permissions[0].read_permission, "U");
    cr_assert_str_eq(provider->path_permissions[0].write_permission, "N");
    cr_assert_str_eq(provider->grant_paths[0].text, "/g");
    cr_assert(!provider->grant_uri_permissions &&
              registry_find_provider(registry, "c")->provider.grant_uri_permissions);
}

Test(install, a_broken_manifest_installs_nothing) {
    assert_refused(NULL, "source is no package");
    assert_refused("<manifest package='org.x'>\n<application></manifest>", "source/manifest.xml:2: mismatched tag");
    assert_refused("<manifest package='org.x'><application><service name='.S'/></application></manifest>",
                   "names no library");
}

Test(install, androids_file_name_works_and_warnings_reach_the_caller) {
    AUTO_FD fd = open("source", O_RDONLY | O_CLOEXEC);
    AM_AUTO(char) warnings = NULL;

    disk_write("source/AndroidManifest.xml", PACKAGE_XML("org.x", "", "<servce/>"));
    cr_assert_eq(registry_install(registry, fd, "source/", NULL, NULL, &warnings, NULL), 0);
    cr_assert_not_null(strstr(warnings, "source/AndroidManifest.xml:1: <servce>"));
    cr_assert(disk_has("packages/org.x-1/manifest.xml"));
}

Test(install, an_upgrade_keeps_the_uid_and_the_data_and_replaces_the_rest) {
    AM_AUTO(Package) old = package_ref(install(PROVIDER_XML("org.x", "kept;dropped")));

    write_data(old);
    const Package *package = install(PROVIDER_XML("org.x", "added;kept"));
    cr_assert(package->uid == old->uid && has_data(package));
    cr_assert(old->retired && !package->retired);
    cr_assert_str_neq(package->library_path, old->library_path);
    for (int round = 0; round < 2; round++) {
        cr_assert_eq(registry_find_provider(registry, "kept")->package, registry_find_package(registry, "org.x"));
        cr_assert_not_null(registry_find_provider(registry, "added"));
        cr_assert_null(registry_find_provider(registry, "dropped"));
        fixture_restart();
    }
    cr_assert_eq(disk_count_entries("packages"), 1);
}

Test(install, a_failed_upgrade_leaves_the_old_version_working) {
    const Package *old = install(PROVIDER_XML("org.x", "a"));

    assert_refused(PACKAGE_XML("org.x", "", "<provider name='.Absent' authorities='a;b'/>"),
                   "AM_PROVIDER(Absent, ...)");
    cr_assert_eq(registry_find_provider(registry, "a")->package, old);
    cr_assert_null(registry_find_provider(registry, "b"));
    cr_assert(disk_has(old->library_path) && disk_has(old->data_dir));
}

Test(install, two_packages_cannot_share_an_authority_or_a_permission) {
    install(PACKAGE_XML("org.x", "<permission name='P'/>", "<provider name='.P' authorities='a'/>"));
    assert_refused(PROVIDER_XML("org.y", "b;a"), "the authority a belongs to org.x");
    assert_refused(PACKAGE_XML("org.y", "<permission name='P'/>", ""), "the permission P belongs to org.x");
    uninstall("org.x");
    install(PACKAGE_XML("org.y", "<permission name='P'/>", "<provider name='.P' authorities='a'/>"));
}

Test(install, files_stay_until_the_last_reference_to_any_version_goes) {
    Package *first = package_ref(install(SERVICE_XML("org.x")));

    write_data(first);
    install(SERVICE_XML("org.x"));
    uninstall("org.x");
    cr_assert_null(registry_find_package(registry, "org.x"));
    cr_assert(disk_has(first->library_path));
    cr_assert_eq(disk_count_entries("packages"), 1);
    cr_assert_eq(disk_count_entries("data"), 1);

    package_unref(first);
    cr_assert_eq(disk_count_entries("packages"), 0);
    cr_assert_eq(disk_count_entries("data"), 0);
    fixture_restart();
    cr_assert_eq(registry_count_packages(registry), 0);
}

Test(install, a_new_install_shares_nothing_with_an_uninstalled_one_that_lingers) {
    Package *old = package_ref(install(SERVICE_XML("org.x")));

    write_data(old);
    uninstall("org.x");
    const Package *package = install(SERVICE_XML("org.x"));
    cr_assert_not(has_data(package));
    write_data(package);
    package_unref(old);
    cr_assert(has_data(package) && disk_has(package->library_path));
}

Test(install, the_next_start_deletes_what_was_still_referenced) {
    AM_AUTO(Package) old = package_ref(install(SERVICE_XML("org.x")));

    write_data(old);
    uninstall("org.x");
    fixture_restart();
    cr_assert_eq(disk_count_entries("packages") + disk_count_entries("data"), 0);
}

Test(install, a_lost_database_loses_neither_data_nor_uids) {
    install(SERVICE_XML("org.first"));
    AM_AUTO(Package) old = package_ref(install(SERVICE_XML("org.x")));

    write_data(old);
    fixture_close();
    cr_assert_eq(unlink("db"), 0);
    fixture_restart();
    cr_assert(disk_has(old->library_path));
    const Package *package = registry_find_package(registry, "org.x");
    cr_assert(package->uid == old->uid && has_data(package));
}

Test(install, a_wiped_data_folder_comes_back_with_an_upgrade_or_a_restart) {
    install(SERVICE_XML("org.x"));
    cr_assert_eq(rmdir("data/org.x"), 0);
    install(NULL);
    cr_assert_eq(rmdir("data/org.x"), 0);
    fixture_restart();
    cr_assert(disk_has("data/org.x"));
}

Test(install, uninstalling_what_is_not_installed_says_so) {
    AM_AUTO_ERROR(error);

    cr_assert_eq(registry_uninstall(registry, "../source", &error), -ENOENT);
    assert_says(&error, "../source is not installed");
}

static void note_event(PackageEvent event, Package *package, void *userdata) {
    static const char *const names[] = {"added", "replacing", "replaced", "removing", "removed"};
    const Package *visible = registry_find_package(registry, package->name);

    fprintf(userdata, "%s %d/%d, ", names[event], (int)package->serial, visible ? (int)visible->serial : 0);
}

Test(install, the_listener_hears_before_and_after_and_never_of_a_failure) {
    char heard[256] = "";
    FILE *log = fmemopen(heard, sizeof(heard), "w");

    registry_set_listener(registry, note_event, log);
    install(SERVICE_XML("org.x"));
    assert_refused(PACKAGE_XML("org.x", "", "<service name='.Absent'/>"), "Absent");
    install(SERVICE_XML("org.x"));
    uninstall("org.x");
    fclose(log);
    cr_assert_str_eq(heard, "added 1/1, replacing 1/1, replaced 2/2, removing 2/2, removed 2/0, ");
}
