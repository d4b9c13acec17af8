/* What amctl tells an operator about a broadcast. */

#include "tests/integration/broadcast/stage.h"

TestSuite(command, .timeout = SUITE_TIMEOUT);

#define NO_MATCH "amctl: no receiver matched: "

Test(command, a_broadcast_with_no_receiver_succeeds_and_says_why) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    const Outcome *outcome = BROADCAST(stage, "--json", "-a", "B");
    ASSERT_PRINTS(outcome, "{\"code\":0,\"data\":null,\"extras\":{}}\n");
    ASSERT_CONTAINS(outcome->err, NO_MATCH "`amctl resolve receivers INTENT --why`");
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "B", "--no-wait")->err, NO_MATCH);
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "B", "--ordered")->err, NO_MATCH);
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "A", "-f", "0x40000000")->err, NO_MATCH "it is only for registered");
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "A", "-p", "nope")->err, NO_MATCH "the package nope is not installed");
    ASSERT_CONTAINS(BROADCAST_OK(stage, "com.me.GO")->err, "for an action, write -a com.me.GO");
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "A", "--permission", "P")->err,
                    "org.test.a/.One: passed over: org.test.a does not hold the permission P");

    AMCTL_OK(stage->bed, "disable", "org.test.a");
    ASSERT_CONTAINS(BROADCAST_OK(stage, "-a", "A", "org.test.a")->err, NO_MATCH "the package org.test.a is disabled");
    EXPECT(stage, "");
}

Test(command, a_receiver_of_either_kind_leaves_nothing_to_say) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    cr_assert_str_empty(BROADCAST_OK(stage, "-a", "A")->err);
    stage_listen(stage, "r", "A", 0);
    cr_assert_str_empty(BROADCAST_OK(stage, "-a", "A", "--permission", "P", "--no-wait")->err);
    EXPECT(stage, "a1 A, r A");
}

Test(command, r10_a_stopped_package_that_is_passed_over_is_named) {
    const char *remark = "amctl: org.test.a/.One: passed over: org.test.a has been force-stopped; name the receiver "
                         "with -n, or add -f 0x20\n";
    AM_AUTO(Stage) stage = stage_start(NULL);

    stage_install(stage, "a", "", RECEIVER(One, FILTER("A", 0)));
    AMCTL_OK(stage->bed, "force-stop", "org.test.a");
    const Outcome *outcome = BROADCAST_OK(stage, "-a", "A");
    ASSERT_CONTAINS(outcome->err, NO_MATCH);
    ASSERT_CONTAINS(outcome->err, remark);

    stage_install(stage, "b", "", RECEIVER(One, FILTER("A", 0)));
    cr_assert_str_eq(BROADCAST_OK(stage, "-a", "A")->err, remark);
    cr_assert_str_empty(BROADCAST_OK(stage, "-a", "A", "-p", "org.test.a", "-f", "0x20")->err);
    AMCTL_OK(stage->bed, "force-stop", "org.test.a");
    cr_assert_str_empty(BROADCAST_OK(stage, "-n", "org.test.a/.One", "-a", "B")->err);
    EXPECT(stage, "b1 A, a1 A, a1 B");
}

Test(command, a_dump_shows_enough_of_a_sticky_broadcast_to_remove_it) {
    AM_AUTO(Stage) stage = stage_start(NULL);

    BROADCAST_OK(stage, "--sticky", "-a", "A", "-d", "door:1", "-c", "C");
    BROADCAST_OK(stage, "--sticky", "-a", "A", "-d", "door:2");
    ASSERT_CONTAINS(AMCTL_OK(stage->bed, "dump")->out, "sticky Intent { act=A cat=[C] dat=door:1 }");

    BROADCAST_OK(stage, "--remove-sticky", "-a", "A", "-c", "C", "-d", "door:1");
    const char *dump = AMCTL_OK(stage->bed, "dump")->out;
    cr_assert(strstr(dump, "dat=door:2") && !strstr(dump, "dat=door:1"), "%s", dump);
}
