#include "amsd/store/process-table.h"
#include "base/util.h"
#include "tests/unit/package/fixture.h"

#define SERVICES(s, t) PACKAGE_XML("a", "", "<service name='.S' enabled='" s "'/><service name='.T' enabled='" t "'/>")
#define USES(name) "<uses-permission name='" name "'/>"
#define CLIENT_XML PACKAGE_XML("client", USES("NORMAL") USES("GUARDED") USES("UNDEFINED"), "")
#define OWNER_XML(name)                                                                              \
    PACKAGE_XML(name,                                                                                \
                "<permission name='NORMAL'/><permission name='UNASKED'/><permission name='GUARDED' " \
                "protectionLevel='signature'/>",                                                     \
                "")

TestSuite(override, .init = fixture_set_up, .fini = fixture_tear_down);

static int set_enabled(const char *class_name, bool enabled) {
    return registry_set_enabled(registry, registry_find_package(registry, "a"), class_name, enabled, NULL);
}

static int set_granted(const char *permission, bool granted, AmError *error) {
    return registry_set_granted(registry, registry_find_package(registry, "client"), permission, granted, error);
}

static bool runs(const char *class_name) {
    return package_find_component(registry_find_package(registry, "a"), COMPONENT_SERVICE, class_name)->enabled;
}

static bool holds(const char *permission) {
    return registry_has_permission(registry, registry_find_package(registry, "client")->uid, "client", permission);
}

#define ASSERT_NOW_AND_AFTER_A_RESTART(condition) \
    do {                                          \
        cr_assert(condition);                     \
        fixture_restart();                        \
        cr_assert(condition, "after a restart");  \
    } while (0)

Test(override, a_components_choice_outlasts_an_upgrade_and_not_an_uninstall) {
    install(SERVICES("true", "false"));
    cr_assert_eq(set_enabled("a.S", false), 1);
    cr_assert(set_enabled("a.S", false) == 0 && set_enabled("a.T", true) == 0);
    ASSERT_NOW_AND_AFTER_A_RESTART(!runs("a.S") && runs("a.T"));
    install(NULL);
    ASSERT_NOW_AND_AFTER_A_RESTART(!runs("a.S") && runs("a.T"));
    uninstall("a");
    install(NULL);
    ASSERT_NOW_AND_AFTER_A_RESTART(runs("a.S") && !runs("a.T"));
}

Test(override, a_new_manifest_can_undo_an_enable_that_changed_nothing_but_no_disable) {
    install(SERVICES("true", "false"));
    cr_assert(set_enabled("a.S", false) == 1 && set_enabled("a.S", true) == 0 && set_enabled("a.T", false) == 0);
    install(SERVICES("false", "true"));
    cr_assert(!runs("a.S") && !runs("a.T"));
}

Test(override, a_disabled_package_holds_all_back_and_keeps_each_components_choice) {
    install(SERVICES("true", "true"));
    cr_assert(set_enabled("a.T", false) == 1 && set_enabled(NULL, false) == 1 && set_enabled("a.S", true) == 0);
    install(NULL);
    ASSERT_NOW_AND_AFTER_A_RESTART(!runs("a.S") && !runs("a.T"));
    cr_assert_eq(set_enabled(NULL, true), 0);
    ASSERT_NOW_AND_AFTER_A_RESTART(runs("a.S") && !runs("a.T"));
}

Test(override, an_application_that_its_manifest_disables_can_be_enabled) {
    install("<manifest package='a'><application library='libx.so' enabled='false'><service "
            "name='.S'/></application></manifest>");
    ASSERT_NOW_AND_AFTER_A_RESTART(!runs("a.S"));
    cr_assert_eq(set_enabled(NULL, true), 0);
    ASSERT_NOW_AND_AFTER_A_RESTART(runs("a.S"));
}

Test(override, p13_a_grant_and_a_revocation_last_while_the_permission_is_asked_for) {
    install(OWNER_XML("owner"));
    install(CLIENT_XML);
    cr_assert(holds("NORMAL") && !holds("GUARDED"));
    cr_assert(set_granted("GUARDED", true, NULL) == 0 && set_granted("NORMAL", false, NULL) == 1);
    cr_assert_eq(set_granted("NORMAL", false, NULL), 0);
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds("NORMAL") && holds("GUARDED"));
    install(OWNER_XML("owner"));
    install(CLIENT_XML);
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds("NORMAL") && holds("GUARDED"));

    install(PACKAGE_XML("client", "", ""));
    install(CLIENT_XML);
    ASSERT_NOW_AND_AFTER_A_RESTART(holds("NORMAL") && !holds("GUARDED"));
    cr_assert_eq(set_granted("GUARDED", true, NULL), 0);
    uninstall("client");
    install(CLIENT_XML);
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds("GUARDED"));
}

Test(override, p13_a_grant_does_not_pass_to_the_next_package_that_defines_the_name) {
    install(CLIENT_XML);
    install(OWNER_XML("first"));
    cr_assert(set_granted("GUARDED", true, NULL) == 0 && set_granted("NORMAL", false, NULL) == 1);
    uninstall("first");
    install(OWNER_XML("second"));
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds("GUARDED") && !holds("NORMAL"));

    cr_assert_eq(set_granted("GUARDED", true, NULL), 0);
    install(PACKAGE_XML("second", "", ""));
    install(OWNER_XML("third"));
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds("GUARDED"));
}

Test(override, p13_only_what_is_asked_for_and_defined_can_be_granted) {
    AM_AUTO_ERROR(error);

    install(OWNER_XML("owner"));
    install(CLIENT_XML);
    cr_assert_eq(set_granted("UNASKED", true, &error), -EINVAL);
    assert_says(&error, "client does not ask for the permission UNASKED");
    cr_assert_eq(set_granted("UNDEFINED", true, &error), -ENOENT);
    assert_says(&error, "no installed package defines the permission UNDEFINED");
}

Test(override, one_of_amsds_own_permissions_can_be_revoked_and_not_defined) {
    assert_refused(PACKAGE_XML("a", "<permission name='" AM_PERMISSION_BROADCAST_STICKY "'/>", ""), "belongs to amsd");
    install(PACKAGE_XML("client", USES(AM_PERMISSION_BROADCAST_STICKY), ""));
    cr_assert_eq(set_granted(AM_PERMISSION_BROADCAST_STICKY, false, NULL), 1);
    ASSERT_NOW_AND_AFTER_A_RESTART(!holds(AM_PERMISSION_BROADCAST_STICKY));
}

static int count_adoptable(void *userdata, const ProcessRow *row, UNUSED AmError *error) {
    *(int *)userdata += row->package_serial == registry_find_package(registry, row->package)->serial;
    return 1;
}

static int adoptable_processes(void) {
    int count = 0;

    cr_assert_eq(process_table_sift(store, count_adoptable, &count, NULL), 0);
    return count;
}

Test(override, a_process_that_is_to_be_ended_is_not_left_for_the_next_amsd_to_adopt) {
    const int64_t a = install(PACKAGE_XML("a", "", "<service name='.S' process=':s'/>"))->serial;
    const int64_t client = install(CLIENT_XML)->serial;
    const ProcessRow rows[] = {
        {1, "a", "a", a, 1, "", 1}, {2, "a:s", "a", a, 2, "", 1}, {3, "client", "client", client, 3, "", 2}};

    install(OWNER_XML("owner"));
    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        cr_assert_eq(process_table_add(store, &rows[i], NULL), 0);
    cr_assert(set_granted("GUARDED", false, NULL) == 0 && adoptable_processes() == 3);
    cr_assert(set_granted("NORMAL", false, NULL) == 1 && adoptable_processes() == 2);
    cr_assert(set_enabled("a.S", false) == 1 && adoptable_processes() == 1);
    cr_assert(set_enabled(NULL, false) == 1 && adoptable_processes() == 0);
}

Test(override, a_disable_or_a_grant_waits_for_the_disk_and_changes_nothing_on_a_full_one) {
    install(SERVICES("true", "true"));
    install(OWNER_XML("owner"));
    install(CLIENT_XML);

    disk_limit_files(1);
    const int results[] = {set_enabled(NULL, false), set_enabled("a.S", false), set_granted("GUARDED", true, NULL)};
    disk_limit_files(SIZE_MAX);
    cr_assert(results[0] < 0 && results[1] < 0 && results[2] < 0);
    cr_assert(runs("a.S") && !holds("GUARDED"));

    unsigned syncs = disk_count_syncs();
    cr_assert(set_enabled(NULL, false) == 1 && disk_count_syncs() > syncs);
    syncs = disk_count_syncs();
    cr_assert(set_enabled("a.S", false) == 0 && disk_count_syncs() > syncs);
    syncs = disk_count_syncs();
    cr_assert(set_granted("GUARDED", true, NULL) == 0 && disk_count_syncs() > syncs);
}
