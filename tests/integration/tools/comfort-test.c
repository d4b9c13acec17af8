/* Help, spellings, suggestions, colour and completion. */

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
    cr_assert_str_eq(AMCTL(bed, "logs", "org.example.eco")->err,
                     "amctl: package org.example.eco is not installed; see `amctl list packages`\nDid you mean "
                     "'org.example.echo'?\n");

    testbed_install(bed, "examples/org.example.notes");
    ASSERT_FAILS(AMCTL(bed, "content", "query", "--uri", "content://org.example.note/notes"), 1,
                 "Did you mean 'content://org.example.notes/'?\n");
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

Test(comfort, bash_completes_an_authority_after_its_colon) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    testbed_install(bed, "examples/org.example.notes");
    ASSERT_PRINTS(workshop_shell(bed, ". \"$SOURCE\"/data/completions/amctl\n"
                                      "COMP_WORDS=(amctl content query --uri content : //org) COMP_WORDBREAKS=' =:'\n"
                                      "COMP_CWORD=6 _amctl amctl; echo \"${COMPREPLY[@]}\""),
                  "//org.example.notes/\n");
}

Test(comfort, the_help_fits_80_columns_but_for_commands) {
    AM_AUTO(Testbed) bed = testbed_new();

    ASSERT_PRINTS(workshop_shell(bed,
                                 "for verb in '' $(amctl --complete '' | tail -n +2); do amctl $verb --help; done |\n"
                                 "awk 'length > 80 && !/^(Usage:| ) amctl /; END { if (NR < 500) print NR }'"),
                  "");
}

/* Those that go on until Ctrl-C, or that need root, get as far as finding no amsd. */
Test(comfort, every_example_in_the_help_runs) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    testbed_install(bed, "examples/org.example.job");
    testbed_install(bed, "examples/org.example.kiosk");
    testbed_install(bed, "examples/org.example.monitor");
    testbed_install(bed, "examples/org.example.notes");
    ASSERT_PRINTS(workshop_shell(bed,
                                 "cp -rL \"$BUILD\"/examples/org.example.echo . && cd org.example.echo || exit\n"
                                 "for verb in $(amctl --complete '' | tail -n +2); do\n"
                                 "  amctl $verb --help | sed '1,/^Examples/d; s/ | .*//' | while read -r example; do\n"
                                 "    case $verb in\n"
                                 "    logs|events|trace|top|debug|grant|revoke)\n"
                                 "      AMS_ROOT=$PWD/none eval \"$example\" 2>&1 | grep -q 'amsd is not running' ;;\n"
                                 "    uninstall) eval \"$example\" && amctl install . ;;\n"
                                 "    disable) eval \"$example\" && amctl enable org.example.echo ;;\n"
                                 "    *) eval \"$example\" ;;\n"
                                 "    esac >&2 || echo \"$example\"\n"
                                 "  done\n"
                                 "done; ls greeter/Makefile"),
                  "greeter/Makefile\n");
}
