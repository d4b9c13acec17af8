/* Spellings, suggestions, colour and completion. */

#include "tests/integration/tools/workshop.h"

TestSuite(comfort, .timeout = SUITE_TIMEOUT);

#define ACTIVITY(name, filter) \
    "<activity name='" name "' exported='true'><intent-filter>" filter "</intent-filter></activity>"
#define MAIN "<action name='android.intent.action.MAIN'/>"
#define CATEGORY(name) "<category name='android.intent.category." name "'/>"

Test(comfort, androids_spellings_start_and_stop_a_service) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    ASSERT_PRINTS(AMCTL(bed, "startservice", ECHO), "Started " ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "stopservice", "-n", ECHO), "Stopped the service\n");
}

Test(comfort, a_package_alone_starts_its_main_activity) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    workshop_install_kiosk(bed, ACTIVITY(".PickActivity", "<action name='a.PICK'/>" CATEGORY("DEFAULT"))
                                    ACTIVITY(".HomeActivity", MAIN));
    ASSERT_CONTAINS(AMCTL_OK(bed, "start", "org.test.kiosk")->out, "Started org.test.kiosk/.HomeActivity");
}

Test(comfort, of_two_main_activities_the_launcher_one_starts) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    workshop_install_kiosk(bed, ACTIVITY(".PickActivity", MAIN CATEGORY("DEFAULT"))
                                    ACTIVITY(".HomeActivity", MAIN CATEGORY("LAUNCHER")));
    ASSERT_CONTAINS(AMCTL_OK(bed, "start", "org.test.kiosk")->out, "Started org.test.kiosk/.HomeActivity");
}

Test(comfort, a_mistyped_name_gets_a_suggestion) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    ASSERT_FAILS(AMCTL(bed, "call", "org.example.echo/.EhcoService"), 1, "Did you mean '" ECHO "'?\n");
    ASSERT_FAILS(AMCTL(bed, "start-service", "-n", "org.exmaple.echo/.EchoService"), 1, "Did you mean '" ECHO "'?\n");
    ASSERT_FAILS(AMCTL(bed, "why", "org.example.echo/.Echo"), 1, "Did you mean '" ECHO "'?\n");
    ASSERT_FAILS(AMCTL(bed, "force-stop", "org.example.eco"), 1, "Did you mean 'org.example.echo'?\n");
    cr_assert_null(strstr(AMCTL(bed, "force-stop", "com.other")->err, "Did you mean"));
}

Test(comfort, colour_is_for_a_terminal_that_wants_it) {
    AM_AUTO(Testbed) bed = testbed_new();

    ASSERT_PRINTS(workshop_shell(bed, "export TERM=xterm; unset NO_COLOR\n"
                                      "count() { grep -c $'\\e'; }\n"
                                      "script -qc 'amctl xyzzy' /dev/null | count\n"
                                      "NO_COLOR=1 script -qc 'amctl xyzzy' /dev/null | count\n"
                                      "TERM=dumb script -qc 'amctl xyzzy' /dev/null | count\n"
                                      "amctl xyzzy 2>&1 | count; true"),
                  "1\n0\n0\n0\n");
}

Test(comfort, completion_knows_verbs_options_and_installed_names) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    ASSERT_PRINTS(AMCTL(bed, "--complete", "--json", "sto"), "words\nstop-service\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "dump", "--d"), "words\n--dot\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "list", "p"), "words\npackages\nproviders\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "call", ""), "words\n" ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "start", "-n", ""), "words\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "broadcast", "-p", "org"), "words\norg.example.echo\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "enable", ""), "words\norg.example.echo\n" ECHO "\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "kill", "org.example.echo", ""), "words\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "new", "a.b", ""), "files\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "--root", ""), "files\n");
    ASSERT_PRINTS(AMCTL(bed, "--complete", "--root", testbed_path(bed, "none"), "call", ""), "words\n");
}

Test(comfort, bash_quotes_a_completed_name) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    workshop_install_kiosk(bed, "<activity name='.HomeActivity'/>"
                                "<activity-alias name='.A$B' targetActivity='.HomeActivity'/>");
    ASSERT_PRINTS(workshop_shell(bed, ". \"$SOURCE\"/data/completions/amctl\n"
                                      "COMP_WORDS=(amctl --root = \"$AMS_ROOT\" start 'org.test.kiosk/.A\\$')\n"
                                      "COMP_CWORD=5 AMS_ROOT=$PWD/none _amctl amctl; echo \"${COMPREPLY[@]}\""),
                  "org.test.kiosk/.A\\$B\n");
}
