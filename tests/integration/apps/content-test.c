/* amctl content, against the probe's provider. */

#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"

TestSuite(content, .timeout = SUITE_TIMEOUT);

Test(content, c14_each_bound_value_arrives_with_its_type) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_PRINTS(AMCTL(probe->bed, "content", "insert", "--uri", PROBE_URI, "--bind", "b:b:true", "--bind",
                        "s:s:10:30:00", "--bind", "i:i:-010", "--bind", "l:l:5000000000", "--bind", "f:f:1.5", "--bind",
                        "d:d:1e100", "--bind", "n:n:", "--bind=e:s:"),
                  PROBE_URI "/b=bool:true/s=string:10:30:00/i=int32:-10/l=int64:5000000000/f=float:1.5/d=double:1e+100"
                            "/n=null:/e=string:\n");
    ASSERT_PRINTS(AMCTL(probe->bed, "content", "insert", "--uri", PROBE_URI, "--json"),
                  "{\"uri\":\"" PROBE_URI "\"}\n");
}

Test(content, a_table_is_aligned_by_width_on_screen_and_escaped) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_PRINTS(AMCTL(probe->bed, "content", "query", "--uri", PROBE_URI),
                  "a                     b              c\n"
                  "-9223372036854775808  \xe6\x97\xa5\xe6\x9c\xac           0.1\n"
                  "x'00ff'               a\\x00\\x1b\\xff  NULL\n"
                  "inf                                  7\n");
}

Test(content, json_keeps_the_type_of_each_cell) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const Outcome *outcome = AMCTL(probe->bed, "content", "query", "--uri", PROBE_URI, "--json");

    ASSERT_PRINTS(outcome, "[{\"a\":-9223372036854775808,\"b\":\"\xe6\x97\xa5\xe6\x9c\xac\",\"c\":0.1},"
                           "{\"a\":\"00ff\",\"b\":\"a\\u0000\\u001b\\ufffd\",\"c\":null},"
                           "{\"a\":\"Infinity\",\"b\":\"\",\"c\":7}]\n");
    cr_assert_not_null(outcome->json);
}

Test(content, c14_no_rows_is_no_failure) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_FAILS(AMCTL(probe->bed, "content", "query", "--uri", PROBE_URI "/0"), 0, "there are no rows");
    ASSERT_PRINTS(AMCTL(probe->bed, "content", "query", "--uri", PROBE_URI "/0", "--json"), "[]\n");
}

Test(content, a_table_of_several_pages_has_each_row_once) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Child *query = AMCTL_SPAWN(probe->bed, "content", "query", "--uri", PROBE_URI "/2500");

    cr_assert_str_eq(child_read_line(query), "a    b     c");
    for (long row = 0; row < 2500; row++)
        cr_assert_eq(strtol(child_read_line(query), NULL, 10), row);
    ASSERT_PRINTS(child_wait(query), "");
}

Test(content, a_failure_of_the_provider_or_the_uri_is_named) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    probe_set_action(probe, POINT_QUERY, ACTION_FAIL);
    ASSERT_FAILS(AMCTL(probe->bed, "content", "query", "--uri", PROBE_URI, "--json"), 1, POINT_FAILURE);
    ASSERT_FAILS(AMCTL(probe->bed, "content", "query", "--uri", "notes"), 2, "is not a content URI");

    probe_set_action(probe, POINT_INSERT, ACTION_ABORT);
    ASSERT_FAILS(AMCTL(probe->bed, "content", "insert", "--uri", PROBE_URI), 1, "died during the insert");
    cr_assert_eq(probe_count(probe, POINT_INSERT), 1);
}
