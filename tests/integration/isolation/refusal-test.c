/* Each path to another package, tried by each kind of caller. */

#include "base/util.h"
#include "tests/integration/isolation/town.h"

TestSuite(refusal, .timeout = SUITE_TIMEOUT);

typedef enum Reach {
    REACHES_NOTHING,
    REACHES_OPEN,
    REACHES_GUARDED,
    REACHES_CLOSED,
} Reach;

static const char *const targets[] = {
    [REACHES_OPEN] = "Open", [REACHES_GUARDED] = "Guarded", [REACHES_CLOSED] = "Closed"};

typedef struct Trial {
    Town *town;
    const Actor *owner, *root, *caller;
    Reach reach;
} Trial;

static const char *trial_verdict(const Trial *trial, Reach needed) {
    return trial->reach >= needed ? "ok" : "refused: ";
}

static void try_services_and_providers(const Trial *trial, Reach target) {
    const char *verdict = trial_verdict(trial, target), *name = targets[target];
    Town *town = trial->town;

    ASSERT_ANSWERS(verdict, trial->caller, "start " OWNER "/.%s", name);
    ASSERT_ANSWERS(verdict, trial->caller, "stop " OWNER "/.%s", name);
    ASSERT_ANSWERS(verdict, trial->caller, "bind " OWNER "/.%s", name);
    ASSERT_ANSWERS(verdict, trial->caller, "read content://%s/a", name);
    ASSERT_ANSWERS(verdict, trial->caller, "write content://%s/a", name);
    ASSERT_ANSWERS(verdict, trial->caller, "notify content://%s/a", name);
    ASSERT_ANSWERS(verdict, trial->caller, "observe content://%s/b", name);
    if (trial->reach >= target) {
        ASSERT_OK(trial->root, "notify content://%s/b", name);
        ASSERT_HEARS(trial->caller, testbed_format(town->bed, "content://%s/b", name));
    }
}

/* A receiver that is out of reach is no error, so root's word after the caller's shows whether that has come. */
static void try_sending(const Trial *trial, Reach target, const char *address) {
    Town *town = trial->town;

    ASSERT_ANSWERS(trial_verdict(trial, REACHES_OPEN), trial->caller, "send %s caller", address);
    ASSERT_OK(trial->root, "send %s root", address);
    if (trial->reach >= target)
        ASSERT_HEARS(trial->owner, "caller");
    ASSERT_HEARS(trial->owner, "root");
}

static void try_receiving(const Trial *trial) {
    Town *town = trial->town;

    ASSERT_ANSWERS(trial_verdict(trial, REACHES_OPEN), trial->caller, "listen NEWS open");
    if (trial->reach == REACHES_NOTHING)
        return;
    ASSERT_OK(trial->root, "send NEWS guarded " GUARD);
    ASSERT_OK(trial->root, "send NEWS open");
    if (trial->reach >= REACHES_GUARDED)
        ASSERT_HEARS(trial->caller, "guarded");
    ASSERT_HEARS(trial->caller, "open");
}

static void try_names(const Trial *trial) {
    Town *town = trial->town;

    for (Reach target = REACHES_OPEN; target <= REACHES_GUARDED; target++) {
        ASSERT_ANSWERS(trial_verdict(trial, target), trial->caller, "get " OWNER "/%s", targets[target]);
        ASSERT_ANSWERS(trial_verdict(trial, target), trial->caller, "await " OWNER "/%s", targets[target]);
    }
    ASSERT_ANSWERS(trial_verdict(trial, REACHES_CLOSED), trial->caller, "add bare");
    ASSERT_REFUSED(trial->caller, "add " OWNER "/another");
}

static void try_all(Town *town, const Actor *caller, Reach reach) {
    const Trial trial = {town, town_bind(town, OWNER "/.Resident"), town_add_program(town, 0), caller, reach};

    ASSERT_OK(trial.owner, "listen Open open");
    ASSERT_OK(trial.owner, "listen Guarded open " GUARD);
    ASSERT_OK(trial.owner, "listen Closed closed");
    ASSERT_OK(trial.owner, "add " OWNER "/Open");
    ASSERT_OK(trial.owner, "add " OWNER "/Guarded " GUARD);

    for (Reach target = REACHES_OPEN; target < ARRAY_SIZE(targets); target++) {
        try_services_and_providers(&trial, target);
        try_sending(&trial, target, testbed_format(town->bed, OWNER "/.%sReceiver", targets[target]));
        try_sending(&trial, target, targets[target]);
    }
    try_receiving(&trial);
    try_names(&trial);
}

Test(refusal, an_app_reaches_what_is_exported_and_needs_no_permission) {
    AM_AUTO(Town) town = town_start(4);

    try_all(town, town_add_app(town, CLIENT), REACHES_OPEN);
}

Test(refusal, an_app_with_the_permission_reaches_all_that_is_exported) {
    AM_AUTO(Town) town = town_start(4);

    try_all(town, town_add_app(town, HOLDER), REACHES_GUARDED);
}

Test(refusal, what_an_app_has_forked_reaches_no_more_though_it_is_in_the_administrators_group) {
    AM_AUTO(Town) town = town_start(4);

    testbed_install(town->bed, town_make_client(town, CLIENT));
    AMCTL_OK(town->bed, "grant", CLIENT, "--group", testbed_format(town->bed, "%d", ADMIN_GROUP));
    const Actor *child = town_become_program(town, town_bind(town, CLIENT "/.Resident"), true);
    cr_assert_eq(strtol(town_status_of(town, actor_pid(town, child), "Groups"), NULL, 10), ADMIN_GROUP);
    cr_assert_str_eq(actor_ask(town, child, "administer"), "allowed:");
    try_all(town, child, REACHES_OPEN);
}

Test(refusal, an_outside_uid_reaches_what_is_exported_and_needs_no_permission) {
    AM_AUTO(Town) town = town_start(4);

    try_all(town, town_add_program(town, OUTSIDE_UID), REACHES_OPEN);
}

Test(refusal, a_member_of_the_administrators_group_reaches_all) {
    AM_AUTO(Town) town = town_start(4);

    try_all(town, town_add_program(town, MEMBER_UID), REACHES_CLOSED);
}

Test(refusal, an_isolated_process_reaches_nothing_even_of_its_own_package) {
    AM_AUTO(Town) town = town_start(4);

    try_all(town, town_bind(town, OWNER "/.Isolated"), REACHES_NOTHING);
}

Test(refusal, a_manifest_receiver_gets_a_guarded_broadcast_only_with_the_permission) {
    AM_AUTO(Town) town = town_start(4);
    const Actor *sender = town_add_program(town, OUTSIDE_UID);

    testbed_install(town->bed,
                    town_make_package(town, HOLDER,
                                      "<manifest package='" HOLDER "'><uses-permission name='" GUARD "'/>"
                                      "<application library='libresident.so'><service name='.Resident'/>"
                                      "<receiver name='.OpenReceiver' exported='true'/></application></manifest>"));
    const Actor *receiver = town_bind(town, HOLDER "/.Resident");
    ASSERT_OK(sender, "send " HOLDER "/.OpenReceiver early " GUARD);
    AMCTL_OK(town->bed, "grant", HOLDER, GUARD);
    ASSERT_OK(sender, "send " HOLDER "/.OpenReceiver late " GUARD);
    ASSERT_HEARS(receiver, "late");
}
