/* An INTENT arrives as it was typed. The probe's receiver answers an ordered broadcast with what it got. */

#include "tests/integration/apps/expect.h"
#include "tests/integration/apps/probe.h"

TestSuite(intent, .timeout = SUITE_TIMEOUT);

#define SEND(probe, ...) AMCTL_OK((probe)->bed, "broadcast", "--ordered", "--json", "-n", PROBE_RECEIVER, __VA_ARGS__)

Test(intent, each_field_arrives) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const char *fields = "action=A data=x://y type=a/b package=" PROBE " flags=0x80000021 category=C category=D";

    ASSERT_CONTAINS(
        SEND(probe, "-a", "A", "-d", "x://y", "-t", "a/b", "-p", PROBE, "-c", "D", "-c", "C", "-f", "0x80000021")->out,
        fields);
    ASSERT_CONTAINS(SEND(probe, "-t", "a/b", "x://y")->out, "data=x://y type=a/b");
}

Test(intent, each_extra_arrives_with_its_type) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const char *out = SEND(probe, "--es", "s", "--json", "--ez", "z", "true", "--ei", "i", "-2147483648", "--el", "l",
                           "-9223372036854775808", "--ef", "f", "1.5", "--eu", "u", "a:b", "--esa", "sa", "a\\,b,,c",
                           "--eia", "ia", "1,0x10", "--esa", "none", "")
                          ->out;

    ASSERT_CONTAINS(out, " s:string z:bool i:int32 l:int64 f:float u:uri sa:string[] ia:int32[] none:string[]\"");
    ASSERT_CONTAINS(out,
                    "\"extras\":{\"s\":\"--json\",\"z\":true,\"i\":-2147483648,\"l\":-9223372036854775808,\"f\":1.5,"
                    "\"u\":\"a:b\",\"sa\":[\"a,b\",\"\",\"c\"],\"ia\":[1,16],\"none\":[]}");
}

Test(intent, i11_integers_and_booleans_are_spelled_as_on_android) {
    AM_AUTO(Probe) probe = probe_start(NULL);

    ASSERT_CONTAINS(
        SEND(probe, "--ei", "a", "0x1F", "--ei", "b", "017", "--ei", "c", "-#10", "--ei", "d", "0", "--el", "e", "017")
            ->out,
        "{\"a\":31,\"b\":15,\"c\":-16,\"d\":0,\"e\":17}");
    ASSERT_CONTAINS(
        SEND(probe, "--ez", "a", "t", "--ez", "b", "F", "--ez", "c", "0", "--ez", "d", "0x2", "--ez", "e", "FALSE")
            ->out,
        "{\"a\":true,\"b\":false,\"c\":false,\"d\":true,\"e\":false}");
}

Test(intent, r2_an_ordered_broadcast_prints_what_its_last_receiver_left) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    Testbed *bed = probe->bed;

    ASSERT_PRINTS(AMCTL(bed, "broadcast", "-a", "org.test.BOTH", "--ordered"),
                  "Broadcast completed\ncode: 42\ndata: late\n");
    ASSERT_PRINTS(AMCTL(bed, "broadcast", "-a", "org.test.BOTH", "--ordered", "--json"),
                  "{\"code\":42,\"data\":\"late\",\"extras\":{}}\n");
    ASSERT_CONTAINS(AMCTL_OK(bed, "broadcast", "-a", "org.test.ONE", "--ordered", "--ei", "n", "1")->out,
                    "\nextras: {\"n\":1}\n");
}

Test(intent, a_plain_broadcast_has_an_empty_result_with_or_without_receivers) {
    AM_AUTO(Probe) probe = probe_start(NULL);
    const char *empty = "{\"code\":0,\"data\":null,\"extras\":{}}\n";

    ASSERT_PRINTS(AMCTL(probe->bed, "broadcast", "-a", "org.test.NOBODY", "--json"), empty);
    cr_assert_eq(testbed_pid_of(probe->bed, PROBE), 0);
    ASSERT_PRINTS(AMCTL(probe->bed, "broadcast", "-a", "org.test.BOTH", "--json"), empty);
    cr_assert_eq(probe_count(probe, POINT_RECEIVE), 1);
}
