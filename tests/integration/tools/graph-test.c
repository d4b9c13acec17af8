#include "tests/integration/tools/workshop.h"

TestSuite(graph, .timeout = SUITE_TIMEOUT);

Test(graph, an_arrow_leads_from_a_client_to_its_service) {
    AM_AUTO(Testbed) bed = workshop_start(NULL);

    testbed_install(bed, "examples/org.example.monitor");
    AMCTL_OK(bed, "start-service", MONITOR);
    testbed_await_event(bed, "binding", ECHO, "connected");

    const char *dot = AMCTL_OK(bed, "dump", "--dot")->out;
    const char *node = strstr(dot, " [label=\"" ECHO "\\nservice, ");
    cr_assert_not_null(node, "%s", dot);
    ASSERT_CONTAINS(dot, testbed_format(bed, "  p%d -> %.2s;\n", testbed_pid_of(bed, "org.example.monitor"), node - 2));
    ASSERT_CONTAINS(AMCTL_OK(bed, "dump", "--dot", "--json")->out, "{\"dot\":\"digraph amsd {\\n");
}

Test(graph, a_name_stays_inside_its_label) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    AMCTL_OK(bed, "broadcast", "--sticky", "-a", "a\"];\\N&lt;\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "dump", "--dot")->out, "a\\\"];\\\\N&amp;lt;\\\\n");
}

Test(graph, a_character_that_svg_cannot_hold_is_replaced) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    AMCTL_OK(bed, "broadcast", "--sticky", "-a", "x\xef\xbf\xbey\xef\xbf\xbf");
    ASSERT_CONTAINS(AMCTL_OK(bed, "dump", "--dot")->out, "x&#xfffd;y&#xfffd; ");
}
