#include <unistd.h>

#include "tests/unit/package/fixture.h"

#define STRANGER ((uid_t)64999)
#define USES(name) "<uses-permission name='" name "'/>"

static const Package *owner, *client;
static const Component *closed, *exported;

/* The client comes first, so it asks for permissions that nobody has defined yet. */
static void set_up(void) {
    fixture_set_up();
    client = install(PACKAGE_XML("client", USES("NORMAL") USES("GUARDED") USES("UNDEFINED"), ""));
    owner = install(PACKAGE_XML("owner",
                                "<permission name='NORMAL'/><permission name='UNASKED'/><permission name='GUARDED' "
                                "protectionLevel='dangerous'/>",
                                "<service name='.S'/><service name='.T' exported='true'/>"));
    closed = owner->components[0];
    exported = owner->components[1];
}

TestSuite(access, .init = set_up, .fini = fixture_tear_down);

static void assert_denied(uid_t uid, const char *package, const Component *component, const char *permission,
                          const char *words) {
    AM_AUTO_ERROR(error);

    cr_assert_eq(registry_check_access(registry, uid, package, component, permission, &error), -EPERM);
    cr_assert_eq(error.exception, AM_EX_SECURITY);
    assert_says(&error, words);
}

Test(access, p13_root_the_daemons_user_and_the_owner_always_pass) {
    cr_assert_eq(registry_check_access(registry, 0, NULL, closed, "GUARDED", NULL), 0);
    cr_assert_eq(registry_check_access(registry, geteuid(), NULL, closed, "GUARDED", NULL), 0);
    cr_assert_eq(registry_check_access(registry, owner->uid, "owner", closed, "GUARDED", NULL), 0);
    cr_assert(registry_has_permission(registry, geteuid(), NULL, "UNDEFINED"));
}

Test(access, p13_another_app_needs_the_export_and_the_permission) {
    cr_assert_eq(registry_check_access(registry, client->uid, "client", exported, NULL, NULL), 0);
    cr_assert_eq(registry_check_access(registry, client->uid, "client", exported, "NORMAL", NULL), 0);
    assert_denied(client->uid, "client", closed, NULL, "owner/.S is not exported");
    assert_denied(client->uid, "client", exported, "GUARDED", "needs the permission GUARDED: an administrator");
    assert_denied(client->uid, "client", exported, "UNASKED", "<uses-permission name=\"UNASKED\"/>");
    assert_denied(client->uid, "client", exported, "UNDEFINED", "no installed package defines it");
}

Test(access, p13_another_user_reaches_only_what_is_exported_and_unguarded) {
    cr_assert_eq(registry_check_access(registry, STRANGER, NULL, exported, NULL, NULL), 0);
    assert_denied(STRANGER, NULL, closed, NULL, "not exported");
    assert_denied(STRANGER, NULL, exported, "NORMAL", "NORMAL");
}

Test(access, a_package_name_under_another_uid_has_no_rights) {
    cr_assert_not(registry_has_permission(registry, STRANGER, "client", "NORMAL"));
    assert_denied(STRANGER, "owner", closed, NULL, "not exported");
    assert_denied(geteuid(), "uninstalled", closed, NULL, "not exported");
}

Test(access, a_permission_goes_with_the_package_that_defines_it) {
    cr_assert(registry_has_permission(registry, client->uid, "client", "NORMAL"));
    uninstall("owner");
    cr_assert_not(registry_has_permission(registry, client->uid, "client", "NORMAL"));
}

Test(access, a_program_under_a_packages_uid_counts_as_that_package) {
    skip_unless_root();
    cr_assert_eq(registry_check_access(registry, owner->uid, NULL, closed, NULL, NULL), 0);
    cr_assert(registry_has_permission(registry, client->uid, NULL, "NORMAL"));
    assert_denied(client->uid, NULL, closed, NULL, "not exported");
}
