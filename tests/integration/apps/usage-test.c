/* amctl's command line, with no daemon. */

#include "base/util.h"
#include "tests/integration/apps/expect.h"

TestSuite(usage, .timeout = SUITE_TIMEOUT);

typedef struct Misuse {
    const char *const *words;
    const char *cause;
} Misuse;

static void assert_misuses(const Misuse *misuses, size_t count) {
    AM_AUTO(Testbed) bed = testbed_new();

    for (size_t i = 0; i < count; i++) {
        const Outcome *outcome = child_wait(testbed_spawn(bed, "bin/amctl", misuses[i].words));

        ASSERT_FAILS(outcome, 2, misuses[i].cause);
        ASSERT_CONTAINS(outcome->err, " --help'.\n");
    }
}

Test(usage, a_wrong_command_line_has_status_2_a_cause_and_a_next_step) {
    const Misuse misuses[] = {
        {NULL, "name a verb"},
        {ARGS("instal", "."), "there is no verb 'instal'; did you mean 'install'?"},
        {ARGS("start-servise"), "did you mean 'start-service'?"},
        {ARGS("stop"), "did you mean 'stop-service'?"},
        {ARGS("xyzzy"), "there is no verb 'xyzzy'\n"},
        {ARGS("\x1b[2J"), "there is no verb '\\x1b[2J'"},
        {ARGS("ps", "--jsno"), "there is no option '--jsno'; did you mean '--json'?"},
        {ARGS("ps", "--json=yes"), "--json takes no value"},
        {ARGS("ps", "--root"), "--root lacks its DIR"},
        {ARGS("--root=", "ps"), "--root needs a folder"},
        {ARGS("--user", "ps", "--root", "x"), "give only one"},
        {ARGS("ps", "all"), "ps has no use for the argument 'all'"},
        {ARGS("install"), "an argument is missing: amctl install DIR"},
        {ARGS("list", "service"), "did you mean 'services'?"},
        {ARGS("list", "all"), "there is no list of 'all': amctl list packages|services|"},
        {ARGS("wait", "--timeout", "soon"), "'soon' is not a number of seconds"},
        {ARGS("wait", "--timeout", "-1"), "'-1' is not a number of seconds"},
        {ARGS("wait", "--timeout", "nan"), "'nan' is not a number of seconds"},
        {ARGS("content", "delete", "--where", "a = 1", "--where", "b = 1"), "--where can be given only once"},
        {ARGS("top", "-c", "1", "--count=2"), "--count can be given only once"},
        {ARGS("debug", "a/.B", "--wrap", ""), "--wrap needs a program"},
        {ARGS("call", "no-slash", "echo"), "no-slash"},
        {ARGS("ping", "a/.B", "-c", "0"), "--count: 0 is not between 1 and "},
        {ARGS("ping", "a/.B", "-s", "1k"), "--size: '1k' is not an integer"},
    };

    assert_misuses(misuses, ARRAY_SIZE(misuses));
}

Test(usage, a_wrong_intent_names_its_option_and_its_value) {
    const Misuse misuses[] = {
        {ARGS("broadcast", "--es", "k", "v"), "the intent names nothing"},
        {ARGS("broadcast", "-a", ""), "-a: the value is empty"},
        {ARGS("broadcast", "-n", "no-slash"), "-n: "},
        {ARGS("broadcast", "-n", "a/.B", "c/.D"), "'c/.D' would replace the value of -n"},
        {ARGS("broadcast", "-a", "A", "--es", "k"), "--es lacks its VALUE"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", "1.5"), "--ei k: '1.5' is not an integer"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", ""), "--ei k: '' is not an integer"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", " 1"), "--ei k: ' 1' is not an integer"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", "0x-1"), "--ei k: '0x-1' is not an integer"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", "08"), "a leading 0 means octal"},
        {ARGS("broadcast", "-a", "A", "--ei", "k", "2147483648"), "is not between -2147483648 and 2147483647"},
        {ARGS("broadcast", "-a", "A", "--el", "k", "9223372036854775808"), "--el k: 9223372036854775808 is not betw"},
        {ARGS("broadcast", "-a", "A", "--el", "k", "-99999999999999999999"), "is not between"},
        {ARGS("broadcast", "-a", "A", "--ez", "k", "yes"), "--ez k: 'yes' is not true, t, false, f or an integer"},
        {ARGS("broadcast", "-a", "A", "--ef", "k", "1e39"), "--ef k: 1e39 is too large for a float"},
        {ARGS("broadcast", "-a", "A", "--ef", "k", "1,5"), "--ef k: '1,5' is not a number"},
        {ARGS("broadcast", "-a", "A", "--eia", "k", "1,,3"), "--eia k: '' is not an integer"},
        {ARGS("broadcast", "-a", "A", "-f", "0x100000000"), "-f: 0x100000000 is not between"},
    };

    assert_misuses(misuses, ARRAY_SIZE(misuses));
}

#define INSERT(...) ARGS("content", "insert", "--uri", "content://a", __VA_ARGS__)

Test(usage, a_wrong_content_request_is_refused_before_it_is_sent) {
    const Misuse misuses[] = {
        {ARGS("content", "qeury"), "did you mean 'query'?"},
        {ARGS("content", "query"), "name the provider with --uri"},
        {ARGS("content", "query", "--uri", "content://a", "--bind", "a:s:b"), "content query has no use for --bind"},
        {INSERT("--where", "1"), "content insert has no use for --where"},
        {INSERT("--bind", "title:hello"), "--bind title:hello: write it as COLUMN:TYPE:VALUE"},
        {INSERT("--bind", ":s:hello"), "write it as COLUMN:TYPE:VALUE"},
        {INSERT("--bind", "title:str:hello"), "the type is one of s, b, i, l, f, d and n, not 'str'"},
        {INSERT("--bind", "n:i:x"), "--bind n:i:x: 'x' is not an integer"},
        {INSERT("--bind", "n:n:x"), "null takes no value"},
        {INSERT("--bind", "n:i:1", "--bind", "n:i:2"), "n has a value already"},
    };

    assert_misuses(misuses, ARRAY_SIZE(misuses));
}

Test(usage, each_verb_in_the_help_has_a_help_of_its_own_with_an_example) {
    AM_AUTO(Testbed) bed = testbed_new();
    const char *line = strstr(AMCTL_OK(bed, "--help")->out, "Verbs:\n");
    size_t n_verbs = 0;

    cr_assert_not_null(line);
    for (; (line = strchr(line, '\n') + 1)[0] == ' '; n_verbs++) {
        const char *verb = testbed_format(bed, "%.*s", (int)strcspn(line + 2, " "), line + 2);
        const char *help = AMCTL_OK(bed, verb, "--help")->out;

        ASSERT_CONTAINS(help, testbed_format(bed, "Usage: amctl %s", verb));
        ASSERT_CONTAINS(help, testbed_format(bed, "Examples:\n  amctl %s", verb));
        ASSERT_PRINTS(AMCTL(bed, "help", verb), help);
    }
    cr_assert_geq(n_verbs, 14);
}

Test(usage, the_version_comes_as_text_or_json) {
    AM_AUTO(Testbed) bed = testbed_new();

    ASSERT_PRINTS(AMCTL(bed, "--version"), "amctl " PACKAGE_VERSION "\n");
    ASSERT_PRINTS(AMCTL(bed, "--version", "--json"), "{\"version\":\"" PACKAGE_VERSION "\"}\n");
}
